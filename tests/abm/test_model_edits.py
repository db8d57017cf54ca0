"""A script's changes between steps."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from abm import CageModel
from abm._driver import engine
from tests.support.cages import LINK, SEARCHES, any_living_cage, cage
from tests.support.sampling import assert_mean

WALLED = {"size": [1, 1]}


@pytest.fixture(params=SEARCHES)
def _every_search(request, monkeypatch):
    monkeypatch.setattr(engine, "plan_search", SEARCHES[request.param])


def _empty(start=0.0, **feeding):
    design = cage({"count": 0, "mass": 1.0}, {"count": 0}, feeding, WALLED, duration=10)
    model = CageModel(design, rng=1)
    model.advance(start)
    return model


@pytest.mark.usefixtures("_every_search")
@pytest.mark.parametrize("start", [0.0, 2.5])
class TestExactly:
    def test_a_newcomer_is_met_when_geometry_says(self, start):
        model = _empty(start)
        hunter = model.add_animal("predator", position=(0.5, 0.5), speed=1.0)
        prey = model.add_animal("prey", position=np.add(0.5, 0.4 * np.array(hunter.velocity)))
        model.advance(0.1)
        hunter.speed = 2.0  # 0.29 m are left to the edge of its radius
        model.advance(0.145 - 1e-9)
        assert prey.alive
        model.advance(2e-9)
        assert (prey.alive, hunter.meals, model.kills[LINK]) == (False, 1, 1)

    @pytest.mark.parametrize("escape", ["moved", "removed", "stopped", "blinded"])
    def test_a_meeting_that_was_foreseen_is_called_off(self, start, escape):
        model = _empty(start)
        hunter = model.add_animal("predator", position=(0.5, 0.5), speed=1.0)
        ahead = 0.3 * np.array(hunter.velocity)
        prey = model.add_animal("prey", position=0.5 + ahead)
        model.advance(0.2)
        if escape == "moved":
            prey.position = 0.5 - ahead
        elif escape == "removed":
            prey.remove()
            model.add_animal("prey", position=0.5 - ahead)  # it takes the same place in the arrays
        else:
            setattr(hunter, "speed" if escape == "stopped" else "detection_radius", 0)
        model.advance(0.25)
        assert (model.kills[LINK], model.counts["prey"]) == (0, 1)

    def test_a_wider_radius_reaches_across_cells(self, start):
        model = _empty(start)
        hunter = model.add_animal("predator", position=(0.1, 0.1))
        near, far = (model.add_animal("prey", position=(x, 0.1)) for x in (0.69, 0.71))
        hunter.detection_area = math.pi * 0.6**2
        model.step()
        assert (near.alive, far.alive) == (False, True)

    def test_a_busy_animal_finishes_its_meal_first(self, start):
        model = _empty(start, handling=1.0)
        hunter = model.add_animal("predator", position=(0.5, 0.5))
        model.add_animal("prey", position=(0.5, 0.5))
        model.advance(0.5)
        hunter.speed, hunter.mass, hunter.position = 0.2, 3.0, (0.3, 0.7)
        model.advance(0.499)
        assert (hunter.state, hunter.position, hunter.mass) == ("handling", (0.3, 0.7), 3.0)
        model.advance(0.501)
        assert math.dist(hunter.position, (0.3, 0.7)) == pytest.approx(0.1)


def test_traits_follow_a_new_mass_which_may_be_one_that_matures():
    speed = {"value": 1.0, "at": 1.0, "exponent": 0.5}
    young = {"count": 1, "mass": 1.0, "speed": speed, "matures": {"into": "predator", "mass": 9}}
    model = CageModel(cage({"count": 0, "mass": 9.0}, young), rng=1)
    (animal,) = model.agents
    animal.mass = 4.0
    assert (animal.speed, math.hypot(*animal.velocity)) == pytest.approx((2, 2))
    animal.mass = 16.0
    model.step()
    assert (animal.group, animal.mass) == ("predator", 16.0)


def test_kills_after_an_intervention_follow_kinetic_theory():
    """Prey are replaced, so kills come at 2 r v N / area in each half of the trial."""
    predator = {"speed": 2.0, "run_time": 2.0, "detection_radius": 0.001}
    design = cage(predator, {"count": 0, "replace": True}, duration=4000)
    kills = []
    for replicate in range(1, 31):
        model = CageModel(design, rng=1, replicate=replicate)
        (hunter,) = model.agents
        prey = [model.add_animal("prey") for _ in range(6)]
        prey[0].remove()
        model.advance(2000)
        hunter.speed, hunter.detection_radius = 3.0, 0.002
        for _ in range(5):
            model.add_animal("prey")
        model.advance(2000)
        kills.append(model.kills[LINK])
    assert_mean(kills, 2000 * (2 * 0.001 * 2 * 5 + 2 * 0.002 * 3 * 10), sharper_than=0.06)


def _meddle(design, seed):
    """Edit at random. Gives all that was seen after each step."""
    model, rng, seen = CageModel(design, rng=seed, step_hours=0.5), np.random.default_rng(seed), []
    extent = np.array(design.arena.extent)
    while model.running:
        for action in rng.integers(6, size=6):
            animal = model.agents[rng.integers(len(model.agents))] if model.agents else None
            if action == 0 and len(model.agents) < design.animal_limit:
                model.add_animal(str(rng.choice(list(design.groups))))
            elif action == 1 and animal:
                animal.remove()
            elif animal:
                name, value = [
                    ("position", extent * rng.uniform(0.2, 0.8, len(extent))),
                    ("speed", rng.choice([0.0, 2.0])),
                    ("detection_radius", rng.choice([0.0, 0.02])),
                    ("mass", rng.uniform(0.7, 1.0) * animal.mass),
                ][action % 4]
                setattr(animal, name, value)
                assert getattr(animal, name) == pytest.approx(value)
        model.step()
        scene = model._trial.scene()
        inside = scene.position[:, : len(extent)]
        assert ((inside > -1e-9) & (inside < extent + 1e-9)).all()
        assert len(model.agents) == len(inside) == sum(model.counts.values())
        seen.append((model.counts, model.kills, scene.position.tolist()))
    return seen


@pytest.mark.filterwarnings("ignore:The trial stopped")
@settings(max_examples=25)
@given(any_living_cage(), st.integers(0, 1000))
def test_any_edits_give_the_same_trial_with_grids_sweeps_or_neither(design, seed):
    seen = []
    for search in SEARCHES.values():
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(engine, "plan_search", search)
            seen.append(_meddle(design, seed))
    assert seen[0] == seen[1] == seen[2]


def test_the_cage_makes_room_for_many_newcomers_and_can_be_emptied():
    model = _empty()
    added = [model.add_animal("prey", mass=k + 1) for k in range(200)]
    assert list(model.agents) == added
    assert model.agents.agg("mass", sum) == sum(range(1, 201))
    model.agents.set("speed", 0.5)
    model.step()
    model.remove_all_agents()
    added[0].remove()
    model.step()
    assert (len(model.agents), model.counts["prey"]) == (0, 0)
    with pytest.raises(LookupError, match="no longer in the cage"):
        added[0].speed = 1


@pytest.mark.parametrize(
    ("arena", "name", "value", "message"),
    [
        *itertools.product([None], ["mass"], [0, -1, math.nan, math.inf], ["above zero"]),
        (None, "speed", "2 m/h", "plain number, in metres per hour"),
        (None, "speed", 1e12, "Check the units"),
        (None, "detection_radius", 0.5, "Keep it under 0.5 m"),
        (None, "detection_radius", 1e-9, "ten-millionth"),
        (None, "position", (0.5, 0.5, 0.5), "is 2 numbers"),
        (None, "position", (0.5, 1.01), "outside the rectangle"),
        (None, "position", (0.5, math.nan), "outside the rectangle"),
        ({"diameter": 1}, "position", (0, 0), r"within 0.5 m of \(0.5, 0.5\)"),
    ],
)
def test_a_bad_value_is_explained_and_changes_nothing(arena, name, value, message):
    model = CageModel(cage({"mass": 1.0}, {"count": 0}, arena=arena), rng=1)
    (animal,) = model.agents
    before = getattr(animal, name)
    with pytest.raises((TypeError, ValueError), match=message):
        setattr(animal, name, value)
    with pytest.raises((TypeError, ValueError), match=message):
        model.add_animal("predator", **{name: value})
    assert (getattr(animal, name), model.counts["predator"]) == (before, 1)
    with pytest.raises(ValueError, match='Did you mean "prey"'):
        model.add_animal("pray")
