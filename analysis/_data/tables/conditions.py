"""The rows that meet conditions such as `habitat!=weed & density>=12`."""

import operator
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from analysis._arrays import Flags
from analysis._data.tables.columns import one_column
from analysis._data.tables.labels import look_alikes
from analysis._data.tables.quantities import magnitudes
from analysis._data.tables.roles import find_column
from analysis._display.words import listed
from analysis._errors import DataError, name_rows, suggest

Conditions: TypeAlias = str | Sequence[str] | Mapping[str, Any] | None

_OPERATOR = re.compile(r"!=|<>|<=|>=|==|[=<>≠≤≥]")
_SPELLINGS = {"==": "=", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">="}
_ORDERS = {
    "<": (operator.lt, "below"),
    "<=": (operator.le, "at most"),
    ">": (operator.gt, "above"),
    ">=": (operator.ge, "at least"),
}
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class Clause(NamedTuple):
    """One comparison. Only `=` and `!=` may have several values."""

    column: str
    sign: str
    values: list[Any]


class Selection(NamedTuple):
    """The rows that meet some conditions, and those conditions in words."""

    rows: Flags
    words: str


def select(table: pd.DataFrame, given: Conditions, argument: str) -> Selection:
    """The rows that meet any of the conditions, or for `only` all that can hold together.

    For `only`, conditions that ask for different values of the same columns are alternatives.
    """
    alternatives: dict[frozenset[str] | int, list[list[Clause]]] = {}
    for place, clauses in enumerate(_parse(table, given, argument)):
        equal = frozenset(clause.column for clause in clauses if clause.sign == "=")
        kind = (equal or place) if argument == "only" else 0
        same = [
            each for each in alternatives.get(kind, []) if _equalities(each) == _equalities(clauses)
        ]
        if same and argument == "only":  # they do not clash, so both can hold
            same[0] += [clause for clause in clauses if clause not in same[0]]
        else:
            alternatives.setdefault(kind, []).append(clauses)
    rows, said = np.ones(len(table), bool), []
    for options in alternatives.values():
        if all(len(o) == 1 and o[0][:2] == (options[0][0].column, "=") for o in options):
            options = [[options[0][0]._replace(values=[v for o in options for v in o[0].values])]]
        tested = [[_test(table, clause, argument) for clause in option] for option in options]
        rows &= np.any([np.all([met for met, _ in each], axis=0) for each in tested], axis=0)
        said.append(", or ".join(" and ".join(words for _, words in each) for each in tested))
    return Selection(rows, " and ".join(said))


def near_misses(table: pd.DataFrame, given: Conditions, argument: str) -> list[str]:
    """Warnings of the labels that a condition passes over, though they look like one it names."""
    named: dict[str, list[Any]] = {}
    for clauses in _parse(table, given, argument) if given else ():
        for name, _, values in (clause for clause in clauses if clause.sign not in _ORDERS):
            held = table[name].dropna().unique().tolist()
            named.setdefault(name, []).extend(
                x for v in values for x in _levels_like(v, held, name)
            )
    return [
        f"In column {name!r}, `{argument}` took {one!r} and {other!r} for different labels. If "
        "they are one, spell them alike."
        for name, labels in named.items()
        for one, other in look_alikes(table[name])
        if (one in labels) != (other in labels)
    ]


def _equalities(clauses: list[Clause]) -> set[tuple[str, str]]:
    return {(clause.column, str(clause.values)) for clause in clauses if clause.sign == "="}


def as_recorded(given: Conditions) -> Any:
    """Plain equalities as a mapping, which is how result folders hold them."""
    if not given or isinstance(given, Mapping):
        return given or None
    texts = [given] if isinstance(given, str) else list(given)
    recorded: dict[str, list[str]] = {}
    for text in texts:
        if not (plain := re.fullmatch(r"([^=<>!]+)=(?!.*&.*[=<>])(.+)", text)):
            return texts
        recorded.setdefault(plain[1].strip(), []).append(plain[2].strip())
    return recorded


def _parse(table: pd.DataFrame, given: Conditions, argument: str) -> list[list[Clause]]:
    if isinstance(given, Mapping):
        return [[_entry(table, name, wanted, argument) for name, wanted in given.items()]]
    texts = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(text, str) for text in texts):
        raise DataError(f'Give `{argument}` a condition such as "density>=12", or a list of them.')
    return [[_clause(table, part, argument) for part in _parts(table, str(text))] for text in texts]


def _entry(table: pd.DataFrame, name: str, wanted: Any, argument: str) -> Clause:
    if name not in table.columns and re.search(r"[!<>=]\s*$", str(name)):
        raise DataError(
            f"There is no column {name!r}. Write a comparison as one text, such as "
            f'`{argument}="density>=12"`.'
        )
    values = list(wanted) if isinstance(wanted, list | tuple | set) else [wanted]
    return Clause(find_column(table, name, f"`{argument}`"), "=", values)


