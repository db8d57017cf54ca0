"""From files to checked trials."""
