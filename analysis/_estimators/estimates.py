"""What every estimator returns, and all that comparisons and reports may know of a fit.

A new estimator is a function of the type `Estimator`, which `Fitter.estimator` chooses. Parameters
of its own join those of the form that it returns, and its other findings are the `details`.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis._arrays import Floats
from analysis._data.tables.cells import Design
from analysis._data.tables.trials import Trials, level_name
from analysis._data.times import time_in
from analysis._errors import DataError, suggest
from analysis._models.forms import Form
from analysis._models.likelihoods import Likelihood
from analysis._models.problem import search_rates, sources

LEVEL = 0.95
FEWEST_SPARE = 5  # trials beyond the parameters, for a verdict that rests on the dispersion
Covariates: TypeAlias = Mapping[str, ArrayLike] | pd.DataFrame | None


class Kind(StrEnum):
    """The kinds of warning. Each value is short enough for a table, with {} for a detail."""

    NO_TRIALS = "no usable trials"
    NO_KILLS = "nothing was eaten"
    ONE_PREDATOR_NUMBER = "one predator number only"
    ONE_DENSITY = "one prey density only"
    ONE_TOTAL = "one total of prey only"
    FEW_TREATMENTS = "too few distinct treatments"
    FEW_TRIALS = "too few trials"
    NO_FEEDING = "no more deaths than in the controls"
    NO_UPPER_BOUND = "no upper bound"
    ON_UNBOUNDED_ATTACK = "depends on a, which has no upper bound"
    UNBOUNDED = "not bounded by the data"
    AT_ZERO = "at zero"
    AT_LIMIT = "at its lower limit"
    NEAR_ZERO = "cannot be told from zero"
    NO_PLATEAU = "plateau not reached"
    NO_SCATTER = "no scatter to judge it by"
    DEPENDENT = "rests on {}"
    REMOTE_REFERENCE = "{} is too far from the trials"
    EXTRAPOLATED = "extrapolated to {}"
    WIDE = "interval spans a hundredfold"
    # These concern the whole fit, and leave its estimates supported.
    SEARCH_LIMIT = "limit of the search"
    LOCAL_MAXIMUM = "local maximum"
    CAPPED = "capped at the prey offered"
    NOT_OVERDISPERSED = "not overdispersed"
    PROPORTIONS = "proportions"
    LACK_OF_FIT = "lack of fit"
    SHORT_TRIALS = "short trials"


class Diagnostic(NamedTuple):
    """A warning, and the parameters that it leaves unsupported."""

    parameters: tuple[str, ...]
    kind: Kind
    message: str
    detail: str = ""


class Curve(Protocol):
    """What an estimator works out only when it is asked. Parameters are in the form's order."""

    def predict(self, design: Design) -> Floats:
        """The expected kills."""

    def band(self, design: Design) -> Floats:
        """Their pointwise interval, shaped (side, design)."""

    def scaled(self, name: str, design: Design) -> Floats:
        """A parameter on which covariates act, and the ends of its interval."""

    def fitted(self) -> Floats:
        """The mean and the variance of each trial's kills."""

    def derived(self) -> dict[str, list[float]]:
        """The derived quantities that are determined, each with the ends of its interval."""

    def covariance(self, names: Sequence[str], logged: Sequence[bool]) -> tuple[Floats, Floats]:
        """Of some parameters or their logarithms, with the degrees of freedom of each."""

    def nominal_se(self) -> Floats:
        """Standard errors that trust the likelihood's own variance."""

    def informed_dispersion(self) -> float:
        """Pearson's dispersion, undiluted by cages whose outcome is all but certain."""


