"""Simulate and analyse whole experiments, a block of them to a job.

Experiment k of a scenario with R replicates is its replicates (k − 1)R + 1 to kR. Fits are made
in the job, so that one thread fits while the others simulate, and a cluster shares both.
"""

import functools
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.internal import trial_seconds
from analysis import DataError, Fit, GroupTest, TypeTest

from ..._format.scenario import Scenario
from ..._runner.jobs import Job
from ..._runner.progress import progress_bar
from ..._runner.workers import Workers
from .counts import fit_kills, play_kills, unobserved
from .plan import DIFFERENCE, EXPONENTS, JULIANO, Analysis, Curve, find_curves

ALPHA = 0.05
LARGE_RUN = 100  # the fewest experiments that are pooled for the large run
FOUND, OPPOSITE, NOT_FOUND, FAILED = "found", "opposite", "not found", "failed"

ESTIMATES = ["experiment", "curve", "parameter", "estimate", "low", "high", "problem"]
TESTS = ["experiment", "curve", "test", "outcome"]

_JOB_SECONDS, _FIT_SECONDS = 0.4, 0.015


@dataclass(frozen=True)
class Repeats:
    """Many experiments of one design."""

    scenario: Scenario
    analysis: Analysis
    curves: list[Curve]
    estimates: pd.DataFrame
    tests: pd.DataFrame
    kills: list[Any]  # for each curve, shaped (cage, replicate); the large run

    def large_fit(self, curve: int, model: str) -> Fit | None:
        return _try_fit(self.curves[curve].cages, self.kills[curve], self.analysis, model)[0]


class _Block(NamedTuple):
    analysis: Analysis
    curves: dict[str, list[Job]]
    experiments: range
    fitted: bool  # or else it only adds to the large run


class _Done(NamedTuple):
    kills: list[Any]
    estimates: list[tuple[Any, ...]]
    tests: list[tuple[Any, ...]]


def repeat(
    scenarios: Sequence[Scenario],
    analysis: Analysis,
    experiments: range,
    pool: Workers,
    title: str | None,
    large_run: int = LARGE_RUN,
) -> list[Repeats]:
    """Run these experiments of each scenario. `title` heads a progress bar, if it is given."""
    curves = [find_curves(each, analysis.eater, analysis.eaten) for each in scenarios]
    extra = range(experiments.stop, experiments.start + large_run)
    blocks = [
        (k, block)
        for k, scenario in enumerate(scenarios)
        for numbers in (experiments, extra)
        for block in _blocks(scenario, curves[k], analysis, numbers, numbers is experiments)
    ]
    done = {}
    total = sum(len(block.experiments) for _, block in blocks)
    with progress_bar(title or "", total, title is not None) as advance:
        for j, result in pool.map(_play, (block for _, block in blocks)):
            done[j] = result
            advance(len(blocks[j][1].experiments))

    found = []
    for k, scenario in enumerate(scenarios):
        own = [done[j] for j, (owner, _) in enumerate(blocks) if owner == k]
        estimates = pd.DataFrame([row for each in own for row in each.estimates], columns=ESTIMATES)
        tests = pd.DataFrame([row for each in own for row in each.tests], columns=TESTS)
        kills = [np.hstack(parts) for parts in zip(*(each.kills for each in own), strict=True)]
        found.append(Repeats(scenario, analysis, curves[k], estimates, tests, kills))
    return found


def _blocks(
    scenario: Scenario, curves: list[Curve], analysis: Analysis, experiments: range, fitted: bool
) -> Iterator[_Block]:
    each = scenario.replicates
    cages = {curve.label: [unobserved(cage) for cage in curve.cages] for curve in curves}
    seconds = each * sum(trial_seconds(cage) for own in cages.values() for cage in own)
    size = math.ceil(_JOB_SECONDS / (seconds + fitted * _FIT_SECONDS * len(curves)))
    for start in range(0, len(experiments), size):
        numbers = experiments[start : start + size]
        replicates = range((numbers[0] - 1) * each + 1, numbers[-1] * each + 1)
        jobs = {
            label: [Job.of(cage, scenario.seed, replicates) for cage in own]
            for label, own in cages.items()
        }
        yield _Block(analysis, jobs, numbers, fitted)


def _play(block: _Block, cancel: threading.Event | None) -> _Done:
    analysis = block.analysis
    kills = [
        np.array([play_kills(job, analysis.eater, analysis.eaten, cancel) for job in jobs])
        for jobs in block.curves.values()
    ]
    done = _Done(kills, [], [])
    sliced = [np.split(each, len(block.experiments), axis=1) for each in kills]
    for k, number in enumerate(block.experiments if block.fitted else ()):
        if cancel is not None and cancel.is_set():
            break
        fits = []
        for (label, jobs), own in zip(block.curves.items(), sliced, strict=True):
            cages = [job.cage for job in jobs]
            fit_with = functools.cache(functools.partial(_try_fit, cages, own[k], analysis))
            fit, problem = fit_with(analysis.model)
            fits.append(fit)
            for name in analysis.parameters:
                done.estimates.append((number, label, name, *_estimate(fit, name, problem)))
            done.tests.extend((number, label, *test) for test in _tests(analysis, fit_with))
        if DIFFERENCE in analysis.tests:
            done.tests.extend((number, "", *test) for test in _differences(analysis, fits))
    return done


def _try_fit(
    cages: Sequence[Any], kills: Any, analysis: Analysis, model: str
) -> tuple[Fit | None, str]:
    try:
        return fit_kills(cages, kills, analysis.eater, analysis.eaten, model), ""
    except DataError:
        return None, "the counts cannot be fitted"
    except (ArithmeticError, np.linalg.LinAlgError):
        return None, "the fit broke down"


def _estimate(fit: Fit | None, name: str, problem: str) -> tuple[float, float, float, str]:
    if fit is None:
        return math.nan, math.nan, math.nan, problem
    return fit.estimates[name], *fit.interval[name], fit.unsupported.get(name, "")


def _tests(
    analysis: Analysis, fit_with: Callable[[str], tuple[Fit | None, str]]
) -> Iterator[tuple[str, str]]:
    for test in analysis.tests:
        if test in EXPONENTS:
            name, _, sign = EXPONENTS[test]
            yield test, exponent_outcome(fit_with(analysis.model_with(test))[0], name, sign)
        elif test == JULIANO:
            fit = fit_with(analysis.model)[0]
            shape = TypeTest(fit._trials, {}) if fit else None
            if shape is None or math.isnan(shape.p):
                yield test, FAILED
            else:
                yield test, FOUND if shape.type == "III" else NOT_FOUND


def exponent_outcome(fit: Fit | None, name: str, sign: int) -> str:
    if fit is None or name in fit.unsupported:
        return FAILED
    low, high = sorted(sign * end for end in fit.interval[name])
    return FOUND if low > 0 else OPPOSITE if high < 0 else NOT_FOUND


def _differences(analysis: Analysis, fits: list[Fit | None]) -> Iterator[tuple[str, str]]:
    whole = [fit for fit in fits if fit is not None]
    p = GroupTest(whole).p if len(whole) == len(fits) else {}
    for name in ("all", *analysis.parameters):
        chance = p.get(name, math.nan)
        outcome = FAILED if math.isnan(chance) else FOUND if chance < ALPHA else NOT_FOUND
        yield DIFFERENCE if name == "all" else f"{DIFFERENCE}-{name}", outcome
