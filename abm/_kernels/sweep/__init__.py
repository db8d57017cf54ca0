"""Playing the turns and bounces of a whole crowd at once, up to the next event that matters.

Nearly every event in a feeding trial is a prey changing course far from any hunter. A group whose
members never react to each other can be left to wander. Each member has a random stream of its own,
so its legs can be played out of turn, several to an instruction, and need no place in the queue.
Every new leg is held against those of the animals that it could meet. If one comes near, the sweep
ends where that leg begins, and the loop plays it in full.

Like a grid, a sweep never changes who meets whom, or when.
"""
