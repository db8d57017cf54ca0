"""From real trials and free values to a calibration's findings, with its predictive check."""

import itertools
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from analysis.internal import Floats, figures, listed, representative, span, strict

from ..._format.loading import load
from ..._format.scenario import Scenario
from ..._runner.progress import progress_bar
from ..._runner.workers import Workers
from ..free import Free, announce, settings_at, stopped_trials
from .cells import Cells, distinct, read_settings
from .columns import ColumnMap
from .left_out import LeftOut, check_left_out
from .likelihood import MISFIT_P, Likelihood
from .posterior import (
    FEWEST_ROUNDS,
    LEVEL,
    QUANTILES,
    Posterior,
    Ridge,
    first_points,
    identify,
    search,
)
from .simulator import SET_UP_SECONDS, Simulator, replicates_for

CHECK_DRAWS = 40

_COPIES = 999  # of the experiment
_SCATTER_P = 0.01  # on each side
_ALIKE = 1.5  # a ratio of variances

_DIGITS = 5  # of the values in the calibrated scenario
_NOISY = 0.5  # of the data's variance: the intervals are then a fifth wider than they need be
_PREDICTING_REPLICATES = 25
# Keys that are about differences between trials, of which mean counts say little.
_SCATTER_KEYS = (".cv", ".sd", ".handling_shape")


@dataclass(frozen=True)
class Check:
    """
    Attributes:
        mean, low, high: Of the agents' counts, by cell and column.
        inside: The share of real counts from `low` to `high`. NaN if only means are known.
        expected_inside: The agents' own share, which is above 90% because counts are whole.
        scatter: The variance of the real counts over that of the agents'.
        scatter_p: The share of simulated experiments with as much scatter.
        rmse: Of the real counts about `mean`.
        left_out: The same check on rows that were left out, unless only means are known.
    """

    mean: Floats
    low: Floats
    high: Floats
    inside: float
    expected_inside: float
    scatter: float
    scatter_p: float
    scatter_verdict: str
    misfit: float
    misfit_p: float
    rmse: float
    left_out: LeftOut | None = None

    @property
    def misfits(self) -> bool:
        return self.misfit_p < MISFIT_P

    def to_dict(self) -> dict[str, Any]:
        return {
            "level": LEVEL,
            "inside": self.inside,
            "expected_inside": self.expected_inside,
            "rmse": self.rmse,
            "scatter": {
                "ratio": self.scatter,
                "p": self.scatter_p,
                "verdict": self.scatter_verdict,
            },
            "means": {
                "ratio": self.misfit,
                "p": self.misfit_p,
                "verdict": "differ" if self.misfits else "agree",
            },
            "left_out": self.left_out and asdict(self.left_out) | {"fails": self.left_out.fails},
        }


def predictive_check(
    cells: Cells, deaths: list[Floats], likelihood: Likelihood, rng: np.random.Generator
) -> Check:
    """`deaths` holds each cell's trials, by posterior draw, replicate and column."""
    pooled = [cell.reshape(-1, cell.shape[-1]) for cell in deaths]
    mean = np.array([cell.mean(axis=0) for cell in pooled])
    low, high = np.stack(
        [np.quantile(cell, QUANTILES[1:], axis=0, method="inverted_cdf") for cell in pooled], axis=1
    )
    row, live = cells.of_row, cells.live[cells.of_row]
    inside = (cells.kills >= low[row]) & (cells.kills <= high[row])
    own = np.array(
        [((c >= a) & (c <= b)).mean(0) for c, a, b in zip(pooled, low, high, strict=True)]
    )

    real, copies = _scatter(cells, deaths, mean, rng)
    more, less = ((1 + np.sum(side)) / (1 + _COPIES) for side in (copies >= real, copies <= real))
    scatter = real / copies.mean() if copies.any() else np.inf if real else 1.0
    # A test that finds no difference has not shown that there is none.
    verdict = "alike" if 1 / _ALIKE <= scatter <= _ALIKE else "unclear"
    return Check(
        mean,
        low,
        high,
        inside=np.nan if cells.from_means else float(inside[live].mean()),
        expected_inside=float(own[row][live].mean()),
        scatter=scatter,
        scatter_p=float(more),
        scatter_verdict="more" if more < _SCATTER_P else "less" if less < _SCATTER_P else verdict,
        misfit=likelihood.misfit,
        misfit_p=likelihood.misfit_p,
        rmse=float(np.sqrt(np.mean((cells.kills - mean[row])[live] ** 2))),
    )


