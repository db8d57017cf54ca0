"""The grid only saves work, and every mechanism keeps the engine's promises."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from abm import Cage
from abm._driver.engine import Engine, simulate
from abm._driver.planning import Plan, plan_search
from tests.support.cages import ARENAS, any_living_cage, cage, history, plan

seeds = st.integers(0, 2**32)


@settings(max_examples=200)
@given(any_living_cage(), seeds, st.data())
def test_any_grid_finds_the_same_meetings_as_the_flat_scan(design, seed, data):
    grid = st.tuples(*[st.sampled_from([1, 2, 3, 11])] * design.arena.dimensions)
    grids = [data.draw(grid) for _ in design.groups]
    expected = history(design, seed, plan(design))
    assert history(design, seed, Plan(grids)) == expected
    assert history(design, seed, None, [0.1, 0.5, 1.0, 1.7, 2.0]) == expected


@pytest.mark.parametrize("arena", ARENAS, ids=str)
def test_the_chosen_grid_copes_with_very_unequal_radii_and_a_growing_population(arena):
    moves = {"speed": 0.5, "run_time": 0.2}
    tiny = 0.0005 if cage(arena=arena).arena.dimensions == 2 else 0.01
    design = Cage(
        duration=2,
        arena=arena,
        groups={
            "giant": {"count": 2, "detection_radius": 0.3, **moves},
            "dwarf": {"count": 150, "detection_radius": tiny, **moves},
            "food": {"count": 20, "logistic": {"rate": 5, "capacity": 800}, **moves},
        },
        feeding={
            "giant": {name: {"handling": 0.2, "capture": 0.02} for name in ("dwarf", "food")},
            "dwarf": {name: {"handling": 0.1} for name in ("dwarf", "food")},
        },
        log_events=True,
    )
    engine = Engine(design, 1)
    assert engine.run([2.0]).kills["dwarf", "food"] > 10
    assert engine.state.groups.columns.max() > 3
    assert history(design, 1, None) == history(design, 1, plan(design))


@settings(max_examples=100)
@given(any_living_cage(), seeds)
def test_every_animal_and_every_hour_is_accounted_for(design, seed):
    outcome = simulate(design, seed, range(1, 4))
    for name, group in design.groups.items():
        fate = {kind: n for (owner, kind), n in outcome.fates.items() if owner == name}
        grown_up = sum(
            outcome.fates[young, "matured"]
            for young, stage in design.groups.items()
            if stage.matures and stage.matures.into == name
        )
        eaten = sum(
            n for (_, prey), n in outcome.kills.items() if prey == name and not group.replace
        )
        gained = group.count + fate["born"] + fate["stocked"] + grown_up
        lost = eaten + fate["matured"] + fate["died"] + fate["harvested"]
        assert (outcome.final[name] == gained - lost).all()
        if group.replace and not any(n.any() for n in fate.values()) and not np.any(grown_up):
            hours = sum(h for (owner, _), h in outcome.budgets.items() if owner == name)
            assert hours == pytest.approx(group.count * outcome.ended_at)
    for axis, side in zip("xyz", design.arena.extent, strict=False):
        assert (abs(outcome.events[axis] - side / 2) <= side / 2 + 1e-9).all()
    alone = simulate(design, seed, range(3, 4))
    assert {g: n[0] for g, n in alone.final.items()} == {g: n[2] for g, n in outcome.final.items()}


def test_small_cages_are_flat_and_large_ones_are_not():
    def grids(predators, prey, side):
        moves = {"speed": 1, "run_time": 0.5}
        design = cage(moves, moves, arena={"size": [side, side]}, duration=24)
        return plan_search(design, [predators, prey]).grids

    assert grids(1, 100, 1) == [(1, 1), (1, 1)]
    assert min(min(grid) for grid in grids(10_000, 1_000_000, 100)) > 30
