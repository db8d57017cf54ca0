"""Judge a design by repeating it, or find the best one for a budget."""

import functools
import io
import os
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from analysis.internal import Report, Reported, as_list

from .._errors import ScenarioError
from .._format.loading import ScenarioLike
from .._format.scenario import Scenario
from .._reports.design_study import conclusion, design_report
from .._runner.tables import write_rows
from .._runner.workers import open_workers
from .._studies.design.budget import (
    FEWEST_EXPERIMENTS,
    Budget,
    Builder,
    Recommendation,
    Tried,
    check_budget,
    recommend,
)
from .._studies.design.experiments import plan_analysis, repeat
from .._studies.design.findings import Findings, summarise
from .._studies.design.reuse import FEWEST_ANIMALS
from .folder import into_folder
from .simulating import request_of, runnable

_MOST_EXPERIMENTS = 100_000


class DesignResult(Reported):
    """How well an experiment will do. With a budget, that experiment is the recommended one.

    `scenarios.design` makes it.

    Attributes:
        scenario: The design that the figures describe.
        recommended: The best design for the budget, or None if no budget was given.
        estimates: A DataFrame with a row per experiment, curve and parameter, as in estimates.csv.
        parameters: The truth, bias, spread and coverage of each parameter of the first curve.
        power: The power of each test of the first curve, and of those between curves.
        warnings: What limits these figures.

    Example:
        >>> import scenarios
        >>> result = scenarios.design("controls", replicates=2, experiments=10, workers=1)
        >>> list(result.parameters), list(result.power), result.estimates.shape
        (['a', 'h'], ['type-test'], (20, 7))
    """

    def __init__(self, found: Findings, recommendation: Recommendation | None = None) -> None:
        self._found, self._recommendation = found, recommendation
        first = next(iter(found.curves))
        self.scenario: Scenario = found.scenario
        self.recommended: Scenario | None = found.scenario if recommendation else None
        self.estimates: pd.DataFrame = found.estimates
        self.parameters = self._parameters(first)
        self.power = self._power(first) | self._power("")
        self.warnings = found.warnings

    def _parameters(self, curve: str) -> dict[str, dict[str, Any]]:
        return {name: each.figures for name, each in self._found.curves[curve].parameters.items()}

    def _power(self, curve: str) -> dict[str, dict[str, Any]]:
        return {test: each.figures for (of, test), each in self._found.power.items() if of == curve}

    def _report(self) -> Report:
        return design_report(self._found, self._recommendation)

    def _document(self) -> dict[str, Any]:
        found, plan = self._found, self._found.plan
        return {
            "model": plan.model,
            "link": f"{plan.eater}.{plan.eaten}",
            "reuse": plan.reuse,
            "seed": self.scenario.seed,
            "experiments": found.experiments,
            "replicates": self.scenario.replicates,
            "cages": found.cages,
            "failed_experiments": found.failed,
            "lost_trials": found.lost_trials,
            "large_run_cages": found.large_run_cages,
            "parameters": self.parameters,
            "power": self.power,
            "curves": [
                {"curve": curve, "parameters": self._parameters(curve), "power": self._power(curve)}
                for curve in found.curves
            ],
            "budget": _budget(self._recommendation) if self._recommendation else None,
            "conclusion": conclusion(found, self._recommendation),
            "warnings": self.warnings,
        }


