"""Simulate and analyse whole experiments, a block of them to a job.

Experiment k of a scenario with R replicates is its replicates (k − 1)R + 1 to kR. Fits are made
in the job, so that one thread fits while the others simulate, and a cluster shares both.
"""

import functools
import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from abm.internal import trial_seconds
from analysis import Fit
from analysis.internal import Tally, group_test_of

from ..._errors import ScenarioError
from ..._format.design import MAX_TRIALS
from ..._format.scenario import Scenario
from ..._responses.fits import play, shape_of, sign_of, table_of, try_fit
from ..._responses.series import Series
from ..._runner.batches import Job
from ..._runner.progress import progress_bar
from ..._runner.workers import Workers
from .plan import DIFFERENCE, EXPONENTS, JULIANO, Plan, named_curves

ALPHA = 0.05
LARGE_RUN = 100  # the fewest experiments that are pooled for the large run
FOUND, OPPOSITE, NOT_FOUND, FAILED = "found", "opposite", "not found", "failed"

_JOB_SECONDS, _FIT_SECONDS = 0.4, 0.015


@dataclass
class Repeats:
    """Many experiments of one design.

    Attributes:
        estimates: Rows of the experiment, curve, parameter, estimate, interval and any problem.
        tests: Rows of the curve, test and outcome.
        pooled: For each curve, the trials of all the experiments: the large run.
        trials: How many were simulated.
        lost_trials: How many of them failed or were stopped.
    """

    scenario: Scenario
    plan: Plan
    curves: dict[str, Series]
    pooled: dict[str, Tally]
    estimates: list[tuple[Any, ...]] = field(default_factory=list)
    tests: list[tuple[str, str, str]] = field(default_factory=list)
    trials: int = 0
    lost_trials: int = 0

    def large_fit(self, curve: str, model: str) -> Fit | None:
        series = self.curves[curve]
        return try_fit(series, self.pooled[curve].table(series.estimated_columns), model)[0]


class _Block(NamedTuple):
    plan: Plan
    curves: dict[str, Series]
    jobs: dict[str, Job]  # by the label of the treatment
    replicates: int  # in one experiment
    experiments: range
    fitted: bool  # or else it only adds to the large run


class _Done(NamedTuple):
    tables: dict[str, pd.DataFrame]
    lost_trials: int
    estimates: list[tuple[Any, ...]]
    tests: list[tuple[str, str, str]]


def repeat(
    plan: Plan,
    pool: Workers,
    progress: bool,
    experiments: range,
    scenarios: Sequence[Scenario],
    title: str = "Experiments",
    large_run: int = LARGE_RUN,
) -> list[Repeats]:
    """Run these experiments of each scenario, and as many more as `large_run` takes."""
    cages = max(each.replicates * len(each.treatments) for each in scenarios)
    if cages * (times := max(len(experiments), large_run)) > MAX_TRIALS:
        raise ScenarioError(
            f"{times:,} experiments of {cages:,} cages are over the limit of {MAX_TRIALS:,} "
            f"trials. Use fewer {'cages or experiments' if times > large_run else 'cages'}."
        )
    found, extra = [], range(experiments.stop, experiments.start + large_run)
    for scenario in scenarios:
        curves = named_curves(scenario, plan.eater, plan.eaten)
        pooled = {name: Tally(len(series.estimated_columns)) for name, series in curves.items()}
        found.append(Repeats(scenario, plan, curves, pooled))
    blocks = [
        (repeats, block)
        for repeats in found
        for block in (*_blocks(repeats, experiments, True), *_blocks(repeats, extra, False))
    ]
    with progress_bar(title, times * len(scenarios), progress) as advance:
        for k, done in pool.map(_play, (block for _, block in blocks)):
            repeats, block = blocks[k]
            for name, series in repeats.curves.items():
                repeats.pooled[name].add(*done.tables[name][series.estimated_columns].to_numpy().T)
            repeats.estimates += done.estimates
            repeats.tests += done.tests
            repeats.trials += sum(len(job.replicates) for job in block.jobs.values())
            repeats.lost_trials += done.lost_trials
            advance(len(block.experiments))
    for repeats in found:
        repeats.estimates.sort(key=lambda row: row[0])  # blocks finish in any order
    return found


