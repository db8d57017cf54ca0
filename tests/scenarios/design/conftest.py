import pytest


@pytest.fixture
def cage():
    """A cheap, well-mixed experiment with a = 2rv/A = 1 per hour."""

    def make(handling="0.05 h", duration="1 h", counts=(4, 8, 16, 32, 64), **top):
        predator = {"count": 1, "speed": "250 m/h", "run_time": "15 s", "detection_radius": "2 mm"}
        return {
            "duration": duration,
            "replicates": 8,
            "arena": {"size": ["1 m", "1 m"], "walls": "wrap"},
            "groups": {"predator": predator, "prey": {}},
            "feeding": {"predator": {"prey": {"handling": handling}}},
            "vary": {"groups.prey.count": list(counts)},
        } | top

    return make
