"""A fit as numbers, words and pictures."""
