"""A batch of trials of one cage, as a job that can be played here or on another machine."""

import contextlib
import functools
import threading
from dataclasses import dataclass

from abm import Cage, MechanismError
from abm.internal import LOG_LIMIT, Outcome, PortableRule, simulate, source_hash

from .._errors import ScenarioError
from .rules import portable_rules

_engine = functools.cache(source_hash)


@dataclass(frozen=True)
class Job:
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
