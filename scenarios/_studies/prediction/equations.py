"""The counts that fitted equations predict, to set beside the agents'."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import analysis
from analysis import DataError
from analysis.internal import FORMS, MODELS, Floats, counts_from, suggest

from .cages import Cages, Observed

AGENTS = "agents"
_NOT_MEANS = ("individual", "cannibal", "composite")


def methods_for(asked: Sequence[str], seen: Sequence[Observed]) -> list[str]:
    """By default the agents, type II, and Beddington's form if the trials can fit it."""
    cages = seen[0].cages
    forms = MODELS if cages.classes > 1 else FORMS
    known = [AGENTS, *(name for name in forms if name not in _NOT_MEANS)]
    for name in asked:
        if name not in known:
            kind = " several prey classes" if cages.classes > 1 else ""
            raise DataError(f"`with_`: {name!r} cannot predict{kind}. {suggest(name, known)}")
    if asked:
        return list(dict.fromkeys(asked))
    crowded = all(np.unique(s.cages.predators[s.cages.predators > 0]).size > 1 for s in seen)
    usual = [AGENTS, "holling2" if cages.replaced else "rogers"]
    return [*usual, "beddington"] if crowded and cages.classes == 1 else usual


class Drawn(NamedTuple):
    deaths: Floats  # by cage, draw and prey class; NaN where the trials do not determine the form
    unsupported: list[str]  # the parameters that the fit gives no usable estimate of


def draw_counts(form: str, seen: Observed, cages: Cages, draws: int, seed: int) -> Drawn:
    rows, classes = seen.rows, range(cages.classes)
    offered, eaten = ([f"{role}_{k}" for k in classes] for role in ("offered", "eaten"))
    table = pd.DataFrame(
        np.c_[rows.offered, seen.kills, rows.predators, rows.duration, rows.size],
        columns=[*offered, *eaten, "predators", "duration", "area (m²)"],
    )
    likelihood = "negative-binomial" if cages.replaced else "beta-binomial"
    options: dict[str, Any] = {"predators": "predators", "duration": "duration"}
    options["area"] = "area (m²)"  # or a volume: only the ratios of the sizes matter
    options |= {"replaced": cages.replaced, "likelihood": likelihood}
    fit: analysis.Fit | analysis.ClassesFit
    if cages.classes == 1:
        fit = analysis.fit(table, form, offered=offered[0], eaten=eaten[0], **options)
    else:
        fit = analysis.fit_classes(table, form, offered=offered, eaten=eaten, **options)
    design = cages.offered, cages.predators, cages.duration, cages.size
    unsupported = [name for name in fit.estimates if name in fit.unsupported]
    return Drawn(counts_from(fit, *design, draws, seed), unsupported)
