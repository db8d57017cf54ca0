"""The results of testing a response's type, of comparing forms, and of comparing groups."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from analysis._comparison.arenas import common_arena, in_one_arena
from analysis._comparison.fits import (
    CLOSE,
    MOST_PAIRED,
    at_odds,
    compare_groups,
    rank,
    type_of,
)
from analysis._comparison.shares import Shares
from analysis._display.blocks import Block, Heading, Paragraph, Plot, Table, table_of
from analysis._display.result import Editable, Report, strict
from analysis._display.words import (
    counted,
    decimals,
    figures,
    labelled,
    listed,
    p_clause,
    p_value,
    span,
)
from analysis._errors import some_of
from analysis._estimators.estimates import FEWEST_SPARE, Kind
from analysis._estimators.individual import SPREADS
from analysis._estimators.mixed import shared_levels
from analysis._reports.fits import BaseFit, Fit, remarks
from analysis._reports.shares import draw_shares, share_blocks, share_document
from analysis._reports.together import together
from analysis._reports.type_test import TypeTest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BOTH = " The test allows for the predator number and for q at once, as no named form does."
_MOST_DRAWN = 2  # groups whose figures a notebook shows


class Ranking(Editable):
    """One group's fits, as `compare` ranks them.

    Args:
        fits: Fits of several models to the same trials.

    Attributes:
        group: The group's label.
        fits: Its fits, with the best first.
        best: The first of them. With too few trials to rank, that is Holling's type II if it was
            fitted, and every score, delta and weight is NaN.
        criterion: "QAICc", or "AICc" if the likelihood has its own parameter for the scatter.
        dispersion: What QAICc divides each log-likelihood by: the least among the fits, without
            the cages whose outcome is all but certain if they lower it. It is at least
            2 / (2 + the residual degrees of freedom).
        entries: For each fit, its model, k, loglik, aicc, score (the criterion), delta and weight.
        warnings: What the reader of the ranking must know.

    Example:
        >>> import analysis, pandas as pd
        >>> table = pd.DataFrame({"offered": [5, 10, 20, 40, 80] * 2})
        >>> table["eaten"] = [4, 7, 11, 15, 17, 3, 6, 9, 12, 19]
        >>> [ranking] = analysis.compare(table, ["linear", "rogers"], duration="24 h").rankings
        >>> ranking.criterion, ranking.best.model
        ('QAICc', 'rogers')
    """

    def __init__(self, fits: list[Fit]) -> None:
        self._found = found = rank([fit._found for fit in fits])
        self.group, self.criterion = fits[0].group, found.criterion
        self.fits = [fits[i] for i in found.order]
        self.best, self.dispersion = self.fits[0], found.dispersion
        self.entries: list[dict[str, Any]] = [
            {"model": f.model, **entry} for f, entry in zip(self.fits, found.entries, strict=True)
        ]
        self.warnings = []
        self._about: dict[str, list[str]] = {}  # for a warning that is only of some, their models
        lost = [entry["model"] for entry in self.entries if math.isnan(entry["score"])]
        if found.too_few:
            needed = max(fit._found.size for fit in fits) + FEWEST_SPARE
            self.warnings.append(
                f"There are too few trials to rank these forms, which takes at least {needed}. "
                f"None is preferred: {self.best.model} is given first only by convention."
            )
        elif len(fits) > 1 and lost:
            self.warnings.append(f"There are too few trials or kills to rank {', '.join(lost)}.")
            self._about[self.warnings[-1]] = lost

    @property
    def _ranked(self) -> bool:
        return len(self.fits) > 1 and not math.isnan(self.entries[0]["score"])

    def _set_beside(self, test: TypeTest) -> None:
        """Warn if the ranking, or a fit's own interval for q, points to another type."""
        found = [fit._found for fit in self.fits]
        verdict = (
            "cannot tell the type" if test.type == "undetermined" else f"finds type {test.type}"
        )
        both = _BOTH if len(set(test._found.trials.predators.tolist())) > 1 else ""
        if at_odds(test.type, found, self._found):
            close = self.fits[1 : 1 + self._found.close]
            if alike := [fit.model for fit in close if type_of(fit._found) == test.type]:
                advice = f"The ranking does not rule out {alike[0]}, which is of type {test.type}."
            else:
                advice = "Look at the residuals of each form, and report both results."
            self.warnings.append(
                f"The type test and the ranking disagree. The test {verdict}, but "
                f"{self.best.model} ranks first, and its curve is of type {type_of(found[0])}. "
                f"{advice}{both}"
            )
        elif test.type in ("I", "II") and (
            rising := [f.model for f in self.fits if "q" in f.interval and f._found.sign("q") > 0]
        ):
            self.warnings.append(
                f"The type test and the {rising[0]} fit disagree. The test {verdict}, but that "
                f"fit's interval for q lies above 0, as in type III. Report both results.{both}"
            )
            self._about[self.warnings[-1]] = rising

    def _aside(self, shown: Sequence[BaseFit]) -> list[str]:
        """The warnings that are about none of these fits."""
        models = {fit.model for fit in shown}
        return [text for text, about in self._about.items() if models.isdisjoint(about)]

    def rows(self) -> list[dict[str, str]]:
        """Give the ranking, ready to print.

        Returns:
            A row for each fit, with the best first.
        """
        return [
            {
                "model": entry["model"],
                "parameters": str(entry["k"]),
                "log-likelihood": decimals(entry["loglik"]),
                self.criterion: decimals(entry["score"]),
                "difference": decimals(entry["delta"]),
                "weight": decimals(entry["weight"], 3),
                "unsupported": ", ".join(fit.unsupported),
            }
            for entry, fit in zip(self.entries, self.fits, strict=True)
        ]

    def explain(self) -> list[str]:
        """Say which form is best, and how clearly.

        Returns:
            Sentences in plain words, or none if there was nothing to rank.
        """
        best, *others = self.entries
        if not self._ranked:
            return []
        sentences = [f"The best of these forms is {best['model']} (weight {best['weight']:.2f})."]
        if close := [entry["model"] for entry in others[: self._found.close]]:
            sentences.append(f"The data do not tell it from {' or '.join(close)}.")
        if self._found.raised:
            sentences.append(
                "The counts lie closer to a curve than so few trials can vouch for, so the ranking "
                f"takes the dispersion to be {figures(self.dispersion)}."
            )
        elif self.criterion == "QAICc":
            sentences.append(f"The ranking allows for a dispersion of {figures(self.dispersion)}.")
        return sentences

    def method(self) -> str:
        """Say how the forms were ranked.

        Returns:
            A sentence for a methods paragraph.
        """
        if not self._ranked:
            return "Forms were not ranked where the trials or kills were too few."
        how = ""
        if self.criterion == "QAICc":
            floor = ", raised to 2 / (2 + its degrees of freedom)," if self._found.raised else ""
            how = f", with the least Pearson dispersion among them{floor} as one more parameter"
        return (
            f"Forms were ranked by {self.criterion}{how}. Those within {CLOSE} of the first were "
            "taken to be plausible."
        )

    def plot(self) -> "Figure":
        """Draw each prey's risk against the prey offered, with each form's mean at each density.

        Returns:
            The Matplotlib figure.
        """
        from analysis._reports.plots import draw_risk

        fitted = [(f.model, f._found.curve.fitted()[0]) for f in self.fits if f._found.curve]
        return draw_risk(self.best._trials, fitted)

    def _table(self) -> Table:
        caption = "Unsupported: parameters whose estimates must not be quoted."
        needed = any(fit.unsupported for fit in self.fits)
        return table_of(self.rows(), caption if needed else "", numbers_from=1)

    def _report(self) -> Report:
        plot = Plot(self.plot, "Each prey's risk, with each form's mean at each density.")
        blocks = [self._table(), *remarks(self.explain(), self.warnings), plot]
        return Report(labelled("Ranking", self.group), f"By {self.criterion}.", blocks)

    def _document(self) -> dict[str, Any]:
        return self._attributes("group criterion dispersion entries warnings")


