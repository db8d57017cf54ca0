"""A mechanism that is only declared in the schema is known everywhere that it should be."""

import math
import pickle

import pytest
from pydantic import ValidationError

import scenarios
from abm import Cage
from abm._spec.arena import Arena
from abm._spec.base import Spec, Time, keys_of, meanings
from abm._spec.groups import Group
from abm._spec.keys import RUNS, WALLS, Role, Whose, key
from abm._spec.mechanisms import can_bend, mechanisms, needing_walls
from abm.internal import attack_rate, expected_kills, identity
from scenarios._format.schema import _Writer
from scenarios._reports.phrases import told

LINK = ("crab", "snail")


class Venomous(Group):
    venom: Time | None = key(
        None,
        mechanism="venom",
        off=0,
        bends=Role.EATEN,
        requires=RUNS,
        masses=Whose.OWN,
        says="its sting lasts {venom}",
    )
    """How long a sting lasts."""
    clings: bool = key(False, requires=WALLS)
    """It holds on to the walls."""
    stripes: int = key(0, theory=Role.EATEN)
    """How many stripes it has."""


class Planted(Arena):
    stems: int = key(0, mechanism="stems", bends=Role.ANY, says="{stems} stems stand in it")
    """How many stems stand in the way."""


class NewCage(Cage):
    arena: Planted
    groups: dict[str, Venomous]


def cage(crab=(), snail=(), arena=()):
    animal = {"count": 5, "mass": 1, "speed": 1, "run_time": 0.1, "detection_radius": 0.01}
    return NewCage(
        duration=1,
        arena={"size": [1, 1], **dict(arena)},
        groups={"crab": animal | dict(crab), "snail": animal | dict(snail)},
        feeding={"crab": {"snail": {"handling": 0.1}}},
    )


def test_a_new_key_has_its_meaning_and_its_phrase():
    described = _Writer().keys(Venomous)["venom"]["description"]
    assert described == 'How long a sting lasts. The time is text with its unit, as "2 h".'
    groups = [cage(snail={"venom": hours}).groups["snail"] for hours in (0.25, 2)]
    assert told(groups) == "its sting lasts 15 min or 2 h"
    assert told([cage(arena={"stems": 3})]) == "3 stems stand in it"


def test_a_new_mechanism_can_be_knocked_out_unless_it_is_off():
    place = ("groups", "snail", "venom")
    assert list(mechanisms(cage(snail={"venom": 1}))) == [("venom (snail)", place, (place,))]
    assert [name for name, *_ in mechanisms(cage(arena={"stems": 3}))] == ["stems"]
    assert not list(mechanisms(cage(snail={"venom": 0})))


def test_a_new_mechanism_bends_a_curve_only_in_its_role():
    assert can_bend(cage(snail={"venom": 1}), *LINK)
    assert can_bend(cage(arena={"stems": 3}), *LINK)
    assert not can_bend(cage(crab={"venom": 1}), *LINK)
    assert not can_bend(cage(snail={"venom": 0}), *LINK)


def test_theory_declines_a_new_key_unless_it_declares_a_theory():
    assert expected_kills(cage(snail={"stripes": 2}), *LINK) == expected_kills(cage(), *LINK) > 0
    for new in (cage(snail={"venom": 1}), cage(crab={"stripes": 2}), cage(arena={"stems": 3})):
        assert math.isnan(attack_rate(new, *LINK))
        assert math.isnan(expected_kills(new, *LINK))


def test_a_new_key_is_refused_without_what_it_requires():
    with pytest.raises(ValidationError, match="needs a run_time"):
        cage(snail={"venom": 1, "run_time": None})
    with pytest.raises(ValidationError, match="depends on the mass of snail"):
        cage(snail={"venom": 1, "mass": None})
    with pytest.raises(ValidationError, match="has no walls"):
        cage(snail={"clings": True}, arena={"walls": "wrap"})
    assert needing_walls(cage(snail={"clings": True})) == [("groups", "snail", "clings")]


def test_a_new_key_that_is_not_used_changes_no_trial():
    old = Cage(**cage().model_dump(exclude_unset=True))
    assert identity(cage()) == identity(old) != identity(cage(snail={"venom": 1}))


def specs(base=Spec):
    for spec in base.__subclasses__():
        if spec.__module__.startswith(("abm.", "scenarios._format.")):
            yield from (spec, *specs(spec))


def test_every_key_has_a_meaning():
    scenarios.schema()
    found = set(specs())
    assert {Cage, Group, Arena} < found
    for spec in found - set(specs(Cage)):  # a treatment's label is not a key of the file
        assert all(meanings(spec).get(name) for name in keys_of(spec)), spec


@pytest.mark.parametrize("name", ["first-cage", "fish-pond", "rudolf-2008-cups"])
def test_scenarios_treatments_and_cages_pickle(name):
    scenario = scenarios.load(name)
    treatment = scenario.treatment(1)
    plain = Cage(**treatment.model_dump(include=set(Cage.model_fields), exclude_unset=True))
    for original in (scenario, treatment, plain):
        assert pickle.loads(pickle.dumps(original)) == original
    copy = pickle.loads(pickle.dumps(scenario))
    assert copy._repr_html_() == scenario._repr_html_()
    assert copy.treatment(1)._stream(1) == treatment._stream(1)
    assert copy.changed({"seed": 9}) == scenario.changed({"seed": 9}) != scenario
