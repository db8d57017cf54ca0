"""Tables whose rows are means of several trials, with a standard error or deviation.

A binomial, Poisson or least-squares fit, and its sandwich variance, depend on a treatment only
through its mean, its number of trials and their sum of squares. Such a row gives all three.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis._arrays import Flags, Floats
from analysis._data.tables.columns import read_amounts, refuse
from analysis._data.tables.names import plain, role_of
from analysis._data.tables.roles import Roles, find_column
from analysis._data.tables.vocabulary import meaning_of, says, without_place, words_of
from analysis._display.words import listed
from analysis._errors import DataError, name_rows

_OF = "(?:of|the)*"
_WORDS = {
    "se": "sem|se|stderr(?:or)?|sterr|standarderror(?:ofthemean)?|standardfehler|erreurtype",
    "sd": "sd|stdev|stddev|std|standarddeviation|standardabweichung|[eé]carttype",
    "mean": "means?|average|avg|mittelwert|moyenne|promedio",
}
_OTHER_ERRORS = re.compile(r"errors?|err|ci|confidence|var|variance")
_N = re.compile(
    r"n|count|samplesize|(?:n|no|nr|num|number)?(?:of)?(?:replicates|reps|trials)"
    r"|(?:n|num|number)(?:of)?(?:rep|replicate|obs|samples|cages|arenas)"
)
_MOST_TRIALS = 1_000_000  # behind one mean
_SLIP, _SLIP_SHARE = 0.1, 0.02  # how far rounding, or reading off a figure, may move a mean
_MATERIAL = 0.05  # rounding matters once it adds this share to the variance of a mean


@dataclass(frozen=True)
class MeanColumns:
    """Where a table of means keeps its errors and its numbers of trials."""

    se: str | None
    sd: str | None
    n: str | float
    counts: dict[str, str]  # the means themselves, by role, if their name says "mean"
    notes: list[str]

    @property
    def names(self) -> list[str]:
        return [name for name in (self.se, self.sd, self.n) if isinstance(name, str)]


def set_aside_means(
    table: pd.DataFrame, named: dict[str, Any], warnings: list[str]
) -> tuple[pd.DataFrame, MeanColumns | None]:
    """The table without its columns of errors and trials. `named` is left with the roles alone."""
    given = {key: named.pop(key, None) for key in ("se", "sd", "n")}
    if not isinstance(table, pd.DataFrame):
        return table, None
    taken = [name for name in named.values() if isinstance(name, str)]
    if (columns := find_means(table, given | named, taken, warnings)) is None:
        return table, None
    named |= columns.counts
    return table.drop(columns=[name for name in columns.names if name not in taken]), columns


def with_errors_as_counts(table: pd.DataFrame, columns: MeanColumns, roles: Roles) -> pd.DataFrame:
    """Where the means were shares and are now numbers of prey, their errors must follow."""
    name = columns.se or columns.sd
    if name is None or roles.per_share is None:
        return table
    return table.assign(**{name: read_amounts(table, name, "the errors") * roles.per_share})


def find_means(
    table: pd.DataFrame, given: dict[str, Any], taken: Collection[Any], warnings: list[str]
) -> MeanColumns | None:
    """The columns that were `given` as se, sd and n, or else have such names. None for trials."""
    se, sd, n = (given.get(key) for key in ("se", "sd", "n"))
    if se is not None and sd is not None:
        raise DataError("Give `se` or `sd`, and not both.")
    asked = any(value is not None for value in (se, sd, n))
    se = None if se is None else find_column(table, se, "`se`")
    sd = None if sd is None else find_column(table, sd, "`sd`")
    n = None if n is None else _column_or_number(table, n, [se, sd, *taken])
    spelt = {plain(name) for name in taken if name not in table.columns}
    free = [
        name
        for name in table.columns[~table.columns.duplicated(keep=False)]
        if isinstance(name, str) and name not in (*taken, se, sd, n) and plain(name) not in spelt
    ]
    said = []
    if se is None and sd is None:
        errors = {kind: _errors(table, free, kind, given) for kind in ("se", "sd")}
        kind = "sd" if errors["sd"] else "se"  # when both are rounded alike, it has more digits
        if len(errors[kind]) > 1 and asked:
            raise DataError(
                "Several columns could hold the errors.", option=kind, choices=errors[kind]
            )
        if len(errors[kind]) == 1:
            [name] = errors[kind]
            se, sd = (name, None) if kind == "se" else (None, name)
            said.append(f"{name!r} for the standard {'error' if se else 'deviation'}")
    error = se or sd
    if error is None and not asked:
        warnings += _unread_errors(table, free)
        return None
    if n is None:
        n = _trials_column(table, free, given.get("offered") is not None)
        if n is None and asked:
            raise DataError(f"{error!r} needs the number of trials behind each mean. Give `n`.")
        if n is None:
            warnings.append(
                f"Column {error!r} looks like the errors of means, but was not used. If each row "
                "is a mean, give the number of trials behind it with `n`."
            )
            return None
        said.append(f"{n!r} for the number of trials")
    counts = {}
    if not given.get("eaten") and not given.get("survivors"):
        counts = _mean_column(table, free)
        said += [f"{name!r} for the mean {role}" for role, name in counts.items()]
    if not asked and not counts and _beside_trials(table, str(error), str(n)):
        warnings.append(
            f"Columns {error!r} and {n!r} seem to sum up rows that are single trials, and were "
            "not used. If each row is a mean, name them with `n` and `se` or `sd`."
        )
        return None
    notes = [f"Each row was taken to be a mean, with {listed(said)}."] if said else []
    return MeanColumns(se, sd, n, counts, notes)


def _column_or_number(table: pd.DataFrame, n: Any, taken: list[Any]) -> str | float:
    """Where columns are named by number, one that has another job is meant as a number."""
    named = n in table.columns and n not in map(str, taken)
    if isinstance(n, str) and (named or pd.isna(pd.to_numeric(n, errors="coerce"))):
        return find_column(table, n, "`n`")
    number = pd.to_numeric(str(n), errors="coerce")
    if not (1 <= number <= _MOST_TRIALS and number % 1 == 0):
        raise DataError(
            f"`n` is a column, or a whole number from 1 to {_MOST_TRIALS:,}, not {n!r}."
        )
    return float(number)


def _subject(name: str, kind: str) -> str | None:
    """What a name such as "SE of eaten" is the error or the mean of: "" if it does not say."""
    words = _WORDS[kind]
    for text in (re.sub(r"\(.*?\)|\[.*?\]", "", name[:60]), name[:60]):
        for pattern in (f"(?:{words}){_OF}(.*)", f"(.*?)(?:{words})"):
            if match := re.fullmatch(pattern, plain(text)):
                subject = re.sub(_WORDS["mean"], "", match[1])
                if not subject or _role(subject):
                    return subject
    rest = [word for word in words_of(name) if not re.fullmatch(f"{words}|{_WORDS['mean']}", word)]
    if any(re.fullmatch(words, word) for word in words_of(name)):
        if meaning_of(" ".join(rest)) in ("eaten", "survivors"):  # as "SE of aphids eaten"
            return str(meaning_of(" ".join(rest)))
        if kind != "mean" and says(name, "share") and not says(name, "measure"):
            return "survivors" if says(name, "survivors") else ""
    return None


def _errors(table: pd.DataFrame, free: list[str], kind: str, given: dict[str, Any]) -> list[str]:
    """Of several, those that are named after the counts in use, or else stand next after them."""
    found, names = _named(table, free, kind), list(table.columns)
    if len(found) < 2:
        return found
    counts = {n: meaning_of(n) for n in names if n not in found}
    kills = given.get("eaten") or (not given.get("survivors") and "eaten" in counts.values())
    role = "eaten" if kills else "survivors"
    if named := [name for name in found if _role(_subject(name, kind) or "") == role]:
        return named
    return [n for n in found if counts.get(names[names.index(n) - 1]) == role] or found


def _unread_errors(table: pd.DataFrame, free: list[str]) -> list[str]:
    """A warning of errors that are of no stated kind, or of which there are several."""
    errors = [*_named(table, free, "se"), *_named(table, free, "sd")]
    errors += [
        name
        for name in free
        if any(map(_OTHER_ERRORS.fullmatch, words_of(name))) and not says(name, "measure")
        if (_numbers(table, name) % 1 > 0).any()
    ]
    counts = [name for name in free if meaning_of(name) in ("eaten", "survivors")]
    if not errors or (counts and not any((_numbers(table, n) % 1 > 0).any() for n in counts)):
        return []
    return [
        f"{listed(map(repr, errors))} may hold the errors of means, but no error was used. If each "
        "row is a mean, give `n`, and its standard error as `se` or its deviation as `sd`."
    ]


def _role(subject: str) -> str | None:
    role = role_of(subject)
    return role[0] if role and role[0] in ("eaten", "survivors") else None


def _named(table: pd.DataFrame, free: list[str], kind: str) -> list[str]:
    return [n for n in free if _subject(n, kind) is not None and _numbers(table, n).notna().any()]


def _numbers(table: pd.DataFrame, name: str) -> pd.Series:
    return pd.to_numeric(table[name], errors="coerce")


def _trials_column(table: pd.DataFrame, free: list[str], offered_is_known: bool) -> str | None:
    typed = {name: plain(without_place(name)) for name in free}
    found = [n for n in free if _N.fullmatch(typed[n]) and _numbers(table, n).notna().any()]
    # "N" is also a name of the prey offered, which no table can lack.
    rivals = [n for n in free if n not in found and meaning_of(n) == "offered"]
    if not rivals and not offered_is_known:
        letters = sorted(name for name in found if typed[name] == "n")
        found = [name for name in found if name not in letters[:1]]
    if len(found) > 1:
        raise DataError(
            "Several columns could hold the number of trials.", option="n", choices=found
        )
    return found[0] if found else None


def _mean_column(table: pd.DataFrame, free: list[str]) -> dict[str, str]:
    errors = [*_named(table, free, "se"), *_named(table, free, "sd")]
    found = [name for name in _named(table, free, "mean") if name not in errors]
    if len(found) != 1:
        return {}
    subject = _subject(found[0], "mean")
    if not subject and any(_role(name) for name in free if name not in (*found, *errors)):
        return {}
    return {_role(subject or "") or "eaten": found[0]}


def _beside_trials(table: pd.DataFrame, error: str, n: str) -> bool:
    """Whether the rows are whole counts, which are numbered or have a summary beside them."""
    counts = [name for name in table.columns if name != error and _role(str(name))]
    if not any(table[c].ndim == 1 and not (_numbers(table, c) % 1 > 0).any() for c in counts):
        return False
    numbers = np.unique(_numbers(table, n).dropna())
    if numbers.size > 2 and np.array_equal(numbers, np.arange(1, numbers.size + 1)):
        return True  # the column numbers the replicates
    errors = _numbers(table, error)
    alike = table.groupby([errors, _numbers(table, n)])[n].transform("size")
    repeated = (alike % _numbers(table, n) == 0) & (alike > 1)
    return bool(errors.isna().mean() >= 0.5 or repeated.mean() > 0.8)


def without_slips(kills: Floats, offered: Floats, table: pd.DataFrame, notes: list[str]) -> Floats:
    """Means that are just above the number offered, as that number."""
    slipped = (kills > offered) & (kills <= _SLIP + (1 + _SLIP_SHARE) * offered + 1e-9)
    if slipped.any():
        notes.append(
            f"The mean is just above the number offered in {name_rows(table.index[slipped])}. "
            "That was put down to rounding, and all were taken to be eaten."
        )
    return np.where(slipped, offered, kills)


def just_below_zero(kills: Floats, offered: Floats) -> Flags:
    """Where the mean of the survivors is above the number offered by no more than rounding."""
    return (kills < 0) & (-kills <= _SLIP + _SLIP_SHARE * offered + 1e-9)


def trials_behind(table: pd.DataFrame, columns: MeanColumns) -> Floats:
    if not isinstance(columns.n, str):
        return np.full(len(table), columns.n)
    n = read_amounts(table, columns.n, "`n`")
    bad = (n % 1 > 0) | (n == 0) | (n > _MOST_TRIALS)
    fix = "Give the number of trials behind each mean, or name another column with `n`."
    refuse(table, columns.n, bad, f"is not a whole number from 1 to {_MOST_TRIALS:,}", fix)
    return n


def _trend(size: Floats, dispersion: Floats, known: Flags, steepest: float) -> Floats:
    """A power of the mean that the dispersion follows, as it does where predators differ."""
    rows = known & (dispersion > 0)
    if np.unique(size[rows]).size < 3:
        return np.ones(size.size)
    power = np.polyfit(np.log(size[rows]), np.log(dispersion[rows]), 1)[0]
    return size ** np.clip(power, 0, steepest)


@dataclass
class Spread:
    """Works out the sum of squares behind each mean, and says what it had to assume."""

    table: pd.DataFrame
    columns: MeanColumns
    notes: list[str]
    warnings: list[str]

    def trials(self) -> Floats:
        return trials_behind(self.table, self.columns)

    def read(self, mean: Floats, most: Floats, used: Flags, counts: bool) -> tuple[Floats, Floats]:
        """The number of trials in each row, and their sum of squares about the mean.

        `most` is the highest count that a cage can have, or infinity.
        """
        n, name = trials_behind(self.table, self.columns), self.columns.se or self.columns.sd
        error = read_amounts(self.table, name, "the errors") if name else np.full(n.size, np.nan)
        variance = np.where(n > 1, error**2 * (n if self.columns.se else 1), 0)
        known = used & (n > 1) & np.isfinite(variance)
        if not known.any():
            if (n[used] > 1).any():
                self.warnings.append(
                    "The means have no errors, so each counts as one trial, and the intervals rest "
                    "on their scatter about the curve. For narrower ones, give `se` or `sd`."
                )
            return np.ones(n.size), np.zeros(n.size)
        mean, n = np.where(used, mean, 0), np.where(used, n, 1)
        self._check_size(mean, most, n, variance, known)
        if (lacking := used & np.isnan(variance)).any():
            unit = np.maximum(mean * (1 - mean / np.where(used, most, 1)), 1e-9)
            unit = unit if counts else np.ones(n.size)
            unit = unit * _trend(mean + 0.5, variance / unit, known, 1 if counts else 2)
            pooled = ((n - 1) * variance)[known].sum() / ((n - 1) * unit)[known].sum()
            variance = np.where(lacking, pooled * unit, variance)
            self.warnings.append(
                f"Column {name!r} is empty in {name_rows(self.table.index[lacking])}. Trials there "
                "were taken to scatter as the other rows suggest."
            )
        if (flat := known & (variance == 0) & (mean > 0) & (mean < most)).sum() > known.sum() / 2:
            self.warnings.append(
                f"Column {name!r} is 0 in {name_rows(self.table.index[flat])}. If that stands for "
                "an unknown error, the intervals are too narrow: empty those cells."
            )
        squares = (n - 1) * variance
        if counts:  # whole numbers with a mean of 4.9 differ, even if their error rounds to 0
            squares = np.where(known & (variance == 0), n * (mean % 1) * (1 - mean % 1), squares)
        return n, squares + self._rounding(mean, n, squares, known, counts)

    def _check_size(
        self, mean: Floats, most: Floats, n: Floats, variance: Floats, known: Flags
    ) -> None:
        """Counts from 0 to N with a mean of m have a variance of at most m(N − m)."""
        room = (mean + _SLIP) * (most - mean + _SLIP)
        if (beyond := known & (variance * (n - 1) / n > 1.5 * room)).any():
            fix = (
                "If they are standard deviations, name the column with `sd`. "
                if self.columns.se
                else ""
            )
            self.warnings.append(
                f"Column {self.columns.se or self.columns.sd!r} is larger than such counts allow "
                f"in {name_rows(self.table.index[beyond])}. {fix}"
                "As it is, the intervals are too wide."
            )

    def _rounding(
        self, mean: Floats, n: Floats, squares: Floats, known: Flags, counts: bool
    ) -> Floats | float:
        """What to add to the squares, if the means have too few digits for their errors."""
        steps = (10.0**-places for places in range(4))
        step = next((s for s in steps if np.allclose(mean / s, np.round(mean / s), 0, 1e-6)), 0)
        # A mean of n counts is a multiple of 1/n, which a step as fine as that does not move.
        added = np.maximum(step**2 - (1 / n**2 if counts else 0), 0) / 12 * n * (n - 1)
        added = np.where(known & (squares > 0), added, 0)
        if added.sum() <= _MATERIAL * squares[known].sum():
            return 0.0
        self.notes.append(
            f"The means are rounded to the nearest {step:g}, which is coarse beside their errors. "
            "The errors were enlarged to allow for that."
        )
        return added
