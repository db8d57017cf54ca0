"""From a data file to fits and their report."""
