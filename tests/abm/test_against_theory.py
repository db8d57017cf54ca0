"""The engine against exact results for a well-mixed cage."""

import math

import numpy as np
import pytest

from tests.support import theory
from tests.support.cages import LINK, cage, trials
from tests.support.sampling import assert_mean


def wrapped(dimensions):
    return {"size": [1] * dimensions, "walls": "wrap"}


@pytest.mark.parametrize(("dimensions", "radius"), [(2, 0.001), (3, 0.02)])
def test_kills_follow_the_exact_distribution(dimensions, radius):
    a = theory.swept(radius, dimensions) * 400
    design = cage(
        {"speed": 400, "run_time": 0.002, "detection_radius": radius},
        {"count": 12},
        {"handling": 0.1},
        wrapped(dimensions),
    )
    kills = trials(design, 4000).kills[LINK]
    mean, variance = theory.kill_moments(a, 0.1, 12, 1.0)
    assert_mean(kills, mean, sharper_than=0.025)
    assert_mean((kills - mean) ** 2, variance, sharper_than=0.1)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("maxwell", [False, True])
@pytest.mark.parametrize(("u", "v"), [(1, 1), (1, 0.4), (0, 1), (1, 0)])
def test_encounter_rates_follow_the_relative_speed(dimensions, maxwell, u, v):
    # With no captures, the mean flux into the radius is exact however large the radius is.
    moves = {"run_time": 0.3, "speed_distribution": "maxwell" if maxwell else "fixed"}
    design = cage(
        {"speed": u, "detection_radius": 0.3, **moves},
        {"speed": v, **moves},
        {"capture": 0},
        wrapped(dimensions),
        duration=20,
    )
    rate = theory.swept(0.3, dimensions) * theory.relative_speed(u, v, dimensions, maxwell)
    inside_at_start = math.pi * 0.3**2 * (1 if dimensions == 2 else 4 / 3 * 0.3)
    encounters = trials(design, 1500).encounters[LINK]
    assert_mean(encounters, 10 * (rate * 20 + inside_at_start), sharper_than=0.02)


def test_a_radius_near_half_of_a_wrapped_arena_loses_no_encounter():
    design = cage(
        {"speed": 1, "detection_radius": 0.49}, {}, {"capture": 0}, wrapped(2), duration=10
    )
    expected = 10 * (2 * 0.49 * 10 + math.pi * 0.49**2)
    assert_mean(trials(design, 3000).encounters[LINK], expected, sharper_than=0.01)


@pytest.mark.parametrize("predators", [1, 2, 4, 8])
def test_kills_and_contests_follow_the_steady_state(predators):
    speed, duration = 8, 2000
    design = cage(
        {"count": predators, "speed": speed, "run_time": 0.1, "detection_radius": 0.001},
        {"count": 20, "replace": True},
        {"handling": 1.0},
        duration=duration,
        interference={"predator": {"predator": {"radius": 0.005, "time_lost": 4}}},
    )
    a_n, c = 2 * 0.001 * speed * 20, 2 * 0.005 * theory.relative_speed(speed, speed, 2)
    searching, pairs = theory.contest_state(predators, a_n * 1.0, c * 4)
    outcome = trials(design, 60 // int(predators**0.5))
    assert_mean(outcome.kills[LINK] / duration, a_n * searching, sharper_than=0.035)
    contests = outcome.contests["predator", "predator"] / duration
    if predators == 1:
        assert not contests.any()
    else:
        assert_mean(contests, c * pairs, sharper_than=0.05)


def test_capture_thins_the_encounters():
    design = cage({"speed": 5, "run_time": 0.1}, {"count": 30}, {"capture": 0.3}, duration=5)
    outcome = trials(design, 2000)
    # Kills less 0.3 of the encounters is a martingale, so its mean is zero.
    assert_mean(1 + outcome.kills[LINK] - 0.3 * outcome.encounters[LINK], 1, sharper_than=0.2)


def test_traits_scale_with_each_animals_own_mass():
    design = cage(
        {
            "mass": {"mean": 2.0, "sd": 1.5},
            "speed": {"value": 1.0, "at": 1.0, "exponent": 0.5},
            "detection_radius": None,
            "detection_area": {"value": math.pi * 0.02**2, "at": 1.0, "exponent": 1.0},
            "run_time": 0.3,
        },
        feeding={"capture": 0},
        duration=20,
    )
    # Speed and radius each go as the root of mass, so both terms go as the mean mass.
    expected = 10 * 2.0 * (2 * 0.02 * 20 + math.pi * 0.02**2)
    assert_mean(trials(design, 8000).encounters[LINK], expected, sharper_than=0.04)


def test_neighbouring_replicates_are_independent():
    kills = trials(cage({"speed": 30, "run_time": 0.03}), 10_000).kills[LINK]
    assert abs(np.corrcoef(kills[:-1], kills[1:])[0, 1]) < 4 / math.sqrt(len(kills))
