"""Which values of a scenario matter to the kills, and to the fitted a, h and m."""
