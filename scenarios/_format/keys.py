"""Dotted keys, such as "groups.prey.count", and the schema that they walk."""

import functools
import types
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from abm.internal import (
    Cage,
    Date,
    Dimension,
    Obstacles,
    Patches,
    Spec,
    SpecError,
    keys_of,
    unknown_name,
)

Document = dict[str, Any]

NAMED = ("calendar", "obstacles", "patches")  # sections whose tables have names of their own


def with_value(document: Document, key: str, value: Any) -> Document:
    """A copy with `key` set. Tables that do not change are shared."""
    path = key.split(".")
    named = document.get(path[0] if path[0] in NAMED else "groups")
    return _with_value(document, Cage, path, value, list(named) if isinstance(named, dict) else [])


def _with_value(table: Any, schema: Any, path: list[str], value: Any, names: list[str]) -> Any:
    if not path:
        return value
    key, inner = path[0], _inner(schema, path[0])
    if inner is None and get_origin(schema) is not dict and not _is_spec(schema):
        raise SpecError(f'this is one value, so it has no key "{key}" inside it')
    if inner is None:
        raise SpecError(unknown_name("key", key, schema.model_fields))
    if get_origin(schema) is dict and key not in names:
        kinds = {Date: "date", Obstacles: "set of obstacles", Patches: "set of patches"}
        raise SpecError(unknown_name(kinds.get(inner, "group"), key, names))
    table = dict(_as_table(table, schema))
    for pair in getattr(schema, "alternatives", ()):
        if key in pair:
            table.pop(pair[1 - pair.index(key)], None)
    table[key] = _with_value(table.get(key), inner, path[1:], value, names)
    return table


def value_at(document: Document, key: str) -> Any:
    """What a document gives for `key`, or None."""
    value: Any = document
    schema: Any = Cage
    for part in key.split("."):
        value, schema = _as_table(value, schema).get(part), _inner(schema, part)
    return value


def with_defaults(table: Any, schema: Any = Cage) -> Any:
    """A copy in which every table names the defaults that it relies on."""
    if not isinstance(table, dict):
        return table
    filled = {key: with_defaults(value, _inner(schema, key)) for key, value in table.items()}
    if _is_spec(schema) and schema.shorthand is None:
        for key, declared in keys_of(schema).items():
            if isinstance(default := declared.written or declared.default, str | int | float):
                filled.setdefault(key, default)
    return filled


def _as_table(value: Any, schema: Any) -> Document:
    if isinstance(value, dict):
        return value
    shorthand = getattr(schema, "shorthand", None)
    return {shorthand: value} if shorthand and value is not None else {}


def _is_spec(schema: Any) -> bool:
    return get_origin(schema) is None and isinstance(schema, type) and issubclass(schema, Spec)


@functools.lru_cache(1024)
def _inner(schema: Any, key: str) -> Any:
    """The type that `key` holds in a table of type `schema`, or None if there is no such key."""
    if get_origin(schema) is dict:
        return get_args(schema)[1]
    if not _is_spec(schema) or key not in schema.model_fields:
        return None
    return unwrapped(schema.model_fields[key].annotation)[0]


def dimension_of(schema: type[Spec], key: str) -> Dimension | None:
    """What a key measures, if it is a quantity."""
    field = schema.model_fields.get(key)
    marks = unwrapped(field.annotation, field.metadata)[1] if field else []
    return next((mark for mark in marks if isinstance(mark, Dimension)), None)


def unwrapped(hint: Any, marks: Any = ()) -> tuple[Any, list[Any]]:
    """The type without its `| None`, and all that it is annotated with."""
    found = list(marks)
    while get_origin(hint) in (Annotated, Union, types.UnionType):
        found += getattr(hint, "__metadata__", ())
        hint = get_args(hint)[0]
    return hint, [m for x in found for m in (x.metadata if isinstance(x, FieldInfo) else [x])]


def overlap(key: str, other: str) -> bool:
    """Whether they are the same key, or one lies inside the other."""
    return f"{other}.".startswith(f"{key}.") or f"{key}.".startswith(f"{other}.")
