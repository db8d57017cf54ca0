"""What import-linter's layers cannot see: circles within a layer, private names, and flags."""

import ast
import functools
import re
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("abm", "analysis", "scenarios")
FRONT_ENDS = ("scenarios._cli", "scenarios._web")
NOTEBOOK_DISPLAY = "scenarios._format.scenario"  # its one import from above is allowed


@functools.cache
def modules():
    """Each module's file and syntax tree. A stub stands for the lazy module beside it."""
    found = {}
    for suffix in ("py", "pyi"):
        for path in (p for name in PACKAGES for p in (ROOT / name).rglob(f"*.{suffix}")):
            parts = path.relative_to(ROOT).with_suffix("").parts
            name = ".".join(part for part in parts if part != "__init__")
            found[name] = path, ast.parse(path.read_text(encoding="utf-8"))
    return found


def imports(name):
    """Each (module, name) that is imported anywhere in it, in a function or for types alone."""
    path, tree = modules()[name]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = path.relative_to(ROOT).parts[: -node.level] if node.level else ()
            source = ".".join([*above, *filter(None, [node.module])])
            for alias in node.names:
                whole = f"{source}.{alias.name}"
                yield (whole, "") if whole in modules() else (source, alias.name)


def test_there_is_no_import_circle():
    graph = nx.DiGraph(
        (name, source)
        for name in modules()
        for source, _ in imports(name)
        if source in modules()
        and not (name == NOTEBOOK_DISPLAY and source.startswith("scenarios._reports"))
    )
    assert [c for c in nx.strongly_connected_components(graph) if len(c) > 1] == []


def test_scenarios_imports_no_private_name_of_the_others():
    allowed = {"abm", "abm.internal", "analysis", "analysis.internal"}
    private = [
        (name, source, what)
        for name in modules()
        for source, what in imports(name)
        if name.startswith("scenarios") and source.startswith(("abm", "analysis"))
        if source not in allowed or what.startswith("_")
    ]
    assert private == []


def test_scenarios_reads_no_private_attribute_of_the_others():
    def nodes(*packages):
        trees = (tree for name, (_, tree) in modules().items() if name.startswith(packages))
        return [node for tree in trees for node in ast.walk(tree)]

    def defined(found):
        stored = [n for n in found if isinstance(getattr(n, "ctx", None), ast.Store)]
        names = {getattr(node, "attr", getattr(node, "id", "")) for node in stored}
        return names | {node.name for node in found if isinstance(node, ast.FunctionDef)}

    own = nodes("scenarios")
    used = {n.attr for n in own if isinstance(n, ast.Attribute) and re.match("_[^_]", n.attr)}
    assert used & defined(nodes("abm", "analysis")) - defined(own) == set()


@pytest.mark.parametrize("package", ["abm", "analysis"])
def test_every_name_declared_for_scenarios_is_used_by_it(package):
    wanted = {
        what
        for name in modules()
        for source, what in imports(name)
        if name.startswith("scenarios") and source == f"{package}.internal"
    }
    assert {what for _, what in imports(f"{package}.internal")} == wanted


def test_only_the_front_ends_know_of_flags():
    found = [
        (name, node.value)
        for name, (_, tree) in modules().items()
        if not name.startswith(FRONT_ENDS)
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        if re.search(r"(?<![\w-])--[a-z]{2}", node.value)
    ]
    assert found == []
