"""Which rows are fitted, and which are fitted together."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from analysis import DataError
from analysis.internal import find_column, link_of, listed, role_of, some_of, suggest

_BOOKKEEPING = re.compile(
    r"(rep|replicates?|trial|run|id|no|row|date|notes?|comments?|remarks?)[\W_]*(id|no|number)?",
    re.IGNORECASE,
)


def keep_only(table: pd.DataFrame, only: Mapping[str, Any], notes: list[str]) -> pd.DataFrame:
    """The rows that have, in each of these columns, the value or one of the values."""
    for given, wanted in only.items():
        name = find_column(table, given, "`only`")
        values = list(wanted) if isinstance(wanted, list | tuple | set) else [wanted]
        held = table[name].dropna().unique().tolist()
        chosen = [level for value in values for level in _levels_like(value, held, name)]
        kept = table[table[name].isin(chosen)]
        notes.append(
            f"Only the {len(kept):,} of {len(table):,} rows where {name!r} is "
            f"{listed(map(str, chosen), 'or')} were kept."
        )
        table = kept
    return table


def _levels_like(value: Any, held: list[Any], name: str) -> list[Any]:
    number = pd.to_numeric(str(value), errors="coerce")
    exact = [level for level in held if level in (value, number)]
    found = exact or [level for level in held if str(level).casefold() == str(value).casefold()]
    if not found:
        raise DataError(f"No row has {value!r} in column {name!r}. {suggest(value, held[:1000])}")
    return found


def varied_keys(table: pd.DataFrame, eaten: Sequence[str]) -> list[str]:
    """In a run's trials.csv, what differs between treatments besides the counts and the time."""
    links = [link for name in eaten if (link := link_of(name))]
    if not links:
        return []
    free = {"duration", "duration_h", "census_every", "treatment", "replicate"}
    free |= {f"groups.{group}.count" for link in links for group in link}
    keys = [
        name
        for name in table.columns
        if name not in free
        and not (link_of(name) or str(name).endswith(("_start", "_end")))
        and table[name].nunique(dropna=False) > 1
    ]
    if "treatment" not in table.columns:
        return [name for name in keys if "." in str(name)]
    within = table.groupby("treatment")
    return [name for name in keys if within[name].nunique(dropna=False).max() == 1]


def pooled_over(table: pd.DataFrame, used: Iterable[Any], by: Sequence[str]) -> list[str]:
    """A warning if a column that is not used looks like a treatment: few values, each repeated."""
    found = {}
    for name in table.columns.difference([name for name in used if isinstance(name, str)], False):
        role = role_of(str(name))
        if (role and role[0] in ("eaten", "survivors")) or _BOOKKEEPING.fullmatch(str(name)):
            continue
        column = table[name]
        within = column.groupby([table[key] for key in by]).nunique() if by else [column.nunique()]
        repeated = column.nunique() <= len(table) / 4 and column.notna().mean() > 0.9
        if repeated and max(within, default=0) > 1:
            found[name] = f"{name!r} ({column.nunique():,} values)"
    if not found:
        return []
    return [
        f"Rows that differ in {listed(found.values())} were fitted together. To fit groups apart, "
        "name their column with `by`. If pooling is meant, name it with `pool`."
    ]


def near_twins(table: pd.DataFrame, by: Iterable[str]) -> list[str]:
    """Labels that differ only in case may be a slip, or genotypes such as Aa and AA."""
    warnings = []
    for name in by:
        labels = pd.Series(table[name].dropna().unique())
        twins = labels[labels.astype(str).str.casefold().duplicated(keep=False)]
        if len(twins):
            warnings.append(
                f"In column {name!r}, {some_of([repr(label) for label in twins])} differ only in "
                "letter case, and were fitted as two groups. If they are one, spell them alike."
            )
    return warnings
