import pytest

import scenarios


@pytest.fixture(scope="session")
def cage():
    """Cheap to simulate. Its handling time is 30 min, and its detection radius 5 mm."""
    return {
        "duration": "12 h",
        "replicates": 12,
        "arena": {"size": ["50 cm", "50 cm"]},
        "groups": {
            "predator": {
                "count": 1,
                "speed": "2 m/h",
                "run_time": "30 min",
                "detection_radius": "5 mm",
            },
            "prey": {"count": 10},
        },
        "feeding": {"predator": {"prey": {"handling": "30 min"}}},
        "vary": {"groups.prey.count": [6, 40]},
    }


@pytest.fixture(scope="session")
def trials(cage):
    return scenarios.run(cage, workers=1).trials
