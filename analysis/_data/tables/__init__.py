"""From a user's table to checked trials and their distinct design points."""
