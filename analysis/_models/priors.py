"""What was believed of a parameter before the trials, given as a 95% range."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from analysis._arrays import Floats
from analysis._errors import DataError
from analysis._models.parameters import Parameter

Range = tuple[float, float]
Priors: TypeAlias = str | Sequence[str] | Mapping[str, str | Sequence[float]]
Z = 1.959963984540054  # 95% of a normal distribution lies within so many standard deviations
_TEXT = re.compile(r"([^=]+)=(.+)")
_FOLD, _MULTIPLE, _SPAN = 1_000, 20, 5  # how wide the priors are that nobody gave


class Prior(NamedTuple):
    """Each is a function of a standard normal z."""

    family: Literal["log-normal", "half-normal", "normal"]
    low: float
    high: float
    given: bool

    def value(self, z: Floats) -> Floats:
        from scipy.special import log_ndtr, ndtri_exp

        if self.family == "half-normal":
            return np.asarray(-ndtri_exp(log_ndtr(-z) - math.log(2)) * self.high / Z)
        share = (z / Z + 1) / 2
        if self.family == "normal":
            return self.low + share * (self.high - self.low)
        return np.exp(
            np.clip(math.log(self.low) + share * math.log(self.high / self.low), -300, 300)
        )


def read_priors(given: Priors | None) -> dict[str, Range]:
    """The ranges by parameter, from "h=0.1..2", a list of such texts, or {"h": (0.1, 2)}."""
    if isinstance(given, Mapping):
        return {name: _range(name, ends) for name, ends in given.items()}
    ranges: dict[str, Range] = {}
    for text in given if isinstance(given, list | tuple) else [] if given is None else [given]:
        if not isinstance(text, str) or not (parts := _TEXT.fullmatch(text)):
            raise DataError(f'`prior` {text}: write PARAMETER=LOW..HIGH, as "h=0.1..2".')
        if (name := parts[1].strip()) in ranges:
            raise DataError(f"`prior` gives {name} two ranges. Keep one.")
        ranges[name] = _range(name, parts[2])
    return ranges


def _range(name: str, ends: str | Sequence[float]) -> Range:
    try:
        low, high = map(float, ends.split("..") if isinstance(ends, str) else ends)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low < high < math.inf or (isinstance(ends, str) and "..." in ends):
        raise DataError(
            f"`prior` for {name}: {ends!r} is not a range. Give two numbers in the fit's own "
            'units, the lower first, as "h=0.1..2".'
        )
    return low, high


def prior_of(parameter: Parameter, ends: Range | None, usual: float) -> Prior:
    """With no `ends`, a wide one about the `usual` size of the parameter in such trials."""
    if parameter.axis.extremes[0] < 0:
        return Prior("normal", *(ends or (-_SPAN * usual, _SPAN * usual)), ends is not None)
    if ends is None and parameter.axis.logarithmic:
        return Prior("log-normal", _rounded(usual / _FOLD), _rounded(usual * _FOLD), False)
    low, high = ends or (0.0, _rounded(_MULTIPLE * usual))
    if low < 0:
        raise DataError(
            f"`prior` for {parameter.name}: it cannot be negative. Start at 0 or above."
        )
    return Prior("log-normal" if low else "half-normal", low, high, ends is not None)


def _rounded(value: float) -> float:
    return float(f"{value:.0e}")
