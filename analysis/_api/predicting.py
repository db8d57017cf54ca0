"""Simulated counts from a fit, for cages that were not fitted."""

import numpy as np

from analysis._arrays import Floats
from analysis._data.tables.cells import Design
from analysis._estimators.predictive import draw_counts
from analysis._reports.fits import BaseFit


def counts_from(
    fit: BaseFit,
    offered: Floats,
    predators: Floats,
    duration: Floats,
    size: Floats,
    draws: int,
    seed: int,
) -> Floats:
    """By cage, draw and prey class, where `offered` is by cage and prey class."""
    cage, kind = np.nonzero(offered)
    covariates = {f"N{k}": prey[cage] for k, prey in enumerate(offered.T)}
    covariates["class"] = kind.astype(float)
    if arena := fit._trials.arena:
        covariates[arena.column] = size[cage]
    design = Design(offered[cage, kind], predators[cage], duration[cage], covariates)
    counts = np.zeros((*offered.shape, draws))
    if cage.size:
        counts[cage, kind] = draw_counts(fit._found, design, draws, seed)
    return counts.swapaxes(1, 2)
