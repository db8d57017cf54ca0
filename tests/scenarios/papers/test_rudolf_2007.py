import math

import pandas as pd
import pytest
from scipy.optimize import brentq

import scenarios
from scenarios._papers.rudolf_2007 import claims
from tests.support.sampling import assert_mean

PAPER = "rudolf-2007"


@pytest.mark.slow
def test_it_is_complete(assert_complete):
    assert_complete()


def test_the_equations_give_the_main_claims(check):
    for words in ("neither interaction", "raises both", "Cannibalism enlarges", "Avoidance raises"):
        assert check(words, "equations")["verdict"] == "agrees"
    assert check("printed under Fig. 3")["verdict"] == "differs"


def test_cannibalism_steadies_the_agents_and_lets_the_prey_gain_from_enrichment(check):
    assert check("Cannibalism steadies")["estimate"] > 0
    assert check("With cannibalism, enrichment")["estimate"] > 0


def test_the_rule_for_figure_5_tells_which_of_the_two_coefficients_is_larger(check):
    assert all(claims.outweighs(0.5, 0.1, 1))
    assert not any(claims.outweighs(1.5, 0.9, -1))
    assert check("takes from that effect")["verdict"] == "inconclusive"


def test_high_mortality_ends_just_short_of_the_predators_extinction():
    for name, (_, high) in claims.HIGH_MORTALITIES.items():
        near, past = (claims.FIG_6["Both"].replace(**{name: high + x}) for x in (0, 0.025))
        assert near.invasion_number > 1 > past.invasion_number


def test_a_population_that_died_out_is_not_steady():
    counts = {"prey": [2, 4, 8, 8], "predators": [1, 1, 1, 0], "replicate": [1, 1, 2, 2]}
    census = pd.DataFrame(counts).assign(case="a", K=8, day=claims.SETTLING_DAYS)
    assert claims.summarise(census).steadiness.tolist() == [0.5, 0]


def test_a_first_meal_explains_why_agents_that_mature_by_feeding_need_more_prey():
    def offspring(prey):
        kills = 0.3 * prey / (0.3 * prey + 0.1)
        matures = 0.3 * kills / (1 - 0.7 * kills * math.exp(-0.1 * 0.834))
        return matures * math.exp(-0.2 * 0.834) * 0.5 * 0.4 * prey / (1 + 0.32 * prey) / 0.2

    changes = {"groups.prey.logistic.capacity": 600, "treatments": [], "duration": "250 d"}
    scenario = scenarios.load("rudolf-2007-avoidance", changes)
    census = scenarios.run(scenario, replicates=8, workers=1).census
    prey = census[census.time_h > 1200].groupby("replicate").prey.mean() / 100
    expected = brentq(lambda n: offspring(n) - 1, 1, 6)
    assert expected > 1.15 * claims.MODELS["no avoidance"].equilibria().prey[0]
    assert_mean(prey, expected, sharper_than=0.12)
