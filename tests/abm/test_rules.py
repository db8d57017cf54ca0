"""Each rule of behaviour, in a cage where its outcome can be worked out by hand."""

import math

import numpy as np
import pytest
from pydantic import ValidationError

from abm import Cage, CageModel
from abm._driver.engine import SimulationError
from tests.support.cages import LINK, cage, trials
from tests.support.sampling import assert_mean

BOX = {"size": [1, 1]}
SEES_ALL = {"detection_radius": 2.0}


@pytest.mark.parametrize(("handling", "kills"), [(0.1, 10), (0.3, 4), (1 / 3, 3), (5, 1), (0, 50)])
def test_a_kill_counts_at_once_and_handling_follows(handling, kills):
    design = cage(SEES_ALL, {"count": 50}, {"handling": handling}, BOX)
    assert set(trials(design, 5).kills[LINK]) == {kills}


@pytest.mark.parametrize("moves", [{}, {"speed": 3, "run_time": 0.01}])
def test_a_missed_prey_counts_again_only_after_leaving(moves):
    design = cage(SEES_ALL | moves, {"count": 40} | moves, {"capture": 0.25, "handling": 0.01}, BOX)
    outcome = trials(design, 500)
    assert set(outcome.encounters[LINK]) == {40}
    assert_mean(outcome.kills[LINK], 10, sharper_than=0.06)


def test_the_nearest_prey_within_reach_is_taken_first():
    for seed in range(20):
        model = CageModel(cage(SEES_ALL, {}, {"handling": 0.3}, BOX), rng=seed)
        predator, *prey = sorted(model.agents, key=lambda animal: animal.group)
        prey.sort(key=lambda animal: math.dist(animal.position, predator.position))
        model.advance(0.5)
        assert [animal.alive for animal in prey] == [False] * 2 + [True] * 8


def test_a_handling_predator_stays_still_then_sets_off():
    model = CageModel(cage(SEES_ALL | {"speed": 1}, {"count": 1}, {"handling": 0.5}, BOX), rng=1)
    (predator,) = model.agents.select(lambda animal: animal.group == "predator")
    start = predator.position
    model.advance(0.49)
    assert (predator.state, predator.position) == ("handling", start)
    model.advance(0.02)
    assert predator.state == "searching"
    assert math.hypot(*predator.velocity) == pytest.approx(1)


def test_handling_scales_with_the_eaters_mass():
    handling = {"value": 0.6, "at": 1.0, "exponent": -0.5}
    design = cage(SEES_ALL | {"mass": 4.0}, {}, {"handling": handling}, BOX)
    assert trials(design, 1).kills[LINK] == [4]


def test_a_pair_that_stays_close_contests_once():
    rule = {"predator": {"predator": {"radius": 2.0, "time_lost": 0.01}}}
    design = cage({"count": 4, "speed": 1}, {"count": 0}, arena=BOX, interference=rule)
    assert set(trials(design, 20).contests["predator", "predator"]) == {6}


def test_an_animal_in_a_contest_can_be_eaten():
    rule = {"prey": {"prey": {"radius": 2.0, "time_lost": 100.0}}}
    design = cage(SEES_ALL, {}, {"handling": 0.01}, BOX, interference=rule)
    assert set(trials(design, 20).kills[LINK]) == {10}


@pytest.mark.parametrize("radius", [0.05, 2.0])
def test_neither_of_two_equal_cannibals_has_the_edge(radius):
    animal = {"count": 1, "detection_radius": radius}
    design = Cage(
        duration=200,
        arena=BOX,
        groups={"a": animal | {"speed": 1, "run_time": 0.05}, "b": animal},
        feeding={"a": {"b": {"handling": 1}}, "b": {"a": {"handling": 1}}},
    )
    kills = trials(design, 4000).kills
    assert (kills["a", "b"] + kills["b", "a"]).max() == 1
    assert_mean(1 + kills["a", "b"] - kills["b", "a"], 1, sharper_than=0.07)


def test_no_group_always_wins_a_tie_for_the_last_prey():
    hunter = {"count": 1, **SEES_ALL}
    design = Cage(
        duration=1,
        arena=BOX,
        groups={"a": hunter, "b": hunter, "prey": {"count": 3}},
        feeding={name: {"prey": {"handling": 0.1}} for name in "ab"},
    )
    assert_mean(trials(design, 2000).kills["a", "prey"], 1.5, sharper_than=0.04)


def test_masses_have_the_mean_and_sd_given():
    design = cage(prey={"count": 20_000, "mass": {"mean": 3.0, "sd": 1.5}})
    masses = np.array(CageModel(design, rng=1).agents.get("mass"))
    masses = masses[~np.isnan(masses)]
    assert_mean(masses, 3.0, sharper_than=0.02)
    assert_mean((masses - 3.0) ** 2, 1.5**2, sharper_than=0.1)


def test_endless_replacement_is_refused_or_stopped():
    with pytest.raises(ValidationError, match="without end"):
        cage(SEES_ALL, {"replace": True}, arena=BOX)
    # Each newcomer eats another at once, which no handling time can slow.
    chain = Cage(
        duration=1,
        arena=BOX,
        groups={"a": {"count": 3, "replace": True, **SEES_ALL}},
        feeding={"a": {"a": {"handling": 0.1}}},
    )
    with pytest.raises(SimulationError, match="replicate 1 with seed 1 failed: it is stuck at 0 h"):
        trials(chain, 1)
