"""Cut a design into batches of trials, play them, and boil each down to what the tables need."""

import contextlib
import functools
import math
import threading
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from abm import Cage, MechanismError
from abm.internal import (
    LOG_LIMIT,
    STATES,
    Outcome,
    PortableRule,
    SimulationError,
    simulate,
    source_hash,
    trial_seconds,
)

from .._errors import ScenarioError
from .._format.scenario import Scenario
from .columns import trial_columns
from .rules import portable_rules

Played = dict[str, Any]  # arrays; see `_boil_down`

MOST_LOGGED = 10_000_000
_SECONDS = 0.1  # long beside a batch's set-up, and short enough to share the work evenly
_MOST_NUMBERS = 1_000_000
_MOST_FAILURES = 10  # in one batch; any more, and the scenario itself is at fault

_engine = functools.cache(source_hash)


@dataclass(frozen=True)
class Job:
    """Some trials of one cage, which can be played here or on another machine."""

    cage: Cage
    seed: int
    replicates: range
    log_limit: int
    rules: tuple[PortableRule, ...]
    engine: str

    @classmethod
    def of(cls, cage: Cage, seed: int, replicates: range, log_limit: int = LOG_LIMIT) -> "Job":
        return cls(cage, seed, replicates, log_limit, tuple(portable_rules(cage)), _engine())

    def simulate(self, cancel: threading.Event | None, replicates: range | None = None) -> Outcome:
        """Raises `SimulationError` if a trial fails."""
        if self.engine != _engine():
            raise ScenarioError("A worker has another version of cagesim. Install this one on all.")
        with contextlib.ExitStack() as stack:
            try:
                for rule in self.rules:
                    stack.enter_context(rule.in_use())
            except MechanismError as error:
                raise ScenarioError(str(error)) from None
            replicates = replicates or self.replicates
            return simulate(self.cage, self.seed, replicates, cancel, self.log_limit)


class Batch(NamedTuple):
    treatment: int
    replicates: range


def plan(scenario: Scenario) -> list[Batch]:
    """In the order of the tables. It does not depend on the workers, so neither does any sum."""
    batches = []
    for t, cage in enumerate(scenario.treatments):
        numbers = (len(cage.census_times()) + 35) * len(cage.groups)
        numbers += 16 * len(list(cage.feeding_links()))
        size = max(1, int(min(_SECONDS / trial_seconds(cage), _MOST_NUMBERS / numbers)))
        replicates = range(1, scenario.replicates + 1)
        batches += [Batch(t, replicates[k : k + size]) for k in range(0, len(replicates), size)]
    return batches


def job(scenario: Scenario, batch: Batch) -> Job:
    log_limit = min(LOG_LIMIT, MOST_LOGGED // (len(scenario.treatments) * scenario.replicates))
    return Job.of(scenario.treatments[batch.treatment], scenario.seed, batch.replicates, log_limit)


def play(job: Job, cancel: threading.Event | None, in_full: bool = True) -> Played:
    """A trial that fails is noted, and the others are played around it.

    Unless `in_full`, only the replicates and the rows of trials.csv are kept.
    """
    keep = _boil_down if in_full else _counts
    parts, failed, messages = [], [], []
    stretches = [job.replicates]
    while stretches:
        if not (stretch := stretches.pop()):
            continue
        try:
            parts.append(keep(job.cage, job.simulate(cancel, stretch), stretch))
        except SimulationError as error:
            failed.append(error.replicate)
            messages.append(error.cause)
            if len(failed) > _MOST_FAILURES:
                label = getattr(job.cage, "label", "")
                raise ScenarioError(
                    f'Over {_MOST_FAILURES} trials of the treatment "{label}" failed, so the run '
                    f"was stopped. Of these, {error}"
                ) from None
            stretches += [
                range(error.replicate + 1, stretch.stop),
                range(stretch.start, error.replicate),
            ]
    played = {key: np.concatenate([part[key] for part in parts]) for key in next(iter(parts), ())}
    return played | {"failed": np.array(failed, int), "causes": np.array(messages, str)}


def _counts(cage: Cage, outcome: Outcome, replicates: range) -> Played:
    trials = np.column_stack([read(outcome) for read in trial_columns(cage).values()])
    return {"replicate": np.arange(replicates.start, replicates.stop), "trials": trials}


def _boil_down(cage: Cage, outcome: Outcome, replicates: range) -> Played:
    """Sums over the batch get a first axis of one, so that every array can be concatenated."""
    hours = np.array([[outcome.budgets[g, state] for state in STATES[1:]] for g in cage.groups])
    captures = {link: kills + outcome.eggs[link] for link, kills in outcome.kills.items()}
    rates = [
        [
            ratio_sums(outcome.encounters[link[:2]], outcome.pair_hours[link[:2]]),
            ratio_sums(captures[link[:2]], outcome.pair_hours[link[:2]]),
            ratio_sums(outcome.handling_hours[link[:2]], captures[link[:2]]),
        ]
        for link in cage.feeding_links()
    ]
    played = _counts(cage, outcome, replicates) | {
        "budgets": ratio_sums(hours, hours.sum(axis=1, keepdims=True))[None],
        "rates": np.array([rates]),
        "events": outcome.events,
        "sizes": outcome.sizes,
    }
    if cage.census_every:
        played["census"] = np.stack([outcome.alive[name] for name in cage.groups], axis=-1)
    return played


def ratio_sums(top: Any, bottom: Any) -> Any:
    """The sums, which add across batches, that give a ratio of two totals and its error.

    Trials lie along the last axis, which is replaced by one of six sums.
    """
    a, b = np.broadcast_arrays(np.asarray(top, float), bottom)
    terms = (np.ones_like(a), a, b, a * a, a * b, b * b)
    return np.stack([np.cumsum(term, axis=-1)[..., -1] for term in terms], axis=-1)  # in one order


def ratio(sums: Any) -> tuple[float, float]:
    """The estimate, and its standard error with the trial as the unit. NaN where there is none."""
    n, a, b, aa, ab, bb = map(float, sums)
    if b <= 0:
        return math.nan, math.nan
    r = a / b
    scatter = aa - 2 * r * ab + r * r * bb
    scatter = scatter if scatter > 1e-12 * aa else 0.0  # what is left is rounding
    error = math.sqrt(scatter * n / (n - 1)) / b if n > 1 else math.nan
    return float(f"{r:.10g}"), float(f"{error:.4g}")
