"""Interruption, cones, parasitoids, diets, surfaces, night and cage effects, against theory."""

import math

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from abm import Cage, CageModel
from abm._spec.mechanisms import mechanisms
from tests.support.cages import ARENAS, LINK, cage, counted, trials
from tests.support.sampling import assert_mean

WRAPPED = {2: {"size": [1, 1], "walls": "wrap"}, 3: {"size": [1, 1, 1], "walls": "wrap"}}
RUNNER = {"speed": 5, "run_time": 0.2}
HUNTER = RUNNER | {"detection_radius": 0.002}  # a = 0.02 an hour, among still prey
STOCK = {"count": 100, "replace": True}
LAYS = {"outcome": "parasitise"}
NIGHTS = {"day": 3, "night": 2}


def interrupting(other="predator", **rule):
    return {"predator": {other: {"kind": "interruption", "radius": 0.005, **rule}}}


def with_group(design, name, group, **more):
    plain = design.model_dump(exclude_unset=True)
    plain["groups"][name] = group
    return Cage(**plain | more)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_still_neighbours_give_beddingtons_form(dimensions):
    radius = 0.002 if dimensions == 2 else math.sqrt(0.004 / math.pi)  # a = c = 0.02
    hunter = RUNNER | {"detection_radius": radius, "run_time": 1.0}
    alone = cage(hunter, STOCK, {"handling": 0.25}, WRAPPED[dimensions], 300)
    rule = interrupting("other", radius=radius, time_lost=1.5)
    outcome = trials(with_group(alone, "other", {"count": 30}, interference=rule), 60)
    assert_mean(outcome.kills[LINK] / 300, 2 / (1 + 0.5 + 0.9), sharper_than=0.05)
    assert_mean(outcome.budgets["predator", "interrupted"] / 300, 0.9 / 2.4, sharper_than=0.05)


@pytest.mark.parametrize("predators", [2, 3, 8])
def test_interrupting_each_other_lies_between_still_and_running_neighbours(predators):
    rule = interrupting(time_lost=4)
    design = cage(HUNTER | {"count": predators}, STOCK, {"handling": 0.1}, None, 1000)
    rates = trials(with_group(design, "prey", STOCK, interference=rule), 20).kills[LINK]
    rates = rates / 1000 / predators
    low, high = (2 / (1.2 + ct * (predators - 1)) for ct in (0.2 * 4 / math.pi, 0.2))
    error = 4 * stats.sem(rates)
    assert error < 0.04 * low
    assert low - error < rates.mean() < high + error


@pytest.mark.parametrize("stops", [False, True])
def test_passers_by_that_stop_handling_too_give_crowley_and_martins_form(stops):
    sitter = {"detection_radius": 0.002, "mass": 1}
    alone = cage(sitter, RUNNER | {"count": 25, "replace": True}, {"handling": 2}, None, 500)
    rule = interrupting("other", time_lost=2, larger_time_lost=0, stops_handling=stops)
    design = with_group(alone, "other", RUNNER | {"count": 10, "mass": 2}, interference=rule)
    expected = 0.5 / ((1 + 1) * (1 + 1) if stops else 1 + 1 + 1)  # ahN = ctP = 1
    assert_mean(trials(design, 60).kills[LINK] / 500, expected, sharper_than=0.06)


def test_theft_that_costs_no_time_moves_meals_and_leaves_the_kills_alone():
    rule = interrupting(time_lost=0, steal=0.6)
    more = {"interference": rule, "log_events": True}
    outcome = trials(cage(HUNTER | {"count": 8}, STOCK, {"handling": 0.5}, None, 300, **more), 25)
    assert_mean(outcome.kills[LINK] / 2400, 1.0, sharper_than=0.02)
    # Half are searching, and each meets each still handler at 2 × 0.005 × 5 an hour.
    assert_mean(counted(outcome, "stole") / 300, 0.6 * 0.05 * 8 * 7 / 4, sharper_than=0.09)


