"""The words for fits whose rows share animals, blocks or cages."""

from typing import Any

from analysis._display.blocks import MOST_ROWS, Block, Table, first_rows
from analysis._display.words import figures, listed, span
from analysis._estimators.estimates import Estimates
from analysis._estimators.mixed import Levels
from analysis._reports.accounts import Account

_MOST_IN_TERMINAL = 12  # levels


class ClusteredAccount(Account):
    """For `random`, `cage` and `kill_times`."""

    def method(self, fit: Estimates) -> str:
        text, clusters = super().method(fit), fit.trials.clusters
        if fit.curve is None or clusters is None:
            return text
        sentences = [text.partition(" The 95% intervals are")[0]]
        if clusters.timed:
            sentences[0] = sentences[0].replace(
                f"maximum likelihood with {fit.likelihood} errors", "quasi-likelihood"
            )
            sentences.append(
                "The data were the waits between kills, whose mean is 1 / f at the prey that were "
                "left, with an exponential quasi-likelihood. The first wait of each trial included "
                "no handling, and the last was censored at its end."
            )
        elif clusters.steps is not None:
            sentences.append(
                "Each cage was counted repeatedly, and the kills in each interval were fitted "
                "given the prey at its start."
            )
        if isinstance(levels := fit.details, Levels):
            sentences += _mixed_method(fit, levels)
        kind = "Wald intervals, from"
        if not clusters.timed and not clusters.varies:
            kind = "profile-likelihood intervals, rescaled by"
        sentences.append(
            f"The 95% intervals are {kind} a bias-reduced sandwich estimate of variance (CR2) with "
            f"the levels of {clusters.column!r} as its units and Satterthwaite's degrees of "
            "freedom. Bands on curves are pointwise, and use the same variance."
        )
        return " ".join(sentences)

    def explain(self, fit: Estimates) -> list[str]:
        if not isinstance(levels := fit.details, Levels):
            return super().explain(fit)
        own = tuple(f"(cv_{trait})" for trait in levels.traits)
        sentences = [s for s in super().explain(fit) if not any(name in s for name in own)]
        sentences.append(
            f"The estimates are means over the levels of {levels.column!r}, and the curve is the "
            "mean of their curves."
        )
        for trait in levels.traits:
            name, what = f"cv_{trait}", {"a": "attack rate", "h": "handling time"}[trait]
            low, high = fit.interval[name]
            evidence = (
                f"({name} = {figures(fit.values[name], 2)}, 95% interval {span(low, high, 2)})"
            )
            if name in fit.unsupported:
                sentences.append(f"These data cannot say how much the levels differ in {what}.")
            elif low > 0:
                sentences.append(f"The levels differ in {what} {evidence}.")
            else:
                sentences.append(f"There is no clear sign that they differ in {what} {evidence}.")
        return sentences

    def blocks(self, fit: Estimates) -> list[Block]:
        if not isinstance(levels := fit.details, Levels):
            return []
        names = [name for name in levels.own.columns if name in fit.values]
        rows = [
            [str(row["level"]), f"{row['trials']:,}", *(_with_interval(row, n) for n in names)]
            for row in levels.own.head(MOST_ROWS).to_dict("records")
        ]
        header = [levels.column, "Trials", *(f"{name} ({fit.units[name]})" for name in names)]
        caption = (
            "Each level's own estimates, with 95% intervals. They are drawn towards the mean, the "
            f"more so the less its trials show.{first_rows(len(levels.own), 'levels')}"
        )
        return [Table(header, rows, caption, page_only=len(rows) > _MOST_IN_TERMINAL)]

    def document(self, fit: Estimates) -> dict[str, Any]:
        if not isinstance(levels := fit.details, Levels):
            return {}
        return {"random": levels.column, "levels": levels.own.to_dict("records")}


def _mixed_method(fit: Estimates, levels: Levels) -> list[str]:
    traits = listed({"a": "attack rate", "h": "handling time"}[t] for t in levels.traits)
    sentences = [
        f"Each of the levels of {levels.column!r} had its own {traits}, drawn from independent "
        "log-normal distributions whose means and coefficients of variation (CV) we report. The "
        "likelihood was integrated over them by adaptive Gauss-Hermite quadrature, and the "
        "intervals of the CVs are from a χ² approximation."
    ]
    if levels.weighted:
        sentences.append(
            f"Counts within a level did not scatter as {fit.likelihood} ones do, so each was "
            "weighted by its dispersion, taken as a smooth function of the mean, and the "
            "log-likelihood is an extended quasi-likelihood."
        )
    return sentences


def _with_interval(row: dict[Any, Any], name: str) -> str:
    return f"{figures(row[name])} ({span(row[f'{name}_low'], row[f'{name}_high'])})"
