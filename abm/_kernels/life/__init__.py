"""Births, growth, maturation and deaths."""
