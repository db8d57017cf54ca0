"""Every public name explains its parameters and its result, with an example that runs."""

import doctest
import inspect
import re

import pytest

import abm
import analysis
import scenarios

PUBLIC = [
    pytest.param(package, name, id=f"{package.__name__}.{name}")
    for package in (abm, analysis, scenarios)
    for name in package.__all__
]


def explained(text):
    return set(re.findall(r"^\s+\*{0,2}(\w+): \S", text, re.MULTILINE))


def gaps(function, text, returns=True):
    signature = inspect.signature(function)
    names = [name for name in signature.parameters if name != "self" and name[0] != "_"]
    missing = [name for name in names if name not in explained(text)]
    if returns and signature.return_annotation not in (None, "None") and "Returns:" not in text:
        missing.append("Returns")
    return missing


def own_methods(cls):
    """Its public methods, with those that it inherits from cagesim's other classes."""
    for name, method in inspect.getmembers(cls, inspect.isroutine):
        ours = getattr(method, "__module__", "") or ""
        field = name in getattr(cls, "__dataclass_fields__", ())  # a function as a default value
        public = callable(method) and not field and not name.startswith(("_", "model_"))
        if public and ours.startswith(("abm", "analysis", "scenarios")):
            yield name, method


@pytest.mark.parametrize(("package", "name"), PUBLIC)
def test_each_parameter_and_result_is_explained(package, name):
    thing = getattr(package, name)
    text = inspect.getdoc(thing)
    if not inspect.isclass(thing):
        assert gaps(thing, text) == []
        return
    if "Args:" in text:  # a class that users make themselves, and not one that they are given
        assert gaps(thing, text, returns=False) == []
    elif hasattr(thing, "report"):
        assert "Attributes:" in text
    found = {n: gaps(method, inspect.getdoc(method) or "") for n, method in own_methods(thing)}
    assert {n: missing for n, missing in found.items() if missing} == {}


@pytest.mark.parametrize(("package", "name"), PUBLIC)
def test_each_example_runs(package, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = getattr(package, name)
    assert ">>>" in thing.__doc__
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(thing, name, module=False, globs={}):
        runner.run(example)
    assert runner.tries
    assert not runner.failures
