"""Scaling laws written as text, as they would be called in Python: "a,h=power(mass, at=2)"."""

import inspect
import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from analysis import DataError, Scaling
from analysis.internal import find_column, suggest

_LAWS = (
    *("power", "exponential", "arrhenius"),
    *("ratio_polynomial", "aljetlawi_attack", "aljetlawi_handling"),
)
_TERM = re.compile(r"([\w, ]+)=\s*([\w-]+)\s*\((.+)\)")


def parse_scaling(
    texts: Iterable[str], table: pd.DataFrame
) -> tuple[dict[str, list[Scaling]] | None, list[str]]:
    """The terms of each parameter, and the columns that they use."""
    used = []
    terms: dict[str, list[Scaling]] = {}
    for text in texts:
        parts = _TERM.fullmatch(text.strip())
        if parts is None:
            raise DataError(f'`scaling` {text}: write PARAMETER=LAW(COLUMN), as "a=power(mass)".')
        term, columns = _term(text, parts[2].lower().replace("-", "_"), parts[3], table)
        used += columns
        for name in parts[1].replace(",", " ").split():
            terms.setdefault(name, []).append(term)
    return terms or None, used


def _term(text: str, law: str, inside: str, table: pd.DataFrame) -> tuple[Scaling, list[str]]:
    if law not in _LAWS:
        raise DataError(f"`scaling` {text}: there is no law {law!r}. {suggest(law, _LAWS)}")
    make = getattr(Scaling, law)
    signature = inspect.signature(make)
    given = [part.strip().partition("=") for part in inside.split(",")]
    columns = [find_column(table, name, "`scaling`") for name, equals, _ in given if not equals]
    try:
        settings = {name.strip(): _number(value) for name, equals, value in given if equals}
        wanted = [p for p in signature.parameters.values() if p.default is p.empty]
        signature.bind(*columns, **settings)
        fits = len(columns) == len(wanted)
    except (TypeError, ValueError):
        fits = False
    if not fits:
        shape = ", ".join(
            name.upper() if p.default is p.empty else f"{name}={p.default:g}"
            for name, p in signature.parameters.items()
        )
        raise DataError(f"`scaling` {text}: write it as {law}({shape}).")
    return make(*columns, **settings), columns


def _number(text: str) -> Any:
    return int(text) if text.strip().isdecimal() else float(text)
