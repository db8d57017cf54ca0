"""Reports: one list of blocks, shown in the terminal or as a page."""
