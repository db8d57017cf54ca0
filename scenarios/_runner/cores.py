"""How many cores there are to use."""

import os


def all_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)  # honours a cluster job's allocation
    return len(affinity(0)) if affinity else os.cpu_count() or 1
