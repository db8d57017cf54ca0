"""Estimates, their uncertainty, and whether the data support them."""
