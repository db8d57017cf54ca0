"""The report of the fits of a file."""

import dataclasses
import itertools
import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from analysis._display.blocks import (
    MOST_ROWS,
    Block,
    Bullets,
    Caution,
    Heading,
    Listing,
    Paragraph,
    Table,
    first_rows,
    table_of,
)
from analysis._display.result import Report, Reported
from analysis._display.words import counted, listed
from analysis._reports.comparisons import Comparison, GroupTest, Ranking
from analysis._reports.fits import Fit
from analysis._reports.type_test import TERMS, TypeTest
from analysis._reports.wording import fitting_methods

_MOST_IN_TERMINAL, _MOST_ON_PAGE = 2, 24  # groups that are shown in full
_MOST_PAIRS_IN_TERMINAL, _MOST_PAIRS_ON_PAGE = 12, 90
_MOST_ROWS_NAMED = 2_000


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(Reported):
    """The fits of one file, as `scenarios.fit` gives them. `to_dict()` is its fits.json.

    Attributes:
        source: The file's name.
        fits: By group, and within a group the best first.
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
    _named: bool  # whether the models were asked for by name
    _group_test: GroupTest | None = None

    def _report(self) -> Report:
        return fit_report(self)

    def _document(self) -> Mapping[str, Any]:
        if self.comparison:
            found = self.comparison.to_dict()
        else:
            found = {"fits": [fit.to_dict() for fit in self.fits]}
            found["group_test"] = self._group_test.to_dict() if self._group_test else None
        return found | {
            name: getattr(self, name) for name in ("notes", "warnings", "rows_left_out")
        }


def fit_report(result: FitResult) -> Report:
    comparison = result.comparison
    blocks: list[Block] = [Bullets("How the data were read:", result.notes)]
    blocks = blocks if result.notes else []
    blocks += map(Caution, result.warnings)
    if rows := result.rows_left_out:
        text = listed(map(str, rows), most=_MOST_ROWS_NAMED)
        blocks.append(Listing(f"The {counted(len(rows), 'row')} left out", textwrap.fill(text, 95)))
    if comparison is None:
        blocks += [*_classes(result), *_differences(test := result._group_test)]
        methods = [fitting_methods(result.fits), test.method() if test else ""]
    else:
        blocks += _comparison(comparison, result)
        shown = [fit for ranking in comparison.rankings for fit in _shown(ranking, result)]
        others: list[Any] = [*comparison.type_tests, comparison.group_test]
        others += [ranking for ranking in comparison.rankings if len(ranking.fits) > 1]
        others += [fit.resampled for fit in shown]
        methods = [fitting_methods(shown)]
        methods.append(" ".join(dict.fromkeys(part.method() for part in others if part)))
    methods.append(f"The analysis was made with cagesim {metadata.version('cagesim')}.")
    blocks += _page_only(
        [Heading("Methods"), *map(Paragraph, dict.fromkeys(filter(None, methods)))]
    )

    groups = {_label(fit.group): fit for fit in result.fits}
    used = {row for fit in groups.values() for row in fit._trials.positions.tolist()}
    # Controls may serve several groups, and count once.
    trials = len(used) if comparison else sum(fit.n for fit in groups.values())
    size = counted(trials, "trial") + f" in {len(groups):,} groups" * (len(groups) > 1)
    return Report(f"Functional response: {result.source}", f"{size}.", blocks)


def _comparison(comparison: Comparison, result: FitResult) -> Iterator[Block]:
    rankings = comparison.rankings
    many = len(rankings) > _MOST_IN_TERMINAL
    if many:
        yield from _overview(comparison, result)
        yield from _differences(comparison.group_test)
    for ranking, shape in itertools.islice(_with_types(comparison), _MOST_ON_PAGE):
        blocks = list(_group(ranking, shape, result))
        if many:  # the overview has the warnings
            blocks = _page_only(
                Paragraph(f"Warning: {b.text}") if isinstance(b, Caution) else b for b in blocks
            )
        yield from blocks
    if len(rankings) > _MOST_ON_PAGE:
        more = counted(len(rankings) - _MOST_ON_PAGE, "more group")
        yield Paragraph(f"The details of {more} are in fits.json.", page_only=True)
    if not many:
        yield from _differences(comparison.group_test)


def _with_types(comparison: Comparison) -> Iterator[tuple[Ranking, TypeTest | None]]:
    """Only counts have a type test."""
    yield from itertools.zip_longest(comparison.rankings, comparison.type_tests)


def _shown(ranking: Ranking, result: FitResult) -> list[Fit]:
    """Every model that was asked for by name, and otherwise the best."""
    return list(ranking.fits) if result._named else [ranking.best]


def _group(ranking: Ranking, shape: TypeTest | None, result: FitResult) -> Iterator[Block]:
    best, shown = ranking.best, _shown(ranking, result)
    yield Heading(_label(ranking.group) or "Results")
    if shape:
        yield Paragraph(" ".join(shape.explain()))
        yield from _cautions([("Type test", shape)], result, ranking.group)
    if len(ranking.fits) > 1:
        yield ranking._table()
        if verdict := ranking.explain():
            yield Paragraph(" ".join(verdict))
    if shape and shape.type == "III" and all(fit._found.form.type_ii for fit in shown):
        yield Caution(
            f"The test finds type III, which {listed(fit.model for fit in shown)} cannot "
            "describe. Before quoting its estimates, look at holling3 or flexible."
        )
    yield _estimates(shown, derived=True)
    yield from _resampled(shown, result)
    if meaning := best.explain():
        yield Bullets(f"What the {best.model} fit means:", meaning)
    yield from map(Caution, ranking.warnings)
    yield from _cautions([(fit.model, fit) for fit in shown], result, ranking.group)
    for fit in shown:
        yield from fit._plots()
    if shape and shape.rows():
        yield table_of(shape.rows(), TERMS, page_only=True)
    if others := [fit for fit in ranking.fits if fit not in shown]:
        yield Paragraph("The other models, whose warnings are in fits.json:", page_only=True)
        yield dataclasses.replace(_estimates(others, derived=False), page_only=True)


def _resampled(fits: Sequence[Any], result: FitResult) -> Iterator[Block]:
    for fit in fits:
        if fit.resampled is not None:
            yield fit.resampled._table()
            yield from _cautions([(fit.model, fit.resampled)], result, fit.group)


def _estimates(fits: Sequence[Any], derived: bool) -> Table:
    rows = [
        [
            "" if k else fit.model,
            f"{row['meaning']} ({row['name']})" if row["name"] in fit.estimates else row["meaning"],
            *(row["estimate"], row["interval"], row["unit"]),
        ]
        for fit in fits
        for k, row in enumerate([*fit.rows(), *(fit.derived_rows() if derived else ())])
    ]
    header = ["Model", "Parameter", "Estimate", "95% interval", "Unit"]
    caption = "Rates are per predator and per arena, in the unit of the duration."
    if len(fits) == 1 and math.isfinite((only := fits[0]).aicc):
        caption += f" Log-likelihood {only.loglik:.2f} ({only.likelihood}), AICc {only.aicc:.2f}."
    return Table(header, rows, caption)


def _overview(comparison: Comparison, result: FitResult) -> Iterator[Block]:
    """One model for all the groups, since the parameters of different forms do not compare."""
    rankings = comparison.rankings
    test = comparison.group_test
    model = test.model if test else rankings[0].best.model
    fits = [next((f for f in r.fits if f.model == model), r.best) for r in rankings]
    alike = next(fit for fit in fits if fit.model == model)
    several = any(len(ranking.fits) > 1 for ranking in rankings)
    rows = []
    for (ranking, shape), fit in zip(_with_types(comparison), fits, strict=True):
        cells = {row["name"]: _brief(fit, row) for row in fit.rows() if fit.model == model}
        rows.append(
            [
                _values(ranking.group),
                f"{fit.n:,}",
                shape.type.replace("undetermined", "?") if shape else "",
                *(cells.get(name, "") for name in alike.estimates),
                *[ranking.best.model] * several,
            ]
        )
    names = [f"{name} ({unit})" if unit else name for name, unit in alike.units.items()]
    header = [", ".join(map(str, alike.group)), "n", "Type", *names, *["Best"] * several]
    caption = (
        f"The {model} fit of each group, with 95% intervals. Rates are per predator and per arena. "
        f"Type is from the logistic test.{first_rows(len(rows), 'groups')}"
    )
    yield Heading("All groups")
    yield Table(header, rows[:MOST_ROWS], caption)
    named = [(_values(fit.group), fit) for fit in fits[:MOST_ROWS]]
    yield from _cautions(named, result, {}, always_named=True)


def _brief(fit: Fit, row: Mapping[str, str]) -> str:
    if reason := fit.unsupported.get(row["name"]):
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
    yield from map(Caution, test.warnings)


def _classes(result: FitResult) -> Iterator[Block]:
    groups = itertools.groupby(result.fits, lambda fit: _label(fit.group))
    for k, (label, members) in enumerate(groups):
        fits = list(members)
        yield Heading(label or "Prey classes that share handling time")
        yield _estimates(fits, derived=False)
        yield from _resampled(fits, result)
        if len(fits) > 1:
            scores = [[f.model, f"{f.loglik:.2f}", f"{f.aicc:.2f}"] for f in fits]
            caption = "AICc makes no allowance for overdispersion."
            yield Table(["Model", "Log-likelihood", "AICc"], scores, caption, numbers_from=1)
        yield from _cautions([(fit.model, fit) for fit in fits], result, fits[0].group)
        if k < _MOST_ON_PAGE:
            yield from fits[0]._plots()


def _cautions(
    fits: Sequence[tuple[str, Any]],
    result: FitResult,
    group: Mapping[str, Any],
    always_named: bool = False,
) -> Iterator[Block]:
    """Each warning once, with the fits that gave it. Standard error has no headings for groups."""
    givers: dict[str, list[str]] = {}
    for name, fit in fits:
        for warning in fit.warnings:
            if warning not in result.warnings:
                givers.setdefault(warning, []).append(name)
    for warning, names in givers.items():
        lead = "" if len(names) == len(fits) and not always_named else f"{listed(names)}: "
        yield Caution(f"{_values(group)}: " * bool(group) + lead + warning)


def _page_only(blocks: Iterable[Block]) -> list[Block]:
    return [dataclasses.replace(block, page_only=True) for block in blocks]


def _label(group: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in group.items())


def _values(group: Mapping[str, Any]) -> str:
    return " / ".join(map(str, group.values()))
