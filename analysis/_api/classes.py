"""Trials that offer several classes of prey at once."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis._data.tables.cells import Design
from analysis._data.tables.classes import PreyClasses, read_classes
from analysis._data.tables.roles import find_column, prey_classes, recognise
from analysis._errors import DataError, suggest
from analysis._models.classes import composite, composite_hazards, shared_handling
from analysis._models.forms import Form, with_fixed
from analysis._models.likelihoods import Binomial, Likelihood, Poisson, find_likelihood
from analysis._reports.estimates import Estimates

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MODELS = ("holling2", "rogers", "holling3", "composite")
_MOST_CLASSES = 6


class ClassesFit(Estimates):
    """The result of `fit_classes`. Its attributes are those of `Fit`, and `n` counts cages."""

    def __init__(self, model: str, form: Form, likelihood: Likelihood, layout: PreyClasses) -> None:
        super().__init__(model, {}, form, likelihood, layout.trials)
        self._layout = layout
        tied = [name for name in ("h_large", "beta", "k") if np.isnan(self.estimates.get(name, 0))]
        if model == "composite" and len(tied) > 1:
            self.warnings.append(
                f"{' and '.join(tied)} act alike in these trials. Hold all but one of them with "
                "`fixed`, at values from another experiment."
            )

    def predict(self, table: pd.DataFrame) -> pd.DataFrame:
        """The expected deaths of each class, under the names of the columns of kills.

        The table needs the fitted columns of prey offered. Where it lacks those of predators or
        duration, the fitted trials' one value stands in. What they do not determine is NaN.
        """
        kills = {}
        for name, design in zip(self._layout.eaten, self._layout.designs(table), strict=True):
            missing = np.isnan(sum([*design[:3], *design.covariates.values()]))
            active = (design.predators > 0) | (self.model == "composite")
            rows = np.flatnonzero(~missing & (design.offered > 0) & (design.duration > 0) & active)
            kills[name] = np.where(missing, np.nan, 0)
            kills[name][rows] = (
                self._solution.predict(design.take(rows)) if self._solution else np.nan
            )
        return pd.DataFrame(kills, index=table.index)

    def residuals(self) -> pd.DataFrame:
        """As for `Fit`, with a row for each class in each cage, and the class under `prey`."""
        places = self._trials.covariates["class"].astype(int)
        return super().residuals().assign(prey=np.array(self._layout.names)[places])

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Observed against fitted kills, for each class."""
        from analysis._reports.diagnostics import draw_agreement

        table = self.residuals()
        return draw_agreement({name: table[table.prey == name] for name in self._layout.names}, ax)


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
) -> ClassesFit:
    """Fit a response to two or more classes of prey that share the predator's handling time.

    Args:
        model: "holling2", "holling3", or Rudolf's "composite". That one takes the small class
            and then the large, counts deaths from all causes, and uses predator-free rows too.
        offered, eaten: A column for each class. Names such as N01 and NE1 are recognised.
        names: For the classes, as in the parameters `a_NAME` and `h_NAME`. By default 1, 2, ...

    The other arguments are those of `fit`.
    """
    if model not in _MODELS:
        raise DataError(f"There is no model {model!r} for several prey. {suggest(model, _MODELS)}")
    pairs = _pairs(table, offered, eaten)
    usual = ("small", "large") if model == "composite" else range(1, len(pairs) + 1)
    labels = [str(name) for name in names or usual]
    if model == "composite" and (replaced or len(pairs) != 2):
        raise DataError("The composite response takes two classes of prey that are not replaced.")
    if not len(labels) == len(set(labels)) == len(pairs):
        raise DataError(f"Give {len(pairs)} different `names`, one for each class.")
    chosen = find_likelihood(likelihood) if likelihood else Poisson() if replaced else Binomial()
    found = recognise(
        table, offered=pairs[0][0], eaten=pairs[0][1], predators=predators, duration=duration
    )
    rules = {"counts": chosen.counts, "bounded": chosen.bounded, "controls": model == "composite"}
    layout = read_classes(found, pairs, labels, replaced, **rules)
    form = composite() if model == "composite" else shared_handling(labels, model == "holling3")
    form = replace(form, depletes=not replaced)
    if model == "composite" and fixed and fixed.get("beta") == 0:
        fixed = {"k": 1, **fixed}  # without cannibalism, k has nothing to act on
    return ClassesFit(model, with_fixed(form, fixed) if fixed else form, chosen, layout)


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
    """Rudolf's (2008) expected deaths among so many small and large prey, at given parameters.

    His three variants are beta = 0 (no cannibalism), k = 1 (additive) and k < 1 (the predator
    eats cannibals). The columns are the deaths of `small` and `large`, their `total`, and that
    divided into `by_cannibals` and `by_predator`.
    """
    given = {"small": small, "large": large, "duration": duration, "predators": predators}
    given |= {"a": a, "h_small": h_small, "h_large": h_large, "alpha": alpha, "beta": beta, "k": k}
    arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in given.values()))
    v = {name: np.ravel(array) for name, array in zip(given, arrays, strict=True)}
    for name, array in v.items():
        if not np.all(np.isfinite(array) & (array >= 0)):
            raise DataError(f"`{name}` must be finite and not negative.")
    hazards = composite_hazards(v, Design(v["small"], v["predators"], v["duration"]), v["large"])
    of_small, by_cannibals, of_large = -np.expm1(-np.array(hazards)) * [
        v["small"],
        v["small"],
        v["large"],
    ]
    total = of_small + of_large
    deaths = {"small": of_small, "large": of_large, "total": total, "by_cannibals": by_cannibals}
    return pd.DataFrame(deaths | {"by_predator": total - by_cannibals})
