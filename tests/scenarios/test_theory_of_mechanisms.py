"""Where a mechanism has a formula, the engine follows it. Where it has none, there is no number."""
# One case to a line, however long.
# ruff: noqa: E501

import math

import pytest
from hypothesis import given, settings

from abm import Cage
from abm._spec.groups import Group
from abm._spec.links import Feeding
from abm._theory import scope
from abm._theory.encounters import log_share_out
from abm._theory.response import attack_rate, expected_kills, handling_time
from scenarios._responses.caveats import blanks
from tests.support.cages import LINK, any_cage, cage, trials
from tests.support.sampling import assert_mean

# It meets each still prey at the rate 0.1.
HUNTER = {"speed": 100, "run_time": 0.02, "detection_radius": 0.0005, "mass": 4.0}
PREY = {"count": 20, "replace": True, "mass": 1.0}
SPREAD = {"replace": False, "mass": {"mean": 1.0, "sd": 0.6}}
MOVING = {"count": 5, "speed": 60, "run_time": 0.05}
REST = {"rest": {"active_time": 0.2, "rest_time": 0.3}}
CONTESTS = {"interference": {"predator": {"predator": {"radius": 0.002, "time_lost": 0.5}}}}
HEAVY = {"at": 1, "exponent": 1}


def design(hunter=(), prey=(), link=(), duration=100, **more):
    link = {"handling": 0.2, **dict(link)}
    return cage(HUNTER | dict(hunter), PREY | dict(prey), link, None, duration, **more)


