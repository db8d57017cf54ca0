"""Repeat a whole experiment, to learn how well it will answer its questions."""
