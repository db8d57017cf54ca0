"""Describe what cagesim offers as plain data, and say what a later description has lost.

Only public names and the command line are used, so that any release can describe itself.
"""

import contextlib
import csv
import inspect
import io
import json
import runpy
import sys
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Unpack, get_args, get_origin
from unittest import mock

import typer

import abm
import analysis
import scenarios

PACKAGES = {"abm": abm, "analysis": analysis, "scenarios": scenarios}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
REQUIRED, ANY = "required", "any"
WIDER = {"int": ("float", "str"), "float": ("str",)}
# A report's blocks are its layout, which is free to change. A scenario is a root of its own.
UNOPENED = ("blocks", "scenario")
# Whether there are any of these is a finding, and a corrected finding is no break.
PROSE = ("warnings[]", "notes[]", "cautions[]", "caveats[]")


# Python


def is_ours(kind):
    return kind.__module__.partition(".")[0] in PACKAGES


def default_text(value):
    if value is inspect.Parameter.empty:
        return REQUIRED
    if isinstance(value, PurePath):
        return repr(value.as_posix())
    plain = value is None or isinstance(value, str | int | float | tuple | list | dict)
    return repr(value) if plain else "an object"


def signature(function):
    """Each parameter's name, kind and default."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception that keeps the constructor of a built-in one
        return [["message", "POSITIONAL_ONLY", REQUIRED]]
    found = []
    for p in parameters:
        if keys := unpacked(p, function):
            found += [[key, "KEYWORD_ONLY", ANY] for key in keys]
        elif p.name[0] != "_":
            found.append([p.name, p.kind.name, default_text(p.default)])
    return found


def unpacked(parameter, function):
    """The keywords that `**options: Unpack[Options]` stands for."""
    hint = parameter.annotation
    if isinstance(hint, str) and hint.startswith("Unpack["):
        hint = eval(hint, inspect.unwrap(function).__globals__)
    return list(get_args(hint)[0].__annotations__) if get_origin(hint) is Unpack else []


def members(thing):
    """The signature of each method of a class or an instance, and the nature of each attribute."""
    kind = thing if inspect.isclass(thing) else type(thing)
    foreign = {name for base in kind.__mro__ if not is_ours(base) for name in dir(base)}
    own = {name for base in kind.__mro__ if is_ours(base) for name in vars(base)}
    fields = {*getattr(kind, "__dataclass_fields__", ()), *getattr(kind, "model_fields", ())}
    found = {}
    for name in sorted(own | fields | (set(dir(thing)) - foreign)):
        special = name in ("_repr_html_", "__len__", "__iter__", "__getitem__", "__call__")
        if (name[0] == "_" and not special) or name == "model_config":
            continue
        static = inspect.getattr_static(kind, name, None)
        if name in fields or not isinstance(static, staticmethod | classmethod | type(members)):
            found[name] = "settable" if getattr(static, "fset", None) else "attribute"
        else:
            found[name] = signature(getattr(kind, name))[inspect.isfunction(static) :]
    return found


def names():
    """Everything in the packages' `__all__`. Attributes are described on instances, by `walk`."""
    found = {}
    for prefix, package in PACKAGES.items():
        for name in package.__all__:
            thing = getattr(package, name)
            entry = found[f"{prefix}.{name}"] = {"call": signature(thing)}
            if inspect.isclass(thing):
                entry["members"] = {k: v for k, v in members(thing).items() if v != "attribute"}
                entry["bases"] = [
                    base.__name__
                    for base in thing.__mro__[1:-1]
                    if base.__module__.partition(".")[0] in ("builtins", "mesa", "pydantic")
                    or any(base.__name__ in each.__all__ for each in PACKAGES.values())
                ]
    return found


def walk(roots):
    """Describe one instance of each of our classes that the roots lead to, by the way to it.

    A class that is not in `__all__` may be renamed, but what it offers there must stay.
    """
    queue, seen, found = [([name], root) for name, root in roots.items()], {}, {}
    for path, thing in queue:
        if is_ours(type(thing)):
            seen[type(thing)] = seen.get(type(thing), 0) + 1
            if seen[type(thing)] == 1:
                found[json.dumps(path)] = {"members": members(thing)}
            for name, nature in members(thing).items():
                if isinstance(nature, str) and name not in UNOPENED and seen[type(thing)] <= 4:
                    with contextlib.suppress(AttributeError, ValueError):
                        queue.append(([*path, name], getattr(thing, name)))
        elif isinstance(thing, Mapping):
            queue += [([*path, [k]], v) for k, v in thing.items() if isinstance(k, str)]
        elif isinstance(thing, list | tuple):
            queue += [([*path, [k]], v) for k, v in enumerate(thing[:2])]
    return found


