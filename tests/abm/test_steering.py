"""Persistent turns, search after a kill, shoals and habitat, against theory."""

import math

import numpy as np
import pytest
from pydantic import ValidationError

from abm._driver.engine import Engine
from abm._spec.mechanisms import mechanisms
from tests.support.cages import ARENAS, LINK, cage, trials
from tests.support.sampling import assert_mean

NOBODY = {"count": 0}
HUNTER = {"speed": 5, "run_time": 0.2, "detection_radius": 0.002}  # a = 0.02 among still prey
STOCK = {"count": 100, "replace": True}


def looks(design, times, seed=1):
    """The positions and the velocities of a lone group's animals, at each time."""
    engine, n = Engine(design, seed), design.groups["prey"].count
    for time in times:
        engine.run([time])
        animals = np.asarray(engine.state.animals)[:n]
        start, velocity = (np.column_stack([animals[v + x] for x in "xyz"]) for v in ("", "v"))
        yield start + velocity * (time - animals["t"])[:, None], velocity


@pytest.mark.parametrize(
    ("dimensions", "more"), [(2, {}), (3, {}), (3, {"keeps_to": {"floor": 1e12}})], ids=str
)
@pytest.mark.parametrize("g", [0.8, -0.5])
def test_mean_squared_displacement(dimensions, more, g):
    prey = {"count": 8000, "speed": 2, "run_time": 0.1, "turn_cosine": g, **more}
    start, end = looks(cage(NOBODY, prey, None, {"size": [1e4] * dimensions}), [0, 1])
    p = 0.1 / (1 - g)
    expected = 2 * 2**2 * p * (1 - p * (1 - math.exp(-1 / p)))
    assert_mean(((end[0] - start[0]) ** 2).sum(axis=1), expected, sharper_than=0.05)
    assert np.linalg.norm(end[1], axis=1) == pytest.approx(2)


def test_search_after_a_kill_is_slower_for_its_time():
    """The wait for a kill is exponential at the rate λ/4 for 1 h, and then at λ."""
    hunter = HUNTER | {"after_kill": {"time": 1, "speed": 0.25}}
    outcome = trials(cage(hunter, STOCK, {"handling": 0.2}, None, 300), 30)
    slow = (1 - math.exp(-0.5)) / 0.5
    cycle = 0.2 + slow + math.exp(-0.5) / 2
    assert_mean(outcome.kills[LINK] / 300, 1 / cycle, sharper_than=0.05)
    assert_mean(outcome.budgets["predator", "lingering"] / 300, slow / cycle, sharper_than=0.04)


def test_search_after_a_kill_has_its_own_turns():
    after = {"time": 9, "speed": 0.5, "run_time": 0.05, "turn_cosine": 0.5}
    hunter = {"speed": 4, "run_time": 5, "detection_radius": 2e4, "after_kill": after}
    design = cage(hunter, {"count": 1}, {"handling": 0}, {"size": [1e4, 1e4]}, 2, log_events=True)
    engine, squares = Engine(design, 1), []
    for trial in range(600):
        engine.state.world[0].begun, engine.state.world[0].first_replicate = False, trial
        kill = engine.run([1.0]).events[0]
        (animal,) = engine.state.animals[engine.state.animals.state != 0]
        place = [animal[x] + animal[f"v{x}"] * (1 - animal.t) - kill[x] for x in "xy"]
        squares.append(math.hypot(*place) ** 2)
    assert_mean(squares, 2 * 2**2 * 0.1 * (1 - 0.1 * (1 - math.exp(-10))), sharper_than=0.17)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_followers_come_to_one_heading_and_joiners_to_one_place(dimensions):
    def last(**shoal):
        prey = {"count": 20, "speed": 1, "run_time": 0.01, "shoal": {"radius": 2e4, **shoal}}
        side = 1e4 if "follow" in shoal else 1
        return next(looks(cage(NOBODY, prey, None, {"size": [side] * dimensions}, 3), [3]))

    assert np.ptp(last(follow=1)[1], axis=0).max() < 1e-6
    assert last(join=1)[0].std(axis=0).max() < 0.05  # a few runs, where an even spread has 0.29


@pytest.mark.parametrize("arena", [ARENAS[1], ARENAS[3]], ids=str)
def test_a_rare_follower_shoals_whenever_it_has_a_neighbour(arena):
    prey = {"count": 30, "speed": 1, "run_time": 0.1, "shoal": {"radius": 0.12, "follow": 0.02}}
    design = cage(NOBODY, prey, None, arena, 50)
    alone = (1 - design.arena.share_within(0.12)) ** 29
    shares = trials(design, 20).budgets["prey", "shoaling"] / 1500
    assert_mean(shares, 0.02 * (1 - alone), sharper_than=0.2)


@pytest.mark.parametrize("arena", [ARENAS[1], ARENAS[3]], ids=str)
def test_capture_falls_with_the_number_in_view(arena):
    """With a binomial number K of neighbours, E[1 / (1 + K)] = (1 − (1 − p)^N) / Np."""
    hunter = HUNTER | {"detection_radius": 0.002 if len(arena["size"]) == 2 else 0.02}
    prey, rule = {"count": 40, "speed": 2, "run_time": 0.2}, {"radius": 0.15, "strength": 1}
    design = cage(hunter, prey | {"replace": True}, {"confusion": rule}, arena, 200)
    outcome, p = trials(design, 30), design.arena.share_within(0.15)
    expected = (1 - (1 - p) ** 40) / (40 * p)
    assert_mean(outcome.kills[LINK] / outcome.encounters[LINK], expected, sharper_than=0.12)