@dataclass(frozen=True, eq=False)
class Estimates:
    """A form fitted to some trials. `Fit` describes the fields that it shares."""

    form: Form
    trials: Trials
    likelihood: str
    values: dict[str, float]
    se: dict[str, float]
    interval: dict[str, tuple[float, float]]
    diagnostics: list[Diagnostic]
    curve: Curve | None = None  # None if there was nothing to fit
    loglik: float = math.nan
    dispersion: float = math.nan
    scatter: dict[str, float] = field(default_factory=dict)
    size: int = 0  # the number of parameters that the design determines
    details: Any = None  # plain data that only this estimator finds, for its `Account`

    @property
    def n(self) -> int:
        """The number of cages."""
        return self.trials.size if self.trials.cage is None else np.unique(self.trials.cage).size

    @property
    def aicc(self) -> float:
        return aicc(self.loglik, self.size, self.trials.size)

    @cached_property
    def units(self) -> dict[str, str]:
        time = self.trials.time_unit
        return {p.name: p.unit.replace("{time}", time) for p in self.form.parameters}

    @cached_property
    def unsupported(self) -> dict[str, str]:
        return {
            name: d.kind.value.format(d.detail) for d in self.diagnostics for name in d.parameters
        }

    @cached_property
    def nominal_se(self) -> dict[str, float]:
        errors = self.curve.nominal_se() if self.curve else np.nan
        errors = np.where(np.isnan([*self.se.values()]), np.nan, errors)
        return dict(zip(self.se, errors.tolist(), strict=True))

    @cached_property
    def informed_dispersion(self) -> float:
        return (
            self.dispersion if self.scatter or not self.curve else self.curve.informed_dispersion()
        )

    @property
    def unusual_dispersion(self) -> bool:
        """Whether a sound fit's counts scatter much more or less than its likelihood expects.

        The difference must also be clear by Pearson's test, with enough trials to trust that.
        """
        from scipy.special import chdtr, chdtrc

        df, tail = self.trials.size - self.size, (1 - LEVEL) / 2
        if df < FEWEST_SPARE or self.scatter or set(self.unsupported.values()) - {Kind.WIDE.value}:
            return False
        low, high = self.informed_dispersion, self.dispersion
        less = low <= 2 / 3 and chdtr(df, df * low) < tail
        return bool(less or (high >= 3 / 2 and chdtrc(df, df * high) < tail))

    @cached_property
    def derived(self) -> dict[str, dict[str, Any]]:
        depends = sources(self.form)
        found = self.curve.derived() if self.curve and depends else {}
        units = {
            "max_rate": f"prey/{self.trials.time_unit}",
            "half_saturation": "prey/arena",
            "a_over_h": f"({self.units.get('a')})/({self.units.get('h')})",
        }
        if arena := self.form.arena:
            units["half_saturation_density"] = f"prey/{arena.unit}"
            units = dict.fromkeys(depends, arena.rate_unit) | units
            for name, rate in search_rates(self.form).items():
                found[name] = [
                    x * arena.rate_factor for x in (self.values[rate], *self.interval[rate])
                ]
        derived = {}
        for name, parameters in depends.items():
            estimate, low, high = found.get(name, [math.nan] * 3)
            reason = None if 0 < low <= high < math.inf else Kind.UNBOUNDED.value
            if hundredfold(low, high):
                reason = Kind.WIDE.value
            # A quantity can be well known though a coefficient is vague, so it is judged by itself.
            if weak := [p for p in parameters if self.unsupported.get(p, Kind.WIDE) != Kind.WIDE]:
                reason = Kind.DEPENDENT.value.format(" and ".join(weak))
            entry = {"estimate": estimate, "interval": (low, high), "unit": units[name]}
            derived[name] = entry | {"unsupported": reason}
        return derived

    def sign(self, name: str) -> int:
        """1 or −1 if a parameter's interval lies above or below zero, and otherwise 0."""
        low, high = self.interval[name]
        return (low > 0) - (high < 0)

    def residuals(self) -> pd.DataFrame:
        trials = self.trials
        mean, variance = self.curve.fitted() if self.curve else np.full((2, 1), np.nan)
        columns = {n: getattr(trials, n) for n in ("offered", "predators", "duration", "eaten")}
        miss = trials.eaten - mean
        pearson = miss / np.sqrt(np.maximum(variance, 1e-100))
        if (
            trials.within is not None
        ):  # means, whose variance is that of one trial over their number
            pearson, columns["n"] = pearson * np.sqrt(trials.repeats), trials.repeats
        columns |= {"fitted": np.resize(mean, miss.size), "residual": miss, "pearson": pearson}
        return pd.DataFrame(columns, index=trials.labels[trials.positions])

    def predict(self, *conditions: Any) -> Floats:
        """The expected kills, in the conditions that `evaluate` takes."""
        return self.evaluate(self.curve.predict if self.curve else None, 1, *conditions)[0]

    def band(self, *conditions: Any) -> Floats:
        return self.evaluate(self.curve.band if self.curve else None, 2, *conditions)

    def count_range(self, *conditions: Any) -> Floats:
        """The middle 95% of one cage's kills, if the curve knows their distribution."""
        return self.evaluate(getattr(self.curve, "count_range", None), 2, *conditions)

    def evaluate(
        self,
        function: Callable[[Design], Floats] | None,
        outputs: int,
        offered: ArrayLike,
        predators: ArrayLike,
        duration: ArrayLike | None,
        covariates: Covariates,
    ) -> Floats:
        """Kills in a user's conditions, once checked: 0 where nothing can die, NaN if unknown."""
        given = self.checked(covariates)
        arrays = np.broadcast_arrays(offered, predators, self._duration(duration), *given.values())
        columns = np.array(arrays, dtype=float)
        for name, column in zip(Design._fields, columns[:3], strict=False):
            if not np.all(np.isfinite(column) & (column >= 0)):
                raise DataError(f"`{name}` must be finite and not negative.")
        flat = columns.reshape(len(columns), -1)
        dying = (flat[0] > 0) & (flat[2] > 0) & ((flat[1] > 0) | self.form.controls)
        kills, flat = np.zeros((outputs, dying.size)), flat[:, dying]
        design = Design(flat[0], flat[1], flat[2], dict(zip(given, flat[3:], strict=True)))
        kills[:, dying] = function(design) if function else np.nan
        return kills.reshape(outputs, *columns.shape[1:])

    def checked(self, covariates: Covariates) -> dict[str, Floats]:
        found = {}
        for name, above in self.form.covariates.items():
            if covariates is None or name not in covariates:
                raise DataError(f"The fit depends on {name!r}. Give its value in `covariates`.")
            if name in self.trials.levels:
                found[name] = self._places(name, np.asarray(covariates[name], dtype=object))
                continue
            found[name] = np.asarray(covariates[name], dtype=float)
            if not np.all(np.isfinite(found[name]) & (found[name] > above)):
                raise DataError(f"The covariate {name!r} must be finite and above {above:g}.")
        return found

    def _places(self, factor: str, labels: Any) -> Floats:
        codes = np.unique(self.trials.covariates[factor]).astype(int)
        places = {self.trials.levels[factor][code]: code for code in codes}
        names = [level_name(label) for label in labels.ravel()]
        if unknown := [name for name in names if name not in places]:
            raise DataError(
                f"{factor!r} has no level {unknown[0]!r}. {suggest(unknown[0], places)}"
            )
        return np.array([places[name] for name in names], dtype=float).reshape(labels.shape)

    def _duration(self, given: ArrayLike | None) -> ArrayLike:
        if isinstance(given, str):
            return time_in(self.trials.time_unit, given)
        if given is not None:
            return given
        if self.n == 0 or np.ptp(self.trials.duration) > 0:
            raise DataError("The trials had no single duration. Say which to use with `duration`.")
        return self.trials.duration[0]


Estimator = Callable[[Form, Likelihood, Trials], Estimates]


def hundredfold(low: float, high: float) -> bool:
    """Whether the interval of an amount leaves even its order of magnitude open."""
    return 0 < 100 * low <= high < math.inf


def aicc(loglik: float, parameters: int, counts: int) -> float:
    spare = counts - parameters - 1
    return -2 * loglik + 2 * parameters * counts / spare if spare > 0 else math.nan
