"""How animals move, from their tracks: speed, persistence, rests and walls."""