def _blocks(repeats: Repeats, experiments: range, fitted: bool) -> Iterator[_Block]:
    each, seed, curves = repeats.scenario.replicates, repeats.scenario.seed, repeats.curves
    unobserved = {"census_every": None, "log_events": None}  # looking changes no trial
    cages = {
        c.label: c.model_copy(update=unobserved) for s in curves.values() for c in s.treatments
    }
    seconds = each * sum(map(trial_seconds, cages.values()))
    if fitted:
        seconds += _FIT_SECONDS * len(curves)
    size = math.ceil(_JOB_SECONDS / seconds)
    for start in range(0, len(experiments), size):
        numbers = experiments[start : start + size]
        replicates = range((numbers[0] - 1) * each + 1, numbers[-1] * each + 1)
        jobs = {label: Job.of(cage, seed, replicates) for label, cage in cages.items()}
        yield _Block(repeats.plan, curves, jobs, each, numbers, fitted)


def _play(block: _Block, cancel: threading.Event | None) -> _Done:
    plan, rows = block.plan, {label: play(job, cancel) for label, job in block.jobs.items()}
    tables = {
        name: table_of(s, map(rows.__getitem__, s.labels)) for name, s in block.curves.items()
    }
    lost = sum(len(job.replicates) - len(rows[k]["replicate"]) for k, job in block.jobs.items())
    done = _Done(tables, lost, [], [])
    for number in block.experiments if block.fitted else ():
        if cancel is not None and cancel.is_set():
            break
        fits = []
        for curve, table in tables.items():
            own = table[(table["replicate"].to_numpy() - 1) // block.replicates == number - 1]
            fit, problem = try_fit(block.curves[curve], own, plan.model)
            fits.append(fit)
            for name in plan.parameters:
                done.estimates.append((number, curve, name, *_estimate(fit, name, problem)))
            outcome = functools.partial(_outcome, plan, block.curves[curve], own, fit)
            done.tests.extend((curve, t, outcome(t)) for t in plan.tests if t != DIFFERENCE)
        if DIFFERENCE in plan.tests:
            for test, p in differences(plan, fits).items():
                verdict = FOUND if p < ALPHA else NOT_FOUND
                done.tests.append(("", test, FAILED if math.isnan(p) else verdict))
    return done


def _estimate(fit: Fit | None, name: str, problem: str) -> tuple[float, float, float, str]:
    if fit is None:
        return math.nan, math.nan, math.nan, problem
    return fit.estimates[name], *fit.interval[name], fit.unsupported.get(name, "")


def _outcome(plan: Plan, series: Series, table: pd.DataFrame, fit: Fit | None, test: str) -> str:
    """Of a test of one curve. `fit` is that of the plan's own model."""
    if test == JULIANO:
        if fit is None or math.isnan((shape := shape_of(series, table, fit)).p):
            return FAILED
        return FOUND if shape.type == "III" else NOT_FOUND
    name, _, sought = EXPONENTS[test]
    if (model := plan.model_with(test)) != plan.model:
        fit = try_fit(series, table, model)[0]
    sign = sign_of(fit, name) if fit else None
    return {sought: FOUND, -sought: OPPOSITE, 0: NOT_FOUND, None: FAILED}[sign]


def differences(plan: Plan, fits: Sequence[Fit | None]) -> dict[str, float]:
    """The P-value of each test between curves, or NaN if it cannot be made."""
    whole = [fit for fit in fits if fit is not None]
    p = group_test_of(whole).p if len(whole) == len(fits) else {}
    each = {f"{DIFFERENCE}-{name}": p.get(name, math.nan) for name in plan.parameters}
    return {DIFFERENCE: p.get("all", math.nan), **each}
