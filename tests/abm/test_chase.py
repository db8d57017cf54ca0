"""Chase and flight, against their closed forms."""

import math

import numpy as np
import pytest
from pydantic import ValidationError

from abm import Cage, CageModel
from abm._kernels.codes import OUTCOMES
from abm._spec.mechanisms import mechanisms
from tests.support.cages import ARENAS, LINK, cage, counted, trials
from tests.support.sampling import assert_mean

WRAPPED = [{"size": [4] * n, "walls": "wrap"} for n in (2, 3)]
HUNTER = {"speed": 5, "run_time": 0.5, "detection_radius": 0.2}
CHASE = {"speed": 20, "reach": 0.02}


def fleeing(speed=10, time=0.05, radius=0.1):
    return {"prey": {"predator": {"radius": radius, "flee": {"speed": speed, "time": time}}}}


def first_chases(design, n):
    """How long each trial's first chase lasted, and how it ended. None begins within the radius."""
    events, found = trials(design, n).events, []
    events = events[~np.isin(events["outcome"], [OUTCOMES.index("fled"), OUTCOMES.index("hid")])]
    for replicate in range(1, n + 1):
        own = events[slice(*np.searchsorted(events["replicate"], [replicate, replicate + 1]))]
        if len(own) > 1 and own["time"][0] > 0:
            found.append((own["time"][1] - own["time"][0], OUTCOMES[own["outcome"][1]]))
    assert len(found) > n / 2
    times, ends = zip(*found, strict=True)
    return np.array(times), np.array(ends)


def one_on_one(arena, chase=CHASE, predator=HUNTER, prey=None, **more):
    prey = {"count": 1, **(prey or {})}
    return cage(predator, prey, {"chase": chase}, arena, 200, log_events=True, **more)


@pytest.mark.parametrize("arena", [*WRAPPED, {"diameter": 2}], ids=str)
@pytest.mark.parametrize("reach", [0.02, 0])
def test_a_chase_of_still_prey_covers_the_gap(arena, reach):
    times, ends = first_chases(one_on_one(arena, CHASE | {"reach": reach}), 30)
    assert set(ends) == {"killed"}
    assert times == pytest.approx((0.2 - reach) / 20, rel=1e-5)


@pytest.mark.parametrize("arena", WRAPPED, ids=str)
@pytest.mark.parametrize(("patience", "end"), [(0.99, "escaped"), (1.01, "killed")])
def test_fleeing_prey_escape_a_hunter_that_gives_up_too_soon(arena, patience, end):
    lasts = (0.2 - 0.1) / 20 + (0.1 - 0.02) / (20 - 10)
    design = one_on_one(arena, CHASE | {"give_up": patience * lasts}, avoidance=fleeing())
    times, ends = first_chases(design, 30)
    assert set(ends) == {end}
    assert times == pytest.approx(min(patience, 1) * lasts)


def test_a_hunter_aims_again_when_the_flight_ends():
    times, _ = first_chases(one_on_one(WRAPPED[0], avoidance=fleeing(10, 0.004)), 30)
    assert times == pytest.approx((0.2 + 10 * 0.004 - 0.02) / 20)


def test_speeds_and_reach_scale_with_mass():
    def eighth(value):
        return {"value": value / 2, "at": 1.0, "exponent": 1 / 3}

    chase, heavy = {name: eighth(value) for name, value in CHASE.items()}, {"mass": 8.0}
    design = one_on_one(WRAPPED[0], chase, HUNTER | heavy, heavy, avoidance=fleeing(eighth(10)))
    assert first_chases(design, 30)[0] == pytest.approx(0.1 / 20 + 0.08 / 10)


@pytest.mark.parametrize("arena", WRAPPED, ids=str)
def test_a_passing_prey_is_intercepted(arena):
    """The gap closes at u cos θ + √(v² − u² sin² θ), where θ follows the cosine law.

    There are many prey, since a single one would wrap round for long, and its longest paths end in
    grazing encounters.
    """
    prey = {"speed": 15, "count": 30 if len(arena["size"]) == 2 else 300}
    design = cage({"detection_radius": 0.2}, prey, {"chase": CHASE}, arena, 1, log_events=True)
    times, _ = first_chases(design, 2800)
    share = (np.arange(1000) + 0.5) / 1000
    sine = share if len(arena["size"]) == 2 else np.sqrt(share)
    closing = 15 * np.sqrt(1 - sine**2) + np.sqrt(20**2 - (15 * sine) ** 2)
    assert_mean(times, np.mean(0.18 / closing), sharper_than=0.025)


def test_a_slow_hunter_pursues_until_it_gives_up():
    design = one_on_one(WRAPPED[0], CHASE | {"give_up": 0.03}, avoidance=fleeing(40))
    times, ends = first_chases(design, 30)
    assert set(ends) == {"escaped"}
    assert times == pytest.approx(0.03)


