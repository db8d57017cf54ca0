"""Rows without predators that are marked by a label or a flag, and not by a count of 0."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis._arrays import Flags, Floats
from analysis._data.tables.guesses import is_whole, numbers_in
from analysis._data.tables.roles import Roles
from analysis._data.tables.vocabulary import meaning_of, says, words_of
from analysis._display.words import counted, listed
from analysis._errors import DataError

_CONTROL = re.compile(
    r"(?:neg|negative|prey|mortality)?(?:control[es]?|ctrl|ctl|kontrolle?|temoin|testigo|controllo)"
    r"\d*|blank"
)
_NO_PREDATOR = re.compile(
    r"(?:no|without|zero)(?:pred|predators?|fish|consumers?)(?:control)?|preyonly"
    r"|pred(?:ator)?(?:free|absent|less)(?:control)?"
    r"|(?:sans|ohne|sin|sem)(?:predateurs?|rae?uber|(?:de)?predador(?:es)?)"
)
_SHORT = re.compile(r"(?:c|k|ck|con|cont|np) ?\d*")
_YES = {"1", "10", "true", "t", "yes", "y", "x", "ja", "oui", "si", "wahr", "vrai"}
_NO = {"0", "00", "false", "f", "no", "n", "none", "absent", "without", "nein", "non", "kein"}

# With these a column names the predator or says whether it was there, as "predator cue" does not.
_ABOUT_PREDATORS = {"species", "sp", "spp", "type", "id", "name", "treatment"}
_ABOUT_PREDATORS |= {"present", "presence", "has", "with", "is", "added"}
# Deaths in the marked rows, as a share of those in the others.
_FAR_FEWER, _FEWER = 0.25, 0.6
_MOST_NAMED = 4


class Controls(NamedTuple):
    """Rows whose label suggests that they had no predator."""

    column: str
    conditions: list[str]
    rows: Flags
    certain: bool  # the label can mean nothing else
    flag: bool  # the column is there only to mark them
    losses: float  # the share of their prey that died, over the share expected of the other rows
    hint: bool = False  # the label is only a reason to ask
    counts_predators: bool = False  # the column holds their number in the other rows

    def evident(self, wanted: bool) -> bool:
        """Whether no other reading can be right. `wanted`: the fit was told to use controls."""
        if self.hint:
            return False
        if wanted:
            return not self.losses > _FEWER
        if self.certain:  # where more died, it may be a predator's predator that was absent
            return not self.losses > _FAR_FEWER
        return self.flag and self.losses < _FAR_FEWER

    def warning(self, taken: bool) -> str | None:
        """What to say of rows that were `taken` for controls, or were not."""
        labels = listed(self.conditions, "or")
        if len(self.conditions) > _MOST_NAMED:
            labels = f"{self.conditions[0]} and the like"
        rows = f"The {counted(int(self.rows.sum()), 'row')} with {labels}"
        given = self.conditions if len(self.conditions) > 1 else self.conditions[0]
        fix = f"give `controls={given!r}`"
        if len(self.conditions) > _MOST_NAMED:
            fix = "add a column of `predators` with 0 in those rows"
        if taken:
            return (
                f"{rows} were taken for controls, with no predators. To confirm that, "
                f"{fix}. If they had predators, give `pool={self.column!r}`."
            )
        if self.losses > _FEWER and not (self.flag or self.certain):
            return None
        return (
            f"{rows} were fitted as trials with predators. If column {self.column!r} marks "
            f"controls without any, {fix}."
        )


def names_a_control(label: object) -> bool:
    """Whether a label among those of predators stands for none."""
    word = "".join(words_of(str(label)))
    return word in ("0", "none") or any(each.fullmatch(word) for each in (_CONTROL, _NO_PREDATOR))


def with_controls(table: pd.DataFrame, roles: Roles, rows: Flags, usual: float) -> Roles:
    """The roles with a column of predators that is 0 in these rows, and else `usual` if unknown."""
    given = roles.predators
    if given in table.columns:
        column = table[given].astype(object).where(~rows, 0).infer_objects()
        return replace(roles, table=table.assign(**{str(given): column}))
    number = usual if given is None else pd.to_numeric(str(given), errors="coerce")
    if not 0 < number < np.inf:
        raise DataError(f"`predators` must be a column or a number above zero, not {given!r}.")
    name = "predators (0 in controls)" if "predators" in table.columns else "predators"
    table = table.assign(**{name: np.where(rows, 0, number)})
    return replace(roles, table=table, predators=name, predators_assumed=True)


def likely_controls(table: pd.DataFrame, names: list[str], roles: Roles) -> Iterator[Controls]:
    """A "control" may also be a treatment with predators, so the deaths are weighed too."""
    offered, eaten = numbers_in(table, roles.offered), numbers_in(table, roles.eaten)
    hunted = np.ones(len(table), bool)
    if roles.predators in table.columns:
        hunted = numbers_in(table, str(roles.predators)) != 0
    for name in names:
        if table[name].ndim > 1:
            continue
        levels = table[name].dropna().unique()
        if len(levels) > 200:
            levels = levels[:0]
        flag = any(_CONTROL.fullmatch(word) for word in words_of(str(name))) and len(levels) <= 2
        rest = [word for word in words_of(str(name)) if word not in _ABOUT_PREDATORS]
        of_predator = len(rest) == 1 and says(name, "predator")
        of_animal = of_predator or (len(rest) == 1 and says(name, "animal"))
        marked = {}
        for level in levels:
            word = "".join(words_of(str(level)))
            absent = of_animal and word in _NO and (len(levels) == 2 or not word.isdecimal())
            if (
                absent
                or (flag and word in _YES)
                or _NO_PREDATOR.fullmatch(word)
                or _CONTROL.fullmatch(word)
            ):
                marked[level] = f"{level:g}" if isinstance(level, float) else str(level)
        rows = table[name].isin(list(marked)).to_numpy() & hunted
        if of_predator and not marked:  # an empty cell may be a slip, so it settles nothing
            rows, marked, of_predator = table[name].isna().to_numpy() & hunted, {None: "NA"}, False
        if rows.any() and (hunted & ~rows).any():
            conditions = [f"{name}={text}" for text in marked.values()]
            losses = _losses(rows[hunted], offered[hunted], eaten[hunted])
            numbers = numbers_in(table, name)
            counts = meaning_of(name) == "predators" and str(name).lower().endswith("s")
            counts = counts and is_whole(numbers) and not np.isnan(numbers).any()
            yield Controls(name, conditions, rows, of_predator, flag, losses, False, counts)
            continue
        rows, conditions = _hinted(table, name, levels)
        if (rows := rows & hunted).sum() >= 3 and (hunted & ~rows).any():
            losses = _losses(rows[hunted], offered[hunted], eaten[hunted])
            if losses < _FAR_FEWER:
                yield Controls(name, conditions, rows, False, False, losses, hint=True)


def _hinted(table: pd.DataFrame, name: str, levels: Iterable[object]) -> tuple[Flags, list[str]]:
    """Rows with a label such as C1, a note that speaks of controls, or a predator of no size."""
    marked = [
        level
        for level in levels
        if isinstance(level, str)
        if _SHORT.fullmatch(" ".join(words := words_of(level)))
        or any(map(_CONTROL.fullmatch, words))
        or any(_NO_PREDATOR.fullmatch("".join(pair)) for pair in pairwise(words))
    ]
    if marked:
        return table[name].isin(marked).to_numpy(), [f"{name}={level}" for level in marked]
    if not says(name, "predator", "animal", "individual", "measure") or meaning_of(name) not in (
        None,
        "predators",
    ):
        return np.zeros(len(table), bool), []
    if (empty := table[name].isna().to_numpy()).any():
        return empty, [f"{name}=NA"]
    return (numbers_in(table, name) == 0) & says(name, "predator", "animal"), [f"{name}=0"]


def _losses(rows: Flags, offered: Floats, eaten: Floats) -> float:
    """Compared at like densities, since the share eaten falls as more are offered."""
    usable = (offered > 0) & ~np.isnan(eaten)
    if not (usable & rows).any() or not (others := usable & ~rows).any():
        return np.nan
    shares = pd.Series(eaten[others] / offered[others]).groupby(offered[others]).mean()
    own = offered[usable & rows]
    expected = own @ np.interp(own, shares.index.to_numpy(), shares.to_numpy())
    return float(eaten[usable & rows].sum() / expected) if expected > 0 else np.nan
