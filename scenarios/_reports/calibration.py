"""The report of a calibration."""

import functools
from collections.abc import Iterator
from importlib import metadata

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
)

from .._format.scenario import setting_text
from .._studies.calibration.check import CHECK_DRAWS
from .._studies.calibration.findings import Calibration
from .._studies.calibration.posterior import DRAWS
from .calibration_plots import check_plot, posterior_plot


def calibration_report(
    found: Calibration, source: str, notes: list[str], data_warnings: list[str]
) -> Report:
    blocks: list[Block] = [Bullets("How the data were read:", notes), *map(Caution, data_warnings)]
    blocks += [*_values(found), *_check(found), Heading("Conclusion"), _conclusion(found)]
    blocks.append(Listing("The calibrated scenario", found.scenario.to_toml()))
    blocks += [Heading("Methods", page_only=True), Paragraph(_methods(found), page_only=True)]
    trials, kinds = len(found.cells.of_row), len(found.cells.settings)
    size = f"{counted(trials, 'trial')} in {counted(kinds, 'kind')} of cage"
    return Report(f"Calibration: {found.scenario.title}", f"To {source}: {size}.", blocks)


def commented_scenario(found: Calibration, source: str) -> str:
    lines = [f"Calibrated to {source!r}, with 90% intervals:"]
    for one, value in zip(found.free, found.parameters.values(), strict=True):
        low, high = map(one.text, value["interval"])
        lines.append(f"  {one.key}: {low} to {high} ({value['status']})")
    lines.append("The other values are as they were given.")
    return "".join(f"# {line}\n" for line in lines) + found.scenario.to_toml()


def _values(found: Calibration) -> Iterator[Block]:
    yield Heading("Calibrated values")
    rows = []
    for one, value in zip(found.free, found.parameters.values(), strict=True):
        low, high = value["interval"]
        digits = digits_for(value["median"], low, high)
        interval = f"{span(low, high, digits)} {one.unit}".strip()
        rows.append([one.key, one.text(value["median"], digits), interval, value["status"]])
    caption = "They hold only if the scenario's other values, such as the arena's size, are right."
    yield Table(["Value", "Median", "90% interval", "Status"], rows, caption)
    yield from map(Caution, found.value_warnings)
    caption = "The values that the data allow, with medians and 90% intervals."
    if len(rows) > 1:
        caption += " A thin, slanting cloud shows two values that trade off."
    yield Plot(functools.partial(posterior_plot, found.free, found.positions), caption)


def _check(found: Calibration) -> Iterator[Block]:
    check, cells, counts = found.check, found.cells, found.mapping.counts
    yield Heading("Predictive check")
    yield Paragraph(
        f"{check.inside:.0%} of the real counts lie in the range that holds "
        f"{check.expected_inside:.0%} of the calibrated agents' counts. Their variance is "
        f"{figures(check.scatter, 2)} times the agents', and the root mean square error is "
        f"{figures(check.rmse)} prey."
    )
    yield from map(Caution, found.check_warnings)
    caption = "Real counts, beside new trials of the calibrated agents."
    yield Plot(functools.partial(check_plot, cells, counts, check), caption)

    keys = [k for k in found.mapping.sources if len({str(s.get(k)) for s in cells.settings}) > 1]
    shown = sorted(np.argwhere(cells.live).tolist(), key=lambda at: (at[1], *cells.offered[at[0]]))
    header = ["Count", *(key.removeprefix("groups.") for key in keys), "Trials", "Real mean"]
    header += ["Agents' mean", "Agents' 90% range"]
    rows = [
        [
            counts[k].meaning,
            *(setting_text(cells.settings[c].get(key)) for key in keys),
            f"{cells.rows[c, 0]:,.0f}",
            *(f"{means[c, k]:,.2f}" for means in (cells.means, check.mean)),
            f"{check.low[c, k]:,.0f} to {check.high[c, k]:,.0f}",
        ]
        for c, k in shown[:MOST_ROWS]
    ]
    if not (several := len(counts) > 1):
        header, rows = header[1:], [row[1:] for row in rows]
    caption = f"Prey killed per cage.{first_rows(len(shown), 'rows')}"
    yield Table(header, rows, caption, int(several), page_only=len(rows) > 12 or len(header) > 7)


def _conclusion(found: Calibration) -> Paragraph:
    if found.means == "agree":
        scatter = {"more": "but vary less than", "less": "but vary more than"}
        text = (
            "The calibrated agents reproduce the mean counts, "
            f"{scatter.get(found.check.scatter_verdict, 'and vary about as much as')} the real "
            "animals."
        )
    else:
        doubt = "do not" if found.means == "differ" else "may not"
        text = f"The agents {doubt} reproduce the mean counts, so take these values as rough."
    known = [key for key, value in found.parameters.items() if value["status"] == "determined"]
    if others := [key for key in found.parameters if key not in known]:
        text += f" The data determine {listed(known)}, but not" if known else " The data do not fix"
        text += f" {listed(others, 'or')}."
    elif found.means == "agree":
        text += " The data determine every free value."
    return Paragraph(text)


def _methods(found: Calibration) -> str:
    effort = found.simulation
    priors = listed(
        f"{one.key} ({'log-uniform' if one.log else 'uniform'} from {one.span})"
        for one in found.free
    )
    return (
        f"We calibrated {priors} in an individual-based model (cagesim "
        f"{metadata.version('cagesim')}, seed {effort['seed']}) by simulated "
        f"quasi-likelihood. Each kind of cage was simulated at {effort['points']:,} sets of "
        f"values, in {effort['rounds']} rounds that closed in on the posterior "
        f"({effort['trials']:,} trials in all), and its mean kills were emulated by a Gaussian "
        "process. Real and emulated means were compared by their binomial deviance, or Poisson "
        "where prey were renewed. It was scaled by the agents' own variance, plus any excess "
        "variance of the real counts, plus the emulator's error. Intervals are the central 90% of "
        f"{DRAWS:,} draws by sequential Monte Carlo. The predictive check used new trials at "
        f"{CHECK_DRAWS} of the draws."
    )
