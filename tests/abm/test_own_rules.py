"""A user's own mechanisms."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

import abm
import scenarios
from abm._driver.engine import SimulationError
from tests.support.cages import LINK, cage, trials
from tests.support.sampling import assert_mean

BOX = {"size": [1, 1]}
SEES_ALL = {"detection_radius": 2.0, "mass": 4.0}


def test_a_capture_rule_gets_the_usual_value_its_setting_and_chance():
    @abm.mechanism("capture")
    def picky(usual, situation):
        return usual * (situation.random < situation.setting * situation.prey_mass)

    link = {"capture": 0.5, "capture_rule": {"name": "picky", "setting": 0.2}}
    design = cage(SEES_ALL, {"mass": 2.0}, link, BOX)
    assert_mean(trials(design, 4000).kills[LINK], 10 * 0.5 * 0.4, sharper_than=0.05)


def test_a_handling_rule_knows_the_meals_so_far():
    @abm.mechanism("handling")
    def tiring(usual, situation):
        return usual * 2.0**situation.meals

    design = cage(SEES_ALL, {}, {"handling": 0.1, "handling_rule": "tiring"}, BOX)
    outcome = trials(design, 1)  # kills at 0, 0.1, 0.3 and 0.7 h
    assert (outcome.kills[LINK], outcome.handling_hours[LINK]) == (4, pytest.approx(1.5))


def test_a_speed_rule_acts_at_each_turn():
    @abm.mechanism("speed")
    def waking(usual, situation):
        return 3.0 * usual if situation.time > 0.5 else 0.0

    design = cage({"speed": 1, "run_time": 0.001, "speed_rule": "waking"}, {"count": 0})
    model = abm.CageModel(design, rng=1)
    for hours, speed in ((0.4, 0), (0.4, 3)):
        model.advance(hours)
        assert math.hypot(*model.agents.get("velocity")[0]) == pytest.approx(speed)


def test_a_rule_that_goes_wrong_later_names_the_trial():
    @abm.mechanism("capture")
    def fails_at_the_third(usual, situation):
        if situation.meals == 2:
            raise ValueError
        return usual

    design = cage(SEES_ALL, {}, {"handling": 0.1, "capture_rule": "fails_at_the_third"}, BOX)
    with pytest.raises(SimulationError, match=r'replicate 1 .* at 0.2 h .*_third" raised an error'):
        trials(design, 1)
    with pytest.raises(abm.MechanismError, match="is a rule for capture, so it cannot be a handl"):
        trials(cage(feeding={"handling_rule": "fails_at_the_third"}), 1)
    with pytest.raises(abm.MechanismError, match=r"not loaded.*`import`"):
        trials(cage(feeding={"handling_rule": "absent"}), 1)


def one_argument(usual):
    return usual


def too_likely(usual, situation):
    return 2.0


def misspelt(usual, situation):
    return situation.prey_mas


def forgets_to_return(usual, situation):
    usual *= 2


def uses_an_object(usual, situation):
    return len(BOX)


def own_dice(usual, situation):
    return np.random.random()  # noqa: NPY002


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (one_argument, "must take two arguments"),
        (too_likely, "returned 2. It must return a probability"),
        (misspelt, 'unknown field "prey_mas". Did you mean "prey_mass"'),
        (forgets_to_return, "it must return a number"),
        (uses_an_object, r"cannot be compiled \(.*test_own_rules.py, line \d+\).*BOX"),
        (own_dice, "use situation.random"),
        (lambda usual, situation: usual, "written with def"),
    ],
)
def test_a_bad_rule_is_refused_when_it_is_registered(function, message):
    with pytest.raises(abm.MechanismError, match=message):
        abm.mechanism("capture")(function)


def test_an_unknown_slot_is_refused():
    with pytest.raises(abm.MechanismError, match='Did you mean "capture"'):
        abm.mechanism("captures")


_CARRY_ON = """
import pickle, sys, scenarios
scenario, result, model = pickle.load(sys.stdin.buffer)
model.advance(100)
again = scenarios.run(scenario, workers=1).trials
pickle.dump((again, result.to_dict(), model.kills), sys.stdout.buffer)
"""


@pytest.mark.slow
def test_a_scenario_its_result_and_a_model_take_their_rule_to_another_process():
    @abm.mechanism("capture")
    def two_meals(usual, situation):
        return usual if situation.meals < 2 else 0.0

    values = {"feeding.predator.prey.capture_rule": "two_meals", "groups.prey.count": 50}
    scenario = scenarios.load("first-cage", values | {"groups.predator.count": 1, "replicates": 3})
    result, model = scenarios.run(scenario, workers=1), abm.CageModel(scenario.treatments[0], rng=1)
    sent = pickle.dumps((scenario, result, model))
    answer = subprocess.check_output([sys.executable, "-c", _CARRY_ON], input=sent)
    again, document, kills = pickle.loads(answer)
    assert again.equals(result.trials)
    assert (set(again["prey_eaten_by_predator"]), kills) == ({2}, {LINK: 2})
    assert document == result.to_dict()


def test_an_unpickled_scenario_never_replaces_a_rule_that_was_defined_here():
    def define(capture):
        @abm.mechanism("capture")
        def revised(usual, situation):
            return capture

    define(1.0)
    old = pickle.dumps(
        scenarios.load("first-cage", {"feeding.predator.prey.capture_rule": "revised"})
    )
    define(0.0)
    assert trials(pickle.loads(old).treatments[0], 5).kills[LINK].sum() == 0
