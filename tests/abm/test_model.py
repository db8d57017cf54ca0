import math

import mesa
import numpy as np
import pytest

from abm import CageModel
from tests.support.cages import LINK, cage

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
    [({"step_hours": 0}, "above zero"), ({"replicate": 0}, "counted from 1")],
)
def test_bad_arguments_are_explained(arguments, message):
    with pytest.raises(ValueError, match=message):
        CageModel(BUSY, **arguments)
