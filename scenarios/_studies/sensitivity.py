"""Simulate the whole design at many sets of values, and find which values move each output.

Every experiment has its own random numbers, so noise would pass for an effect of every value.
Both designs therefore get one more factor, which changes nothing. Its indices measure the noise.
"""

import functools
import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from abm import Cage
from abm.internal import trial_seconds
from analysis.internal import Floats

from .._errors import ScenarioError
from .._format.loading import load
from .._format.scenario import Scenario, Treatment
from .._responses.fits import Experiments, fit_seconds, rows_of, table_of
from .._responses.series import Series, find_curves
from .._runner.batches import Job
from .._runner.columns import kills_column
from .._runner.progress import progress_bar
from .._runner.tables import Rows
from .._runner.workers import Workers
from .free import Free, announce, cage_with, play, settings_at, settings_of

LEVEL = 0.9

_RESAMPLES = 1000
_FEWEST_BLOCKS = 4

MOST_OUTPUTS = 100
SMALL = 0.05  # a total index

_NOISY = 0.5  # of the variance
_WIDE = 0.5  # an index's interval
_SET_UP_SECONDS = 1.5e-3  # of a cage: to build it, and to start its trials
_JOB_SECONDS = 0.5
_PARAMETERS = {
    "a": ("attack rate", "arenas per h"),
    "h": ("handling time", "h"),
    "m": ("interference", ""),
}


@dataclass(frozen=True)
class Design:
    """Positions from 0 to 1, by block, run and factor. The last factor is the idle one."""

    sobol: Floats
    morris: Floats

    @property
    def points(self) -> Floats:
        """Every run, in order, without the idle factor."""
        factors = self.sobol.shape[-1]
        return np.vstack([part.reshape(-1, factors) for part in (self.sobol, self.morris)])[:, :-1]

    def split(self, values: Floats) -> tuple[Floats, Floats]:
        """A value for each of `points`, by block and run."""
        sobol, morris = np.split(values, [self.sobol[..., 0].size])
        return sobol.reshape(self.sobol.shape[:2]), morris.reshape(self.morris.shape[:2])


@dataclass(frozen=True)
class Sobol:
    """Shares of the variance that is not noise. Each index has rows: estimate, low and high."""

    first: Floats
    total: Floats
    noise: Floats  # its share of all the variance


@dataclass(frozen=True)
class Morris:
    """Changes in the output over a whole range."""

    mu: Floats
    mu_star: Floats  # rows: estimate, low and high
    sigma: Floats
    noise: float  # the mu_star of a value with no effect


def require_salib() -> None:
    try:
        import SALib  # noqa: F401
    except ImportError:
        raise ScenarioError(
            'Sensitivity needs SALib. In the clone of cagesim, run: pip install -e ".[studies]"'
        ) from None


