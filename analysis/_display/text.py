"""What the results share when they become text or JSON."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

WARNING = "Warning: "


class Row(str):
    """A line of a table, which keeps its cells for a notebook."""

    cells: Sequence[str]


def strict(value: Any) -> Any:
    """As strict JSON values, with None for NaN and infinity."""
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)


def to_json(document: Any) -> str:
    """With null for NaN and infinity, and in ASCII, so that no console can garble it."""
    return json.dumps(strict(document), indent=2, allow_nan=False) + "\n"


def attributes(result: object, names: str) -> dict[str, Any]:
    return strict({name: getattr(result, name) for name in names.split()})


def aligned(rows: Sequence[Mapping[str, str]], heads: Sequence[str] | None = None) -> list[str]:
    """A table as indented lines."""
    if not rows:
        return []
    table = [list(heads or rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines: list[str] = []
    for cells in table:
        line = Row("  ".join(["", *map(str.ljust, cells, widths)]).rstrip())
        line.cells = cells
        lines.append(line)
    return lines


def labelled(title: str, group: Mapping[str, Any]) -> str:
    return title + "".join(f", {key} = {value}" for key, value in group.items())


def closing(notes: Sequence[str], warnings: Sequence[str]) -> list[str]:
    return [*notes, *(WARNING + warning for warning in warnings)]


def chance(p: float) -> str:
    """A P-value."""
    return "n/a" if math.isnan(p) else "< 0.0001" if p < 1e-4 else f"{p:.{2 if p > 0.1 else 4}f}"


def evidence(p: float) -> str:
    return f"P {chance(p)}" if p < 1e-4 else f"P = {chance(p)}"
