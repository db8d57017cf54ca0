"""Births, growth, maturation and dated events."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from abm import Cage, CageModel
from abm._driver.engine import Engine
from abm._kernels.codes import OUTCOMES
from tests.support.cages import LINK, cage, trials
from tests.support.sampling import assert_mean

BOX = {"size": [1, 1]}
SEES_ALL = {"detection_radius": 2.0, "mass": 4.0}
FOOD = {"count": 3, "replace": True, "mass": 1.0}


def alone(duration=1.0, calendar=(), others=None, **group):
    dates = {f"d{k}": {"group": "a", **date} for k, date in enumerate(calendar)}
    groups = {"a": group, **(others or {})}
    return Cage(duration=duration, arena=BOX, groups=groups, calendar=dates, log_events=True)


def times_of(outcome, what):
    return outcome.events["time"][outcome.events["outcome"] == OUTCOMES.index(what)]


def final_masses(design):
    engine = Engine(design, 1)
    engine.run([design.duration])
    return engine.masses(np.flatnonzero(engine.state.animals.state), design.duration)


@pytest.mark.parametrize("start", [500, 6000])
def test_logistic_growth_from_below_and_above(start):
    design = alone(count=start, logistic={"rate": 1.5, "capacity": 2000})
    expected = 2000 / (1 + (2000 / start - 1) * math.exp(-1.5))
    assert_mean(trials(design, 40).final["a"], expected, sharper_than=0.02)


def test_kills_become_offspring():
    hunter = SEES_ALL | {"offspring": "prey"}
    design = cage(hunter, FOOD, {"handling": 0.1, "offspring_per_kill": 1.3}, BOX)
    born = trials(design, 1000).fates["prey", "born"]
    assert_mean(born, 13, sharper_than=0.02)


def test_the_newborn_appear_near_the_parent():
    design = alone(count=1, dispersal=0.001, calendar=[{"at": 0.5, "spawn": 3000}])
    model = CageModel(design, rng=1)
    (parent,) = model.agents.get("position")
    model.run_model()
    assert_mean((np.array(model.agents.get("position")) - parent).ravel() ** 2, 1e-6, 0.1)


def test_maturation_at_a_rate():
    adults = {"b": {"count": 0, "mass": 5.0}}
    design = alone(count=4000, mass=1.0, matures={"into": "b", "rate": 0.7}, others=adults)
    assert_mean(final_masses(design) == 5, 1 - math.exp(-0.7), sharper_than=0.07)


@pytest.mark.parametrize(("when", "time"), [({"food": 3.0}, 0.2), ({"mass": 5.9}, 0.3)])
def test_maturation_by_food_or_mass(when, time):
    young = SEES_ALL | {"count": 1, "growth": {"efficiency": 0.5}, "matures": {"into": "b", **when}}
    design = Cage(
        duration=1,
        arena=BOX,
        groups={"a": young, "b": {"count": 0, "mass": 99.0}, "food": FOOD},
        feeding={"a": {"food": {"handling": 0.1}}},
        log_events=True,
    )
    outcome = trials(design, 1)
    assert times_of(outcome, "matured") == pytest.approx([time])
    assert outcome.budgets["b", "handling"] == pytest.approx(0.1)  # it finishes its meal
    assert final_masses(design).max() == pytest.approx(4 + 0.5 * (time / 0.1 + 1))


def test_maturation_by_luck_at_each_kill():
    hunter = SEES_ALL | {"matures": {"into": "prey", "per_kill": 0.25}}
    kills = trials(cage(hunter, FOOD, {"handling": 0.001}, BOX), 4000).kills[LINK]
    assert_mean(kills, 4, sharper_than=0.06)


@pytest.mark.parametrize("exponent", [0, 0.75, 1, 1.3])
def test_mass_follows_seasonal_growth_less_metabolism(exponent):
    growth = {"metabolism": {"value": 0.2, "at": 1, "exponent": exponent}, "starves_at": 0.01}
    season = {"at": 0.5, "every": 2, "lasts": 1, "growth_rate": 0.6}
    speed = {"value": 1, "at": 1, "exponent": 1}
    design = alone(3.3, [season], count=1, mass=2.0, growth=growth, speed=speed)
    mass = 2.0
    for hours, rate in ((0.5, 0), (1, 0.6), (1, 0), (0.8, 0.6)):
        mass = solve_ivp(
            lambda _, w, g: g * w - 0.2 * w**exponent, (0, hours), [mass], args=[rate], rtol=1e-10
        ).y[0, -1]
    assert final_masses(design) == pytest.approx([mass], rel=1e-5)
    model = CageModel(design, rng=1)
    model.run_model()
    assert math.hypot(*model.agents.get("velocity")[0]) == pytest.approx(mass, rel=0.011)


def test_starving_and_maturing_come_at_the_exact_mass():
    design = alone(10, count=1, mass=2.0, growth={"metabolism": 0.25})
    assert times_of(trials(design, 1), "starved") == pytest.approx([4.0], rel=1e-6)
    season = {"at": 1, "lasts": 9, "growth_rate": 0.5}
    matures, adults = {"into": "b", "mass": 6.0}, {"b": {"count": 0}}
    design = alone(10, [season], adults, count=1, mass=2.0, matures=matures)
    assert times_of(trials(design, 1), "matured") == pytest.approx([1 + 2 * math.log(3)], rel=1e-6)


def test_a_predator_that_dies_while_handling_has_a_shorter_effective_handling_time():
    design = cage(SEES_ALL | {"mortality": 1.0}, FOOD, {"handling": 0.5}, BOX, duration=40)
    outcome = trials(design, 20_000)
    surplus = outcome.budgets["predator", "handling"] - (1 - math.exp(-0.5)) * outcome.kills[LINK]
    assert_mean(1 + surplus, 1, sharper_than=0.01)


def test_spawning_stocking_and_harvest_keep_their_dates():
    calendar = [
        {"at": 1, "every": 4, "spawn": 3, "die_after": 1},
        {"at": 2, "stock": 70},
        {"at": 3, "every": 4, "harvest_count": 95},
    ]
    design = alone(8, calendar, count=10).model_copy(update={"census_every": 1})
    outcome = trials(design, 2)
    assert outcome.alive["a"].tolist() == [[10, 10, 30, 100, 5, 5, 15, 15, 0]] * 2
    fates = [outcome.fates["a", fate][0] for fate in ("born", "died", "stocked", "harvested")]
    assert fates == [45, 15, 70, 110]


@pytest.mark.parametrize(
    ("dates", "fates"),
    [
        ([{"harvest_count": 50}, {"harvest_count": 50}], [0, 0, 100]),
        ([{"harvest": 1}, {"spawn": 1}], [0, 0, 100]),
        ([{"spawn": 0, "die_after": 1}, {"harvest": 1}], [0, 100, 0]),
    ],
)
def test_a_date_spares_those_that_an_earlier_one_at_the_same_instant_has_taken(dates, fates):
    outcome = trials(alone(calendar=[{"at": 0.5, **date} for date in dates], count=100), 1)
    assert [outcome.fates["a", fate][0] for fate in ("born", "died", "harvested")] == fates


def test_maturing_does_not_put_off_starvation():
    growth = {"mass": 2.0, "growth": {"metabolism": 0.25}}
    matures, adults = {"into": "b", "rate": 1}, {"b": {"count": 0, **growth}}
    design = alone(10, (), adults, count=20, matures=matures, **growth)
    assert times_of(trials(design, 1), "starved") == pytest.approx([4.0] * 20, rel=1e-6)


def test_a_harvest_takes_a_share_of_the_large():
    date = {"at": 0.5, "harvest": 0.4, "min_mass": 1 / math.sqrt(1.25)}  # the median
    design = alone(calendar=[date], count=100, mass={"mean": 1, "sd": 0.5})
    outcome = trials(design, 500)
    assert_mean(outcome.fates["a", "harvested"], 20, sharper_than=0.04)
    assert outcome.events["who_mass"].min() >= date["min_mass"]


def test_an_explosion_stops_at_the_limit_and_a_higher_limit_carries_on():
    design = alone(10, count=10, logistic={"rate": 1, "capacity": 1e9})
    low, high = (
        trials(design.model_copy(update={"census_every": 1, "max_animals": most}), 2)
        for most in (500, 3000)
    )
    assert low.overcrowded.all()
    assert low.final["a"].tolist() == [500, 500]
    reached = low.alive["a"] >= 0
    assert (reached == (np.arange(11) < low.ended_at[:, None])).all()
    assert (low.alive["a"][reached] == high.alive["a"][reached]).all()


def test_memory_follows_the_living():
    design = alone(200, count=50, mortality=5.0, logistic={"rate": 10, "capacity": 100})
    engine = Engine(design, 1, log_limit=10)
    outcome = engine.run([200.0])
    assert outcome.fates["a", "born"] > 30_000
    assert len(engine.state.animals) < 200
    assert (len(outcome.events), outcome.unlogged > 60_000) == (10, True)


def test_sizes_are_recorded_at_each_census():
    season = {"at": 0, "lasts": 2, "growth_rate": math.log(10)}
    design = alone(2, [season], count=7, mass=1.05).model_copy(update={"census_every": 1})
    sizes = trials(design, 1).sizes
    assert (sizes["bin"].tolist(), sizes["count"].tolist()) == ([0, 20, 40], [7] * 3)