def make_design(dimensions: int, samples: int, seed: int) -> Design:
    from SALib.sample import morris, sobol

    factors, rng = dimensions + 1, np.random.default_rng(seed)
    crossed = sobol.sample(_problem(factors), samples, calc_second_order=False, seed=rng)
    walked = morris.sample(_problem(factors), max(samples // 4, 8), seed=rng)
    return Design(
        crossed.reshape(-1, factors + 2, factors), walked.reshape(-1, factors + 1, factors)
    )


def sobol_indices(values: Floats) -> Sobol | None:
    """None if too few blocks are whole, or if the output does not vary."""
    from SALib.analyze import sobol

    kept = values[_whole(values)]
    if not len(kept) or np.ptp(kept[:, [0, -1]]) == 0:
        return None
    problem = _problem(values.shape[1] - 2)
    options = {"num_resamples": _RESAMPLES, "keep_resamples": True, "seed": 1}
    found = sobol.analyze(problem, kept.ravel(), calc_second_order=False, **options)
    first, total = (np.vstack([found[key], found[f"{key}_conf_all"]]) for key in ("S1", "ST"))
    # Noise adds its share n to every total index, and dilutes the rest by 1 − n.
    noise = total[:, -1:]
    signal = np.maximum(1 - noise, 1e-9)
    shares = (first[:, :-1] / signal, (total[:, :-1] - noise) / signal, noise[:, 0])
    return Sobol(*map(_with_interval, shares))


def morris_indices(points: Floats, values: Floats) -> Morris | None:
    from SALib.analyze import morris

    if not (kept := _whole(values)).any():
        return None
    factors = points.shape[-1]
    inputs, outputs = points[kept].reshape(-1, factors), values[kept].ravel()
    found = morris.analyze(_problem(factors), inputs, outputs, _RESAMPLES, LEVEL, seed=1)
    mu, mu_star, margin, sigma = (
        np.asarray(found[key], float) for key in ("mu", "mu_star", "mu_star_conf", "sigma")
    )
    with_interval = np.array([mu_star, np.maximum(mu_star - margin, 0), mu_star + margin])
    return Morris(mu[:-1], with_interval[:, :-1], sigma[:-1], float(mu_star[-1]))


def _whole(values: Floats) -> Any:
    """The blocks with every value, or none if they are too few to stand for the ranges."""
    whole = np.isfinite(values).all(axis=1)
    return whole & (whole.sum() >= max(len(values) / 2, _FEWEST_BLOCKS))


def _with_interval(shares: Floats) -> Floats:
    """The first row is the estimate, and the others are resamples."""
    ends = np.quantile(shares[1:], [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=0)
    return np.clip([shares[0], *ends], 0, 1)


def _problem(factors: int) -> dict[str, Any]:
    names = [f"x{k}" for k in range(factors)]
    return {"num_vars": factors, "names": names, "bounds": [[0.0, 1.0]] * factors}


@dataclass(frozen=True)
class Output:
    name: str
    meaning: str
    unit: str
    model: str | None = None
    log: bool = False  # attack rates span decades, and the largest would otherwise decide all


@dataclass(frozen=True)
class Plan:
    """What is measured in each experiment: the kills of each link, and then each curve's fit."""

    labels: list[str]  # of the treatments, in order
    links: list[tuple[str, str]]
    curves: list[Series]  # at the middle of the ranges
    outputs: list[Output]
    obstacle: Literal["one prey count", "renewed prey", "one predator count"] | None  # to a fit


class Ranking(NamedTuple):
    """Free keys, by their total index. With no leaders, no effect stands out from the noise."""

    leaders: list[str]  # in no clear order
    lesser: list[str]
    idle: list[str]  # shown to be below `SMALL`


@dataclass(frozen=True)
class Influences:
    """What moves one output."""

    output: Output
    values: Floats  # in each experiment
    failed: int  # experiments that gave no usable value
    sobol: Sobol | None
    morris: Morris | None
    ranking: Ranking
    warnings: list[str]


@dataclass(frozen=True)
class Findings:
    scenario: Scenario
    free: list[Free]
    plan: Plan
    design: Design
    outputs: list[Influences]
    stopped: int  # trials
    warnings: list[str]  # besides those of each output


def plan_outputs(scenario: Scenario, free: list[Free]) -> Plan:
    middle = load(scenario, settings_at(free, [0.5] * len(free)))
    every = [link[:2] for cage in middle.treatments for link in cage.feeding_links()]
    if not (links := list(dict.fromkeys(every))):
        raise ScenarioError(
            f"Nothing eats in {scenario.name}. Give it a [feeding.EATER.EATEN] table."
        )
    names = [f"kills: {a} eating {b}" for a, b in links] if len(links) > 1 else ["kills"]
    outputs = [Output(name, "mean over all cages", "per cage") for name in names]
    found = find_curves(middle)
    curves = [series for series in found if not series.renewed]
    for series in curves:
        which = f": {series.title}" if len(curves) > 1 else ""
        for name in _parameters(series):
            outputs.append(Output(name + which, *_PARAMETERS[name], series.form, log=name == "a"))
    if len(outputs) > MOST_OUTPUTS:
        raise ScenarioError(
            f"{scenario.name} has {len(outputs):,} kills and fitted parameters to study, and the "
            f"limit is {MOST_OUTPUTS}. Fix some of the keys that it varies, with `values`."
        )
    obstacle: Any = None
    if not curves:
        obstacle = "renewed prey" if found else "one prey count"
    elif not any(series.predators_vary for series in curves):
        obstacle = "one predator count"
    return Plan([cage.label for cage in middle.treatments], links, curves, outputs, obstacle)


def find_influences(
    scenario: Scenario, free: list[Free], samples: int, pool: Workers, progress: bool
) -> Findings:
    plan, design = plan_outputs(scenario, free), make_design(len(free), samples, scenario.seed)
    points = design.points
    python, kernels = _seconds(scenario, free, plan, design.sobol[:8, 0, :-1])
    announce(len(points) * (python + kernels), progress)
    values, stopped = np.zeros((len(points), len(plan.outputs))), 0
    size, jobs = math.ceil(_JOB_SECONDS / (python + kernels)), _jobs(scenario)
    starts = range(0, len(points), size)
    blocks = (Block(scenario, free, plan, jobs, points[k : k + size], k) for k in starts)
    if not any(job.rules for job in jobs):  # each process would compile them again
        pool = pool.suited_to(len(points) * python, len(points) * kernels)
    pool.prepare()
    with progress_bar("Experiments", len(points), progress) as advance:
        for k, (found, cut_short) in pool.map(_play, blocks):
            values[starts[k] : starts[k] + size] = found
            stopped += cut_short
            advance(len(found))

    pairs = zip(plan.outputs, values.T, strict=True)
    outputs = [_influences(*pair, free, design, stopped > 0) for pair in pairs]
    warnings = list(_doubts(outputs, samples, stopped))
    return Findings(scenario, free, plan, design, outputs, stopped, warnings)


class Block(NamedTuple):
    """Some experiments, which are simulated in turn and then fitted together."""

    scenario: Scenario
    free: list[Free]
    plan: Plan
    jobs: list[Job]  # of each treatment as written, whose cage and replicates are then changed
    points: Floats
    first: int  # the place of its first experiment among them all


def _play(block: Block, cancel: threading.Event | None) -> tuple[Floats, int]:
    experiments = [_experiment(block, k) for k in range(len(block.points))]
    return measure(block.plan, experiments, cancel)


Experiment = tuple[list[Job], dict[str, Any]]  # a job for each treatment, and the free values


def _experiment(block: Block, k: int) -> Experiment:
    """No two cages share a replicate's number, so that equal values still get new noise."""
    settings, each = settings_at(block.free, block.points[k]), block.scenario.replicates
    first, jobs = 1 + (block.first + k) * len(block.jobs) * each, []
    for job, cage in zip(block.jobs, _cages(block.scenario, settings), strict=True):
        jobs.append(replace(job, cage=cage, replicates=range(first, first + each)))
        first += each
    return jobs, settings


def measure(
    plan: Plan, experiments: list[Experiment], cancel: threading.Event | None
) -> tuple[Floats, int]:
    """Each experiment's outputs, NaN where it gave none, and how many trials stopped early."""
    played, kills, stopped = [], [], 0
    for jobs, settings in experiments:
        rows = [rows_of(job, play(job, cancel, settings)) for job in jobs]
        played.append(dict(zip(plan.labels, rows, strict=True)))
        kills.append([_mean_kills(link, jobs, rows) for link in plan.links])
        stopped += sum(len(job.replicates) for job in jobs) - sum(len(r["replicate"]) for r in rows)
    cages = [dict(zip(plan.labels, jobs, strict=True)) for jobs, _ in experiments]
    fitted = [_estimates(middle, cages, played) for middle in plan.curves]
    return np.hstack([kills, *fitted]), stopped


def _mean_kills(link: tuple[str, str], jobs: list[Job], played: list[Rows]) -> float:
    """Each treatment has the same weight, however many of its trials were stopped."""
    columns = [kills_column(*link, job.cage) for job in jobs]
    kills = [own[name] for own, name in zip(played, columns, strict=True) if name in own]
    return float(np.mean([each.mean() if each.size else np.nan for each in kills]))


def _estimates(middle: Series, jobs: list[dict[str, Job]], played: list[dict[str, Rows]]) -> Floats:
    """By experiment and parameter. Those whose values call for one form are fitted together."""
    names, labels = _parameters(middle), middle.labels
    kinds: dict[tuple[str, bool, bool], tuple[Series, list[int]]] = {}
    for k, own in enumerate(jobs):
        series = middle.changed(functools.partial(_as_played, own))
        kinds.setdefault((series.form, series.replaced, series.renewed), (series, []))[1].append(k)
    values = np.full((len(played), len(names)), np.nan)
    for series, places in kinds.values():
        parts = [played[k][label] for k in places for label in labels]
        sizes = [len(part["replicate"]) for part in parts]
        of_row = np.repeat(np.arange(len(places)).repeat(len(labels)), sizes)
        fits = Experiments(series, table_of(series, parts), of_row, len(places)).fits()
        for k, (fit, _) in zip(places, fits, strict=True):
            values[k] = [fit.estimates[name] if fit else np.nan for name in names]
    return values


def _as_played(jobs: dict[str, Job], cage: Treatment) -> Treatment:
    return cage.model_copy(update=vars(jobs[cage.label].cage))


def rank(keys: list[str], sobol: Sobol | None) -> Ranking:
    if sobol is None or sobol.noise[2] >= 1:
        return Ranking([], [], [])
    total, low, high = sobol.total
    order = np.argsort(-total, kind="stable")
    clear = [k for k in order if low[k] > 0 and total[k] >= SMALL]
    leaders = [keys[k] for k in clear if high[k] >= low[clear[0]]]
    lesser = [keys[k] for k in clear if keys[k] not in leaders]
    return Ranking(leaders, lesser, [keys[k] for k in order if high[k] < SMALL])


def _parameters(series: Series) -> str:
    return "ahm" if series.predators_vary else "ah"


def _influences(
    output: Output, values: Floats, free: list[Free], design: Design, stopped: bool
) -> Influences:
    with np.errstate(divide="ignore"):
        scaled = np.log(values) if output.log else values
    crossed, walked = design.split(scaled)
    sobol, morris = sobol_indices(crossed), morris_indices(design.morris, walked)
    warnings = []
    if failed := int(np.sum(~np.isfinite(scaled))):
        causes = ["all or none of the prey are eaten"] if output.model else []
        if stopped:
            causes.append("trials stop early")
        outcome = "That leaves too few for Sobol indices."
        if sobol:
            outcome = (
                "The indices leave out the samples that hold them, and so those parts of the "
                "ranges."
            )
        advice = ", or widen the design's prey densities" if output.model else ""
        warnings.append(
            f"{failed:,} of {len(values):,} experiments gave no usable estimate of {output.name}, "
            f"as happens when {', or '.join(causes)}. {outcome} Narrow the ranges{advice}."
        )
    if sobol and sobol.noise[0] > _NOISY:
        warnings.append(
            f"Most of the variance of {output.name} is simulation noise, so its indices say "
            "little. Raise `replicates`, unless these values simply have no effect on it."
        )
    ranking = rank([one.key for one in free], sobol)
    return Influences(output, values, failed, sobol, morris, ranking, warnings)


def _doubts(outputs: list[Influences], samples: int, stopped: int) -> Iterator[str]:
    if stopped:
        yield (
            f"{stopped:,} simulated trials stopped early, at the limit on living animals. They are "
            "left out, which may bias the rest. Raise max_animals, or narrow the ranges."
        )
    indices = [np.hstack([s.first, s.total]) for each in outputs if (s := each.sobol)]
    if any(np.max(high - low) > _WIDE for _, low, high in indices):
        yield (
            f"Some Sobol intervals span over {_WIDE:g}, so those indices are rough. To halve "
            f"them, raise `samples` from {samples:,} to {4 * samples:,}."
        )


def _cages(scenario: Scenario, values: dict[str, Any]) -> list[Cage]:
    return [cage_with(scenario, settings_of(cage) | values) for cage in scenario.treatments]


def _jobs(scenario: Scenario) -> list[Job]:
    return [Job.of(cage, scenario.seed, range(0)) for cage in scenario.treatments]


def _seconds(
    scenario: Scenario, free: list[Free], plan: Plan, points: Floats
) -> tuple[float, float]:
    """Roughly what one experiment takes in Python, and in the kernels."""
    for corner in (0, 1):  # a bad one is refused at once
        _cages(scenario, settings_at(free, [corner] * len(free)))
    cages = [cage for point in points for cage in _cages(scenario, settings_at(free, point))]
    python = _SET_UP_SECONDS * len(scenario.treatments) + sum(map(fit_seconds, plan.curves))
    return python, scenario.replicates * sum(map(trial_seconds, cages)) / len(points)