@pytest.mark.parametrize("angle", [40, 90, 180, 270])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_cone_sweeps_the_width_of_its_mouth(dimensions, angle):
    radius = 0.01 if dimensions == 2 else 0.08
    hunter = {"speed": 1, "run_time": 50, "detection_radius": radius, "detection_angle": angle}
    design = cage(hunter, {"count": 100}, {"capture": 0}, WRAPPED[dimensions], 100)
    mouth = radius * math.sin(math.radians(min(angle, 180) / 2))
    swept = 2 * mouth if dimensions == 2 else math.pi * mouth**2
    assert_mean(trials(design, 150).encounters[LINK], 1e4 * swept, sharper_than=0.08)


@pytest.mark.parametrize("angle", [40, 180])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_still_cone_is_entered_through_its_sides_as_well(dimensions, angle):
    radius, half = 0.01 if dimensions == 2 else 0.08, math.radians(angle / 2)
    hunter = {"detection_radius": radius, "detection_angle": angle}
    prey = {"count": 50, "speed": 1, "run_time": 20}
    design = cage(hunter, prey, {"capture": 0}, WRAPPED[dimensions], 100)
    # Cauchy: a convex body's mean width is its perimeter / π, and its mean shadow its area / 4.
    width = radius * (2 + 2 * half) / math.pi
    shadow = math.pi * radius**2 * (2 * (1 - math.cos(half)) + math.sin(half)) / 4
    expected = 5000 * (width if dimensions == 2 else shadow)
    assert_mean(trials(design, 250).encounters[LINK], expected, sharper_than=0.1)


def test_each_turn_shows_a_cone_new_prey():
    hunter = {"speed": 1e-6, "run_time": 1, "detection_radius": 0.2, "detection_angle": 90}
    design = cage(hunter, {"count": 200}, {"capture": 0}, None, 2)
    unseen = 0.75 * math.exp(-2 / 4)  # by the first heading, and by a Poisson number of others
    expected = 200 * math.pi * 0.2**2 * (1 - unseen)
    assert_mean(trials(design, 1500).encounters[LINK], expected, sharper_than=0.05)


def test_a_parasitoid_follows_rogers_and_its_eggs_are_poisson():
    outcome = trials(cage(HUNTER, {"count": 85}, {"handling": 0.25, **LAYS}, None, 48), 200)
    mean = 0.02 * 48 / (1 + 0.02 * 0.25 * 85)
    assert_mean(outcome.eggs[LINK], 85 * mean, sharper_than=0.04)
    for least, sharpness in (1, 0.04), (2, 0.09), (3, 0.2):
        expected = 85 * stats.poisson.sf(least - 1, mean)
        assert_mean(outcome.hosts[LINK][:, least - 1], expected, sharpness)
    assert not outcome.kills[LINK].any()
    assert (outcome.final["prey"] == 85).all()


@pytest.mark.parametrize("rejection", [0.0, 0.25])
def test_a_discriminating_parasitoid_lays_once_and_saves_what_rejecting_saves(rejection):
    rule = {"handling": 0.25, "discrimination": 1, "rejection_time": rejection, **LAYS}
    outcome = trials(cage(HUNTER, {"count": 400}, rule, None, 48), 100)
    assert (outcome.eggs[LINK] == outcome.hosts[LINK][:, 0]).all()
    expected = 109.5 if rejection else 120.4  # Rogers' parasitoid, and his predator
    assert_mean(outcome.eggs[LINK], expected, sharper_than=0.02)


