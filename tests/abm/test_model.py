import copy
import gc
import math
import weakref

import mesa
import numpy as np
import pytest
from hypothesis import given, settings

from abm import Animal, Cage, CageModel
from abm._driver.engine import simulate
from tests.support.cages import LINK, any_living_cage, cage, trials

BUSY = cage({"speed": 5, "run_time": 0.1, "mass": 2.0}, {"count": 30, "mass": 0.01}, duration=5)


def test_it_is_a_mesa_model_whose_agents_follow_the_engine():
    model = CageModel(BUSY, rng=1)
    assert isinstance(model, mesa.Model)
    prey = list(model.agents.select(lambda animal: animal.group == "prey"))
    assert [animal.mass for animal in prey] == [0.01] * 30
    model.run_model()
    assert model.elapsed == 5
    eaten = [animal for animal in prey if not animal.alive]
    assert len(eaten) == model.kills[LINK] == 30 - model.counts["prey"] > 0
    assert eaten[0] not in model.agents
    assert eaten[0].state == "dead"
    with pytest.raises(LookupError, match="no longer in the cage"):
        _ = eaten[0].position


def test_position_follows_velocity_between_events():
    model = CageModel(BUSY, rng=1)
    (predator,) = model.agents.select(lambda animal: animal.group == "predator")
    expected = np.add(predator.position, 1e-6 * np.array(predator.velocity))
    model.advance(1e-6)
    assert predator.position == pytest.approx(expected, abs=1e-12)
    assert predator.detection_area == pytest.approx(math.pi * 0.01**2)


def test_a_replaced_prey_is_a_new_agent():
    design = cage({"detection_radius": 0.4}, {"replace": True}, {"handling": 0.1})
    model = CageModel(design, rng=np.int64(1))
    before = set(model.agents)
    model.run_model()
    assert len(model.agents) == 11
    assert len(set(model.agents) - before) == len(before - set(model.agents)) > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"step_hours": 0}, "above zero"),
        ({"replicate": 0}, "counted from 1"),
        ({"rng": -1}, "from 0"),
        ({"rng": 1, "scenario_seed": 1}, "not both"),
    ],
)
def test_bad_arguments_are_explained(arguments, message):
    with pytest.raises(ValueError, match=message):
        CageModel(BUSY, **arguments)


@pytest.mark.filterwarnings("ignore:The trial stopped")
@settings(max_examples=25)
@given(any_living_cage())
def test_left_alone_it_is_the_same_trial_as_in_a_batch(design):
    batch = simulate(design, 7, range(1, 3))
    model = CageModel(design, rng=7, replicate=2, step_hours=0.3)
    while model.running:
        model.step()
        groups = model.agents.get("group")
        assert {name: groups.count(name) for name in design.groups} == model.counts
    assert model.counts == {name: final[1] for name, final in batch.final.items()}
    assert model.kills == {link: kills[1] for link, kills in batch.kills.items()}
    assert (model.elapsed, model.overcrowded) == (batch.ended_at[1], batch.overcrowded[1])


def test_an_animal_that_matures_is_the_same_agent_in_a_new_group():
    groups = {
        "young": {"count": 5, "matures": {"into": "adult", "rate": 50}},
        "adult": {"count": 0},
    }
    model = CageModel(Cage(duration=1, arena={"diameter": 1}, groups=groups), rng=1)
    young = list(model.agents)
    model.run_model()
    assert list(model.agents) == young
    assert model.agents.get("group") == ["adult"] * 5


def test_a_growing_animal_shows_its_present_mass():
    season = {"group": "prey", "at": 0, "growth_rate": 0.5, "lasts": 1}
    model = CageModel(cage(prey={"mass": 2.0}, calendar={"summer": season}), rng=1)
    model.advance(0.333)
    prey = model.agents.select(lambda animal: animal.group == "prey")
    assert prey.get("mass") == pytest.approx([2 * math.exp(0.5 * 0.333)] * len(prey), rel=1e-9)


def test_a_trial_that_reaches_the_limit_on_animals_says_so_and_stops():
    design = cage(prey={"logistic": {"rate": 20, "capacity": 1000}}, max_animals=40)
    model = CageModel(design, rng=1)
    with pytest.warns(UserWarning, match="limit of 40 living animals"):
        model.run_model()
    stopped_at = model.elapsed
    model.step()
    assert model.overcrowded
    assert model.elapsed == stopped_at < 1
    assert len(model.agents) == sum(model.counts.values()) == 40
    with pytest.raises(ValueError, match="Raise max_animals"):
        model.add_animal("prey")


def test_steps_add_up_to_round_times():
    model = CageModel(BUSY, rng=1, step_hours=0.1)
    for _ in range(10):
        model.step()
    assert model.elapsed == 1


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_batch_run_gives_the_same_trials_as_a_batch():
    parameters = {"cage": [BUSY], "scenario_seed": 1, "replicate": [1, 2, 3], "step_hours": 2.5}
    rows = mesa.batch_run(CageModel, parameters, display_progress=False)
    assert [row["time_h"] for row in rows] == [5, 5, 5]
    assert [row["prey_eaten_by_predator"] for row in rows] == trials(BUSY, 3).kills[LINK].tolist()
    with pytest.raises(TypeError, match="put it in a list"):
        mesa.batch_run(CageModel, {"cage": BUSY}, display_progress=False)


def test_a_subclass_has_its_own_rule_and_its_own_collector():
    class Culled(CageModel):
        def __init__(self, design, **options):
            super().__init__(design, **options)
            self.datacollector = mesa.DataCollector({"n": "counts"}, {"position": "position"})

        def step(self):
            super().step()
            self.random.choice(list(self.agents.select(lambda a: a.group == "prey"))).remove()
            self.datacollector.collect(self)

    model = Culled(cage({"count": 0}, {"speed": 1}), rng=1, step_hours=0.25)
    model.run_model()
    assert [n["prey"] for n in model.datacollector.model_vars["n"]] == [9, 8, 7, 6]
    positions = model.datacollector.get_agent_vars_dataframe()["position"]
    assert positions.nunique() == len(positions) == 9 + 8 + 7 + 6


def test_a_scripts_own_draws_repeat_but_differ_between_replicates():
    draws = [CageModel(BUSY, rng=1, replicate=k).random.random() for k in (1, 1, 2)]
    assert draws[0] == draws[1] != draws[2]


def test_other_agents_can_live_beside_the_animals():
    model = CageModel(BUSY, rng=1)
    keeper = mesa.Agent(model)
    model.add_animal("prey")
    model.step()
    assert keeper in model.agents
    assert len(set(model.agents.get("unique_id"))) == len(model.agents)
    with pytest.raises(TypeError, match="add_animal"):
        Animal(model)


def test_a_copy_carries_on_by_itself():
    model = CageModel(BUSY, rng=1)
    model.advance(2)
    fork = copy.deepcopy(model)
    fork.run_model()
    assert model.elapsed == 2
    model.run_model()
    assert fork.agents.get("position") == model.agents.get("position")


def test_models_made_in_a_loop_are_freed():
    alive = weakref.WeakSet()
    for seed in range(20):
        alive.add(CageModel(BUSY, rng=seed))
    gc.collect()
    assert not alive
