"""Cages for tests, in metres, hours and grams."""

from hypothesis import strategies as st

from abm import Cage
from abm._driver.engine import simulate

LINK = ("predator", "prey")


def cage(predator=None, prey=None, feeding=None, arena=None, duration=1.0, **more):
    return Cage(
        duration=duration,
        arena=arena or {"size": [1, 1], "walls": "wrap"},
        groups={
            "predator": {"count": 1, "detection_radius": 0.01, **(predator or {})},
            "prey": {"count": 10, **(prey or {})},
        },
        feeding={"predator": {"prey": {"handling": 0.0, **(feeding or {})}}},
        **more,
    )


def trials(cage, n, seed=1):
    return simulate(cage, seed, range(1, n + 1))


ARENAS = [
    {"size": [1, 0.7]},
    {"size": [1, 0.7], "walls": "wrap"},
    {"size": [1, 0.7, 0.8]},
    {"size": [1, 0.7, 0.8], "walls": "wrap"},
    {"diameter": 1},
    {"diameter": 1, "depth": 0.7},
]


@st.composite
def any_cage(draw, most=12):
    """Small cages, rich in edge cases: zero counts, speeds, radii and times, and shared radii."""
    names = ["a", "b", "c"][: draw(st.integers(1, 3))]
    radii = st.sampled_from([0.0, 0.02, 0.1, 0.3])
    times = st.sampled_from([0.0, 0.05, 0.5])
    groups = {
        name: {
            "count": draw(st.integers(0, most)),
            "mass": {"mean": 1.0, "sd": draw(st.sampled_from([0.0, 0.1]))},
            "speed": {"value": draw(st.sampled_from([0.0, 0.3, 3.0])), "at": 1.0, "exponent": 0.3},
            "speed_distribution": draw(st.sampled_from(["fixed", "maxwell"])),
            "run_time": draw(st.sampled_from([None, 0.05, 1.0])),
            "detection_radius": {
                "value": draw(radii),
                "at": 1.0,
                "exponent": draw(st.sampled_from([0.0, 0.3])),
            },
            "replace": draw(st.booleans()),
        }
        for name in names
    }
    feeding, interference = {}, {}
    for one in names:
        for other in names:
            if draw(st.booleans()):
                handling = draw(times)
                if groups[other]["replace"] and groups[one]["detection_radius"]["value"] > 0.02:
                    handling += 0.01  # or the cage may rightly be refused as endless
                rule = {"handling": handling, "capture": draw(st.sampled_from([0.0, 0.3, 1.0]))}
                if one == other and groups[one]["replace"]:
                    rule["capture"] *= 0.1  # each newcomer eats in turn, a chain that must die out
                feeding.setdefault(one, {})[other] = rule
            if one <= other and draw(st.booleans()):
                rule = {"radius": draw(radii), "time_lost": draw(times)}
                interference.setdefault(one, {})[other] = rule
    arena = draw(st.sampled_from(ARENAS))
    return Cage(
        duration=2.0, arena=arena, groups=groups, feeding=feeding, interference=interference
    )
