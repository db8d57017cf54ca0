"""The validated description of one cage, in metres, hours and grams."""
