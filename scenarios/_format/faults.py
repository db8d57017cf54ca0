"""Put what pydantic found wrong into a user's words."""

import json
from typing import Any

from pydantic import ValidationError

from abm.internal import SpecError

from .source import Place

_CAUSES = {
    "missing": "is missing, and has no default",
    "greater_than": "must be above {gt:g}, not {given}",
    "greater_than_equal": "must be {ge:,} or more, not {given}",
    "less_than": "must be under {lt:,}, not {given}",
    "less_than_equal": "must be {le:,} or less, not {given}",
    "int_type": "must be a whole number, with no quotes, not {given}",
    "float_type": "must be a plain number, with no quotes or unit, not {given}",
    "finite_number": "must be a finite number, not {given}",
    "bool_type": "must be true or false, with no quotes, not {given}",
    "string_type": "must be text in quotes, not {given}",
    "literal_error": "must be {expected}, not {given}",
    "tuple_type": "must be a list in square brackets, not {given}",
    "list_type": "must be a list, not {given}",
    "dict_type": "must be a table, not {given}",
}


def first_fault(error: ValidationError, document: dict[str, Any]) -> tuple[Place, str]:
    """The place and cause of one fault."""
    fault = error.errors(include_url=False)[0]
    context = dict(fault.get("ctx", {}))
    place, given = _as_written(fault["loc"], document)
    if isinstance(inner := context.get("error"), SpecError):
        return (*place, *inner.place), str(inner)
    if fault["type"] == "missing":
        place = fault["loc"]
    if fault["type"] == "greater_than_equal" and context["ge"] == 0:
        return place, f"cannot be negative, but is {shown(given)}"
    context = {
        key: int(value) if isinstance(value, float) and value.is_integer() else value
        for key, value in context.items()
    }
    cause = _CAUSES.get(fault["type"])
    return place, cause.format(**context, given=shown(given)) if cause else fault["msg"]


def shown(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _as_written(place: Place, value: Any) -> tuple[Place, Any]:
    """The part of `place` that the user wrote, and what stands there."""
    for depth, key in enumerate(place):
        in_table = isinstance(value, dict) and key in value
        if not (in_table or (isinstance(value, list) and isinstance(key, int))):
            return place[:depth], value
        value = value[key]
    return place, value
