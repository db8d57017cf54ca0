"""The report of a calibration."""

from collections.abc import Iterator
from importlib import metadata
from typing import TYPE_CHECKING

import numpy as np

from analysis.internal import (
    MOST_ROWS,
    Block,
    Bullets,
    Caution,
    Heading,
    Listing,
    Paragraph,
    Plot,
    Report,
    Table,
    counted,
    digits_for,
    figures,
    first_rows,
    listed,
    span,
    worded,
)

from .._format.scenario import setting_text
from .._studies.calibration.inference.check import CHECK_DRAWS
from .._studies.calibration.inference.identify import Ridge
from .._studies.calibration.inference.search import DRAWS
from .._studies.calibration.result import CalibrationResult
from .._studies.free import stopped_trials

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOISY = 0.5  # of the data's variance: the intervals are then a fifth wider than they need be


def calibration_report(result: CalibrationResult) -> Report:
    cells = result._cells
    blocks: list[Block] = [Bullets("How the data were read:", [*map(worded, result.notes)])]
    blocks += [Caution(worded(warning)) for warning in result._data_warnings]
    blocks += [*_values(result), *_check(result), Heading("Conclusion"), _conclusion(result)]
    blocks.append(Listing("The calibrated scenario", result.scenario.to_toml()))
    blocks += [Heading("Methods", page_only=True), Paragraph(_methods(result), page_only=True)]
    size = (
        f"{counted(len(cells.of_row), 'trial')} in {counted(len(cells.settings), 'kind')} of cage"
    )
    return Report(f"Calibration: {result.scenario.title}", f"To {result.source}: {size}.", blocks)


def _values(result: CalibrationResult) -> Iterator[Block]:
    yield Heading("Calibrated values")
    rows = []
    for one, found in zip(result._free, result.parameters.values(), strict=True):
        low, high = found["interval"]
        digits = digits_for(found["median"], low, high)
        interval = f"{span(low, high, digits)} {one.unit}".strip()
        rows.append([one.key, one.text(found["median"], digits), interval, found["status"]])
    caption = "They hold only if the scenario's other values, such as the arena's size, are right."
    yield Table(["Value", "Median", "90% interval", "Status"], rows, caption)

    for ridge in result._ridges:
        yield Caution(_ridge(result, ridge))
    for one, status in zip(result._free, result._statuses, strict=True):
        if status == "not determined":
            yield Caution(
                f"The data do not determine {one.key}: its interval only repeats the range that "
                f"you gave ({one.span}). Do not quote it as an estimate."
            )
        elif status.endswith("limit only"):
            end, limit = ("lower", one.low) if status.startswith("upper") else ("upper", one.high)
            yield Caution(
                f"{one.key} runs into the {end} end of its range, {limit:g} {one.unit}".strip()
                + ", so its median and that end of its interval come from the range and not from "
                "the data. Widen the range, unless values past it are impossible."
            )
    posterior = result._posterior
    if not posterior.settled:
        yield Caution(
            f"The search was still moving after {posterior.rounds} rounds, so these values may be "
            "off. Narrow the ranges to around the intervals above, and run it again."
        )
    elif posterior.likelihood.simulation_share > _NOISY:
        yield Caution(
            "The agents' mean kills could not be followed as closely as the data measure them. "
            "The intervals allow for that. Narrower ranges may narrow them."
        )
    if result._stopped:
        yield Caution(stopped_trials(result._stopped))

    def draw() -> "Figure":
        from .calibration_plots import posterior_plot

        return posterior_plot(result._free, posterior.draws)

    pairs = " A thin, slanting cloud shows two values that trade off." * (len(rows) > 1)
    yield Plot(draw, f"The values that the data allow, with medians and 90% intervals.{pairs}")


def _ridge(result: CalibrationResult, ridge: Ridge) -> str:
    text = (
        f"{listed(ridge.keys)} cannot be told apart from these counts: a change in one is made up "
        "for by another, so their intervals reflect the ranges that you gave."
    )
    if ridge.product is not None and ridge.exponents:
        factors = [
            key if power == 1 else f"{key}^{power:g}"
            for key, power in zip(ridge.keys, ridge.exponents, strict=True)
            if power
        ]
        units = [result.parameters[key]["unit"] for key in ridge.keys]
        within = f", with them in {listed(filter(None, units))}" if any(units) else ""
        text += (
            f" What the data determine is about {' × '.join(factors)} = "
            f"{figures(ridge.product[0])} ({span(*ridge.product[1:])}){within}."
        )
    return f"{text} Measure all but one of them, and fix those in the scenario."


