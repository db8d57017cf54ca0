"""Studies: many runs of one scenario, and what they show."""
