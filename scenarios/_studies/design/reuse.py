"""Experiments that use their predators again: replicate r of every treatment has the same one.

The engine draws each trial's animals afresh. So the predator's lifelong traits are drawn here, from
the same distributions, and set on the cage with no variation left.
"""

import math
import threading
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from abm.internal import BodyMass, IndividualTrait

from ..._errors import ScenarioError
from ..._responses.fits import play
from ..._responses.series import Series
from ..._runner.batches import Job
from ..._runner.tables import Rows

FEWEST_ANIMALS = 3
MOST_POOLED = 20_000  # cages in the large run, which keeps each of them
_TRAITS = ("mass", "speed", "detection", "handling")


def check_reuse(name: str, curves: Iterable[Series]) -> None:
    for series in curves:
        if max(series.counts(series.eater)) > 1:
            raise ScenarioError(
                f"{name}: `reuse` follows single predators from cage to cage, so no cage may hold "
                f'more than one. Set "groups.{series.eater}.count" to 1.'
            )


def play_reused(job: Job, eater: str, curve: int, cancel: threading.Event | None) -> Rows:
    """As `play`. Each curve has its own predators, as separate groups of an experiment have."""
    parts = []
    for replicate in job.replicates:
        draws = np.random.default_rng([job.seed, curve, replicate]).normal(size=len(_TRAITS))
        cage = with_predator(job.cage, eater, dict(zip(_TRAITS, draws.tolist(), strict=True)))
        parts.append(
            play(replace(job, cage=cage, replicates=range(replicate, replicate + 1)), cancel)
        )
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def with_predator(cage: Any, eater: str, z: dict[str, float]) -> Any:
    """The cage whose predator lies so many standard deviations from the median in each trait."""
    diet = {eaten: _settled(link, z) for eaten, link in cage.feeding[eater].items()}
    groups = cage.groups | {eater: _settled(cage.groups[eater], z)}
    return cage.model_copy(update={"groups": groups, "feeding": cage.feeding | {eater: diet}})


def _settled(spec: Any, z: dict[str, float]) -> Any:
    """A group or a link, with one value in place of each trait that varies."""
    changes: dict[str, Any] = {}
    for name, trait in spec:
        if isinstance(trait, BodyMass):
            changes[name] = trait.model_copy(update={"mean": trait.quantile(z[name]), "sd": 0.0})
        elif isinstance(trait, IndividualTrait) and trait.cv:
            factor = math.exp(trait.sigma * (z[name.partition("_")[0]] - trait.sigma / 2))
            changes[name] = trait.model_copy(update={"value": trait.value * factor, "cv": 0.0})
    return spec.model_copy(update=changes)