def _check(result: CalibrationResult) -> Iterator[Block]:
    check, cells, counts = result._check, result._cells, result._layout.counts
    yield Heading("Predictive check")
    ratio = f"{figures(check.scatter, 2)} times"
    yield Paragraph(
        f"{check.inside:.0%} of the real counts lie in the range that holds "
        f"{check.expected_inside:.0%} of the calibrated agents' counts. Their variance is {ratio} "
        f"the agents', and the root mean square error is {figures(check.rmse)} prey."
    )
    if check.scatter_verdict == "more":
        link = next(result.scenario.treatments[0].feeding_links())
        key = f"feeding.{link[0]}.{link[1]}.handling.cv"
        advice = f' To let the agents differ as real animals do, add --free "{key}=0..1".'
        yield Caution(
            f"The real counts are more dispersed than the agents', with {ratio} the variance "
            f"({_p(check.scatter_p)}). The intervals above allow for that. The calibrated scenario "
            "does not, so a design study of it would overstate the power. If the cause is that "
            "individuals differ, the values may also be off as estimates of their mean."
            + advice
            * all(not one.key.endswith(".cv") for one in result._free)
        )
    elif check.scatter_verdict == "less" and not check.misfits:
        yield Caution(
            f"The real counts vary less than the agents', with {ratio} the variance. The intervals "
            "take the agents' variance, and so may be too wide. Check that each row is one cage."
        )
    if check.misfits:
        ends = [
            f"{one.key} at the {'upper' if position > 0.5 else 'lower'} end of its range"
            for one, position in zip(result._free, result._posterior.likelihood.mode, strict=True)
            if not 0.01 < position < 0.99
        ]
        yield Caution(
            "The agents miss the mean counts: at the best values, the squared errors are "
            f"{figures(check.misfit, 2)} times what chance would give ({_p(check.misfit_p)}). The "
            "intervals were widened to match, but describe only the nearest that the agents come. "
            "A range may be too narrow, a fixed value wrong, or a mechanism missing."
            + (f" The best match has {listed(ends)}." if ends else "")
        )

    def draw() -> "Figure":
        from .calibration_plots import check_plot

        return check_plot(cells, counts, check)

    yield Plot(draw, "Real counts, beside new trials of the calibrated agents.")
    keys = [k for k in result._layout.sources if len({str(s.get(k)) for s in cells.settings}) > 1]
    several = len(counts) > 1
    shown = sorted(np.argwhere(cells.live).tolist(), key=lambda at: (at[1], *cells.offered[at[0]]))
    rows = [
        [
            *[counts[k].meaning] * several,
            *(setting_text(cells.settings[c].get(key)) for key in keys),
            f"{cells.rows[c, 0]:,.0f}",
            *(f"{means[c, k]:,.2f}" for means in (cells.means, check.mean)),
            f"{check.low[c, k]:,.0f} to {check.high[c, k]:,.0f}",
        ]
        for c, k in shown[:MOST_ROWS]
    ]
    header = ["Count"] * several + [
        *(key.removeprefix("groups.") for key in keys),
        "Trials",
        "Real mean",
    ]
    header += ["Agents' mean", "Agents' 90% range"]
    caption = f"Prey killed per cage.{first_rows(len(shown), 'rows')}"
    yield Table(header, rows, caption, int(several), page_only=len(rows) > 12 or len(header) > 7)


def _p(p: float) -> str:
    return "P ≤ 0.001" if p <= 0.001 else f"P = {figures(p, 2)}"


def _conclusion(result: CalibrationResult) -> Paragraph:
    check = result._check
    if check.misfits:
        doubt = "do not" if check.misfit_p < 0.001 else "may not"
        text = f"The agents {doubt} reproduce the mean counts, so take these values as rough."
    else:
        scatter = {"more": "but vary less than", "less": "but vary more than"}
        text = (
            "The calibrated agents reproduce the mean counts, "
            f"{scatter.get(check.scatter_verdict, 'and vary about as much as')} the real animals."
        )
    known = [key for key, found in result.parameters.items() if found["status"] == "determined"]
    if others := [key for key in result.parameters if key not in known]:
        text += f" The data determine {listed(known)}, but not" if known else " The data do not fix"
        return Paragraph(f"{text} {listed(others, 'or')}.")
    return Paragraph(text + " The data determine every free value." * (not check.misfits))


def _methods(result: CalibrationResult) -> str:
    posterior = result._posterior
    priors = listed(
        f"{one.key} ({'log-' * one.log}uniform from {one.span})" for one in result._free
    )
    return (
        f"We calibrated {priors} in an individual-based model (cagesim "
        f"{metadata.version('cagesim')}, seed {result.scenario.seed}) by simulated "
        f"quasi-likelihood. Each kind of cage was simulated at {posterior.points:,} sets of "
        f"values, in {posterior.rounds} rounds that closed in on the posterior "
        f"({result._trials:,} trials in all), and its mean kills were emulated by a Gaussian "
        "process. Real and emulated means were compared by their binomial deviance, or Poisson "
        "where prey were renewed. It was scaled by the agents' own variance, plus any excess "
        "variance of the real counts, plus the emulator's error. Intervals are the central 90% of "
        f"{DRAWS:,} draws by sequential Monte Carlo. The predictive check used new trials at "
        f"{CHECK_DRAWS} of the draws."
    )
