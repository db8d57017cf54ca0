"""No cost grows faster than the job. Work is as the kernels count it, and so the same anywhere."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

from abm import Cage
from abm._driver import engine
from abm._driver.engine import Engine
from abm._kernels import codes, loop
from tests.support.cages import ARENAS, any_living_cage, history, plan


@pytest.fixture
def work(monkeypatch):
    def measure(design):
        counted, real = [], loop.run_trials

        def run_trials(state, seen):
            status = real(state, seen)
            counted.append(state.world[0].work)
            return status

        with monkeypatch.context() as patch:
            patch.setattr(loop, "run_trials", run_trials)
            Engine(design, 1).run([design.duration])
        return sum(counted)

    return measure


def clutch(count, arena=None, **feeding):
    larva = {"count": count, "mass": 0.01, "speed": 0.01, "run_time": 1 / 6}
    larva |= {"detection_radius": 0.01, "clumps": {"count": 1, "spread": 0.002}}
    return Cage(
        duration=1,
        arena=arena or {"diameter": 0.4},
        groups={"larva": larva},
        feeding={"larva": {"larva": {"handling": 0.02, **(feeding or {"max_mass_ratio": 0.5})}}},
        log_events=True,
    )


def without_agendas(design, seed, search):
    """They are never given room."""
    real = engine.enlarged

    def enlarged(state):
        state.world[0].short_of_prospects = False
        return real(state)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(engine, "enlarged", enlarged)
        return history(design, seed, search)


def test_a_clutch_costs_the_square_of_its_size(work):
    assert work(clutch(200)) / work(clutch(50)) < 4**2.25


@pytest.mark.parametrize("arena", ARENAS, ids=str)
@pytest.mark.parametrize("capture", [0.0, 0.005])
def test_agendas_change_nothing_in_a_clutch(arena, capture):
    design = clutch(14, arena, capture=capture, failed_attack_time=capture)
    played = Engine(design, 1)
    played.run([1.0])
    assert len(played.state.prospects)
    expected = without_agendas(design, 1, plan(design))
    assert history(design, 1, plan(design)) == expected
    assert history(design, 1, plan(design, cells=40), [0.3, 1.0]) == expected


@pytest.mark.slow
@settings(max_examples=60)
@given(any_living_cage(), st.integers(0, 2**32), st.sampled_from([1, 3]))
def test_agendas_change_nothing_in_any_cage_with_a_crowd(design, seed, cells):
    plain = design.model_dump(exclude_unset=True)
    crowd = {"count": 12, "mass": 1.0, "speed": 0.1, "run_time": 0.5, "detection_radius": 0.3}
    misses = {name: {"handling": 0.05, "capture": 0.02} for name in [*plain["groups"], "crowd"]}
    plain["groups"]["crowd"], plain["feeding"] = crowd, plain.get("feeding", {}) | {"crowd": misses}
    design = Cage(**plain | {"max_animals": 60})
    search = plan(design, cells)
    assert history(design, seed, search) == without_agendas(design, seed, search)


def among_stones(stones, duration, **more):
    breeds = {"mortality": 1.0, "logistic": {"rate": 4.0, "capacity": 80}}
    groups = {"algae": {"count": 5, **breeds}, "moss": {"count": 5, **breeds}}
    groups["stone"] = {"count": stones}
    return Cage(duration=duration, arena={"size": [1, 1]}, groups=groups, **more)


def test_a_logistic_birth_costs_the_same_among_any_number_of_others(work):
    """Once the groups have filled up, and the grids have been laid for them."""
    few, *many = (work(among_stones(n, 40)) - work(among_stones(n, 20)) for n in (0, 3000, 50_000))
    assert max(many) < 1.3 * few


def test_a_parent_that_is_picked_from_the_roll_is_any_living_member():
    played = Engine(among_stones(2000, 30, log_events=True), 1)
    events = played.run([30.0]).events
    living, shares = {0: list(range(1, 6)), 1: list(range(6, 11))}, []
    jitter = np.random.default_rng(1)
    for event in events:
        members = living[event["who_group"]]
        if event["outcome"] == codes.BORN:
            shares.append((members.index(event["whom"]) + jitter.random()) / len(members))
            members.append(event["who"])
        else:
            members.remove(event["who"])
    assert len(shares) > 3000
    assert stats.kstest(shares, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("arena", ARENAS, ids=str)
def test_one_scan_for_many_links_finds_what_a_look_along_each_finds(arena):
    moves = {"speed": 1.0, "run_time": 0.3}
    hunters = {f"h{k}": moves | {"count": 1, "detection_radius": 0.004 * k} for k in range(1, 25)}
    groups = hunters | {
        "h15x": moves | {"count": 9},
        "prey": moves | {"count": 30, "replace": True},
    }
    feeding = {name: {"prey": {"handling": 0.1}} for name in hunters}
    design = Cage(duration=2, arena=arena, groups=groups, feeding=feeding, log_events=True)
    assert history(design, 1, plan(design)) == history(design, 1, plan(design, cells=3))
