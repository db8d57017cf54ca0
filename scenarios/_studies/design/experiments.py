"""What is fitted and tested in each experiment, and the jobs that do it, a block at a time.

Experiment k of a scenario with R replicates is its replicates (k − 1)R + 1 to kR. Fits are made
in the job, all those of a block together, so that every core or machine shares both kinds of work.
"""

import math
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypedDict

import numpy as np
import pandas as pd

from abm.internal import trial_seconds, unknown_name
from analysis import Fit
from analysis.internal import FORMS, Tally, group_test_of

from ..._errors import ScenarioError
from ..._format.design import MAX_TRIALS
from ..._format.scenario import Scenario, setting_text
from ..._responses.fits import ANIMAL, Experiments, fit_seconds, play, sign_of, table_of, try_fit
from ..._responses.series import Series, common_form, find_curves, split_by_label
from ..._runner.batches import Job
from ..._runner.progress import progress_bar
from ..._runner.tables import Rows
from ..._runner.workers import Workers
from .reuse import MOST_POOLED, check_reuse, play_reused

TYPE_III, JULIANO, INTERFERENCE, DIFFERENCE = "type-III", "type-test", "interference", "difference"

# The tests that ask whether an exponent is 0: its name, its form, and the sign that is sought.
EXPONENTS = {TYPE_III: ("q", "flexible", 1), INTERFERENCE: ("m", "hvh", -1)}

ALPHA = 0.05
LARGE_RUN = 100  # the fewest experiments that are pooled for the large run
FOUND, OPPOSITE, NOT_FOUND, FAILED = "found", "opposite", "not found", "failed"

_JOB_SECONDS, _SET_UP_SECONDS, _MIXED_FIT_SECONDS = 0.5, 1e-3, 0.07
_FITS_AND_TESTS = 2  # the tests of an experiment cost about as much as its fit
_WORTH_STACKING, _LONGEST_JOB = 32, 2.0  # so many experiments go together, if in so many seconds


@dataclass(frozen=True)
class Plan:
    """What the experimenter will do with the counts. It holds no true value."""

    eater: str
    eaten: str
    model: str
    tests: tuple[str, ...]
    reuse: bool = False  # whether each predator is tried in every treatment of its curve

    @property
    def parameters(self) -> tuple[str, ...]:
        return FORMS[self.model].names

    def model_with(self, test: str) -> str:
        """The form that holds a test's exponent."""
        name, model, _ = EXPONENTS[test]
        return self.model if name in self.parameters else model


def plan_analysis(
    scenario: Scenario, link: str | None, model: str | None, goal: str, reuse: bool = False
) -> Plan:
    eater, eaten = _choose_link(scenario, link)
    curves = list(named_curves(scenario, eater, eaten).values())
    if any(series.renewed for series in curves):
        raise ScenarioError(
            f"{scenario.name}: the {eaten} gain new members during a trial, and no functional "
            "response can be fitted to that. Take out their births and stocking."
        )
    if model is None:
        model = common_form(curves, sigmoid=True)
    if model not in FORMS:
        raise ScenarioError(f"`model`: {unknown_name('model', model, FORMS)}")

    names = FORMS[model].names
    tests = {
        TYPE_III: any(s.may_be_sigmoid for s in curves) or goal == TYPE_III or "q" in names,
        JULIANO: True,
        INTERFERENCE: all(series.predators_vary for series in curves),
        DIFFERENCE: len(curves) > 1,
    }
    goals = ["estimates", *names, TYPE_III, INTERFERENCE, DIFFERENCE]
    if goal not in goals:
        raise ScenarioError(f"`goal`: {unknown_name('goal', goal, goals)}")
    if not tests.get(goal, True):
        lack = {
            INTERFERENCE: f'several numbers of predators, as "groups.{eater}.count" = [1, 2, 4]',
            DIFFERENCE: f'two treatments, as "feeding.{eater}.{eaten}.capture" = [1, 0.7]',
        }
        raise ScenarioError(f"{scenario.name}: the goal {goal} needs {lack[goal]} under [vary].")
    if reuse:
        check_reuse(scenario.name, curves)
    return Plan(eater, eaten, model, tuple(test for test, made in tests.items() if made), reuse)


def links_with_curves(scenario: Scenario) -> dict[str, tuple[str, str]]:
    """By "EATER.EATEN". Cannibalism comes last, as the forms suit it least."""
    links = [series.link for series in find_curves(scenario)]
    return {".".join(link): link for link in sorted(links, key=lambda link: link[0] == link[1])}


