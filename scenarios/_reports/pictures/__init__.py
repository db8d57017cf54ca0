"""Pictures of one trial: a snapshot, tracks and an animation."""