def design(
    scenario: ScenarioLike,
    *,
    replicates: int | None = None,
    experiments: int = 500,
    model: str | None = None,
    link: str | None = None,
    reuse: bool = False,
    cages: int | None = None,
    prey: int | None = None,
    goal: str = "estimates",
    duration: str | Sequence[str] | None = None,
    arena: float | Sequence[float] | None = None,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> DesignResult:
    """Repeat a whole experiment and fit each repeat, for its bias, spread, coverage and power.

    Each repeat is fitted as `run` would fit it, with its control cages if it has any.

    Args:
        scenario: A `Scenario`, or anything that `load` takes.
        replicates: Of each treatment, in place of the scenario's own. Not with a budget.
        experiments: How many times to repeat it, from 10 to 100,000.
        model: The form to fit. By default "flexible" if a mechanism could give type III, "hvh" if
            the number of predators varies, and otherwise type II.
        link: "EATER.EATEN", if several links have a curve. By default the first.
        reuse: Whether each predator is used again in every treatment of its curve, with its
            lifelong traits. Each replicate is then one animal, and the fits use `random`.
        cages: A budget of cages. Designs within it are compared, and one is recommended.
        prey: A budget of prey, alone or with `cages`.
        goal: What a design is judged by: "estimates", one parameter such as "h", or the power
            for "type-III", "interference" or "difference".
        duration: With a budget, the times to choose from, as "12 h". By default half, once and
            twice the scenario's.
        arena: With a budget, the multiples of the arena's area or volume to choose from. By
            default 0.5, 1 and 2.
        seed: In place of the scenario's own.
        out: A folder for the report, the JSON, the estimates and the recommended scenario.
        overwrite: Whether to write to `out` though it holds other files or other results.
        workers: How many cores to use. By default all.
        scheduler: A Dask scheduler's address or a `distributed.Client`, in place of `workers`.
        progress: Whether to show progress bars, on standard error.

    Returns:
        The figures of the design, or with a budget those of the recommended one.

    Raises:
        ScenarioError: If no curve can be fitted, or an argument is out of range.

    Example:
        >>> import scenarios
        >>> result = scenarios.design("controls", replicates=2, experiments=10, workers=1)
        >>> h = result.parameters["h"]
        >>> h["truth"], h["truth_from"]
        (0.25, 'theory')
    """
    budget = Budget(cages, prey) if (cages, prey) != (None, None) else None
    durations, arenas = as_list(duration), [float(factor) for factor in as_list(arena)]
    if not FEWEST_EXPERIMENTS <= experiments <= _MOST_EXPERIMENTS:
        raise ScenarioError(
            f"`experiments` must be from {FEWEST_EXPERIMENTS} to {_MOST_EXPERIMENTS:,}, not "
            f"{experiments}."
        )
    if budget:
        check_budget(budget, arenas, experiments)
        if replicates is not None:
            raise ScenarioError("A budget sets the replicates. Drop `replicates`, or the budget.")
    elif durations or arenas:
        raise ScenarioError(
            "`duration` and `arena` list choices for a budget, so add `cages` or `prey`. To judge "
            'one design, change the scenario, as with `values={"duration": "12 h"}`.'
        )
    extras: dict[str, Callable[[DesignResult], str]] = {"estimates.csv": _estimates_text}
    if budget:
        extras["recommended.toml"] = functools.partial(_recommended_text, budget, goal)

    loaded = runnable(scenario, seed=seed, replicates=replicates)
    with open_workers(workers, scheduler, progress) as pool:
        plan = plan_analysis(loaded, link, model, goal, reuse)
        if reuse and not budget and loaded.replicates < FEWEST_ANIMALS:
            raise ScenarioError(
                f"With `reuse` each replicate is an animal, so `replicates` must be at least "
                f"{FEWEST_ANIMALS}."
            )

        def work() -> DesignResult:
            run = functools.partial(repeat, plan, pool, progress)
            if budget is None:
                return DesignResult(summarise(*run(range(1, experiments + 1), [loaded])))
            builder = Builder(loaded, plan, budget, pool)
            return DesignResult(*recommend(builder, goal, durations, arenas, experiments, run))

        request = request_of(loaded) | {"experiments": experiments}
        request |= {"model": plan.model, "link": [plan.eater, plan.eaten], "goal": goal}
        request |= {"cages": cages, "prey": prey, "duration": durations, "arena": arenas}
        request |= {"reuse": True} if reuse else {}
        files = [loaded._file] if loaded._file else []
        return into_folder(out, work, "design", "design.json", request, files, overwrite, extras)


def _budget(found: Recommendation) -> dict[str, Any]:
    return {
        "cages": found.budget.cages,
        "prey": found.budget.prey,
        "goal": found.goal,
        "recommended": _entry(found.best) | {"scenario": found.best.candidate.scenario.to_toml()},
        "as_written": _entry(found.written) if found.written else None,
        "experiments_per_candidate": found.screened,
        "candidates": [
            {"step": step.title, "chosen": each is step.chosen} | _entry(each)
            for step in found.steps
            for each in step.tried
        ],
        "other_budgets": [_entry(each) for each in found.scaled],
        "notes": found.notes,
    }


def _entry(tried: Tried) -> dict[str, Any]:
    candidate = tried.candidate
    entry = {
        "densities": candidate.densities,
        "duration_h": candidate.hours,
        "arena": candidate.choice.arena,
        "replicates": candidate.scenario.replicates,
        "cages": candidate.cages,
        "prey": candidate.prey,
        "error": tried.error.value,
        "error_se": tried.error.se,
        "failed": tried.failed,
    }
    return entry | ({"power": tried.power.value, "power_se": tried.power.se} if tried.power else {})


def _estimates_text(result: DesignResult) -> str:
    table = io.StringIO()
    write_rows(result.estimates, table, header=True)
    return table.getvalue()


def _recommended_text(budget: Budget, goal: str, result: DesignResult) -> str:
    return (
        f"# Recommended by a design study for a budget of {budget}.\n"
        f"# Goal: {goal}. It chose the replicates, prey counts, duration and arena.\n"
        "# The animals are those of the scenario that it was given, with any values that\n"
        f"# are marked there as assumed.\n{result.scenario.to_toml()}"
    )
