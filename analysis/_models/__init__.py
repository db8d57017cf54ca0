"""What is fitted: the forms, the likelihoods, and the two joined to a set of trials."""
