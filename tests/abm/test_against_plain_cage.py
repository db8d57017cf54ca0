"""The engine against a plain cage, where walls reflect and radii are too large for theory."""

import pytest

from abm import Cage
from tests.support.cages import ARENAS, trials
from tests.support.plain_cage import PlainCage
from tests.support.sampling import assert_same_mean


@pytest.mark.slow
@pytest.mark.parametrize("arena", [arena for arena in ARENAS if "walls" not in arena], ids=str)
def test_every_tally_agrees(arena):
    radius = 0.15 if len(arena.get("size", arena)) + ("depth" in arena) < 3 else 0.25
    by_mass = {"at": 1.0, "exponent": 0.4}
    design = Cage(
        duration=2.5,
        arena=arena,
        groups={
            "large": {
                "count": 2,
                "mass": {"mean": 1.0, "sd": 0.4},
                "speed": {"value": 1.5, **by_mass},
                "run_time": 0.5,
                "detection_radius": {"value": radius, **by_mass},
            },
            "small": {"count": 2, "speed": 0.7, "run_time": 1.0, "detection_radius": radius},
            "food": {"count": 3, "speed": 0.3, "run_time": 2.0, "replace": True},
        },
        feeding={
            "large": {
                "small": {"handling": 0.4, "capture": 0.3},
                "food": {"handling": 0.2, "capture": 0.5},
            },
            "small": {"food": {"handling": 0.3, "capture": 0.7}},
        },
        interference={"large": {"large": {"radius": 1.5 * radius, "time_lost": 0.2}}},
    )
    plain = [PlainCage(design, seed).run() for seed in range(700)]
    outcome = trials(design, 20_000)
    for kind in ("encounters", "kills", "contests"):
        for link, counts in getattr(outcome, kind).items():
            assert_same_mean([tally[kind, *link] for tally in plain], counts, sharper_than=0.16)
