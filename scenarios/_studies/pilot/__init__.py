"""A scenario that reproduces a pilot experiment, or a published a and h."""