@pytest.mark.parametrize("enough", [1, 3])
def test_the_poorer_prey_is_taken_while_too_few_of_the_better_were_met(enough):
    choice = {"better": "good", "encounters": enough, "memory": 0.6}
    diet = {"good": {"handling": 0.2}, "prey": {"handling": 0.5, "diet_choice": choice}}
    design = with_group(
        cage(HUNTER, STOCK, duration=500), "good", STOCK, feeding={"predator": diet}
    )
    outcome, takes = trials(design, 40), stats.poisson.cdf(enough - 1, 2 * 0.6)
    searching = 1 / (1 + 2 * 0.2 + 2 * takes * 0.5)
    assert_mean(outcome.kills[LINK] / 500, 2 * takes * searching, sharper_than=0.07)
    assert_mean(outcome.kills["predator", "good"] / 500, 2 * searching, sharper_than=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("arena", [arena for arena in ARENAS if "walls" not in arena], ids=str)
def test_time_on_each_surface_follows_from_the_mean_chord(arena):
    shape = cage(arena=arena).arena
    deep, height = shape.dimensions == 3, (*shape.extent, 1.0)[2]
    perimeter = math.pi if shape.diameter else 2 * sum(shape.extent[:2])
    stays = {"walls": 0.2, "floor": 0.9, "surface": 0.4} if deep else {"walls": 0.5}
    level = shape.measure / height
    areas = {"walls": perimeter * height, "floor": level, "surface": level}
    weights = {name: stay * areas[name] for name, stay in stays.items()}
    total = sum(weights.values()) + (4 if deep else math.pi) * shape.measure / 1.5
    prey = {"count": 2000, "speed": 1.5, "run_time": 0.4, "keeps_to": stays}
    design = cage({"count": 0}, prey, None, arena, 10)
    shares = trials(design, 10).budgets["prey", "clinging"] / 20_000
    assert_mean(shares, sum(weights.values()) / total, sharper_than=0.02)

    model = CageModel(design, rng=1)
    model.advance(10)
    places = np.array(model.agents.get("position"))
    from_wall = np.minimum(places, shape.extent - places)[:, :2].min(axis=1)
    if shape.diameter:
        from_wall = 0.5 - np.hypot(*(places[:, :2] - 0.5).T)
    on = {
        "walls": from_wall < 2e-4,
        "floor": places[:, -1] == 0,
        "surface": places[:, -1] == height,
    }
    for name, weight in weights.items():
        assert_mean(on[name], weight / total, sharper_than=0.3)
    clinging = np.array(model.agents.get("state")) == "clinging"
    assert np.any([on[name] for name in stays], axis=0)[clinging].all()
    assert np.linalg.norm(model.agents.get("velocity"), axis=1) == pytest.approx(1.5)


@pytest.mark.parametrize("depth", [0.1, 1.0])
def test_on_the_floor_the_attack_rate_is_that_of_a_flat_arena_at_any_depth(depth):
    floor = {"keeps_to": {"floor": 1e6}}
    design = cage(HUNTER | floor, STOCK | floor, None, {"size": [1, 1, depth]}, 50)
    assert_mean(trials(design, 100).kills[LINK], 100, sharper_than=0.05)


@pytest.mark.parametrize(
    ("start", "days"), [(0, 3 + 3 + 1), (1, 2 + 3 + 2), (3, 3 + 3), (4, 3 + 3)]
)
@pytest.mark.parametrize("speed", [0.0, 0.5])
def test_night_multiplies_the_encounter_rate_by_its_three_factors(start, days, speed):
    night = {"by_night": {"activity": 0.4, "speed": speed, "detection": 3}, "run_time": 2}
    light = NIGHTS | {"start": start}
    design = cage(HUNTER | night, {"count": 200}, {"capture": 0}, None, 11, daylight=light)
    outcome = trials(design, 600)
    assert_mean(outcome.budgets["predator", "asleep"], 0.6 * (11 - days), sharper_than=0.12)
    expected = 4 * (days + (11 - days) * 0.4 * speed * 3)
    assert_mean(outcome.encounters[LINK], expected, sharper_than=0.06)


@pytest.mark.parametrize("trait", ["speed", "detection_radius", "mortality"])
def test_a_gamma_factor_between_cages_gives_a_negative_binomial_survival(trait):
    usual = {"speed": 5, "detection_radius": 0.002, "mortality": 0.02}[trait]
    varied = {trait: {"value": usual, "cage_cv": 0.7}}
    hunter, prey = ({"count": 0}, varied) if trait == "mortality" else (HUNTER | varied, {})
    left = trials(cage(hunter, {"count": 20, **prey}, None, None, 75), 1000).final["prey"] / 20
    k = 0.7**-2
    assert_mean(left, (1 + 1.5 / k) ** -k, sharper_than=0.11)  # 0.32, against 0.22 for no factor


def test_a_cages_factor_on_handling_is_shared_by_its_predators():
    rule = {"handling": {"value": 0.1, "cage_cv": 0.5}}
    outcome = trials(cage({"count": 5, "detection_radius": 0.4}, {"count": 30}, rule), 3000)
    factors = outcome.handling_hours[LINK] / outcome.kills[LINK] / 0.1
    assert stats.kstest(factors, stats.gamma(4, scale=1 / 4).cdf).pvalue > 1e-4
    assert_mean((factors - 1) ** 2, 0.25, sharper_than=0.15)


@pytest.mark.parametrize(("key", "draws"), [("capture_cv", 2), ("capture_cage_cv", 1)])
def test_capture_is_beta_for_each_predator_or_each_cage(key, draws):
    hunters, rule = {"count": 2, "detection_radius": 2}, {"capture": 0.3, key: 0.6}
    left = trials(cage(hunters, {"count": 20}, rule, {"size": [1, 1]}), 20_000).final["prey"]
    # Each prey is attacked once by each predator.
    expected = 0.7**2 + (0.18**2 if draws == 1 else 0)
    assert_mean(left / 20, expected, sharper_than=0.02)
    total = 0.7 / 0.3 / 0.36 - 1
    miss = stats.beta(0.7 * total, 0.3 * total)
    assert_mean(left * (left - 1) / 380, miss.moment(4 // draws) ** draws, sharper_than=0.03)


def test_naming_a_default_changes_no_trial():
    def kills(rule, feeding):
        rivals = {"predator": {"predator": {"radius": 0.01, "time_lost": 0.1, **rule}}}
        design = cage(HUNTER | {"count": 3}, STOCK, feeding, None, 5, interference=rivals)
        return trials(design, 5).kills[LINK].tolist()

    assert kills({"kind": "contest"}, {"outcome": "kill"}) == kills({}, {})


def test_knockout_names_each_behaviour():
    hunter = HUNTER | {"detection_angle": 90, "keeps_to": {"walls": 1}, "by_night": {"speed": 0.5}}
    hunter["speed"] = {"value": 5, "cage_cv": 0.2}
    rule = {"capture": 0.5, "capture_cv": 0.2, "discrimination": 1, **LAYS}
    more = {"daylight": NIGHTS, "interference": interrupting(time_lost=1, steal=1)}
    design = cage(hunter, None, rule, {"diameter": 1}, **more)
    assert {name.partition(" (")[0] for name, *_ in mechanisms(design)} == {
        *("cone of detection", "keeping to surfaces", "day and night", "interruption", "theft"),
        *("speed varying between cages", "individual capture", "host discrimination"),
    }


BOX = {"arena": {"size": [1, 1]}}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"predator": {"detection_angle": 400}}, "360"),
        ({"prey": {"detection_angle": 90}}, "needs a detection_radius"),
        ({"prey": {"by_night": {"speed": 0}}}, "needs the hours of light"),
        ({"daylight": NIGHTS | {"start": 5}}, "under day \\+ night"),
        ({"predator": {"by_day": {"detection": 60}}, "daylight": NIGHTS}, "too large"),
        ({"prey": {"keeps_to": {"walls": 1}}}, "has no walls"),
        ({"prey": {"keeps_to": {"floor": 1}}, **BOX}, "all floor"),
        ({"prey": {"keeps_to": {}}, **BOX}, "give the mean stay"),
        ({"prey": {"keeps_to": {"walls": 1}, "dispersal": 0.1}, **BOX}, "anywhere on them"),
        ({"feeding": {"capture_cv": 0.1}}, "Lower capture below 1"),
        ({"feeding": {"capture": 0.5, "capture_cage_cv": 1}}, "under 1"),
        ({"feeding": {"discrimination": 1}}, "needs outcome"),
        ({"feeding": {"rejection_time": 1, **LAYS}}, "needs a discrimination"),
        ({"feeding": LAYS, "prey": STOCK}, "none to replace"),
        (
            {"feeding": {"diet_choice": {"better": "prey", "encounters": 1, "memory": 1}}},
            "another group that predator eats",
        ),
        ({"interference": interrupting(time_lost=1, steal=1, kind="contest")}, "needs kind"),
        (
            {
                "interference": interrupting(time_lost=1, steal=1),
                "feeding": {"offspring_per_kill": 1},
            },
            "cannot be combined with the offspring_per_kill",
        ),
    ],
)
def test_what_cannot_act_is_refused(given, message):
    with pytest.raises(ValidationError, match=message):
        cage(**given)