def named_curves(scenario: Scenario, eater: str, eaten: str) -> dict[str, Series]:
    """A link's curves, by what sets them apart. The name of a lone curve is ""."""
    own = [series for series in find_curves(scenario) if series.link == (eater, eaten)]
    curves = [part for series in own for part in split_by_label(series)]
    if len(curves) == 1:
        return {"": curves[0]}
    named = {_name(series, in_full=False): series for series in curves}
    return named if len(named) == len(curves) else {_name(s, in_full=True): s for s in curves}


def _name(series: Series, in_full: bool) -> str:
    labels = {cage.given_label for cage in series.cages.values()}
    label = labels.pop() if len(labels) == 1 else ""
    settings = [f"{key} = {setting_text(value)}" for key, value in series.settings.items()]
    return label if label and not in_full else ", ".join(filter(None, [label, *settings]))


def _choose_link(scenario: Scenario, link: str | None) -> tuple[str, str]:
    if not (found := links_with_curves(scenario)):
        eaten = next((b for c in scenario.treatments for _, b, _ in c.feeding_links()), None)
        if eaten is None:
            raise ScenarioError(
                f"{scenario.name}: nothing is eaten, so there is no experiment to judge. Add a "
                "feeding link, as [feeding.predator.prey]."
            )
        raise ScenarioError(
            f"{scenario.name}: no curve can be fitted, as that takes two or more prey counts with "
            f'all else alike. Add "groups.{eaten}.count" = [5, 10, 20, 40, 80] under [vary].'
        )
    if link is not None and link not in found:
        raise ScenarioError(f"`link`: {unknown_name('link with a curve', link, found)}")
    return found[link or next(iter(found))]


@dataclass
class Repeats:
    """Many experiments of one design.

    Attributes:
        estimates: Rows of the experiment, curve, parameter, estimate, interval and any problem.
        tests: Rows of the curve, test and outcome.
        pooled: For each curve, the trials of all the experiments: the large run.
        trials: How many were simulated.
        lost_trials: How many of them failed or were stopped.
        kept: Where predators are used again, each curve's first trials, by block, for the
            large run.
    """

    scenario: Scenario
    plan: Plan
    curves: dict[str, Series]
    pooled: dict[str, Tally]
    estimates: list[tuple[Any, ...]] = field(default_factory=list)
    tests: list[tuple[str, str, str]] = field(default_factory=list)
    trials: int = 0
    lost_trials: int = 0
    kept: dict[str, dict[int, pd.DataFrame]] = field(default_factory=dict)

    def large_fit(self, curve: str, model: str) -> Fit | None:
        series = self.curves[curve]
        if self.plan.reuse:
            parts = [self.kept[curve][k] for k in sorted(self.kept[curve])]
            return try_fit(series, pd.concat(parts, ignore_index=True), model)[0]
        return try_fit(series, self.pooled[curve].table(series.estimated_columns), model)[0]


class _Block(NamedTuple):
    plan: Plan
    curves: dict[str, Series]
    jobs: dict[str, Job]  # by the label of the treatment
    replicates: int  # in one experiment
    experiments: range
    fitted: bool  # or else it only adds to the large run


class _Done(TypedDict):
    """Plain data, which a journal can keep."""

    tables: dict[str, Rows]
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
    seconds = np.sum([_seconds(repeats, len(experiments), times) for repeats in found], axis=0)
    if not any(job.rules for _, block in blocks for job in block.jobs.values()):
        pool = pool.suited_to(*seconds)  # each process would compile a user's rules again
    with progress_bar(title, times * len(scenarios), progress) as advance:
        for k, done in pool.map(_play, (block for _, block in blocks)):
            repeats, block = blocks[k]
            for name, series in repeats.curves.items():
                rows = done["tables"][name]
                repeats.pooled[name].add(*(rows[column] for column in series.estimated_columns))
                if plan.reuse:
                    early = rows[ANIMAL] <= MOST_POOLED // len(series.labels)
                    repeats.kept.setdefault(name, {})[k] = pd.DataFrame(rows)[early]
            repeats.estimates += done["estimates"]
            repeats.tests += done["tests"]
            repeats.trials += sum(len(job.replicates) for job in block.jobs.values())
            repeats.lost_trials += done["lost_trials"]
            advance(len(block.experiments))
    for repeats in found:
        repeats.estimates.sort(key=lambda row: row[0])  # blocks finish in any order
    return found


def _seconds(repeats: Repeats, fitted: int, simulated: int) -> tuple[float, float]:
    """Roughly what so many experiments take in Python, and in the kernels."""
    cages = {c.label: c for series in repeats.curves.values() for c in series.treatments}
    trials = simulated * repeats.scenario.replicates
    kernels = trials * sum(map(trial_seconds, cages.values()))
    if repeats.plan.reuse:
        set_up = _SET_UP_SECONDS * trials * len(cages)
        return set_up + _MIXED_FIT_SECONDS * fitted * len(repeats.curves), kernels
    return fitted * sum(map(fit_seconds, repeats.curves.values())) * _FITS_AND_TESTS, kernels


