"""The public calls and their results. Only this layer writes a folder."""
