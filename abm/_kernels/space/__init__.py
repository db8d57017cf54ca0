"""Where animals are, and when they meet."""
