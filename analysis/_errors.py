"""The error for bad input, and the pieces its messages share."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class DataError(ValueError):
    """The input cannot be used. The message names the place, the cause and the fix."""


def suggest(name: object, known: Iterable[object]) -> str:
    """A sentence offering the nearest known name, or listing them if none is near."""
    names = {str(option).strip().lower(): option for option in known}
    near = get_close_matches(str(name).strip().lower(), names, n=1)
    if near:
        return f"Did you mean {names[near[0]]!r}?"
    return f"Choose from {some_of([repr(option) for option in names.values()], 20)}."


def some_of(items: Sequence[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def name_rows(labels: Sequence[object]) -> str:
    """Rows by their labels in the table's index."""
    return f"{'row' if len(labels) == 1 else 'rows'} {some_of(labels)}"
