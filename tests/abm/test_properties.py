"""What holds in every cage."""

import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from abm import CageModel
from abm._driver.engine import Engine, simulate
from abm._kernels import codes
from abm._kernels.loop import JUST_BEFORE
from tests.support.cages import ARENAS, SEARCHES, any_behaving_cage, any_cage, cage, history, trials
from tests.support.sampling import assert_mean

seeds = st.integers(0, 2**32)


def assert_inside(arena, position):
    assert all(-1e-12 <= x <= side + 1e-12 for x, side in zip(position, arena.extent, strict=True))
    if arena.diameter:
        assert math.dist(position[:2], [arena.diameter / 2] * 2) <= arena.diameter / 2 + 1e-12


@settings(max_examples=300)
@given(any_cage(), seeds)
def test_the_loop_ends_and_animals_are_conserved(design, seed):
    outcome = trials(design, 5, seed)
    for name, group in design.groups.items():
        eaten = sum(kills for (_, prey), kills in outcome.kills.items() if prey == name)
        assert (outcome.alive[name][:, 0] == group.count).all()
        assert (outcome.alive[name][:, -1] == group.count - eaten * (not group.replace)).all()
    for link, kills in outcome.kills.items():
        assert (kills <= outcome.encounters[link]).all()


@given(any_cage(), seeds, st.floats(0.03, 1))
def test_watching_changes_nothing_and_nobody_leaves(design, seed, step):
    model = CageModel(design, rng=seed, replicate=3, step_hours=step)
    while model.running:
        model.step()
        assert len(model.agents) == sum(model.counts.values())
        for animal in model.agents:
            assert_inside(design.arena, animal.position)
    counted = design.model_copy(update={"census_every": step / 3})
    for outcome in (trials(design, 3, seed), simulate(counted, seed, range(3, 4))):
        assert model.kills == {link: kills[-1] for link, kills in outcome.kills.items()}
        assert model.counts == {name: alive[-1, -1] for name, alive in outcome.alive.items()}


@given(any_cage(), seeds)
def test_no_prey_that_would_be_caught_lies_within_a_searchers_reach(design, seed):
    model = CageModel(design, rng=seed, step_hours=0.1)
    sides = np.array(design.arena.extent)
    certain = {(a, b) for a, b, rule in design.feeding_links() if rule.capture == 1}
    while model.running:
        model.step()
        places = {animal: np.array(animal.position) for animal in model.agents}
        for hunter in model.agents.select(lambda animal: animal.state == "searching"):
            for prey in places:
                if prey is not hunter and (hunter.group, prey.group) in certain:
                    gap = abs(places[hunter] - places[prey])
                    gap = np.minimum(gap, sides - gap) if design.arena.walls == "wrap" else gap
                    assert np.linalg.norm(gap) >= hunter.detection_radius * (1 - 1e-9)


@settings(max_examples=40)
@given(any_behaving_cage(), seeds)
def test_behaviours_conserve_animals_and_keep_them_inside_and_out_of_obstacles(design, seed):
    engine = Engine(design, seed)
    for time in np.linspace(0, design.duration, 8):
        outcome = engine.run([time])
        if outcome.overcrowded[0]:
            return
        for animal in engine.state.animals[engine.state.animals.state != codes.DEAD]:
            assert animal.state in {codes.SEARCHING, *engine.possible_states()}
            place = [animal[x] + animal[f"v{x}"] * (time * JUST_BEFORE - animal.t) for x in "xyz"]
            assert_inside(design.arena, place[: design.arena.dimensions])
            for each in engine.state.features[engine.state.features.solid]:
                if engine.state.groups[animal.group].heeds >> each.kind & 1:
                    gap = math.hypot(place[0] - each.x, place[1] - each.y, place[2] * each.domed)
                    assert gap >= each.radius - 1e-9
    change = 0
    for (_, fate), count in outcome.fates.items():
        change += count[0] * {"born": 1, "stocked": 1, "matured": 0}.get(fate, -1)
    for (_, prey), kills in outcome.kills.items():
        change -= kills[0] * (not design.groups[prey].replace)
    start = sum(group.count for group in design.groups.values())
    assert sum(outcome.final.values())[0] == start + change


@settings(max_examples=40)
@given(any_behaving_cage(), seeds)
def test_behaviours_are_the_same_however_they_are_searched_for_or_watched(design, seed):
    flat, *others = (history(design, seed, search(design, None)) for search in SEARCHES.values())
    others.append(history(design, seed, None, list(np.linspace(0, design.duration, 17))))
    assert [other == flat for other in others] == [True] * 3


@pytest.mark.slow
@pytest.mark.parametrize("arena", ARENAS, ids=str)
def test_animals_stay_evenly_spread(arena):
    design = cage({"count": 0}, {"count": 6000, "speed": 1, "run_time": 0.5}, None, arena, 5)
    model = CageModel(design, rng=1)
    for hours in (0, 5):
        model.advance(hours)
        scaled = np.array(model.agents.get("position")) / design.arena.extent - 0.5
        for axis, x in enumerate(scaled.T):
            variance = 1 / 16 if "diameter" in arena and axis < 2 else 1 / 12
            assert_mean(x**2, variance, sharper_than=0.06)


@pytest.mark.parametrize(
    ("arena", "place", "velocity"),
    [
        ({"size": [1, 1]}, (0.5, 0.5, 0), (1, 1, 0)),
        ({"size": [1, 1]}, (0, 0, 0), (-1, 0, 0)),
        ({"size": [1, 1], "walls": "wrap"}, (1, 1, 0), (1, 1, 0)),
        ({"size": [1, 1, 1]}, (0, 0, 0), (1, 1, -1)),
        ({"diameter": 1}, (1, 0.5, 0), (0, 1, 0)),
        ({"diameter": 1, "depth": 1}, (0, 0.5, 0), (1, 0, -1)),
        ({"diameter": 1, "depth": 1}, (1, 0.5, 0), (0, 0, -1)),
    ],
)
def test_corners_and_grazes_neither_trap_nor_lose_an_animal(arena, place, velocity):
    design = cage({"count": 0}, {"count": 1, "speed": 1}, None, arena, duration=20)
    engine = Engine(design, 1)
    engine.run([0.0])
    animal = engine.state.animals[0]
    animal.x, animal.y, animal.z = place
    animal.vx, animal.vy, animal.vz = velocity
    animal.wall = 2  # a bounce off the floor, due at once, starts it on the new course
    engine.state.due[1 << np.arange(len(engine.state.due).bit_length() - 1)] = 0  # root to its leaf
    engine.run([20.0])
    assert animal.t > 18
    assert_inside(design.arena, (animal.x, animal.y, animal.z)[: design.arena.dimensions])
    assert math.hypot(animal.vx, animal.vy, animal.vz) == pytest.approx(math.hypot(*velocity))