def retrace(roots, paths):
    """Describe what now lies at the end of each of the ways that `walk` found."""
    found = {}
    for path in paths:
        root, *steps = json.loads(path)
        with contextlib.suppress(AttributeError, LookupError, TypeError):
            thing = roots[root]
            for step in steps:
                thing = thing[step[0]] if isinstance(step, list) else getattr(thing, step)
            found[path] = {"members": members(thing)}
    return found


def same_default(was, now):
    """Unpacked keywords are optional, but show no default."""
    return was == now or (ANY in (was, now) and now != REQUIRED)


def lost_from_signature(old, new):
    old = [  # a caller never typed the name of a positional-only parameter
        [new[k][0] if kind == "POSITIONAL_ONLY" and k < len(new) else name, kind, default]
        for k, (name, kind, default) in enumerate(old)
    ]
    if new and new[0][1] == "VAR_POSITIONAL":
        old = [each for each in old if each[1] != "POSITIONAL_ONLY"]
    now = {name: (kind, default) for name, kind, default in new}
    order = [name for name, kind, _ in new if kind in POSITIONAL]
    for k, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            if kind not in [each[1] for each in new]:
                yield f"no longer takes *{name}"
        elif name not in now:
            yield f"{name} is gone"
        elif kind in POSITIONAL and order[k : k + 1] != [name]:
            yield f"{name} has moved"
        elif now[name][0] not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"{name} is now {now[name][0]}"
        elif default != REQUIRED and not same_default(default, now[name][1]):
            yield f"the default of {name} was {default}, and is {now[name][1]}"
    for name, kind, default in new:
        if default == REQUIRED and "VAR_" not in kind and name not in [each[0] for each in old]:
            yield f"{name} is new and required"


def lost_from_object(old, new):
    yield from lost_from_signature(old.get("call", []), new.get("call", []))
    yield from (f"is no {b}" for b in old.get("bases", []) if b not in new.get("bases", []))
    for name, was in old.get("members", {}).items():
        now = new.get("members", {}).get(name)
        if now is None:
            yield f"{name} is gone"
        elif isinstance(was, list) and isinstance(now, list):
            yield from (f"{name}: {fault}" for fault in lost_from_signature(was, now))
        elif now not in (was, "settable") or isinstance(was, list):
            yield f"{name} was {was}, and is {now}"


# The command line


def cagesim(*arguments):
    """The exit code, standard output and standard error of a command, run in this process."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    code = 0
    with (
        mock.patch.object(sys, "argv", ["cagesim", *arguments]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            runpy.run_module("scenarios", run_name="__main__")
        except SystemExit as stop:
            code = stop.code or 0
    return code, out.buffer.getvalue().decode(), err.buffer.getvalue().decode()


def value_type(parameter):
    if getattr(parameter, "is_flag", False):
        return "switch"
    # Later versions of Typer keep the annotation in place of Click's type.
    held = getattr(parameter, "type_descriptor", None)
    text = str(held.annotation) if held else parameter.type.name
    return next((kind for kind in ("str", "float", "int") if kind in text), "str")


def commands():
    """Each command's arguments, by position, and its flags, by every spelling."""
    with mock.patch.object(typer.Typer, "__call__", autospec=True) as call:
        cagesim("--help")
    top = typer.main.get_command(call.call_args.args[0])
    found = {}
    for name, command in {"cagesim": top, **top.commands}.items():
        entry = found[name] = {flag: {} for flag in top.context_settings["help_option_names"]}
        position = 0
        for p in command.params:
            facts = {
                "type": value_type(p),
                "required": p.required,
                "repeats": p.multiple or p.nargs == -1,
                "default": default_text(None if p.default in ((), []) else p.default),
            }
            if p.param_type_name == "argument":
                position += 1
                entry[f"argument {position}"] = facts
            else:
                entry |= dict.fromkeys(p.opts, facts)
                entry |= {flag: facts | {"type": "negation"} for flag in p.secondary_opts}
    return found