class GroupTest(Editable):
    """Differences between groups in their parameters, as `group_test` finds them.

    Args:
        fits: A fit of the same model to each group.

    Attributes:
        model: The model's name.
        fits: Its fit to each group.
        p: By parameter, the P-value of its being the same in every group. Under "all", jointly.
        differences: For each pair of groups and each parameter, `difference` (second less first),
            `se`, `nominal_se`, `interval`, `p`, and `p_holm`, which allows for the number of
            pairs. An attack rate is tested by its logarithm, so it also has a `ratio` and a
            `ratio_interval`. If the arenas differ in size, it is compared in m²/h or L/h.
        warnings: Which estimates could not be tested.

    Example:
        >>> import analysis, pandas as pd
        >>> table = pd.DataFrame({"offered": [5, 10, 20, 40, 80] * 4})
        >>> table["water"] = ["cold"] * 10 + ["warm"] * 10
        >>> cold = [2, 4, 5, 7, 8, 3, 3, 6, 6, 7]
        >>> table["eaten"] = cold + [4, 7, 11, 15, 17, 3, 6, 9, 12, 19]
        >>> test = analysis.group_test(table, "rogers", "water", duration="24 h")
        >>> [(entry["parameter"], entry["second"]) for entry in test.differences]
        [('a', {'water': 'warm'}), ('h', {'water': 'warm'})]
    """

    def __init__(self, fits: Sequence[BaseFit]) -> None:
        self._compared = [fit._found for fit in fits]
        sizes_differ = common_arena(self._compared)
        self._arena = sizes_differ if all(fit.form.powers for fit in self._compared) else None
        if self._arena:
            self._compared = in_one_arena(self._compared, self._arena)
        self._found = found = compare_groups(self._compared)
        self.fits, self.model, self.p = fits, fits[0].model, found.p
        self.differences = [
            pair | {side: fits[pair[side]].group for side in ("first", "second")}
            for pair in found.pairs
        ]
        self.warnings = []
        kinds = {fit.form.arena.kind for fit in self._compared if fit.form.arena}
        if len(kinds) > 1:
            self.warnings.append(
                "Some arenas are flat and some have a depth, so their attack rates share no real "
                "unit. They are compared per arena, and may differ for that reason alone."
            )
        if sizes_differ and not self._arena:
            self.warnings.append(
                f"The groups' arenas differ in size, and the parameters of {self.model} cannot be "
                "put in real units. They may differ for that reason alone."
            )
        if column := shared_levels([fit._found for fit in fits]):
            self.warnings.append(
                f"Some levels of {column!r} are in several groups, which were fitted apart. If "
                "they are the same animals or blocks, these tests ignore the pairing, and are "
                "usually too cautious. For a paired test, give the groups' column as a factor of a "
                "and of h in `scaling`, in place of `by`."
            )
        self._limits = []  # of the warnings, those that only say what was not tested
        if not found.pairs:
            self._limits.append(f"With over {MOST_PAIRED} groups, pairs are not compared.")
        for name, places in found.untested.items():
            if lost := [
                f"{_label(fits[k].group)} ({fits[k].unsupported.get(name, 'no standard error')})"
                for k in places
            ]:
                self._limits.append(
                    f"The tests of {name} leave out {some_of(lost)}. Compare the intervals of the "
                    "fits there."
                )
        self.warnings += self._limits

    def rows(self) -> list[dict[str, str]]:
        """Give the differences, ready to print.

        Returns:
            A row for each pair of groups and each parameter.
        """
        return [
            {
                "groups": f"{_label(entry['second'])} less {_label(entry['first'])}",
                "parameter": self._named(entry["parameter"]),
                "difference": figures(entry["difference"]),
                "SE": figures(entry["se"]),
                "95% interval": f"ratio {span(*entry['ratio_interval'])}"
                if "ratio" in entry
                else span(*entry["interval"]),
                "P (Holm)" if len(self.fits) > 2 else "P": p_value(entry["p_holm"]),
            }
            for entry in self.differences
        ]

    def explain(self) -> list[str]:
        """Give the verdict on each parameter.

        Returns:
            Sentences in plain words.
        """
        sentences = []
        for name, p in self.p.items():
            what = f"{self._joint()} taken together" if name == "all" else self._named(name)
            if math.isnan(p):
                sentences.append(f"The data allow no test of {what}.")
            else:
                verdict = "differ" if self._found.differ(name) else "show no clear difference"
                sentences.append(f"The groups {verdict} in {what} ({p_clause(p)}).")
        return sentences

    def _named(self, name: str) -> str:
        """With the terms on which it was compared, if the arenas differ in size."""
        first, arena = self._compared[0], self._arena
        if not arena or name not in first.form.powers:
            return name
        real = first.units[name] == arena.rate_unit
        return f"{name} (as {arena.rate_unit})" if real else f"{name} (per {arena})"

    def _joint(self, every: str = "the parameters") -> str:
        rest = [name for name in self.p if name not in (*SPREADS, "all")]
        return listed(rest) if 0 < len(rest) < len(self.p) - 1 else every

    def method(self) -> str:
        """Say how the groups were compared.

        Returns:
            Sentences for a methods paragraph.
        """
        several = len(self.fits) > 2 and self.differences
        holm = " P-values of pairs were adjusted by Holm's method." if several else ""
        if all(math.isnan(p) for p in self.p.values()):
            return "Groups were fitted separately. The data allowed no test between them."
        joint = f" (Johansen's for {self._joint('all parameters')} jointly)"
        joint = "" if math.isnan(self.p["all"]) else joint
        logged = [entry["parameter"] for entry in self.differences if "ratio" in entry]
        scale = f", and with {listed(logged)} on the log scale" if logged else ""
        if self._arena:
            holm += f" Their arenas differed in size, so rates were first carried to {self._arena}."
        return (
            f"Groups were fitted separately, and compared by Welch's tests{joint}, with each "
            f"group's own variance{scale}.{holm}"
        )

    def plot(self) -> "Figure":
        """Draw each group's estimates and 95% intervals, less those that are unsupported.

        Returns:
            The Matplotlib figure.
        """
        return self._plot([_label(fit.group) for fit in self.fits])

    def _plot(self, labels: Sequence[str]) -> "Figure":
        from analysis._reports.plots import draw_groups

        return draw_groups(labels, self._compared, list(self._found.untested))

    def _report(self) -> Report:
        blocks: list[Block] = [table_of(self.rows())] if self.differences else []
        blocks += remarks(self.explain(), self.warnings)
        blocks.append(Plot(self.plot, "The supported estimates, with 95% intervals."))
        return Report("Differences between groups", f"In the {self.model} fits.", blocks)

    def _document(self) -> dict[str, Any]:
        units = {"units": self._compared[0].units} if self._arena else {}
        return self._attributes("model p differences warnings") | units


