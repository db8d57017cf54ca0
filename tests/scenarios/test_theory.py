"""The theory that reports show, against independent sums and against the engine."""

import re
from pathlib import Path

import pytest
from scipy.integrate import solve_ivp

from abm._theory import scope
from abm._theory.encounters import relative_speed
from abm._theory.response import attack_rate, expected_kills
from scenarios._responses.caveats import WORDS, caveats
from tests.support import theory
from tests.support.cages import LINK, cage, trials
from tests.support.sampling import assert_mean


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("maxwell", [False, True])
@pytest.mark.parametrize("speeds", [(1.0, 1.0), (0.0, 2.0), (3.0, 0.5)])
def test_relative_speed(dimensions, maxwell, speeds):
    expected = theory.relative_speed(*speeds, dimensions, maxwell)
    assert relative_speed(*speeds, maxwell, maxwell, dimensions) == pytest.approx(expected)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_attack_rate_with_mixed_speeds_and_a_spread_of_masses(dimensions):
    scaled = {"at": 1.0, "exponent": 0.5}
    moves = {"mass": {"mean": 1, "sd": 0.5}, "speed": {"value": 1, **scaled}, "run_time": 0.3}
    hunter = {**moves, "count": 3, "detection_radius": {"value": 0.05, **scaled}}
    prey = {**moves, "speed_distribution": "maxwell"}
    arena = {"size": [1] * dimensions, "walls": "wrap"}
    catching, missing = (cage(hunter, prey, {"capture": p}, arena, 20) for p in (0.5, 0))
    inside_at_start = trials(missing.model_copy(update={"duration": 1e-9}), 20_000)
    encounters = trials(missing, 4000).encounters[LINK] - inside_at_start.encounters[LINK].mean()
    assert_mean(0.5 * encounters / (30 * 20), attack_rate(catching, *LINK), sharper_than=0.04)


def test_one_predator_has_the_exact_mean():
    design = cage({"speed": 50}, {"count": 30}, {"handling": 0.07})
    assert expected_kills(design, *LINK) == pytest.approx(theory.kill_moments(1, 0.07, 30, 1)[0])


def test_replaced_prey_have_the_exact_mean_of_a_short_trial():
    hunter = {"count": 2, "speed": 200, "run_time": 0.005, "detection_radius": 0.0005}
    design = cage(hunter, {"replace": True}, {"handling": 0.4})
    assert_mean(trials(design, 4000).kills[LINK], expected_kills(design, *LINK), sharper_than=0.03)


@pytest.mark.parametrize("duration", [1e-4, 0.01, 1, 3, 100])
def test_several_predators_deplete_as_the_steady_state_says(duration):
    rule = {"predator": {"predator": {"radius": 0.02, "time_lost": 0.2}}}
    design = cage(
        {"count": 5, "speed": 50},
        {"count": 99},
        {"handling": 0.1},
        None,
        duration,
        interference=rule,
    )
    c_t = 2 * 0.02 * theory.relative_speed(50, 50, 2) * 0.2
    left = solve_ivp(
        lambda _, n: -n * theory.contest_state(5, n[0] * 0.1, c_t)[0],
        (0, duration),
        [99],
        rtol=1e-9,
    ).y[0, -1]
    assert expected_kills(design, *LINK) == pytest.approx(99 - left, rel=5e-4)


def test_caveats_name_only_what_applies():
    mixed = {"speed": 10, "run_time": 0.1, "detection_radius": 0.002}
    assert caveats([cage(mixed)], *LINK) == []
    (reason,) = caveats([cage(mixed | {"run_time": 0.001})], *LINK)
    assert "Runs between turns are short" in reason


def test_every_condition_of_theory_has_words():
    source = "".join(path.read_text("utf-8") for path in Path(scope.__file__).parent.glob("*.py"))
    named = set(re.findall(r'Condition\("([^"]+)"', source)) | {"also eats", "interferes"}
    assert named == set(WORDS)
