"""The fits of a file, and their report."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import metadata
from typing import Any

from analysis._comparison.size_effect import SizeEffect
from analysis._data.tables.trials import IMPOSSIBLE
from analysis._display.blocks import (
    MOST_ROWS,
    Answer,
    Block,
    Bullets,
    Caution,
    Heading,
    Listing,
    Paragraph,
    Plot,
    Table,
    first_rows,
    table_of,
)
from analysis._display.result import Report, Reported
from analysis._display.words import counted, figures, labelled, listed
from analysis._reports.answers import comparison_sentence, estimates_sentence, tagged, type_sentence
from analysis._reports.cautions import merged
from analysis._reports.community import Community
from analysis._reports.comparisons import Comparison, GroupTest, Ranking
from analysis._reports.fits import Fit
from analysis._reports.shares import share_blocks, share_method
from analysis._reports.size_effect import fitted_size_blocks, size_document
from analysis._reports.together import together
from analysis._reports.type_test import TERMS, TypeTest
from analysis._reports.wording import each_once, fitting_methods, real_column, real_rows

_MOST_IN_TERMINAL, _MOST_ON_PAGE = 2, 24  # groups that are shown in full
_MOST_PAIRS_IN_TERMINAL, _MOST_PAIRS_ON_PAGE = 12, 90
_MOST_ROWS_NAMED = 2_000


@dataclass(frozen=True)
class GroupFits:
    """What was found in one group of trials. Several prey classes have only the fits."""

    fits: Sequence[Any]  # the best first
    shown: Sequence[Any]  # those to report in full
    ranking: Ranking | None = None
    type_test: TypeTest | None = None  # only counts have one
    misses_type_iii: bool = False  # whether it finds type III, and all that are shown are type II


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(Reported):
    """The fits of one file, as `scenarios.fit` gives them. `to_dict()` is its fits.json.

    Attributes:
        source: The file's name.
        fits: By group, and within a group the best first. Any that are not ranked come last.
        comparison: The rankings and tests, or None for several prey classes.
        notes: How the file was read, and what was assumed.
        warnings: What was left out of the file, or is in doubt. Each fit has these and its own.
        rows_left_out: Every row of trials that is in no fit, besides those that `only` passed over.

    Example:
        >>> import pandas as pd, scenarios
        >>> trials = pd.DataFrame(
        ...     {"offered": [5, 10, 20, 40, 80, 80], "eaten": [4, 7, 11, 15, 17, None]}
        ... )
        >>> result = scenarios.fit(trials, "rogers", duration="24 h")
        >>> [fit.model for fit in result.fits], result.rows_left_out
        (['rogers'], [5])
        >>> result.warnings
        ['Left out 1 of 6 rows for having a missing value: row 5.']
    """

    source: str
    fits: Sequence[Any]
    comparison: Comparison | None
    notes: list[str]
    warnings: list[str]
    rows_left_out: list[Any]
    _groups: Sequence[GroupFits]
    _group_test: GroupTest | None
    _trials: int  # in any fit
    _community: Community
    _size_effects: Sequence[SizeEffect] = ()

    def _report(self) -> Report:
        groups, test = self._groups, self._group_test
        body = _one_prey if self.comparison else _prey_classes
        asked = [text for text in self.warnings if any(why in text for why in IMPOSSIBLE)]
        reading = [*_reading([*self.notes, *asked], self.rows_left_out)]
        blocks: list[Block] = [Caution(text) for text in self.warnings if text not in asked]
        blocks += self._community.blocks()
        shares = self.comparison._shares if self.comparison else None
        blocks += share_blocks(shares) if shares else []
        if self.comparison is None or self.comparison._has_curves:
            beside = self.comparison._beside if self.comparison else []
            blocks += [together(test.fits)] if test else []
            blocks += [*body(groups, test, self.warnings), *_beside(beside, self.warnings)]
            blocks += fitted_size_blocks(self._size_effects)
            blocks += [*reading, *_methods(groups, test, beside)]
        else:
            blocks += [*reading, *_page_only([Heading("Methods"), Paragraph(_made_with())])]
        if shares:
            blocks.insert(-1, Paragraph(share_method(shares), page_only=True))
        size = counted(self._trials, "trial")
        if len(groups) > 1:
            size += f" in {len(groups):,} groups"
        return Report(f"Functional response: {self.source}", f"{size}.", blocks)

    def _document(self) -> Mapping[str, Any]:
        if self.comparison:
            found = self.comparison.to_dict()
        else:
            found = {"fits": [fit.to_dict() for fit in self.fits]}
            found["group_test"] = self._group_test.to_dict() if self._group_test else None
        own = {"notes": self.notes, "warnings": self.warnings, "rows_left_out": self.rows_left_out}
        if self._size_effects:
            found["arena_size"] = [size_document(effect) for effect in self._size_effects]
        return found | self._community.document() | own


def _reading(notes: list[str], left_out: list[Any]) -> Iterator[Block]:
    if notes:
        yield Bullets("How the data were read:", notes, brief=True)
    if left_out:
        yield Heading("Rows left out", page_only=True)
        text = textwrap.fill(listed(map(str, left_out), most=_MOST_ROWS_NAMED), 95)
        yield Listing(f"The {counted(len(left_out), 'row')} left out", text)


def _one_prey(
    groups: Sequence[GroupFits], test: GroupTest | None, said: list[str]
) -> Iterator[Block]:
    """`said`, here and below, holds the warnings that the report has already given."""
    if test is None:
        for group in groups:
            yield from map(Answer, _answer(group))
            yield from _group(group, said, brief=True)
        return
    yield from map(Answer, _compared(groups, test))
    yield from _overview(groups, test, said)
    yield from _differences(test)
    for group in groups[:_MOST_ON_PAGE]:
        blocks = (  # the overview has the warnings
            Paragraph(f"Of these fits: {block.text}") if isinstance(block, Caution) else block
            for block in _group(group, said, brief=False)
        )
        yield from blocks if len(groups) <= _MOST_IN_TERMINAL else _page_only(blocks)
    if len(groups) > _MOST_ON_PAGE:
        more = counted(len(groups) - _MOST_ON_PAGE, "more group")
        yield Paragraph(f"The details of {more} are in fits.json.", page_only=True)


def _answer(group: GroupFits) -> Iterator[str]:
    best, ranking = group.fits[0], group.ranking
    said = [type_sentence({"": group.type_test.type})] if group.type_test else []
    if group.misses_type_iii:
        said.append(f"The {best.model} fit cannot describe that.")
    if ranking and ranking._ranked:
        close = [entry["model"] for entry in ranking.entries[1 : 1 + ranking._found.close]]
        rivals = f", but the data do not tell it from {listed(close, 'or')}" if close else ""
        said.append(f"Of {len(ranking.fits)} forms, {best.model} ranks first{rivals}.")
    if said:
        yield " ".join(said)
    yield estimates_sentence(best, best.model)
    if "m" in best.estimates and "m" not in best.unsupported and not best._found.form.covariates:
        verdicts = ("shows no clear change", "rises", "falls")
        yield f"Each predator's attack rate {verdicts[best._found.sign('m')]} with their number."
    if posterior := best.posterior:
        medians = listed(f"{name} = {figures(posterior.median[name])}" for name in posterior.median)
        doubt = " See the warnings before you quote them." if posterior.warnings else ""
        yield f"That leaves out the prior. With it, the posterior medians are {medians}.{doubt}"


def _compared(groups: Sequence[GroupFits], test: GroupTest) -> Iterator[str]:
    types = {_named(g.fits[0].group): g.type_test.type for g in groups if g.type_test}
    if types:
        yield type_sentence(types)
    names, columns = [_values(fit.group) for fit in test.fits], test.fits[0].group
    yield comparison_sentence(test, names, " / ".join(map(str, columns)), test.model)


def _misses_type_iii(fits: Sequence[Any]) -> str:
    return (
        f"The test finds type III, which {listed(fit.model for fit in fits)} cannot describe. "
        "Before quoting its estimates, look at holling3 or flexible."
    )


def _group(group: GroupFits, said: list[str], brief: bool) -> Iterator[Block]:
    """With `brief`, its estimates stay beside the answer."""
    best, shown, ranking, type_test = group.fits[0], group.shown, group.ranking, group.type_test
    assert ranking is not None
    yield Heading(_label(best.group) or "Results")
    if type_test:
        yield Paragraph(" ".join(type_test.explain()))
        yield from _cautions([("Type test", type_test)], said, best.group)
    if ranking._ranked:
        yield ranking._table()
        yield Paragraph(" ".join(ranking.explain()))
    aside = ranking._aside(shown)
    yield from ((Paragraph if text in aside else Caution)(text) for text in ranking.warnings)
    if group.misses_type_iii:
        yield Caution(_misses_type_iii(shown))
    yield replace(_estimates(shown, derived=True), brief=brief)
    later: list[Block] = []  # so that the first figure is the curve
    for fit in shown:
        yield from fit._account.blocks(fit._found)
        if fit.posterior:
            table, *plots = fit.posterior._blocks()
            yield replace(table, brief=brief)
            later += plots
    yield from _resampled(shown, said, brief)
    if meaning := best.explain():
        yield Bullets(f"What the {best.model} fit means:", meaning)
    yield from _cautions([(fit.model, fit) for fit in shown], said, best.group)
    for fit in shown:
        yield from fit._plots()
    yield from later
    if type_test and type_test.rows():
        yield table_of(type_test.rows(), TERMS, page_only=True)
    if others := [fit for fit in group.fits if fit not in shown]:
        yield Paragraph("The other models, whose warnings are in fits.json:", page_only=True)
        yield replace(_estimates(others, derived=False), page_only=True)


def _beside(fits: Sequence[Fit], said: list[str]) -> Iterator[Block]:
    """The fits that are not ranked. Their doubts are in their tables, and in full on the page."""
    for fit in fits[:_MOST_ON_PAGE]:
        title = "With predators that differ" if fit._found.form.individual else "As parasitoids"
        yield Heading(labelled(title, fit.group))
        yield _estimates([fit], derived=False)
        first, *rest = fit._account.blocks(fit._found) or [Bullets("That means:", fit.explain())]
        yield first
        doubts = [Paragraph(f"Of this fit: {text}") for text in fit.warnings if text not in said]
        yield from _page_only([*rest, *doubts])
        if not fit._found.form.individual:
            yield from fit._plots()


def _prey_classes(
    groups: Sequence[GroupFits], test: GroupTest | None, said: list[str]
) -> Iterator[Block]:
    if test:
        yield from map(Answer, _compared(groups, test))
    for k, fits in enumerate(group.fits for group in groups):
        if test is None:
            yield Answer(estimates_sentence(fits[0], fits[0].model))
        yield Heading(_label(fits[0].group) or "Prey classes that share handling time")
        yield replace(_estimates(fits, derived=False), brief=test is None)
        yield from _resampled(fits, said, brief=test is None)
        if len(fits) > 1:
            scores = [[f.model, f"{f.loglik:.2f}", f"{f.aicc:.2f}"] for f in fits]
            caption = "AICc makes no allowance for overdispersion."
            yield Table(["Model", "Log-likelihood", "AICc"], scores, caption, numbers_from=1)
        yield from _cautions([(fit.model, fit) for fit in fits], said, fits[0].group)
        if k < _MOST_ON_PAGE:
            yield from fits[0]._plots()
    yield from _differences(test)


def _resampled(fits: Sequence[Any], said: list[str], brief: bool) -> Iterator[Block]:
    for fit in fits:
        if fit.resampled is not None:
            yield replace(fit.resampled._table(), brief=brief)
            yield from _cautions([(fit.model, fit.resampled)], said, fit.group)


def _estimates(fits: Sequence[Any], derived: bool) -> Table:
    rows = [
        [
            "" if k else fit.model,
            f"{row['meaning']} ({row['name']})" if row["name"] in fit.estimates else row["meaning"],
            *(row["estimate"], row["interval"], row["unit"]),
        ]
        for fit in fits
        for k, row in enumerate([*fit.rows(), *(fit.derived_rows() if derived else real_rows(fit))])
    ]
    header = ["Model", "Parameter", "Estimate", "95% interval", "Unit"]
    caption = "Rates are per predator and per arena, in the unit of the duration."
    if arena := fits[0]._trials.arena:
        caption = caption.replace("per arena", f"per arena of {arena}")
    if len(fits) == 1 and math.isfinite((only := fits[0]).aicc):
        caption += f" Log-likelihood {only.loglik:.2f} ({only.likelihood}), AICc {only.aicc:.2f}."
    return Table(header, rows, caption)


def _overview(groups: Sequence[GroupFits], test: GroupTest, said: list[str]) -> Iterator[Block]:
    """One model for all the groups, since the parameters of different forms do not compare."""
    several = any(len(group.fits) > 1 for group in groups)
    first, rows = test.fits[0], []
    for group, fit in zip(groups[:MOST_ROWS], test.fits, strict=False):
        cells = {row["name"]: _brief(fit.unsupported, row) for row in fit.rows()}
        kind = group.type_test.type.replace("undetermined", "?") if group.type_test else ""
        row = [_values(fit.group), f"{fit.n:,}", kind, *(cells.get(n, "") for n in first.estimates)]
        best = group.fits[0].model if group.ranking and group.ranking._ranked else "?"
        rows.append([*row, best] if several else row)
    header = [", ".join(map(str, first.group)), "n", "Type"]
    header += [f"{name} ({unit})" if unit else name for name, unit in first.units.items()]
    unknown = " A ? marks what cannot be told." if any("?" in row[2:] for row in rows) else ""
    caption = (
        f"The {test.model} fit of each group, with 95% intervals. Rates are per predator and per "
        f"arena.{unknown}{first_rows(len(groups), 'groups')}"
    )
    yield Heading("All groups")
    for name, column in real_column(test.fits[:MOST_ROWS]).items():
        rows = [[*row[:3], cell, *row[3:]] for row, cell in zip(rows, column, strict=True)]
        header.insert(3, name)
    yield Table([*header, "Best"] if several else header, rows, caption, brief=True)
    caption = f"The supported estimates of {test.model}, with 95% intervals."
    yield Plot(test.plot, caption, "estimates")
    named: list[tuple[str, Any]] = []
    sigmoid, aside = [], []
    for group, fit in zip(groups[:MOST_ROWS], test.fits, strict=False):
        parts = (fit, fit.resampled, group.type_test, group.ranking)
        named += [(_named(fit.group), part) for part in parts if part]
        aside += group.ranking._aside([fit]) if group.ranking else []
        if group.type_test and group.type_test.type == "III" and fit._found.form.type_ii:
            sigmoid.append(_named(fit.group))
    yield from map(Caution, merged(named, [*said, *aside]))
    if sigmoid:
        yield Caution(f"{listed(sigmoid, most=4)}: {_misses_type_iii([first])}")


def _brief(unsupported: Mapping[str, str], row: Mapping[str, str]) -> str:
    if reason := unsupported.get(row["name"]):
        return f"unsupported: {reason}"
    return f"{row['estimate']} ({row['interval']})"


def _differences(test: GroupTest | None) -> Iterator[Block]:
    if test is None:
        return
    yield Heading("Differences between groups")
    yield Bullets(f"In the {test.model} fits:", test.explain())
    if len(rows := test.rows()) > _MOST_PAIRS_ON_PAGE:
        yield Paragraph(f"The {len(rows):,} differences between pairs of groups are in the JSON.")
    elif rows:
        yield table_of(rows, "", page_only=len(rows) > _MOST_PAIRS_IN_TERMINAL)
    yield from ((Paragraph if text in test._limits else Caution)(text) for text in test.warnings)


def _methods(
    groups: Sequence[GroupFits], test: GroupTest | None, beside: Sequence[Fit]
) -> list[Block]:
    shown = [fit for group in groups for fit in group.shown]
    kinds: list[list[Any]] = [
        [group.type_test for group in groups],
        [group.ranking for group in groups if len(group.fits) > 1],
        [test],
    ]
    tests = (each_once(part.method() for part in parts if part) for parts in kinds)
    texts = [
        fitting_methods(shown),
        fitting_methods(beside),
        " ".join(filter(None, tests)),
        _made_with(),
    ]
    return _page_only([Heading("Methods"), *(Paragraph(text) for text in texts if text)])


def _made_with() -> str:
    return f"The analysis was made with cagesim {metadata.version('cagesim')}."


def _cautions(
    parts: Sequence[tuple[str, Any]], said: list[str], group: Mapping[str, Any]
) -> Iterator[Block]:
    """Standard error has no headings, so each names its group."""
    for warning in merged(parts, said):
        yield Caution(f"{_values(group)}: {warning}" if group else warning)


def _page_only(blocks: Iterable[Block]) -> list[Block]:
    return [replace(block, page_only=True) for block in blocks]


def _label(group: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in group.items())


def _named(group: Mapping[str, Any]) -> str:
    return tagged(" / ".join(map(str, group)), _values(group))


def _values(group: Mapping[str, Any]) -> str:
    return " / ".join(map(str, group.values()))
