"""A spreadsheet as the page shows it: its first rows, and the role that a fit gives each column."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

import pandas as pd

import analysis
from analysis.internal import (
    FORMS,
    MODELS,
    FitOptions,
    FitResult,
    InputError,
    Prepared,
    ReadingOptions,
    find_columns,
    prepare,
)

from .terms import FITTING, fault_of, said

MOST_ROWS, MOST_CELLS = 200, 6_000
_MOST_LEVELS, _LONGEST = 50, 200


def look(file: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """As much as can be told. A question about a role leaves the table to be seen."""
    curves = [[name, FORMS[name].label, about] for name, about in analysis.models().items()]
    curves += [[name, f"{name.title()}, of several prey"] for name in MODELS if name not in FORMS]
    found: dict[str, Any] = {"curves": curves}
    reading = {f.name: options[f.name] for f in fields(ReadingOptions) if f.name in options}
    layout = {k: v for k, v in reading.items() if k in (analysis.read_table.__kwdefaults__ or ())}
    columns: list[str] = []
    try:
        table = analysis.read_table(file, **layout)
        columns = [str(name) for name in table.columns]
        found |= _cells(table) | {"sheets": _sheets(file)}
        fitting = _fit_options(options)
        data = prepare(file, ReadingOptions(**reading), together=fitting.together)
        if stacked := [name for name in columns if name not in data.table.columns]:
            found["stacked"] = stacked
        else:
            shown = table.index[: len(found["rows"])]
            found |= {"kept": len(data.table), "left_out": shown.difference(data.table.index)}
        found["roles"] = _roles(data, fitting, columns)
    except InputError as error:
        return found | {"fault": fault_of(error, columns)}
    notes = [said(note)["text"] for note in dict.fromkeys(data.notes)]
    warnings = [said(warning, columns) for warning in dict.fromkeys(data.warnings)]
    return found | {"notes": notes, "warnings": warnings}


def groups_of(result: FitResult) -> list[dict[str, str]]:
    """Each group's columns and their values, as a condition would give them."""
    groups = (tuple((k, _text(v, 17) or "NA") for k, v in f.group.items()) for f in result.fits)
    return [dict(group) for group in dict.fromkeys(groups) if group]


def _text(cell: Any, digits: int = 10) -> str:
    if pd.isna(cell):
        return ""
    if isinstance(cell, float):
        return min(f"{cell:.{digits}g}", repr(float(cell)), key=len)
    return str(cell)


def _cells(table: pd.DataFrame) -> dict[str, Any]:
    head = table.head(max(min(MOST_ROWS, MOST_CELLS // max(table.shape[1], 1)), 5))
    columns = []
    for name, column in table.items():
        levels = column.dropna().unique()
        few = [_text(level, 17) for level in levels] if len(levels) <= _MOST_LEVELS else []
        columns.append({"name": str(name), "numeric": column.dtype.kind in "iuf", "levels": few})
    rows = [[row[0], *(_text(cell)[:_LONGEST] for cell in row[1:])] for row in head.itertuples()]
    return {"columns": columns, "rows": rows, "count": len(table)}


def _sheets(file: str) -> list[str]:
    from python_calamine import CalamineError, CalamineWorkbook

    with contextlib.suppress(CalamineError, OSError), CalamineWorkbook.from_path(file) as book:
        return book.sheet_names
    return []


def _fit_options(options: Mapping[str, Any]) -> FitOptions:
    usual: dict[str, Any] = {"models": [], "by": [], "scaling": [], "bootstrap": 0, "seed": 1}
    usual |= dict.fromkeys(("likelihood", "background", "fixed"))
    return FitOptions(**usual | {name: options[name] for name in options.keys() & FITTING.keys()})


def _roles(data: Prepared, options: FitOptions, columns: list[str]) -> dict[str, list[str]]:
    """The columns of each role, as the fit itself finds them."""
    with data.naming_the_file():
        found = find_columns(data, options)
    taken = [*_taken(data), *(("by", name) for name in found.by)]
    taken += [("predators", name) for name in (found.kinds[0].columns if found.kinds else ())]
    roles: dict[str, list[str]] = {}
    for role, name in dict.fromkeys(taken):
        if name in columns:
            roles.setdefault(role, []).append(name)
    return roles


def _taken(data: Prepared) -> Iterator[tuple[str, Any]]:
    """A column that another was worked out from has the role, as survivors or a share do."""
    for one in data.classes:
        yield from (("offered", one.offered), ("predators", one.predators))
        for name in one.sources:
            if name == data.options.dead:
                yield "dead", name
            elif name == one.duration or str(one.duration).startswith(f"{name} ("):
                yield "duration", name
            else:
                yield "survivors" if one.survivors else "eaten", name
    if sizes := data.sizes:
        yield sizes.kind, sizes.column
    if data.means:
        yield from ((role, getattr(data.means, role)) for role in ("se", "sd", "n"))