def _scatter(
    cells: Cells, deaths: list[Floats], mean: Floats, rng: np.random.Generator
) -> tuple[float, Floats]:
    """Pearson's sum of squares, of the real experiment and of copies made from the trials."""
    unit = cells.unit_variance((mean + cells.means) / 2)
    real, copies = 0.0, np.zeros(_COPIES)
    for c, trials in enumerate(deaths):
        count = trials.shape[1]
        apart = (trials - trials.mean(axis=1, keepdims=True)) * np.sqrt(count / (count - 1))
        apart = apart.reshape(-1, trials.shape[-1])
        kills = cells.kills[cells.of_row == c]
        real += np.sum((kills - (cells.means if cells.replicated else mean)[c]) ** 2 / unit[c])
        for part in np.array_split(np.arange(_COPIES), 1 + len(kills) // 1000):
            drawn = apart[rng.integers(len(apart), size=(len(part), len(kills)))]
            if cells.replicated:
                drawn -= drawn.mean(axis=1, keepdims=True)
            copies[part] += np.sum(drawn**2 / unit[c], axis=(1, 2))
    return float(real), copies


@dataclass(frozen=True, eq=False)
class Calibration:
    """What a calibration found.

    Attributes:
        scenario: With the free values at their best.
        draws: From the posterior, with a column for each free value.
        parameters: By key, as in calibration.json.
        means: Whether the agents reproduce the mean counts.
        simulation: What was simulated, as in calibration.json.
    """

    scenario: Scenario
    free: list[Free]
    mapping: ColumnMap
    cells: Cells
    positions: Floats  # the draws, from 0 to 1 in each range
    draws: pd.DataFrame
    parameters: dict[str, dict[str, Any]]
    ridges: list[Ridge]
    check: Check
    means: Literal["agree", "may differ", "differ"]
    simulation: dict[str, Any]
    value_warnings: list[str]
    check_warnings: list[str]


def calibration(
    start: Scenario,
    free: list[Free],
    mapping: ColumnMap,
    cells: Cells,
    pool: Workers,
    progress: bool,
) -> Calibration:
    simulator = Simulator(start, free, mapping.counts, cells.settings, pool)
    posterior, check = _study(simulator, cells, progress)
    statuses, ridges = identify(free, posterior.draws)
    best = settings_at(free, posterior.best, _DIGITS)
    draws = pd.DataFrame({f.key: f.at(u) for f, u in zip(free, posterior.draws.T, strict=True)})
    parameters = {}
    for one, status in zip(free, statuses, strict=True):
        median, *interval = np.quantile(draws[one.key], QUANTILES, method="inverted_cdf")
        parameters[one.key] = {"median": median, "interval": interval, "status": status}
        parameters[one.key] |= {**one.to_dict(), "calibrated": best[one.path]}

    warnings = [_ridge_warning(ridge, free) for ridge in ridges]
    warnings += _value_warnings(free, statuses, posterior)
    if simulator.stopped:
        warnings.append(stopped_trials(simulator.stopped))
    simulation: dict[str, Any] = {"seed": start.seed, "rounds": posterior.rounds}
    simulation |= {"points": posterior.points, "trials": simulator.trials}
    simulation |= {"stopped": simulator.stopped}
    simulation["error_share"] = posterior.likelihood.simulation_share
    return Calibration(
        load(start, best),
        free,
        mapping,
        cells,
        posterior.draws,
        draws,
        strict(parameters),
        ridges,
        check,
        "agree" if not check.misfits else "differ" if check.misfit_p < 0.001 else "may differ",
        simulation,
        warnings,
        list(_check_warnings(check, start, free, posterior.likelihood.mode)),
    )


def _study(simulator: Simulator, cells: Cells, progress: bool) -> tuple[Posterior, Check]:
    rng = np.random.default_rng(simulator.scenario.seed)
    dimensions = len(simulator.free)
    points = first_points(dimensions, rng)
    simulator.seconds(np.outer([0, 1], np.ones(dimensions)))  # a bad corner is refused at once
    seconds = simulator.seconds(points[:8])
    replicates = replicates_for(cells.rows[:, 0], seconds)
    each = np.sum(SET_UP_SECONDS + seconds * replicates)
    announce(each * (FEWEST_ROUNDS * len(points) + CHECK_DRAWS), progress)
    simulator.pool.prepare()
    numbers = itertools.count(1)

    def simulate(points: Floats, what: str = "") -> list[Floats]:
        with progress_bar(what or f"Round {next(numbers)}", len(points), progress) as advance:
            return simulator.run(points, replicates, advance)

    scatter_is_free = any(one.key.endswith(_SCATTER_KEYS) for one in simulator.free)
    posterior = search(cells, simulate, points, scatter_is_free, rng)
    points = representative(posterior.draws, CHECK_DRAWS)
    deaths = simulate(points, "Check  ")
    check = predictive_check(cells, deaths, posterior.likelihood, rng)
    left_out = check_left_out(posterior.likelihood, points, deaths, rng)
    return posterior, replace(check, left_out=left_out)


def mean_kills(found: Calibration, table: pd.DataFrame, pool: Workers, progress: bool) -> Floats:
    """By row and column of kills, over the posterior. NaN for a row that describes no cage."""
    by_key, missing = read_settings(table, found.mapping)
    cages, of_row = distinct(by_key, np.flatnonzero(~missing))
    means = np.full((len(table), len(found.mapping.counts)), np.nan)
    if cages:
        simulator = Simulator(found.scenario, found.free, found.mapping.counts, cages, pool)
        with progress_bar("Predicting", CHECK_DRAWS, progress) as advance:
            draws = representative(found.positions, CHECK_DRAWS)
            deaths = simulator.run(draws, [_PREDICTING_REPLICATES] * len(cages), advance)
        simulator.warn_if_stopped()
        means[~missing] = np.array([cage.mean(axis=(0, 1)) for cage in deaths])[of_row]
    return means


def _ridge_warning(ridge: Ridge, free: list[Free]) -> str:
    text = (
        f"{listed(ridge.keys)} cannot be told apart from these counts: a change in one is made up "
        "for by another, so their intervals reflect the ranges that you gave."
    )
    if ridge.product is not None and ridge.exponents:
        powers = zip(ridge.keys, ridge.exponents, strict=True)
        factors = [key if power == 1 else f"{key}^{power:g}" for key, power in powers if power]
        units = [one.unit for one in free if one.key in ridge.keys and one.unit]
        within = f", with them in {listed(units)}" if units else ""
        text += (
            f" What the data determine is about {' × '.join(factors)} = "
            f"{figures(ridge.product[0])} ({span(*ridge.product[1:])}){within}."
        )
    return f"{text} Measure all but one of them, and fix those in the scenario."


def _value_warnings(free: list[Free], statuses: list[str], posterior: Posterior) -> Iterator[str]:
    for one, status in zip(free, statuses, strict=True):
        if status == "not determined":
            yield (
                f"The data do not determine {one.key}: its interval only repeats the range that "
                f"you gave ({one.span}). Do not quote it as an estimate."
            )
        elif status == "weakly determined":
            yield (
                f"The data say little about {one.key}: its interval covers over half of the range "
                f"that you gave ({one.span}), or spans more than fivefold. Quote the interval with "
                "that range, and not the median alone."
            )
        elif status in ("upper limit only", "lower limit only"):
            end, limit = ("lower", one.low) if status == "upper limit only" else ("upper", one.high)
            yield (
                f"{one.key} runs into the {end} end of its range, {limit:g} {one.unit}".strip()
                + ", so its median and that end of its interval come from the range and not from "
                "the data. Widen the range, unless values past it are impossible."
            )
    if not posterior.settled:
        yield (
            f"The search was still moving after {posterior.rounds} rounds, so these values may be "
            "off. Narrow the ranges to around the intervals above, and run it again."
        )
    elif posterior.likelihood.simulation_share > _NOISY:
        yield (
            "The agents' mean kills could not be followed as closely as the data measure them. "
            "The intervals allow for that. Narrower ranges may narrow them."
        )


def _check_warnings(
    check: Check, scenario: Scenario, free: list[Free], mode: Floats
) -> Iterator[str]:
    ratio = f"{figures(check.scatter, 2)} times"
    if check.scatter_verdict == "more":
        eater, eaten, _ = next(scenario.treatments[0].feeding_links())
        example = {f"feeding.{eater}.{eaten}.handling.cv": "0..1"}
        advice = f" To let the agents differ as real animals do, add `free={example!r}`."
        yield (
            f"The real counts are more dispersed than the agents', with {ratio} the variance "
            f"({_p(check.scatter_p)}). The intervals above allow for that. The calibrated scenario "
            "does not, so a design study of it would overstate the power. If the cause is that "
            "individuals differ, the values may also be off as estimates of their mean."
            + ("" if any(one.key.endswith(".cv") for one in free) else advice)
        )
    elif check.scatter_verdict == "less" and not check.misfits:
        yield (
            f"The real counts vary less than the agents', with {ratio} the variance. The intervals "
            "take the agents' variance, and so may be too wide. Check that each row is one cage."
        )
    if (left_out := check.left_out) and left_out.fails:
        yield (
            f"Only {left_out.coverage:.0%} of the counts that were left out lie in the agents' 90% "
            f"range ({_p(left_out.p)}), so this scenario predicts with too much confidence. "
            "`scenarios.predict` lets predators and cages differ, and weighs rival mechanisms."
        )
    if check.misfits:
        ends = [
            f"{one.key} at the {'upper' if position > 0.5 else 'lower'} end of its range"
            for one, position in zip(free, mode, strict=True)
            if not 0.01 < position < 0.99
        ]
        yield (
            "The agents miss the mean counts: at the best values, the squared errors are "
            f"{figures(check.misfit, 2)} times what chance would give ({_p(check.misfit_p)}). The "
            "intervals were widened to match, but describe only the nearest that the agents come. "
            "A range may be too narrow, a fixed value wrong, or a mechanism missing."
            + (f" The best match has {listed(ends)}." if ends else "")
        )


def _p(p: float) -> str:
    """999 copies of the experiment can show no less than 0.001."""
    return "P ≤ 0.001" if p <= 0.001 else f"P = {figures(p, 2)}"
