"""Each optional mechanism, against theory or a limiting case."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from abm import Cage, CageModel
from abm._kernels.codes import OUTCOMES
from tests.support.cages import ARENAS, LINK, cage, changed, trials
from tests.support.sampling import assert_mean

BOX = {"size": [1, 1]}
SEES_ALL = {"detection_radius": 2.0, "mass": 4.0}
# Among still prey that are replaced, it meets each at the rate 0.2.
MIXED = {"speed": 100, "run_time": 0.005, "detection_radius": 0.001, "mass": 4.0}
REPLACED = {"count": 10, "replace": True, "mass": 1.0}


def kill_times(design):
    events = trials(design.model_copy(update={"log_events": True}), 1).events
    return events["time"][events["outcome"] == OUTCOMES.index("killed")]


def share(outcome, group, state):
    hours = sum(hours for (name, _), hours in outcome.budgets.items() if name == group)
    return outcome.budgets[group, state] / hours


@pytest.mark.parametrize(("mass", "sharpness"), [(0.25, 1), (3.0, 1), (2.0, 3)])
@pytest.mark.parametrize(
    "hump",
    [{"best_mass_ratio": 0.25}, {"best_prey_mass": {"value": 0.5, "at": 1, "exponent": 0.5}}],
)
def test_capture_is_a_hump_in_prey_mass(hump, mass, sharpness):
    link = {"capture": 0.8, "hump_sharpness": sharpness, **hump}
    kills = trials(cage(SEES_ALL, {"count": 50, "mass": mass}, link, BOX), 1000).kills[LINK]
    assert_mean(kills / 50, 0.8 * (mass * math.exp(1 - mass)) ** sharpness, sharper_than=0.04)


def test_a_gape_limit_makes_cannibals_within_one_group():
    def design(sd):
        group = {"count": 30, "mass": {"mean": 1, "sd": sd}, "detection_radius": 2.0}
        link = {"handling": 0.01, "max_mass_ratio": 0.5}
        return Cage(
            duration=1, arena=BOX, groups={"a": group}, feeding={"a": {"a": link}}, log_events=True
        )

    assert not trials(design(0), 5).kills["a", "a"].any()
    events = trials(design(0.5), 5).events
    killed, small = events["outcome"] == 0, events["whom_mass"] <= 0.5 * events["who_mass"]
    assert killed.any()
    assert (killed == small).all()


def test_the_radius_depends_on_both_masses():
    hunter = {"mass": 4.0, "speed": 1, "run_time": 0.3}
    hunter["detection_radius"] = {"value": 0.01, "at": 1, "exponent": 0.5}
    link = {"capture": 0, "detectability": {"at": 1, "exponent": 1}}
    design = cage(hunter, {"mass": {"mean": 2, "sd": 0.5}}, link, duration=20)
    expected = 10 * (2 * 0.02 * 2 * 20 + math.pi * 0.02**2 * (2**2 + 0.5**2))
    assert_mean(trials(design, 3000).encounters[LINK], expected, sharper_than=0.025)


def test_handling_depends_on_both_masses():
    handling = {"value": 0.1, "at": 1, "exponent": -0.5, "prey_at": 0.125, "prey_exponent": 1 / 3}
    link = {"handling": handling, "handling_per_mass_ratio": 0.2}
    times = kill_times(cage(SEES_ALL, REPLACED, link, BOX))
    assert np.diff(times) == pytest.approx(0.1 / 2 * 2 + 0.2 / 4)


@pytest.mark.parametrize(("name", "shape"), [("exponential", 1), ("gamma", 4), ("gamma", 0.4)])
def test_handling_times_have_their_distribution(name, shape):
    link = {"handling": 0.5, "handling_distribution": name, "handling_shape": shape}
    times = np.diff(kill_times(cage(SEES_ALL, REPLACED, link, BOX, duration=10_000)))
    assert stats.kstest(times, stats.gamma(shape, scale=0.5 / shape).cdf).pvalue > 1e-4


def test_individuals_keep_their_own_handling_time_and_speed():
    design = cage(SEES_ALL, REPLACED, {"handling": {"value": 0.1, "cv": 0.5}}, BOX)
    assert np.ptp(np.diff(kill_times(design))) < 1e-12
    outcome = trials(design, 10_000)
    own = outcome.handling_hours[LINK] / outcome.kills[LINK]
    assert_mean(own, 0.1, sharper_than=0.025)
    assert_mean((own - 0.1) ** 2, 0.05**2, sharper_than=0.15)

    area = {"detection_radius": None, "detection_area": {"value": 1e-4, "cv": 0.5}}
    crowd = cage({"count": 10_000, "speed": {"value": 2, "cv": 0.5}, **area}, {"count": 0})
    animals = CageModel(crowd, rng=1).agents
    assert_mean(animals.get("speed"), 2, sharper_than=0.025)
    assert_mean(animals.get("detection_area"), 1e-4, sharper_than=0.025)


def test_failed_attacks_cost_time():
    link = {"handling": 0.2, "capture": 0.4, "failed_attack_time": 0.3}
    outcome = trials(cage(MIXED, REPLACED, link, duration=300), 40)
    rate = 2 * 0.4 / (1 + 2 * (0.4 * 0.2 + 0.6 * 0.3))
    assert_mean(outcome.kills[LINK] / 300, rate, sharper_than=0.05)
    assert_mean(share(outcome, "predator", "recovering"), rate * 1.5 * 0.3, sharper_than=0.05)


@pytest.mark.parametrize(("handling", "cycle"), [(0.1, 2 * math.log(1.5)), (1.0, 1.0)])
def test_the_slower_of_gut_and_handling_sets_the_pace(handling, cycle):
    hunter = SEES_ALL | {"gut": {"capacity": 2.0, "emptying_time": 2.0}}
    gaps = np.diff(kill_times(cage(hunter, REPLACED, {"handling": handling}, BOX, duration=30)))
    assert gaps[0] == pytest.approx(handling)  # an empty gut holds nothing up
    assert gaps[-1] == pytest.approx(cycle, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("prey", [3, 10])
def test_a_search_image_follows_its_formula(prey):
    link = {"handling": 0.25, "search_image": 0.5}
    design = cage(MIXED, REPLACED | {"count": prey}, link, duration=500)
    rate, primed = 0.2 * prey, 1 - math.exp(-0.2 * prey * 0.5)
    expected = rate * primed / (1 + rate * primed * 0.25)
    assert_mean(trials(design, 60).kills[LINK] / 500, expected, sharper_than=0.08)


@pytest.mark.slow
def test_search_images_make_a_predator_switch():
    link = {"handling": 0, "search_image": 0.2}
    design = Cage(
        duration=300,
        arena=ARENAS[1] | {"size": [1, 1]},
        groups={"p": {"count": 1, **MIXED}, "common": REPLACED, "rare": REPLACED | {"count": 5}},
        feeding={"p": {"common": link, "rare": link}},
    )
    kills = trials(design, 80).kills
    for name, rate in (("common", 2), ("rare", 1)):  # twice as common, and 3.6 times as eaten
        assert_mean(kills["p", name] / 300, rate * -math.expm1(-0.2 * rate), sharper_than=0.1)


def test_a_refuge_shelters_as_many_as_it_has_places():
    assert set(trials(cage(SEES_ALL, {"refuge": 3}, arena=BOX), 5).kills[LINK]) == {7}
    prey = {"speed": 1, "run_time": 0.1, "refuge": {"places": 1, "stay_time": 0.3}}
    outcome = trials(cage({"count": 0}, prey | {"count": 2}, duration=500), 50)
    # A free place waits for the first of two animals to turn.
    assert_mean(outcome.budgets["prey", "sheltering"] / 500, 0.3 / 0.35, sharper_than=0.01)


@pytest.mark.parametrize("threats", [1, 3])
def test_hiding_gives_rudolfs_exponential(threats):
    """With γ = ε = the rate of sensing one threat × hide_time."""
    rule = {"prey": {"predator": {"radius": 0.002, "hide_time": 2.0, "probability": 0.5}}}
    hunter = MIXED | {"count": threats, "detection_radius": 0.0005}
    design = cage(hunter, {}, {"capture": 0}, duration=600, avoidance=rule)
    outcome = trials(design, 12)
    exposed = math.exp(-0.4 * 0.5 * 2.0 * threats)
    assert_mean(share(outcome, "prey", "searching"), exposed, sharper_than=0.05)
    # A threat is sensed before it can strike, so half of the exposed still escape.
    expected = 0.1 * threats * 10 * exposed * 0.5
    assert_mean(outcome.encounters[LINK] / 600, expected, sharper_than=0.15)


def test_a_hidden_animal_does_not_feed():
    design = Cage(
        duration=1,
        arena=BOX,
        groups={"young": {"count": 1, **SEES_ALL}, "old": {"count": 1}, "food": REPLACED},
        feeding={"young": {"food": {"handling": 0.01}}},
        avoidance={"young": {"old": {"radius": 2.0, "hide_time": 0.75}}},
    )
    outcome = trials(design, 20)
    assert outcome.budgets["young", "hiding"].max() == pytest.approx(0.75)
    assert outcome.kills["young", "food"].max() == 25


@pytest.mark.parametrize("predators", [1, 3])
def test_crowding_divides_speed_by_the_square_of_their_number(predators):
    hunter = {"count": predators, "speed": 9, "run_time": 0.1, "crowding_exponent": 2}
    model = CageModel(cage(hunter, {"count": 0}), rng=1)
    for _ in range(2):
        speeds = [math.hypot(*velocity) for velocity in model.agents.get("velocity")]
        assert speeds == pytest.approx([9 / predators**2] * predators)
        model.advance(0.5)


@pytest.mark.parametrize(("mass", "lost"), [(2.0, 0.1), (0.5, 0.7), (1.0, 0.4)])
def test_the_larger_loses_less_in_a_one_sided_contest(mass, lost):
    rule = {"predator": {"prey": {"radius": 2.0, "time_lost": 0.7, "larger_time_lost": 0.1}}}
    prey = {"count": 1, "mass": 1.0}
    design = cage({"mass": mass}, prey, {"capture": 0}, BOX, interference=rule)
    hours = trials(design, 2000).budgets["predator", "contesting"]
    if mass == 1:
        assert_mean(hours, lost, sharper_than=0.07)
    else:
        assert hours == pytest.approx(lost)


def test_a_predator_in_ambush_meets_only_prey_that_come_to_it():
    hunter = {"speed": 2, "run_time": 0.1, "ambush_time": 0.3, "detection_radius": 0.05}
    design = cage(hunter, {"speed": 2, "run_time": 0.2}, {"capture": 0}, duration=5)
    speed = 0.75 * 2 + 0.25 * 2 * 4 / math.pi
    expected = 10 * (2 * 0.05 * speed * 5 + math.pi * 0.05**2)
    assert_mean(trials(design, 10_000).encounters[LINK], expected, sharper_than=0.02)


def test_a_resting_predator_does_not_search():
    hunter = MIXED | {"rest": {"active_time": 0.1, "rest_time": 0.3}}
    outcome = trials(cage(hunter, REPLACED), 10_000)  # short, so that the start counts too
    assert_mean(share(outcome, "predator", "resting"), 0.75, sharper_than=0.01)
    assert_mean(outcome.kills[LINK], 2 * 0.25, sharper_than=0.07)


@pytest.mark.parametrize("arena", [arena for arena in ARENAS if "walls" not in arena], ids=str)
def test_the_band_along_the_walls_is_as_crowded_as_asked(arena):
    prey = {"count": 5000, "speed": 1, "run_time": 0.3}
    prey["near_walls"] = {"width": 0.05, "preference": 4}
    model = CageModel(cage({"count": 0}, prey, arena=arena, duration=10), rng=1)
    sides = np.array(model.cage.arena.extent[:2])
    inland = np.prod(1 - 0.1 / sides)
    for hours in (0, 10):
        model.advance(hours)
        gap = abs(np.array(model.agents.get("position"))[:, :2] - sides / 2)
        near = np.hypot(*gap.T) > 0.45 if "diameter" in arena else (gap > sides / 2 - 0.05).any(1)
        assert_mean(near, 4 * (1 - inland) / (4 * (1 - inland) + inland), sharper_than=0.07)


def test_clumped_prey_scatter_about_their_centre():
    design = cage({"count": 0}, {"count": 4000, "clumps": {"count": 1, "spread": 0.03}})
    places = np.array(CageModel(design, rng=1).agents.get("position"))
    gaps = (places[::2] - places[1::2] + 0.5) % 1 - 0.5
    assert_mean(gaps.ravel() ** 2, 2 * 0.03**2, sharper_than=0.1)


def test_temperature_acts_on_speed_and_handling():
    hunter = SEES_ALL | {"speed": 1, "q10": {"at": 10, "speed": 2, "handling": 3}}
    design = cage(hunter, REPLACED, {"handling": 0.9}, BOX, temperature=30)
    assert np.diff(kill_times(design)) == pytest.approx(0.1)
    assert max(CageModel(design, rng=1).agents.get("speed")) == pytest.approx(4)


def test_background_mortality_is_exponential():
    prey = {"mass": 4.0, "mortality": {"value": 1.0, "at": 1, "exponent": -0.5}}
    outcome = trials(cage({"count": 0}, prey, duration=2), 4000)
    assert_mean(outcome.fates["prey", "died"], 10 * (1 - math.exp(-1)), sharper_than=0.02)


@pytest.mark.parametrize("cannibal", [False, True])
def test_pair_hours_are_those_that_the_log_of_kills_implies(cannibal):
    hunters = {"count": 6, "speed": 1, "run_time": 0.3, "detection_radius": 0.05}
    design = cage(hunters, {"count": 12}, {"handling": 0.25}, duration=9, log_events=True)
    link = ("predator", "predator") if cannibal else LINK
    if cannibal:
        design = changed(design, ("feeding", "predator"), predator={"handling": 0.25})
    outcome = trials(design, 20)
    for replicate, measured in enumerate(outcome.pair_hours[link], 1):
        kills = outcome.events[outcome.events["replicate"] == replicate]
        edges = np.unique([0, 9, *kills["time"], *np.minimum(kills["time"] + 0.25, 9)])
        expected = 0.0
        for start, end in itertools.pairwise(edges):
            past = kills[kills["time"] <= start]
            dead = past["whom"][past["whom_group"] == 0]
            busy = set(past["who"][past["time"] + 0.25 > start]) - set(dead)
            exposed = 6 - len(dead) - 1 if cannibal else 12 - len(past)
            expected += (6 - len(dead) - len(busy)) * exposed * (end - start)
        assert measured == pytest.approx(expected, rel=1e-12)


def test_a_lone_cannibal_has_no_pair_hours_at_all():
    design = cage(MIXED, {"count": 20}, {"handling": 0.1}, duration=10)
    design = changed(design, ("feeding", "predator"), predator={"handling": 0.25})
    assert not trials(design, 20).pair_hours["predator", "predator"].any()


def test_the_measured_encounter_rate_allows_for_handling_and_depletion():
    outcome = trials(
        cage(MIXED, {"count": 20}, {"handling": 0.5, "capture": 0.5}, duration=10), 300
    )
    # Encounters less their expected number is a martingale.
    surplus = outcome.encounters[LINK] - 0.2 * outcome.pair_hours[LINK]
    assert_mean(surplus + outcome.encounters[LINK].mean(), outcome.encounters[LINK].mean(), 0.07)