def test_capture_is_tried_at_the_strike():
    rule = {"chase": CHASE, "capture": 0.3}
    design = cage(HUNTER, {"count": 1, "replace": True}, rule, WRAPPED[0], 200, log_events=True)
    outcome = trials(design, 200)
    assert_mean(outcome.kills[LINK] + 5 - 0.3 * counted(outcome, "chased"), 5, sharper_than=0.15)


def test_a_chase_ends_when_the_prey_hides():
    hiding = {"prey": {"predator": {"radius": 0.1, "hide_time": 0.1}}}
    times, ends = first_chases(one_on_one(WRAPPED[0], avoidance=hiding), 30)
    assert set(ends) == {"escaped"}
    assert times == pytest.approx(0.1 / 20)


def test_two_that_chase_each_other_meet_head_on_and_either_wins():
    rule = {"handling": 0.1, "chase": CHASE}
    design = Cage(
        duration=100,
        log_events=True,
        arena=WRAPPED[0],
        groups={name: {"count": 1, **HUNTER} for name in "ab"},
        feeding={"a": {"b": rule}, "b": {"a": rule}},
    )
    outcome = trials(design, 1000)
    assert_mean(outcome.kills["a", "b"], 0.5, sharper_than=0.13)
    assert np.median(outcome.budgets["a", "chasing"]) == pytest.approx(0.18 / 40)


@pytest.mark.parametrize("arena", ARENAS, ids=str)
def test_rings_of_chasers_and_cornered_prey_come_to_an_end(arena):
    rule = {"handling": 0.01, "capture": 0.1, "chase": {"speed": 3, "reach": 0.01}}
    flight = {"radius": 0.2, "flee": {"speed": 3, "time": 0.3}}
    design = Cage(
        duration=5,
        arena=arena,
        groups={n: {"count": 2, "replace": True, **HUNTER, "detection_radius": 0.3} for n in "abc"},
        feeding={"a": {"b": rule}, "b": {"c": rule}, "c": {"a": rule, "c": rule}},
        avoidance={"b": {"a": flight}},
    )
    outcome = trials(design, 10)
    assert (outcome.ended_at == 5).all()
    assert outcome.kills["a", "b"].sum() > 0


def test_a_chaser_follows_a_prey_that_a_script_moves_or_removes():
    design = cage({"detection_radius": 0.3}, {"count": 1}, {"chase": CHASE}, {"size": [9, 9]})
    model = CageModel(design, rng=1)
    hunter, prey = sorted(model.agents, key=lambda animal: animal.group)
    hunter.position, prey.position = (1, 1), (1.2, 1)
    model.advance(0.001)
    assert (hunter.state, hunter.velocity) == ("chasing", pytest.approx((20, 0)))
    prey.position = (1.02, 3)
    model.advance(0.001)
    assert hunter.velocity == pytest.approx((0, 20), abs=1e-6)
    prey.remove()
    model.advance(0.001)
    assert (hunter.state, math.hypot(*hunter.velocity)) == ("searching", 0)


def test_knockout_names_chase_and_flight():
    names = {name for name, *_ in mechanisms(one_on_one(WRAPPED[0], avoidance=fleeing()))}
    assert names == {"chase (predator on prey)", "flight (prey from predator)"}


def alarm(**rule):
    return {"avoidance": {"prey": {"predator": {"radius": 0.01, **rule}}}}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"feeding": {"chase": CHASE | {"speed": 0}}}, "never arrive"),
        ({"feeding": {"chase": CHASE | {"speed": 1e12}}}, "Check the units"),
        (
            {"feeding": {"chase": CHASE | {"reach": {"value": 1e-3, "at": 1, "exponent": 1}}}},
            "no mass",
        ),
        (alarm(), "needs a hide_time, or flee"),
        (alarm(hide_time=1, flee={"speed": 1, "time": 1}), "not both"),
    ],
)
def test_what_cannot_act_is_refused(given, message):
    with pytest.raises(ValidationError, match=message):
        cage(**given)


def test_a_prey_that_is_caught_between_two_threats_does_not_turn_without_end():
    """Its distance from the two circles shrinks by a constant factor with each turn."""
    hunters = {"count": 30, "speed": 2, "run_time": 0.5, "detection_radius": 0.002}
    prey = {"count": 30, "speed": 0.5, "run_time": 0.5}
    more = {"avoidance": fleeing(speed=3, radius=0.05), "duration": 4, "log_events": True}
    events = trials(cage(hunters, prey, {"capture": 0}, {"size": [1, 1]}, **more), 1).events
    alarms = events[events["outcome"] == OUTCOMES.index("fled")]
    alarms = alarms[np.lexsort((alarms["time"], alarms["whom"], alarms["who"]))]
    again = (np.diff(alarms["who"]) == 0) & (np.diff(alarms["whom"]) == 0)
    # The pair must part by 1% of the radius and come back, at no more than their joint speed.
    least = 2 * 0.01 * 0.05 / (2 + 3)
    assert least * (1 - 1e-9) <= np.diff(alarms["time"])[again].min() < 2 * least
