"""Questions that take more than one fit: which type, which form, and do groups differ."""
