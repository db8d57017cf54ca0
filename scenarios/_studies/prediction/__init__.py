"""From real trials to the kills of cages that have not been run."""