def test_stems_shorten_the_free_path_as_cauchy_says():
    """A run that never turns meets a perimeter L, about a free area A, every πA / L."""
    stems = {"stems": {"diameter": 0.3, "at": [[0.5, 0.5]]}}
    design = cage(NOBODY, {"count": 20_000, "speed": 1}, obstacles=stems)
    before, after = looks(design, [0.5, 0.6])
    rate = math.pi * 0.3 / (math.pi * (1 - math.pi * 0.15**2))
    assert_mean((before[1] != after[1]).any(axis=1), 0.1 * rate, sharper_than=0.17)


@pytest.mark.parametrize(
    ("arena", "shape"),
    [*((arena, "stem") for arena in ARENAS), *((ARENAS[k], "stone") for k in (0, 2, 5))],
    ids=str,
)
def test_animals_fill_the_space_about_an_obstacle_evenly(arena, shape):
    rocks = {"rocks": {"diameter": 0.3, "at": [[0.5, 0.35]], "shape": shape}}
    design = cage(
        NOBODY, {"count": 8000, "speed": 1, "run_time": 0.5}, None, arena, 2, obstacles=rocks
    )
    domed = shape == "stone" and design.arena.dimensions == 3
    depth = design.arena.extent[2] if design.arena.dimensions == 3 else 1
    inner, outer = (math.pi * r**2 * (2 * r / 3 if domed else depth) for r in (0.15, 0.33))
    for places, velocities in looks(design, [0, 2]):
        away = np.linalg.norm((places - [0.5, 0.35, 0]) * [1, 1, domed], axis=1)
        assert away.min() >= 0.15 * (1 - 1e-9)
        assert np.linalg.norm(velocities, axis=1) == pytest.approx(1)
        assert_mean(
            away < 0.33, (outer - inner) / (design.arena.measure - inner), sharper_than=0.14
        )


@pytest.mark.parametrize("arena", [ARENAS[0], ARENAS[3]], ids=str)
def test_animals_gather_where_they_are_slow(arena):
    weed = {"weed": {"count": 2, "diameter": 0.2, "speed": 0.25}}
    design = cage(
        NOBODY, {"count": 20, "speed": 2, "run_time": 0.3}, None, arena, 200, patches=weed
    )
    cover = 2 * math.pi * 0.1**2 / 0.7
    shares = trials(design, 12).budgets["prey", "in_patch"] / 4000
    assert_mean(shares, 4 * cover / (4 * cover + 1 - cover), sharper_than=0.03)


@pytest.mark.parametrize(("keys", "factor"), [({"visibility": 0.3}, 0.3), ({"safety": 0.8}, 0.2)])
def test_a_patch_hides_or_shields_the_prey_in_it(keys, factor):
    weed = {"weed": {"count": 1, "diameter": 0.8, **keys}}
    design = cage(HUNTER, {"count": 200}, None, None, 2, patches=weed)
    cover = math.pi * 0.4**2
    expected = 200 * (1 - cover * math.exp(-0.04 * factor) - (1 - cover) * math.exp(-0.04))
    assert_mean(trials(design, 2000).kills[LINK], expected, sharper_than=0.05)


def test_an_obstacle_blocks_only_its_groups_and_ends_a_chase():
    stems = {"stems": {"diameter": 0.8, "count": 1, "groups": ["predator"]}}
    hunter, chase = HUNTER | {"detection_radius": 0.1}, {"speed": 9, "reach": 0.01}
    design = cage(hunter, {"count": 50}, {"chase": chase}, None, 60, obstacles=stems)
    assert_mean(trials(design, 30).final["prey"] / 50, math.pi * 0.39**2, sharper_than=0.13)


def test_knockout_names_each_behaviour():
    hunter = HUNTER | {"turn_cosine": 0.5, "after_kill": {"time": 1}}
    prey = {"run_time": 1, "shoal": {"radius": 0.1, "join": 0.5}}
    circles = {"count": 1, "diameter": 0.1}
    more = {"obstacles": {"a": circles}, "patches": {"b": circles | {"safety": 1}}}
    design = cage(hunter, prey, {"confusion": {"radius": 0.1, "strength": 1}}, **more)
    assert {name.partition(" (")[0] for name, *_ in mechanisms(design)} == {
        *("persistent turns", "search after a kill", "shoaling", "confusion"),
        *("obstacles", "patches", "safety in patches"),
    }


def stems(**keys):
    return {"obstacles": {"stems": {"diameter": 0.2, **keys}}}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"prey": {"turn_cosine": 0.5}}, "needs a run_time"),
        ({"prey": {"after_kill": {"time": 1}}}, "eats nothing"),
        ({"prey": {"run_time": 1, "shoal": {"radius": 0.1}}}, "join or follow"),
        ({"prey": {"run_time": 1, "shoal": {"radius": 0.1, "join": 1, "follow": 1}}}, "pass 1"),
        ({"prey": {"run_time": 1, "shoal": {"radius": 0.6, "join": 1}}}, "too large"),
        (stems(), "needs a count"),
        (stems(count=9), "might not fit"),
        (stems(count=1, groups=["pray"]), "Did you mean"),
        (stems(at=[[0.05, 0.5]]), "inside the arena"),
        (stems(at=[[0.4, 0.5], [0.5, 0.5]]), "overlap"),
        (stems(count=1, shape="stone") | {"arena": {"size": [1, 1, 0.05]}}, "break the surface"),
        (stems(count=1, shape="stone") | {"arena": ARENAS[3]}, "no floor"),
    ],
)
def test_what_cannot_act_is_refused(given, message):
    with pytest.raises(ValidationError, match=message):
        cage(**given)
