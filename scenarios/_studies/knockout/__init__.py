"""Which behaviour made the curve: a scenario with each mechanism switched off in turn."""
