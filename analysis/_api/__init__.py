"""The public calls, from a table to a result."""
