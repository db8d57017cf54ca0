"""What `cagesim design` does, as one call."""

import functools
import io
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.internal import Report, as_list, strict

from ..._api.folder import ReportFolder
from ..._errors import ScenarioError
from ..._format.design import MAX_TRIALS
from ..._format.loading import ScenarioLike, load
from ..._format.scenario import Scenario
from ..._runner.csv_files import write_rows
from ..._runner.rules import portable_rules
from ..._runner.workers import Workers, open_workers
from .candidates import Budget, Builder, Choice, check_budget
from .experiments import LARGE_RUN, Repeats, repeat
from .plan import Analysis, plan_analysis
from .search import Search, Tried, judge
from .summary import Summary

EXPERIMENTS = 500
RECOMMENDED, ESTIMATES = "recommended.toml", "estimates.csv"

_FEWEST, _MOST = 10, 100_000
_SCREENING = 4  # a candidate gets this many times fewer experiments than the winner


@dataclass(frozen=True, eq=False, repr=False)
class DesignResult:
    """How well an experiment will do. With a budget, that experiment is the recommended one."""

    _summary: Summary
    _search: Search | None = None
    _screened: int = 0  # experiments of each candidate
    _final: tuple[Tried, Tried | None] | None = None  # the winner, and the design as written

    @property
    def scenario(self) -> Scenario:
        """The design that the figures describe."""
        return self._summary.repeats.scenario

    @property
    def recommended(self) -> Scenario | None:
        """The best design for the budget, or None if no budget was given."""
        return self.scenario if self._search else None

    @property
    def estimates(self) -> pd.DataFrame:
        """A row per experiment, curve and parameter, as in estimates.csv."""
        return self._summary.repeats.estimates

    @property
    def parameters(self) -> dict[str, dict[str, Any]]:
        """The truth, bias, spread and coverage of each parameter of the first curve."""
        return next(iter(self._summary.parameters.values()))

    @property
    def power(self) -> dict[str, dict[str, Any]]:
        """The power of each test of the first curve, and of those between curves."""
        return self._power(self._summary.repeats.curves[0].label) | self._power("")

    @functools.cached_property
    def report(self) -> Report:
        """The report. `print` it, or call its `to_html()`."""
        from ..._reports.design_study import design_report

        return design_report(self)

    def to_dict(self) -> dict[str, Any]:
        """As in design.json."""
        from ..._reports.design_study import conclusion

        summary, scenario, analysis = self._summary, self.scenario, self._summary.repeats.analysis
        curves = [
            {"curve": label, "parameters": parameters, "power": self._power(label)}
            for label, parameters in summary.parameters.items()
        ]
        document = {
            "model": analysis.model,
            "link": f"{analysis.eater}.{analysis.eaten}",
            "seed": scenario.seed,
            "experiments": summary.experiments,
            "replicates": scenario.replicates,
            "cages": scenario.replicates * len(scenario.treatments),
            "failed_experiments": summary.failed,
            "lost_trials": summary.lost_trials,
            "large_run_cages": summary.large_run_cages,
            "parameters": self.parameters,
            "power": self.power,
            "curves": curves,
            "budget": self._budget(),
            "conclusion": conclusion(self),
            "warnings": self.report.warnings,
        }
        return strict(document)

    def _power(self, curve: str) -> dict[str, dict[str, Any]]:
        summary = self._summary
        return {
            test: entry | summary.effects.get((label, test), {})
            for (label, test), entry in summary.power.items()
            if label == curve
        }

    def _budget(self) -> dict[str, Any] | None:
        if self._search is None or self._final is None:
            return None
        search, (winner, written) = self._search, self._final
        entry = functools.partial(_entry, eaten=search.builder.analysis.eaten)
        return {
            "cages": search.builder.budget.cages,
            "prey": search.builder.budget.prey,
            "goal": search.goal,
            "recommended": entry(winner) | {"scenario": self.scenario.to_toml()},
            "as_written": entry(written) if written else None,
            "experiments_per_candidate": self._screened,
            "candidates": [
                {"step": step.title, "chosen": each is step.chosen} | entry(each)
                for step in search.steps
                for each in step.tried
            ],
            "other_budgets": [entry(each) for each in search.scaled],
            "notes": search.notes,
        }

    def __repr__(self) -> str:
        return repr(self.report)