def lost_from_command(old, new):
    for flag, was in old.items():
        if (now := new.get(flag)) is None:
            yield f"{flag} is gone"
        elif was:
            if now["type"] not in (was["type"], *WIDER.get(was["type"], ())):
                yield f"{flag} took {was['type']}, and takes {now['type']}"
            if was["repeats"] and not now["repeats"]:
                yield f"{flag} cannot be repeated"
            if not was["required"] and now["default"] != was["default"]:
                yield f"the default of {flag} was {was['default']}, and is {now['default']}"
    for flag, now in new.items():
        if now.get("required") and not old.get(flag, {}).get("required"):
            yield f"{flag} is now required"


# Scenario files


def scenario_keys():
    """The types, choices and default of each dotted key. A star stands for a user's own name."""
    schema, found = scenarios.schema(), {}

    def visit(node, path, within):
        # What may be varied repeats the other keys, all under one path.
        if not isinstance(node, dict) or path in ("scenario.vary.*[]", "scenario.treatments[].*"):
            return
        entry = found.setdefault(path, {"takes": [], "needs": []})
        if "default" in node:
            entry["default"] = node["default"]
        choices = node.get("enum", [node["const"]] if "const" in node else [])
        kinds = [node["type"]] if isinstance(node.get("type"), str) else node.get("type", [])
        entry["takes"] = sorted(
            {*entry["takes"], *(map(json.dumps, choices) if choices else kinds)}
        )
        needs = sorted(node.get("required", []))
        if ("properties" in node or needs) and needs not in entry["needs"]:
            entry["needs"].append(needs)  # one list for each way to write the table
        if (name := node.get("$ref")) and name not in within:
            _, section, key = name.split("/")
            visit(schema[section][key], path, [*within, name])
        for other in (*node.get("anyOf", []), *node.get("oneOf", []), *node.get("allOf", [])):
            visit(other, path, within)
        for key, child in node.get("properties", {}).items():
            visit(child, f"{path}.{key}", within)
        for child in (
            node.get("additionalProperties"),
            *node.get("patternProperties", {}).values(),
        ):
            visit(child, f"{path}.*", within)
        visit(node.get("items"), f"{path}[]", within)

    visit(schema, "scenario", [])
    return found


def lost_from_key(old, new):
    for each in old["takes"]:
        wider = "string" if each.startswith('"') else {"integer": "number"}.get(each)
        if each not in new["takes"] and wider not in new["takes"]:
            yield f"no longer takes {each}"
    for enough in old["needs"]:
        if not any(set(needs) <= set(enough) for needs in new["needs"]):
            yield f"needed only {enough}, and needs one of {new['needs']}"
    if "default" in old and old["default"] != new.get("default"):
        yield f"the default was {old['default']}, and is {new.get('default')}"


# Documents and tables


def shape(document):
    """The types found at each path of keys. The items of a list share one path."""
    found = {}

    def visit(value, path):
        kind = {int: "number", float: "number", type(None): "null"}.get(type(value))
        found[path] = sorted({*found.get(path, []), kind or type(value).__name__})
        if isinstance(value, dict):
            for key, child in value.items():
                visit(child, f"{path}.{key}")
        elif isinstance(value, list):
            for child in value:
                visit(child, f"{path}[]")

    visit(document, "")
    return found


def file_shape(path: Path):
    if path.suffix == ".json":
        return {"keys": shape(json.loads(path.read_text("utf-8")))}
    if path.suffix == ".csv":
        with path.open(encoding="utf-8-sig", newline="") as file:
            return {"order": next(csv.reader(file))}
    return {}


def lost_from_output(old, new):
    for path, was in old.get("keys", {}).items():
        now = new["keys"].get(path)
        if now is None and not path.endswith(PROSE):
            yield f"{path} is gone"
        elif now and was != ["null"] and set(was) - {"null"} != set(now) - {"null"}:
            yield f"{path} was {was}, and is {now}"
    rest = iter(new.get("order", []))
    if not all(name in rest for name in old.get("order", [])):
        yield f"the order was {old['order']}, and is {new['order']}"
    if "exactly" in old and new["exactly"][: len(old["exactly"])] != old["exactly"]:
        yield f"began {old['exactly']}, and is now {new['exactly']}"


def losses(old, new, rule):
    """A sentence for each thing that the old description has and the new one breaks."""
    found = []
    for name, was in old.items():
        faults = rule(was, new[name]) if name in new else ["is gone"]
        found += [f"{name}: {fault}" for fault in faults]
    return found
