"""A JSON Schema of scenario files, read off the classes that check them."""

import re
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from abm.internal import Cage, Dimension, Spec, meanings

from .design import Header
from .keys import unwrapped

Schema = dict[str, Any]

_TYPES = {int: "integer", float: "number", bool: "boolean", str: "string"}
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
# A number and then something more. Whether that is a unit, only loading can tell.
_QUANTITY = r"^\s*[-+−]?\.?[0-9].*[^0-9.\s]"


def schema() -> dict[str, Any]:
    """Describe scenario files, for an editor's completion and hints.

    It is looser than `load`. No key is required, since the design may set any of them.

    Returns:
        A JSON Schema (draft 7), ready for `json.dump`.

    Example:
        >>> import scenarios
        >>> scenarios.schema()["properties"]["replicates"]["description"]
        'Trials of each treatment.'
    """
    return _Writer().whole()


class _Writer:
    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}

    def whole(self) -> Schema:
        keys = self.keys(Header) | self.keys(Cage)
        dotted = dict(self.dotted(Cage, ""))
        # TOML reads a dotted key without quotes as tables within tables.
        nested = {"type": "object"}
        sections = {name for name in Cage.model_fields if any(f"{name}\\." in k for k in dotted)}

        def table(values: dict[str, Schema], more: Schema) -> Schema:
            patterns = {
                f"^{key}$": {"anyOf": [value, nested]} if key in sections else value
                for key, value in values.items()
            }
            return _table(more) | {"patternProperties": patterns}

        lists = {key: {"type": "array", "minItems": 1, "items": v} for key, v in dotted.items()}
        label = {"type": "string", "description": "The treatment's name in the results."}
        keys["vary"] |= table(lists, {})
        keys["treatments"]["items"] = table(dotted, {"label": label})
        head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "cagesim scenario"}
        return head | _table(keys) | {"definitions": self.definitions}

    def keys(self, spec: type[Spec]) -> dict[str, Schema]:
        keys = {}
        for name, field in spec.model_fields.items():
            value = self.value(field.annotation, field.metadata)
            needed = "Needed." if field.is_required() else ""
            notes = [meanings(spec)[name], value.get("description"), needed]
            default = spec.written_defaults.get(name, field.default)
            shown = str if "pattern" in value else str | float | int
            if default != "" and isinstance(default, shown):
                value["default"] = default
            keys[name] = value | {"description": " ".join(filter(None, notes))}
        return keys

    def value(self, hint: Any, marks: Any = ()) -> Schema:
        hint, marks = unwrapped(hint, marks)
        origin, inner = get_origin(hint), get_args(hint)
        for dimension in (mark for mark in marks if isinstance(mark, Dimension)):
            example = f"2 {dimension.example}"
            said = f'The {dimension.name} is text with its unit, as "{example}".'
            text = {"type": "string", "pattern": _QUANTITY}
            return text | {"examples": [example], "description": said}
        if hint is Any:
            return {}
        if origin is Literal:
            return {"enum": list(inner)}
        if origin is dict:
            return {"type": "object", "additionalProperties": self.value(inner[1])}
        if origin in (list, tuple):
            return {"type": "array", "items": self.value(inner[0])}
        if issubclass(hint, Spec):
            return {"allOf": [self.reference(hint)]}  # draft 7 ignores what stands beside $ref
        bounds = {to: getattr(m, by) for m in marks for by, to in _BOUNDS.items() if hasattr(m, by)}
        return {"type": _TYPES[hint]} | bounds

    def reference(self, spec: type[Spec]) -> Schema:
        if spec.__name__ not in self.definitions:
            table = _table(keys := self.keys(spec))
            if spec.alternatives:
                table["allOf"] = [{"not": {"required": list(pair)}} for pair in spec.alternatives]
            either = {"anyOf": [keys[spec.shorthand], table]} if spec.shorthand else table
            self.definitions[spec.__name__] = either
        return {"$ref": f"#/definitions/{spec.__name__}"}

    def dotted(self, hint: Any, prefix: str) -> Iterator[tuple[str, Schema]]:
        """A pattern for each dotted key below `prefix`, and what the key may hold."""
        hint, _ = unwrapped(hint)
        if get_origin(hint) is dict:
            inner = get_args(hint)[1]
            yield f"{prefix}[^.]+", self.value(inner)
            yield from self.dotted(inner, rf"{prefix}[^.]+\.")
        elif get_origin(hint) is None and issubclass(hint, Spec):
            for name, value in self.keys(hint).items():
                key = prefix + re.escape(name)
                yield key, value
                yield from self.dotted(hint.model_fields[name].annotation, rf"{key}\.")


def _table(keys: dict[str, Schema]) -> Schema:
    return {"type": "object", "properties": keys, "additionalProperties": False}
