import numpy as np
import pytest

import scenarios
from analysis._dynamics.field_equations import saduria_attack
from scenarios._papers.aljetlawi_2004 import eaten

PAPER = "aljetlawi-2004"


def test_it_is_complete(assert_complete):
    assert_complete()


def test_equation_6():
    assert eaten(np.array([260.0]), 0.75, 1.6) == pytest.approx([67.146], abs=1e-3)


def test_the_field_model(check):
    assert 1 / 0.00258 < check("overestimates")["estimate"] < 1 / 0.00091  # of 0+ and 2+ alone
    assert check("of the order of")["verdict"] == "agrees"
    assert check("above 0.4 g")["verdict"] == "agrees"
    assert check("below 0.4 g")["verdict"] == "differs"


def test_the_refit_gives_back_the_main_scaling(check):
    for words, given in (("β of the attack", 0.692), ("η_P of the handling", -0.232)):
        low, high = check(words)["interval"]
        assert abs(check(words)["estimate"] - given) < high - low  # about four SEs


def test_a_value_far_from_its_known_input_is_not_given_back(check):
    assert "agrees" not in {check(f"back {symbol} of")["verdict"] for symbol in "Ĉk"}


def test_the_scenario_is_derived_from_equation_11():
    for cage in scenarios.load(PAPER, {"groups.monoporeia.count": 60}).treatments:
        hunter, prey = cage.groups["saduria"], cage.groups["monoporeia"].mass
        link = cage.feeding["saduria"]["monoporeia"]
        radius = hunter.radius.value * link.detectability.mean(prey)
        meetings = hunter.speed.mean(hunter.mass) * cage.arena.share_swept(radius)
        x = prey.mean / link.best_mass.mean(hunter.mass)
        per_day = 24 * x * np.exp(1 - x) * meetings**2 * link.search_image
        assert per_day == pytest.approx(
            saduria_attack(1000 * prey.mean, hunter.mass.mean), rel=0.01
        )
