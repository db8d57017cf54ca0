"""The calls for several classes of prey in one cage."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis._data.tables.cells import Design
from analysis._data.tables.classes import read_classes
from analysis._data.tables.roles import find_column, prey_classes, recognise
from analysis._errors import DataError, suggest
from analysis._models.classes import MODELS, classes_form, composite_hazards
from analysis._models.forms import built
from analysis._models.likelihoods import likelihood_for
from analysis._reports.fits import ClassesFit

_MOST_CLASSES = 6


def fit_classes(
    table: pd.DataFrame,
    model: str = "holling2",
    *,
    offered: Sequence[str] | None = None,
    eaten: Sequence[str] | None = None,
    predators: str | float | None = None,
    duration: str | float | None = None,
    replaced: bool = False,
    names: Sequence[str] | None = None,
    likelihood: str | None = None,
    fixed: Mapping[str, float] | None = None,
    area: str | None = None,
    volume: str | None = None,
) -> ClassesFit:
    """Fit a response to two or more classes of prey that share the predator's handling time.

    Args:
        table: One row per cage.
        model: "holling2", "holling3", "switching", which has a switching exponent b, or Rudolf's
            "composite". That one takes the small class and then the large, counts deaths from all
            causes, and uses predator-free rows too.
        offered: For each class, the column with its number at the start. Names such as N01 and
            N02 are recognised.
        eaten: For each class, the column with its kills. Names such as NE1 are recognised.
        predators: A column or a number. With no such column, 1.
        duration: A column, a number, or a time such as "40 h". Rates are in its unit.
        replaced: Whether eaten prey were replaced.
        names: For the classes, as in the parameters `a_NAME` and `h_NAME`. By default 1, 2, ...
        likelihood: "binomial" (the default), "poisson" (the default with replaced prey),
            "beta-binomial", "scaled-beta-binomial", "negative-binomial" or "least-squares".
        fixed: Parameters to hold at given values.
        area: Of the arena: a column that shows its unit, or a quantity such as "900 cm²".
        volume: In place of `area`, a column or a quantity such as "2 L".

    Returns:
        The estimates for every class, with their intervals, warnings and plots.

    Example:
        >>> import analysis, pandas as pd
        >>> table = pd.DataFrame({"N01": [10, 40, 10, 40, 80] * 2, "N02": [10, 10, 40, 40, 5] * 2})
        >>> table["NE1"] = [5, 14, 3, 10, 22, 6, 16, 4, 9, 20]
        >>> table["NE2"] = [3, 2, 8, 6, 1, 2, 2, 7, 5, 0]
        >>> fit = analysis.fit_classes(table, names=["small", "large"], duration="24 h")
        >>> list(fit.estimates)
        ['a_small', 'h_small', 'a_large', 'h_large']
    """
    if model not in MODELS:
        raise DataError(f"There is no model {model!r} for several prey. {suggest(model, MODELS)}")
    pairs, stages = _pairs(table, offered, eaten), MODELS[model].stages
    labels = [str(name) for name in names or stages or range(1, len(pairs) + 1)]
    if stages and (replaced or len(pairs) != len(stages)):
        raise DataError(f"The {model} response takes two classes of prey that are not replaced.")
    if not len(labels) == len(set(labels)) == len(pairs):
        raise DataError(f"Give {len(pairs)} different `names`, one for each class.")
    chosen = likelihood_for(likelihood, replaced)
    form = built(classes_form, model, labels, replaced, dict(fixed or {}))
    found = recognise(
        table, offered=pairs[0][0], eaten=pairs[0][1], predators=predators, duration=duration
    )
    rules = {"counts": chosen.counts, "bounded": chosen.bounded, "controls": form.controls}
    layout = read_classes(found, pairs, labels, replaced, size=(area, volume), **rules)
    form = built(classes_form, model, labels, replaced, dict(fixed or {}), layout.trials.arena)
    return ClassesFit(model, form, chosen, layout)


def _pairs(
    table: pd.DataFrame, offered: Sequence[str] | None, eaten: Sequence[str] | None
) -> list[tuple[str, str]]:
    if not isinstance(table, pd.DataFrame):
        raise DataError(f"The table must be a pandas DataFrame, not {type(table).__name__}.")
    pairs = prey_classes(table) if offered is None and eaten is None else []
    lists = not isinstance(offered, str) and not isinstance(eaten, str)
    if lists and offered is not None and eaten is not None and len(offered) == len(eaten):
        pairs = [
            (find_column(table, start, "offered"), find_column(table, kills, "eaten"))
            for start, kills in zip(offered, eaten, strict=True)
        ]
    distinct = {name for pair in pairs for name in pair}
    if not 2 <= len(pairs) <= _MOST_CLASSES or len(distinct) < 2 * len(pairs):
        raise DataError(
            f"Give `offered` and `eaten` as lists, with a column of its own for each of 2 to "
            f"{_MOST_CLASSES} classes of prey."
        )
    return pairs


def composite_response(
    small: ArrayLike,
    large: ArrayLike,
    *,
    a: float,
    h_small: float,
    h_large: float,
    alpha: float,
    beta: float = 0,
    k: float = 1,
    duration: ArrayLike,
    predators: ArrayLike = 1,
) -> pd.DataFrame:
    """Give Rudolf's (2008) expected deaths among small and large prey, at given parameters.

    His three variants are beta = 0 (no cannibalism), k = 1 (additive) and k < 1 (the predator
    eats cannibals). The arguments broadcast.

    Args:
        small: The number of small prey at the start.
        large: The number of large prey, which are the cannibals.
        a: The attack coefficient on small prey: the attack rate is a times their number.
        h_small: The handling time of a small prey.
        h_large: The handling time of a large prey.
        alpha: The rate at which each predator kills each large prey.
        beta: Cannibalism, per pair of a small and a large prey and per trial.
        k: The share of cannibalism that is left when there are predators.
        duration: The length of the trial, in the time unit of the parameters.
        predators: The number of predators.

    Returns:
        The deaths of `small` and `large`, their `total`, and that divided into `by_cannibals`
        and `by_predator`.

    Example:
        >>> import analysis
        >>> deaths = analysis.composite_response(
        ...     20, 10, a=0.01, h_small=1, h_large=2, alpha=0.01, duration=24
        ... )
        >>> deaths.large.round(2).tolist()
        [2.13]
    """
    given = {"small": small, "large": large, "duration": duration, "predators": predators}
    given |= {"a": a, "h_small": h_small, "h_large": h_large, "alpha": alpha, "beta": beta, "k": k}
    arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in given.values()))
    v = {name: np.ravel(array) for name, array in zip(given, arrays, strict=True)}
    for name, array in v.items():
        if not np.all(np.isfinite(array) & (array >= 0)):
            raise DataError(f"`{name}` must be finite and not negative.")
    hazards = composite_hazards(v, Design(v["small"], v["predators"], v["duration"]), v["large"])
    at_risk = [v["small"], v["small"], v["large"]]
    of_small, by_cannibals, of_large = -np.expm1(-np.array(hazards)) * at_risk
    total = of_small + of_large
    deaths = {"small": of_small, "large": of_large, "total": total, "by_cannibals": by_cannibals}
    return pd.DataFrame(deaths | {"by_predator": total - by_cannibals})