@dataclass(frozen=True, repr=False)
class Comparison(Editable):
    """The whole analysis of a table, as `compare` returns it.

    Attributes:
        rankings: One for each group.
        type_tests: One for each group, in the same order, or none if the data are not counts.
        group_test: For the model that is best over all groups. None with one group.
        notes: What was assumed or chosen, apart from the notes of each fit.
        warnings: Those that concern no single fit.

    Example:
        >>> import analysis, pandas as pd
        >>> table = pd.DataFrame({"offered": [5, 10, 20, 40, 80] * 4})
        >>> table["water"] = ["cold"] * 10 + ["warm"] * 10
        >>> cold = [2, 4, 5, 7, 8, 3, 3, 6, 6, 7]
        >>> table["eaten"] = cold + [4, 7, 11, 15, 17, 3, 6, 9, 12, 19]
        >>> found = analysis.compare(table, "rogers", by="water", duration="24 h")
        >>> [fit.group for fit in found.fits]
        [{'water': 'cold'}, {'water': 'warm'}]
    """

    rankings: list[Ranking]
    type_tests: list[TypeTest]
    group_test: GroupTest | None
    notes: list[str]
    warnings: list[str]
    _shares: Shares | None = None
    _beside: list[Fit] = field(default_factory=list)

    @property
    def one_density(self) -> dict[str, Any] | None:
        """If each group had one prey density, its share eaten and clearance rate, with a test."""
        return strict(share_document(self._shares)) if self._shares else None

    @property
    def _has_curves(self) -> bool:
        """Covariates can give one density a curve, and otherwise the shares take its place."""
        if any(fit.posterior for fit in self.fits):  # and so can a prior
            return True
        kinds = ({each.kind for each in fit._found.diagnostics} for fit in self.fits)
        return not self._shares or not all({Kind.ONE_DENSITY, Kind.NO_KILLS} & k for k in kinds)

    @property
    def fits(self) -> list[Fit]:
        """By group, and within a group from best to worst. Any that are not ranked come last."""
        return [*(fit for ranking in self.rankings for fit in ranking.fits), *self._beside]

    def plot(self) -> "Figure":
        """Draw the best fit, or with several groups the estimates of each.

        Returns:
            The Matplotlib figure.
        """
        if self._shares and not self._has_curves:
            return draw_shares(self._shares)
        return (self.group_test or self.rankings[0].best).plot()

    def _report(self) -> Report:
        parts: list[Editable] = []
        for i, ranking in enumerate(self.rankings):
            parts += self.type_tests[i : i + 1]
            parts += [ranking, ranking.best] if len(ranking.fits) > 1 else [ranking.best]
        if self.group_test:
            parts.append(self.group_test)
        parts += self._beside
        blocks: list[Block] = [*share_blocks(self._shares)] if self._shares else []
        if not self._has_curves:
            trials = self.fits[0]._trials
            blocks += remarks(trials.notes, trials.warnings)
            return Report("Comparison", f"{counted(len(self.rankings), 'group')}.", blocks)
        blocks += [together(self.group_test.fits)] if self.group_test else []
        for part in parts:
            report = part.report
            drawn = len(self.rankings) <= _MOST_DRAWN or part is self.group_test
            blocks += [Heading(report.title), Paragraph(report.subtitle)]
            blocks += [block for block in report.blocks if drawn or not isinstance(block, Plot)]
        size = f"{counted(len(self.fits), 'fit')} in {counted(len(self.rankings), 'group')}."
        return Report("Comparison", size, blocks + remarks(self.notes, self.warnings))

    def _document(self) -> dict[str, Any]:
        parts = ("fits", "rankings", "type_tests")
        document = {part: [item.to_dict() for item in getattr(self, part)] for part in parts}
        test = self.group_test.to_dict() if self.group_test else None
        shares = {"one_density": self.one_density} if self._shares else {}
        return {**document, "group_test": test, **shares, **self._attributes("notes warnings")}


def _label(group: Mapping[str, Any]) -> str:
    return "/".join(str(value) for value in group.values())