def _parts(table: pd.DataFrame, text: str) -> list[str]:
    """Split at each & that has a comparison on both sides, so that `site=R&D` stays whole."""
    name, _, label = (part.strip() for part in text.partition("="))
    name = name.removesuffix("!").strip()
    if "&" in label and name in table.columns and table[name].isin([label]).to_numpy().any():
        return [text]  # a label such as "fish & T>20"
    parts: list[str] = []
    for piece in text.replace("&&", "&").split("&"):
        if parts and not (_OPERATOR.search(parts[-1]) and _OPERATOR.search(piece)):
            parts[-1] += f"&{piece}"
        else:
            parts.append(piece)
    return parts


def _clause(table: pd.DataFrame, text: str, argument: str) -> Clause:
    splits = [
        (text[: sign.start()].strip(), sign[0], text[sign.end() :].strip())
        for sign in _OPERATOR.finditer(text)
    ]
    # A column's own name may hold a sign, as "size<5 mm" does.
    name, sign, value = next((s for s in splits if s[0] in table.columns), None) or next(
        iter(splits), ("", "", "")
    )
    if not (name and value):
        raise DataError(
            f'`{argument}` {text.strip()}: write a name and a value, as `{argument}="spp=G.pulex"` '
            f'or `{argument}="density>=12"`. A shell needs quotation marks around <, > and &.'
        )
    return Clause(find_column(table, name, f"`{argument}`"), _SPELLINGS.get(sign, sign), [value])


def _test(table: pd.DataFrame, clause: Clause, argument: str) -> tuple[Flags, str]:
    name, sign, values = clause
    column = one_column(table, name, f"`{argument}`")
    if sign in _ORDERS:
        compare, words = _ORDERS[sign]
        cells, limit = _ordered(column, name, str(values[0]))
        return np.asarray(compare(cells, limit)), f"{name!r} is {words} {values[0]}"
    held = column.dropna().unique().tolist()
    chosen = [level for value in values for level in _levels_like(value, held, name)]
    rows = column.isin([level for level in chosen if level is not None]).to_numpy()
    if any(level is None for level in chosen):
        rows = rows | column.isna().to_numpy()
    levels = listed(["empty" if level is None else str(level) for level in chosen] or ["?"], "or")
    return (rows, f"{name!r} is {levels}") if sign == "=" else (~rows, f"{name!r} is not {levels}")


def _ordered(column: pd.Series, name: str, value: str) -> tuple[Any, Any]:
    """The cells and the limit on one scale. An empty cell meets no limit."""
    if _DATE.fullmatch(value):
        cells = pd.to_datetime(column.astype(str), format="ISO8601", errors="coerce").dt.normalize()
        limit: Any = pd.to_datetime(value, errors="coerce")
    elif measured := magnitudes(column):
        cells, limit = pd.Series(measured.values, column.index), measured.of(value)
    else:
        cells = pd.to_numeric(column, errors="coerce").astype(float)
        limit = pd.to_numeric(value, errors="coerce")
    if pd.isna(limit):
        raise DataError(
            f"Column {name!r} cannot be compared with {value!r}. Give a number, with a decimal "
            "point, or a date as 2024-05-31. For labels, use = or !=."
        )
    if (unread := cells.isna().to_numpy() & column.notna().to_numpy()).any():
        raise DataError(
            f"Column {name!r} cannot be compared with {value} in {name_rows(column.index[unread])} "
            f"(found '{column[unread].iloc[0]}'). For labels, use = or !=. If that word stands for "
            "no value, give it as `missing`."
        )
    return cells, limit


def _levels_like(value: Any, held: list[Any], name: str) -> list[Any]:
    """As typed if any level is, or else in another case, or as the same number. None is empty."""
    text = str(value)
    bare = text[1:-1] if text[:1] == text[-1:] and text[:1] in "'\"" else text
    number = pd.to_numeric(bare, errors="coerce")
    found = (
        [level for level in held if level in (value, number)]
        or [level for level in held if str(level).casefold() == text.casefold()]
        or [level for level in held if str(level).casefold() == bare.casefold()]
    )
    if not found and (value is None or bare.upper() in ("NA", "")):
        return [None]
    if not found and held and not pd.isna(number):
        measured = magnitudes(pd.Series(held))
        sizes = measured.values if measured else pd.to_numeric(pd.Series(held), errors="coerce")
        found = [level for level, size in zip(held, sizes, strict=True) if size == number]
    if not found:
        raise DataError(f"No row has {value!r} in column {name!r}. {suggest(value, held[:1000])}")
    return found
