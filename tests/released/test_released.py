"""Whatever a release offered is still offered. Additions pass; the records are never edited."""

import json
import os
import shutil
from importlib import metadata
from pathlib import Path

import pytest

from tests.released import cases, surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))
QUICK = {"simulated", "fitted", "compared", "run", "fit", "fit-classes", "knockout"}
# Constructors that are not compared. These results took private types, so no script could make one.
STUDIES = ("Calibration", "Design", "Knockout", "Pilot", "Sensitivity")
# Pydantic spells a signature out only once the class is used. The scenario keys cover these two.
UNCALLED = {*(f"scenarios.{name}Result" for name in STUDIES), "abm.Cage", "scenarios.Treatment"}


def parts(kind):
    for release in RELEASES:
        for file in sorted(release.glob(f"{kind}-*.json")):
            name = file.stem.removeprefix(f"{kind}-")
            marks = () if name in QUICK else pytest.mark.slow
            yield pytest.param(release, name, id=f"{release.name}-{name}", marks=marks)


def recorded(release, part):
    return json.loads((release / f"{part}.json").read_text("utf-8"))


def require_all(old, new, rule):
    assert old
    lost = surface.losses(old, new, rule)
    assert not lost, "\n".join(lost)


@pytest.fixture
def inputs(release, tmp_path, monkeypatch):
    shutil.copytree(release / "inputs", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


WHOLE = {
    "names": (surface.names, surface.lost_from_object),
    "commands": (surface.commands, surface.lost_from_command),
    "scenario-keys": (surface.scenario_keys, surface.lost_from_key),
    "lists": (cases.lists, surface.lost_from_output),
}


@pytest.mark.parametrize("part", WHOLE)
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_what_users_type_is_kept(release, part):
    describe, rule = WHOLE[part]
    old, new = recorded(release, part), describe()
    for name in UNCALLED & old.keys() & new.keys():
        del old[name]["call"], new[name]["call"]
    require_all(old, new, rule)


@pytest.mark.parametrize(("release", "name"), list(parts("objects")))
def test_objects_keep_their_methods_and_attributes(release, name, inputs):
    old = recorded(release, f"objects-{name}")
    require_all(old, surface.retrace(cases.OBJECTS[name](), old), surface.lost_from_object)


@pytest.mark.parametrize(("release", "name"), list(parts("output")))
def test_a_command_knows_its_stored_folder_and_keeps_its_keys_and_columns(release, name, inputs):
    old = recorded(release, f"output-{name}")
    arguments = cases.arguments(old.pop("command"))
    if (stored := release / "fixtures" / name).exists():
        for path in shutil.copytree(stored, Path("out")).iterdir():
            os.utime(path, (0, 0))  # so that a file that is not written again does not count
    code, out, err = surface.cagesim(*arguments)
    if metadata.version("cagesim") != release.name and "another version" in " ".join(err.split()):
        code, out, err = surface.cagesim(*arguments, "--overwrite")
    assert code == 0, err
    require_all(old, cases.outputs(out), surface.lost_from_output)


@pytest.mark.parametrize(
    ("later", "breaks"),
    [
        (lambda a, b=1, d=3, *, c=2, e=4: None, False),
        (lambda a=0, b=1, c=2: None, False),
        (lambda a, *, c=2: None, True),
        (lambda x, b=1, *, c=2: None, True),
        (lambda a, b=5, *, c=2: None, True),
        (lambda a, b, *, c=2: None, True),
        (lambda a, d=3, b=1, *, c=2: None, True),
        (lambda a, *, b=1, c=2: None, True),
        (lambda a, /, b=1, *, c=2: None, True),
        (lambda a, b=1, *, c=2, d: None, True),
    ],
)
def test_a_signature_may_only_grow(later, breaks):
    old = surface.signature(lambda a, b=1, *, c=2: None)
    assert any(surface.lost_from_signature(old, surface.signature(later))) == breaks


ONE = {"type": "str", "required": False, "repeats": False, "default": "None"}
MANY = ONE | {"repeats": True}
KEY = {"takes": ["string"], "needs": [["a"]], "default": "1 h"}


def keys(**document):
    return {"keys": surface.shape(document)}


@pytest.mark.parametrize(
    ("rule", "old", "new", "breaks"),
    [
        ("object", {"members": {"a": "attribute"}}, {"members": {"a": "settable", "b": []}}, False),
        ("object", {"members": {"a": "attribute"}}, {"members": {"b": "attribute"}}, True),
        ("object", {"members": {"a": "attribute"}}, {"members": {"a": []}}, True),
        ("object", {"members": {"a": "settable"}}, {"members": {"a": "attribute"}}, True),
        ("object", {"bases": ["ValueError"]}, {"bases": ["Exception"]}, True),
        ("command", {"--a": ONE}, {"--a": MANY, "--b": ONE}, False),
        ("command", {"--a": ONE}, {"--b": ONE}, True),
        ("command", {"--a": MANY}, {"--a": ONE}, True),
        ("command", {"--a": ONE}, {"--a": ONE | {"default": "1"}}, True),
        ("command", {"--a": ONE}, {"--a": ONE | {"type": "switch"}}, True),
        ("command", {}, {"--a": ONE | {"required": True}}, True),
        ("key", KEY, KEY | {"takes": ["number", "string"]}, False),
        ("key", KEY, KEY | {"takes": ["number"]}, True),
        ("key", KEY, KEY | {"default": "2 h"}, True),
        ("key", KEY, KEY | {"needs": [["a", "b"]]}, True),
        ("key", KEY, KEY | {"needs": [["a"], ["b"]]}, False),
        ("output", keys(a=[{"b": 1}]), keys(a=[{"b": 0.5, "c": ""}]), False),
        ("output", keys(a=[{"b": 1}]), keys(a=[{"c": 1}]), True),
        ("output", keys(a=1), keys(a="1"), True),
        ("output", {"order": ["a", "b"]}, {"order": ["a", "c", "b"]}, False),
        ("output", {"order": ["a", "b"]}, {"order": ["b", "a"]}, True),
        ("output", {"exactly": ["a", "b"]}, {"exactly": ["a", "c", "b"]}, True),
    ],
)
def test_additions_pass_and_losses_fail(rule, old, new, breaks):
    rule = getattr(surface, f"lost_from_{rule}")
    assert bool(surface.losses({"it": old}, {"it": new}, rule)) == breaks
    assert surface.losses({"it": old}, {"renamed": old}, rule) == ["it: is gone"]
