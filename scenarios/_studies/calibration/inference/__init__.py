"""From real and simulated counts to a posterior, and the checks of it."""
