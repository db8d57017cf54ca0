"""Sweeps only save work: with them, every trial is the same to the last bit."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from abm import Cage
from abm._driver.engine import Engine
from abm._driver.planning import plan_search
from abm._kernels import loop
from abm._kernels.structs import SWEEP_CAPACITY
from tests.support.cages import ARENAS, any_living_cage, cage, history, plan

MOVES = {"speed": 0.5, "run_time": 0.2}


def assert_unchanged_by_sweeps(design, seed=1):
    """In what happened, and in where everyone is going at the end. Gives the number of events."""
    seen = []
    looks = [design.duration * share for share in (0.01, 0.3, 0.31, 1)]
    for swept, times in ((False, looks[-1:]), (True, looks[-1:]), (True, looks)):
        engine = Engine(design, seed, plan=plan(design, swept=swept))
        events, animals = engine.run(times, 2).events, engine.state.animals
        legs = animals[animals.state > 0][["serial", "x", "y", "z", "t", "vx", "vy", "leg_end"]]
        seen.append([legs.tolist(), *(events[name].tobytes() for name in events.dtype.names)])
    assert seen[0] == seen[1] == seen[2]
    return len(events)


@st.composite
def with_wanderers(draw):
    """Any cage, and a crowd that the others hunt, obstruct, scare or are hunted by."""
    plain = draw(any_living_cage()).model_dump(exclude_unset=True)
    crowd = {"count": draw(st.sampled_from([3, 40])), "mass": 1.0, "detection_radius": 0.02}
    crowd |= {"speed": 4.0, "run_time": draw(st.sampled_from([None, 0.03])), "mortality": 0.2}
    capture = {"handling": 0.05, "capture": draw(st.sampled_from([0.2, 1.0]))}
    for name in list(plain["groups"]):
        section, one, other, rule = draw(
            st.sampled_from(
                [
                    ("feeding", name, "crowd", capture),
                    ("feeding", "crowd", name, capture),
                    ("interference", "crowd", name, {"radius": 0.03, "time_lost": 0.02}),
                    ("avoidance", "crowd", name, {"radius": 0.05, "hide_time": 0.05}),
                    ("avoidance", name, "crowd", {"radius": 0.02, "hide_time": 0.05}),
                ]
            )
        )
        plain.setdefault(section, {}).setdefault(one, {})[other] = rule
    plain["groups"]["crowd"] = crowd
    return Cage(**plain | {"max_animals": 150})


@settings(max_examples=150)
@given(with_wanderers(), st.integers(0, 2**32))
def test_any_cage_is_the_same_with_sweeps(design, seed):
    assert_unchanged_by_sweeps(design, seed)


@pytest.mark.parametrize("arena", ARENAS, ids=str)
@pytest.mark.parametrize("flees", [False, True])
def test_a_chase_is_the_same_with_sweeps(arena, flees):
    """The hunter is the slower, so its quarry also turns when it is out of sight."""
    hunter = {"count": 2, "speed": 2, "run_time": 0.5, "detection_radius": 0.1}
    feeding = {"handling": 0.1, "chase": {"speed": 0.3, "reach": 0.005, "give_up": 0.4}}
    flight = {"prey": {"predator": {"radius": 0.03, "flee": {"speed": 1.0, "time": 0.05}}}}
    more = {"duration": 12, "log_events": True, "avoidance": flight if flees else {}}
    design = cage(hunter, {"count": 100, **MOVES}, feeding, arena, **more)
    assert plan(design, swept=True).wanderers == [1]
    assert assert_unchanged_by_sweeps(design) > 40


@pytest.mark.parametrize("arena", ARENAS, ids=str)
@pytest.mark.parametrize("capture", [0.1, 1])
def test_a_feeding_trial_is_the_same_with_sweeps(arena, capture):
    hunter = {"count": 2, "speed": 2, "run_time": 0.5, "detection_radius": 0.06}
    feeding = {"handling": 0.1, "capture": capture}
    design = cage(hunter, {"count": 150, **MOVES}, feeding, arena, duration=6, log_events=True)
    assert plan(design, swept=True).wanderers == [1]
    assert assert_unchanged_by_sweeps(design) > 40


@pytest.mark.parametrize(("count", "run_time"), [(5 * SWEEP_CAPACITY, 0.2), (2, 1e-4)])
def test_more_legs_than_a_sweep_holds(count, run_time):
    prey = {"count": count, "speed": 5, "run_time": run_time}
    design = cage({"speed": 0}, prey, {"handling": 0.3}, log_events=True)
    assert_unchanged_by_sweeps(design)


def test_a_crowd_may_outgrow_its_arrays_and_its_plan():
    prey = {"count": 20, "logistic": {"rate": 4, "capacity": 3000}, **MOVES}
    design = cage({"count": 3, **MOVES}, prey, {"handling": 0.01}, duration=2, log_events=True)
    assert assert_unchanged_by_sweeps(design) > 2000
    assert history(design, 1, None) == history(design, 1, plan(design))


def test_only_a_crowd_that_ignores_itself_and_only_turns_is_swept():
    def wanderers(prey, **more):
        design = cage({"speed": 2, "run_time": 0.5}, MOVES | prey, duration=24, **more)
        return list(plan_search(design, np.array([1, 100])).wanderers)

    assert wanderers({}) == [1]
    assert wanderers({"rest": {"active_time": 1, "rest_time": 1}}) == []
    assert wanderers({}, interference={"prey": {"prey": {"radius": 0.01, "time_lost": 0.1}}}) == []


@pytest.mark.parametrize("prey", [2, 20, 200])
def test_a_lone_hunter_among_still_prey_is_not_swept(prey):
    """Its legs would be played one to an instruction, each against every prey."""
    design = cage({"speed": 5, "run_time": 0.2, "detection_radius": 0.002}, {"count": prey})
    assert not plan_search(design, [1, prey]).wanderers


def test_a_pickled_trial_carries_on_with_the_same_compiled_code():
    design = cage(MOVES, {"count": 100, **MOVES}, duration=4)
    engine = Engine(design, 1, plan=plan(design, swept=True))
    engine.run([1.0])
    twin = pickle.loads(pickle.dumps(engine))
    twin.run([4.0]), engine.run([4.0])
    assert twin.state.animals.x.tolist() == engine.state.animals.x.tolist()
    assert len(loop.run_trials.signatures) == 1