def _blocks(repeats: Repeats, experiments: range, fitted: bool) -> Iterator[_Block]:
    each, seed, curves = repeats.scenario.replicates, repeats.scenario.seed, repeats.curves
    unobserved = {"census_every": None, "log_events": None}  # looking changes no trial
    cages = {
        c.label: c.model_copy(update=unobserved) for s in curves.values() for c in s.treatments
    }
    seconds = sum(_seconds(repeats, int(fitted), 1))
    size = math.ceil(_JOB_SECONDS / seconds)
    if fitted and not repeats.plan.reuse:
        size = max(size, min(_WORTH_STACKING, int(_LONGEST_JOB / seconds)))
    size = math.ceil(len(experiments) / math.ceil(len(experiments) / size)) if experiments else 1
    for start in range(0, len(experiments), size):
        numbers = experiments[start : start + size]
        replicates = range((numbers[0] - 1) * each + 1, numbers[-1] * each + 1)
        jobs = {label: Job.of(cage, seed, replicates) for label, cage in cages.items()}
        yield _Block(repeats.plan, curves, jobs, each, numbers, fitted)


def _play(block: _Block, cancel: threading.Event | None) -> _Done:
    plan = block.plan
    curve_of = {label: k for k, s in enumerate(block.curves.values()) for label in s.labels}
    rows = {
        label: play_reused(job, plan.eater, curve_of[label], cancel)
        if plan.reuse
        else play(job, cancel)
        for label, job in block.jobs.items()
    }
    tables = {
        name: table_of(s, map(rows.__getitem__, s.labels)) for name, s in block.curves.items()
    }
    for table in tables.values() if plan.reuse else ():
        table[ANIMAL] = table["replicate"]
    lost = sum(len(job.replicates) - len(rows[k]["replicate"]) for k, job in block.jobs.items())
    columns = {name: {c: table[c].to_numpy() for c in table} for name, table in tables.items()}
    done = _Done(tables=columns, lost_trials=lost, estimates=[], tests=[])
    if not block.fitted:
        return done
    fits = []
    for curve, table in tables.items():
        numbers = (table["replicate"].to_numpy(int) - 1) // block.replicates + 1
        of_row, count = numbers - block.experiments.start, len(block.experiments)
        experiments = Experiments(block.curves[curve], table, of_row, count)
        found = experiments.fits(plan.model)
        fits.append([fit for fit, _ in found])
        for number, (fit, problem) in zip(block.experiments, found, strict=True):
            for name in plan.parameters:
                done["estimates"].append((number, curve, name, *_estimate(fit, name, problem)))
        for test in (test for test in plan.tests if test != DIFFERENCE):
            if cancel is not None and cancel.is_set():
                raise CancelledError
            outcomes = _outcomes(plan, experiments, fits[-1], test)
            done["tests"].extend((curve, test, outcome) for outcome in outcomes)
    for own in zip(*fits, strict=True) if DIFFERENCE in plan.tests else ():
        for test, p in differences(plan, own).items():
            verdict = FOUND if p < ALPHA else NOT_FOUND
            done["tests"].append(("", test, FAILED if math.isnan(p) else verdict))
    return done


def _estimate(fit: Fit | None, name: str, problem: str) -> tuple[float, float, float, str]:
    if fit is None:
        return math.nan, math.nan, math.nan, problem
    return fit.estimates[name], *fit.interval[name], fit.unsupported.get(name, "")


def _outcomes(plan: Plan, experiments: Experiments, fits: list[Fit | None], test: str) -> list[str]:
    """Of a test of one curve. `fits` are those of the plan's own model."""
    if test == JULIANO:
        types = experiments.types([fit is not None for fit in fits])
        return [FAILED if each is None else FOUND if each == "III" else NOT_FOUND for each in types]
    name, _, sought = EXPONENTS[test]
    if (model := plan.model_with(test)) != plan.model:
        fits = [fit for fit, _ in experiments.fits(model)]
    by_sign = {sought: FOUND, -sought: OPPOSITE, 0: NOT_FOUND, None: FAILED}
    return [by_sign[sign_of(fit, name) if fit else None] for fit in fits]


def differences(plan: Plan, fits: Sequence[Fit | None]) -> dict[str, float]:
    """The P-value of each test between curves, or NaN if it cannot be made."""
    whole = [fit for fit in fits if fit is not None]
    p = group_test_of(whole).p if len(whole) == len(fits) else {}
    each = {f"{DIFFERENCE}-{name}": p.get(name, math.nan) for name in plan.parameters}
    return {DIFFERENCE: p.get("all", math.nan), **each}
