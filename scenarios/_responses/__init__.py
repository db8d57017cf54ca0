"""The only place that chooses and fits the curves of simulated trials."""