# The cage, and the replicates that make the check sharp to 6%.
FORMULAS = {
    "temperature": (design({"q10": {"at": 10, "speed": 2, "handling": 3}}, temperature=0), 60),
    "hump": (design(link={"best_mass_ratio": 0.1, "hump_sharpness": 1.5}), 70),
    "hump over a spread": (design((), SPREAD, {"best_prey_mass": 0.5, "hump_sharpness": 3}, 10), 800),
    "gape over a spread": (design((), SPREAD, {"max_mass_ratio": 0.2}, 20), 400),
    "gapes of hunters": (design({"mass": {"mean": 4, "sd": 2}}, (), {"max_mass_ratio": 0.4}, 1), 6000),
    "detectability": (design((), {"mass": 0.5}, {"detectability": HEAVY}), 60),
    "both masses": (
        design(
            prey={"mass": {"mean": 2, "sd": 1}},
            link={
                "handling": {"value": 0.3, "at": 1, "exponent": -1, "prey_at": 1, "prey_exponent": 2},
                "handling_per_mass_ratio": 0.4,
            },
            duration=400,
        ),
        25,
    ),
    "individuals": (
        design(
            {"speed": {"value": 100, "cv": 0.5}, "detection_radius": {"value": 0.0005, "cv": 0.5}},
            link={"handling": {"value": 0.5, "cv": 1.0}},
            duration=3,
        ),
        3000,
    ),
    "random handling": (
        design(link={"handling": 2, "handling_distribution": "gamma", "handling_shape": 0.5}, duration=2),
        3000,
    ),
    "crowding": (design({"count": 3, "crowding_exponent": 1}), 40),
    "ambush among still prey": (design({"ambush_time": 0.3, "run_time": 0.1}, {"count": 80}), 80),
    "ambush among moving prey": (design({"ambush_time": 0.1}, MOVING, duration=50), 500),
    "ambush and rest": (design({"ambush_time": 0.3, "run_time": 0.1} | REST, {"count": 80}), 120),
    "prey that pause": (design({"speed": 0}, MOVING | REST | {"ambush_time": 0.05}), 1000),
    "rest and contests": (design({"count": 4} | REST, **CONTESTS), 40),
    "failed attacks": (design(link={"capture": 0.4, "failed_attack_time": 0.3}), 110),
    "search image": (design(link={"capture": 0.6, "search_image": 0.3}), 160),
    "refuge": (design((), {"refuge": 12, "replace": False}, duration=10), 400),
    "mortality": (design((), {"mortality": 0.1, "replace": False}, {"handling": 0.02}, 10), 400),
    "mortality of replaced prey": (design((), {"mortality": 0.1}, {"handling": 0.02}, 10), 600),
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", FORMULAS)
def test_the_engine_follows_the_formula(mechanism):
    chosen, replicates = FORMULAS[mechanism]
    kills = trials(chosen, replicates).kills[LINK]
    assert_mean(kills, expected_kills(chosen, *LINK), sharper_than=0.06)


@pytest.mark.parametrize(
    "mechanism",
    ["temperature", "hump", "both masses", "ambush among still prey", "ambush and rest", "failed attacks"],
)  # fmt: skip
def test_a_and_h_give_the_same_kills(mechanism):
    chosen = FORMULAS[mechanism][0].model_copy(update={"duration": 1e7})
    meals = attack_rate(chosen, *LINK) * chosen.groups["prey"].count
    rate = meals / (1 + meals * handling_time(chosen, *LINK))
    assert expected_kills(chosen, *LINK) / 1e7 == pytest.approx(rate, rel=1e-6)


NO_THEORY = {
    "groups.predator.speed_rule": design({"speed_rule": "mine"}),
    "feeding.predator.prey.capture_rule": design(link={"capture_rule": "mine"}),
    "feeding.predator.prey.handling_rule": design(link={"handling_rule": "mine"}),
    "feeding.predator.prey.offspring_per_kill": design(link={"offspring_per_kill": 1}),
    "groups.predator.gut": design({"gut": {"capacity": 1, "emptying_time": 1}}),
    "groups.predator.growth": design({"growth": {"efficiency": 0.1}}),
    "groups.predator.mortality": design({"mortality": 0.1}),
    "groups.predator.refuge": design({"refuge": 1}),
    "groups.prey.matures": design((), {"matures": {"into": "predator", "rate": 1}}),
    "groups.prey.logistic": design((), {"logistic": {"rate": 1, "capacity": 50}}),
    "groups.prey.clumps": design((), {"clumps": {"count": 1, "spread": 0.1}}),
    "groups.prey.near_walls": cage(HUNTER, {"near_walls": {"width": 0.1, "preference": 2}}, arena={"diameter": 1}),
    "groups.prey.refuge.stay_time": design((), MOVING | {"refuge": {"places": 1, "stay_time": 1}}),
    "groups.prey.mortality.exponent": design((), {"mortality": {"value": 1, **HEAVY}}),
    "groups.prey.crowding_exponent": design((), {"crowding_exponent": 1, "replace": False}),
    "avoidance.prey.predator": design(avoidance={"prey": {"predator": {"radius": 0.1, "hide_time": 1}}}),
    "calendar.top up": design((), {"count": 0}, calendar={"top up": {"at": 1, "group": "prey", "stock": 5}}),
}  # fmt: skip


@pytest.mark.parametrize("key", NO_THEORY)
def test_a_mechanism_with_no_formula_gets_a_reason_and_no_number(key):
    for number in (attack_rate, handling_time, expected_kills):
        assert math.isnan(number(NO_THEORY[key], *LINK))
    assert key in blanks([NO_THEORY[key]], *LINK)


@pytest.mark.parametrize(
    ("chosen", "reason"),
    [
        (design((), {"replace": False}, {"search_image": 1}), "search image with prey that run down"),
        (design((), SPREAD | {"replace": True}, {"max_mass_ratio": 0.2}), "safer ones accumulate"),
        (design({"count": 2, "speed": {"value": 9, "cv": 1}}, {"replace": False}), "differ widely"),
        (design({"count": 2, "ambush_time": 1}, **CONTESTS), "contests among predators in ambush"),
    ],
)  # fmt: skip
def test_formulas_that_do_not_combine_give_no_kills(chosen, reason):
    assert math.isnan(expected_kills(chosen, *LINK))
    assert reason in blanks([chosen], *LINK)


@settings(max_examples=60)
@given(any_cage())
def test_any_cage_gets_a_possible_number_or_a_reason(chosen):
    for eater, eaten, _ in chosen.feeding_links():
        kills, prey = expected_kills(chosen, eater, eaten), chosen.groups[eaten]
        if math.isnan(kills):
            assert blanks([chosen], eater, eaten)
        else:
            assert 0 <= kills <= (math.inf if prey.replace else prey.count * (1 + 1e-9))


def test_a_key_that_is_added_to_the_schema_blanks_the_theory():
    class NewGroup(Group):
        venom: float | None = None

    class NewFeeding(Feeding):
        venom: float | None = None

    class NewCage(Cage):
        venom: float | None = None

    plain = design()
    hunter = NewGroup(**dict(plain.groups["predator"]), venom=1.0)
    link = NewFeeding(handling=0.2, venom=1.0)
    for changed in (
        plain.model_copy(update={"groups": plain.groups | {"predator": hunter}}),
        plain.model_copy(update={"feeding": {"predator": {"prey": link}}}),
        NewCage(**dict(plain), venom=1.0),
    ):
        assert math.isnan(expected_kills(changed, *LINK))
        assert scope.obstacles(changed, *LINK)[0].about.endswith("venom")


@pytest.mark.parametrize("speed", [0, 150])
def test_the_share_of_time_out_of_hiding(speed):
    rule = {"prey": {"predator": {"radius": 0.001, "hide_time": 2.0, "probability": 0.5}}}
    hider = {"count": 4, "speed": speed, "run_time": 0.05}
    chosen = design({"count": 3}, hider, {"capture": 0}, 500, avoidance=rule)
    out = trials(chosen, 25).budgets["prey", "searching"] / (4 * 500)
    assert_mean(out, math.exp(log_share_out(chosen, "prey", "predator")), sharper_than=0.05)