def design(
    scenario: ScenarioLike,
    *,
    replicates: int | None = None,
    experiments: int = EXPERIMENTS,
    model: str | None = None,
    link: str | None = None,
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

    Args:
        scenario: A `Scenario`, or anything that `load` takes.
        replicates, seed: In place of the scenario's own.
        experiments: How many times to repeat it.
        model: The form to fit. By default "flexible" if a mechanism could give type III, "hvh" if
            the number of predators varies, and otherwise type II.
        link: "EATER.EATEN", if several links have a curve. By default the first.
        cages, prey: A budget. Designs within it are compared, and one is recommended.
        goal: What a design is judged by: "estimates", one parameter such as "h", or the power
            for "type-III", "interference" or "difference".
        duration, arena: With a budget, the times and the multiples of the arena to choose from.
            By default half, once and twice the scenario's.
        out: A folder for the report, the JSON, the estimates and the recommended scenario.
        overwrite, workers, scheduler, progress: As for `run`.
    """
    budget = Budget(cages, prey) if (cages, prey) != (None, None) else None
    durations, arenas = as_list(duration), [float(factor) for factor in as_list(arena)]
    if budget:
        check_budget(budget, arenas)
        if replicates is not None:
            raise ScenarioError("A budget sets the replicates. Drop --replicates, or the budget.")
    elif durations or arenas:
        raise ScenarioError(
            "--duration and --arena list choices for a budget, so add --cages or --prey. To judge "
            'one design, change it with --set, as --set "duration=12 h".'
        )
    if not _FEWEST <= experiments <= _MOST:
        raise ScenarioError(
            f"--experiments must be from {_FEWEST} to {_MOST:,}, not {experiments}."
        )
    given = {"seed": seed, "replicates": replicates}
    scenario = load(scenario, {key: value for key, value in given.items() if value is not None})
    for cage in scenario.treatments:
        portable_rules(cage)
    analysis = plan_analysis(scenario, link, model, goal)

    folder = None
    if out is not None:
        request: dict[str, Any] = {"scenario": scenario.to_toml(), "experiments": experiments}
        request |= {"model": analysis.model, "link": [analysis.eater, analysis.eaten], "goal": goal}
        request |= {"cages": cages, "prey": prey, "duration": durations, "arena": arenas}
        folder = ReportFolder(
            Path(out),
            "design",
            "design.json",
            request,
            inputs=[scenario._file] if scenario._file else [],
            overwrite=overwrite,
            extras=[ESTIMATES, RECOMMENDED] if budget else [ESTIMATES],
        )

    with open_workers(workers, scheduler, progress) as pool:
        run = functools.partial(_run, analysis, pool, progress)
        if budget is None:
            result = DesignResult(Summary(*run(range(1, experiments + 1), [scenario])))
        else:
            builder = Builder(scenario, analysis, budget, pool)
            result = _recommend(builder, goal, durations, arenas, experiments, run)
    if folder is not None:
        folder.write(result.report, result.to_dict(), _files(result))
    return result


def _run(
    analysis: Analysis,
    pool: Workers,
    progress: bool,
    experiments: range,
    scenarios: list[Scenario],
    title: str = "Experiments",
    large_run: int = LARGE_RUN,
) -> list[Repeats]:
    cages = max(each.replicates * len(each.treatments) for each in scenarios)
    if cages * (times := max(len(experiments), large_run)) > MAX_TRIALS:
        raise ScenarioError(
            f"{times:,} experiments of {cages:,} cages are over the limit of {MAX_TRIALS:,} "
            f"trials. Use fewer cages{' or experiments' * (times > large_run)}."
        )
    return repeat(scenarios, analysis, experiments, pool, title if progress else None, large_run)


def _recommend(
    builder: Builder,
    goal: str,
    durations: list[str],
    arenas: list[float],
    experiments: int,
    run: Any,
) -> DesignResult:
    """The winner is judged on new experiments, since those that chose it flatter it."""
    screened = max(experiments // _SCREENING, _FEWEST)
    if (builder.budget.cages or 0) * max(experiments, LARGE_RUN) > MAX_TRIALS and (
        builder.budget.prey is None
    ):
        raise ScenarioError(
            f"Repeating a design of {builder.budget} would pass the limit of {MAX_TRIALS:,} "
            "trials. Use fewer cages or experiments."
        )
    after = max(experiments, LARGE_RUN) + 1
    screen = functools.partial(run, range(after, after + screened), large_run=screened)
    search = Search(builder, goal, screen)
    search.carry_out(durations, arenas)

    winner, written = search.best.candidate, builder.build(Choice())
    both = [winner, written] if written and written.choice != winner.choice else [winner]
    repeats = run(range(1, experiments + 1), [each.scenario for each in both], "The best design")
    summaries = [Summary(each) for each in repeats]
    final = [judge(*pair, goal) for pair in zip(both, summaries, strict=True)]
    kept = 0
    if len(final) > 1:
        search.confirm(*final)
        kept = int(search.best is final[1])
    search.try_other_budgets()
    own = final[-1] if written else None
    return DesignResult(summaries[kept], search, screened, (final[kept], own))


def _entry(tried: Tried, eaten: str) -> dict[str, Any]:
    candidate, cages = tried.candidate, tried.candidate.scenario.treatments
    entry = {
        "densities": sorted({cage.groups[eaten].count for cage in cages}),
        "duration_h": max(cage.duration for cage in cages),
        "arena": candidate.choice.arena,
        "replicates": candidate.scenario.replicates,
        "cages": candidate.cages,
        "prey": candidate.prey,
        "error": tried.error.value,
        "error_se": tried.error.se,
        "failed": tried.failed,
    }
    return entry | ({"power": tried.power.value, "power_se": tried.power.se} if tried.power else {})


def _files(result: DesignResult) -> dict[str, str]:
    table = io.StringIO()
    write_rows(result.estimates, table, header=True)
    files = {ESTIMATES: table.getvalue()}
    if search := result._search:
        files[RECOMMENDED] = (
            f"# Recommended by cagesim design for a budget of {search.builder.budget}.\n"
            f"# Goal: {search.goal}. It chose the replicates, prey counts, duration and arena.\n"
            "# The animals are those of the scenario that it was given, with any values that\n"
            "# are marked there as assumed.\n"
        ) + result.scenario.to_toml()
    return files
