"""Every state, kind of meeting and key is declared, and the kernels do as the tables say."""

import typing

import numpy as np
import pytest
from hypothesis import given, settings

from abm import Cage
from abm._driver.engine import Engine, SimulationError
from abm._kernels import codes, structs
from abm._kernels.behaviour import meetings
from abm._kernels.space import contacts
from abm._spec.base import Spec
from tests.support.cages import any_living_cage, cage

STILL = {"size": [1, 1]}


def test_each_row_of_a_table_has_the_constant_of_its_name():
    for names in codes.STATES, [kind.name for kind in codes.MEETINGS], codes.OUTCOMES:
        assert [getattr(codes, name.upper()) for name in names] == list(range(len(names)))


def test_a_state_or_a_kind_must_answer_every_question():
    assert not codes.Activity._field_defaults
    assert not codes.Meeting._field_defaults


@pytest.mark.parametrize("kernel", [meetings.react, contacts.meeting_radius])
def test_each_dispatch_names_every_kind(kernel):
    named = getattr(kernel, "py_func", kernel).__code__.co_names
    assert [kind.name for kind in codes.MEETINGS if kind.name.upper() not in named] == []


def test_each_switch_is_a_field():
    links, groups = structs.Link.__annotations__, structs.Group.__annotations__
    assert all(kind.switch in links for kind in codes.MEETINGS)
    optional = codes.ACTIVITIES[codes.SEARCHING + 1 :]
    assert all(state.switch in links | groups for state in optional)


def test_no_field_is_hidden_by_an_attribute_of_numpys_records():
    """In plain Python, `record.flat` or `record.size` would be NumPy's and not the field."""
    own = [each for each in vars(structs).values() if isinstance(each, type)]
    stored = [each for each in own if each.__module__ == structs.__name__]
    fields = {
        name for each in stored if tuple not in each.__bases__ for name in each.__annotations__
    }
    assert {"planar", "leg_end"} <= fields
    assert not fields & set(dir(np.record))


def test_the_tables_keep_to_what_the_kernels_assume():
    assert codes.STATE_COUNT < 32  # a link holds a set of states in a signed 32-bit integer
    assert codes.ATTACKS & ~codes.EXPOSED == 0  # a cannibal is counted among its own prey
    assert not any((kind.actors | kind.targets) >> codes.DEAD & 1 for kind in codes.MEETINGS)
    assert all(kind.actors == kind.targets for kind in codes.MEETINGS if kind.symmetric)


def test_an_unknown_kind_of_meeting_ends_the_trial_and_is_no_contest():
    rivals = {"predator": {"predator": {"radius": 0.05, "time_lost": 0.1}}}
    design = cage({"count": 2, "speed": 1.0}, {"count": 0}, None, STILL, 100, interference=rivals)
    engine = Engine(design, 1)
    animals = np.asarray(engine.state.animals)
    with pytest.raises(SimulationError, match="no rule for"):  # noqa: PT012
        for time in np.arange(0, 100, 0.01):
            engine.run([time])
            animals["meet_kind"] = codes.KIND_COUNT


@settings(max_examples=25, deadline=None, derandomize=True)
@given(any_living_cage())
def test_animals_are_only_in_possible_states_and_move_only_if_those_allow_it(design):
    engine = Engine(design, 1)
    possible = {codes.DEAD, codes.SEARCHING, *engine.possible_states()}
    for time in np.linspace(0, design.duration, 9):
        if engine.run([time]).overcrowded[0]:
            break
        animals = np.asarray(engine.state.animals)
        assert set(animals["state"]) <= possible
        living = animals[animals["state"] != codes.DEAD]
        moving = living[(living["vx"] != 0) | (living["vy"] != 0)]
        assert all(codes.ACTIVITIES[state].moves for state in moving["state"])
        for g, ledger in enumerate(engine.state.ledgers):
            states = living["state"][living["group"] == g].tolist()
            assert ledger.states & ~(1 << codes.DEAD) == sum(1 << state for state in set(states))
            assert ledger.exposed == sum(codes.ACTIVITIES[state].exposed for state in states)
            assert ledger.hunting == sum(codes.ACTIVITIES[state].attacks for state in states)


def _tables_in(hint):
    if isinstance(hint, type) and issubclass(hint, Spec):
        return [hint]
    return [table for inner in typing.get_args(hint) for table in _tables_in(inner)]


@pytest.mark.parametrize("struct", [structs.Group, structs.Link, structs.Date])
def test_each_key_leads_to_a_value_in_the_schema(struct):
    keys = [key for key in vars(struct).values() if isinstance(key, structs.Source)]
    assert keys
    for key in keys:
        tables = [Cage]
        for name in (key.section, *key.path):
            (table,) = tables
            if name in table.model_fields:
                tables = _tables_in(table.model_fields[name].annotation)
            else:
                tables = _tables_in(typing.get_type_hints(getattr(table, name).fget)["return"])
        assert not tables, key
