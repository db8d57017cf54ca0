"""The engine against a fixed-step cage, on random combinations of behaviours."""

import random

import numpy as np
import pytest

from abm import Cage
from abm._kernels.codes import OUTCOMES
from tests.support.cages import ARENAS, trials
from tests.support.sampling import Z, standard_error
from tests.support.stepped_cage import SteppedCage

WALLED = [arena for arena in ARENAS if "walls" not in arena]
STEP = 0.005


def random_cage(seed):
    """Each rule is on in about three cages of five."""
    rng, arena = random.Random(seed), WALLED[seed % len(WALLED)]
    deep = len(arena.get("size", arena)) + ("depth" in arena) == 3
    radius = 0.35 if deep else 0.22

    def maybe(**keys):
        return keys if rng.random() < 0.6 else {}

    def surfaces():
        names = rng.sample(["walls", "floor", "surface"], 2) if deep else ["walls"]
        return maybe(keeps_to={name: rng.choice([0.3, 1.0]) for name in names})

    hunter = {"count": 2, "run_time": 0.3, "detection_radius": radius}
    hunter["speed"] = {"value": 1.2, **maybe(cage_cv=0.4)}
    hunter |= maybe(detection_angle=rng.choice([70, 180, 250])) | surfaces()
    hunter |= maybe(by_night={"activity": 0.6, "speed": 0.5, "detection": 1.3})
    food = {"count": 2, "speed": 0.5, "run_time": 0.5, "replace": True} | surfaces()
    good = {"handling": 0.3, "capture": 0.6} | maybe(capture_cv=0.5)
    poor = {"handling": 0.1, "capture": 0.7}
    poor |= maybe(diet_choice={"better": "food", "encounters": 1, "memory": 0.4})
    poor |= maybe(outcome="parasitise", **maybe(discrimination=0.6, rejection_time=0.05))
    rivalry = {"radius": 1.2 * radius, "time_lost": 0.15}
    rivalry |= maybe(kind="interruption", **maybe(stops_handling=True), **maybe(steal=0.5))
    hunter |= maybe(turn_cosine=rng.choice([-0.4, 0.7]))
    hunter |= maybe(after_kill={"time": 0.3, "speed": 0.5, "run_time": 0.1})
    food |= maybe(shoal={"radius": 0.5, "join": 0.4, "follow": 0.3})
    good |= maybe(chase={"speed": 2.0, "reach": 0.4 * radius, "give_up": 0.15})
    good |= maybe(confusion={"radius": 0.4, "strength": 1.0})
    flight = {"radius": 0.7 * radius, "flee": {"speed": 0.9, "time": 0.15}}
    stone = {"diameter": 0.25, "at": [[0.35, 0.35]], "shape": rng.choice(["stem", "stone"])}
    weed = {"diameter": 0.4, "at": [[0.65, 0.45]], "speed": 0.6, "visibility": 0.7, "safety": 0.3}
    return Cage(
        **maybe(avoidance={"food": {"hunter": flight}}),
        **maybe(obstacles={"stone": stone}),
        **maybe(patches={"weed": weed}),
        duration=2.5,
        log_events=True,
        daylight={"day": 0.6, "night": 0.5, "start": rng.choice([0.0, 0.8])},
        arena=arena,
        groups={"hunter": hunter, "food": food, "host": {"count": 2}},
        feeding={"hunter": {"food": good, "host": poor}},
        interference={"hunter": {"hunter": rivalry}},
    )


def compare(design, stepped_trials, exact_trials=6000):
    """For each count and time: the two means, and the standard error of their difference."""
    stepped = [SteppedCage(design, seed, STEP).run() for seed in range(stepped_trials)]
    outcome = trials(design, exact_trials)
    exact = {(state, name): hours for (name, state), hours in outcome.budgets.items()}
    for code, name in enumerate(OUTCOMES):
        replicates = outcome.events["replicate"][outcome.events["outcome"] == code]
        exact[name, "hunter"] = np.bincount(replicates - 1, minlength=exact_trials)
    for key, own in exact.items():
        twin = [tally[key] for tally in stepped]
        # Under the hypothesis the two have one spread, and the larger sample knows it better.
        error = standard_error(own) * np.sqrt(1 + exact_trials / stepped_trials)
        yield key, np.mean(own), np.mean(twin), error


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "stepped_trials"), [(0, 300), (1, 800), (2, 300), (3, 300)])
def test_every_count_and_time_agrees(seed, stepped_trials):
    """A cage with few kills needs more trials to be as sharp."""
    for key, exact, stepped, error in compare(random_cage(seed), stepped_trials):
        assert abs(exact - stepped) <= Z * error + 1e-9, (key, exact, stepped, error)
        if key in [("killed", "hunter"), ("handling", "hunter")]:
            assert Z * error < 0.25 * exact, "too blunt"
