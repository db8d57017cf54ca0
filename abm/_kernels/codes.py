"""The small integers that kernels use for names."""

NOBODY = -1

# What an animal is doing. From HIDING on, it can be neither eaten nor sensed.
STATES = (
    *("dead", "searching", "handling", "recovering", "contesting", "sated", "resting"),
    *("hiding", "sheltering"),
)
DEAD, SEARCHING, HANDLING, RECOVERING, CONTESTING, SATED, RESTING, HIDING, SHELTERING = range(9)
STATE_COUNT = len(STATES)

# What one animal does to another when they meet. Of those due at once, the lowest comes first.
SENSE, ATTACK, CONTEST = range(3)

# What the event log says happened.
OUTCOMES = (
    *("killed", "missed", "primed", "contested", "hid"),
    *("born", "stocked", "matured", "died", "starved", "harvested"),
)
KILLED, MISSED, PRIMED, CONTESTED, HID, BORN, STOCKED, MATURED, DIED, STARVED, HARVESTED = range(11)

# What a date in the calendar brings.
SPAWN, STOCK, HARVEST_SHARE, HARVEST_COUNT, SEASON_BEGINS, SEASON_ENDS = range(6)

# What a script asks for between steps.
NO_EDIT, ADD, REMOVE, CHANGE = range(4)

# Why the event loop returned, if it did.
RUNNING, FINISHED, PAUSED, LOOKING, NEEDS_ROOM, OVERCROWDED, STUCK, BAD_RULE = range(8)
