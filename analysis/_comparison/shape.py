"""Juliano's (2001) test of the type of a functional response."""

import math
from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import pandas as pd

from analysis._arrays import Floats
from analysis._data.tables.cells import collapse
from analysis._data.tables.trials import ColumnArguments, Trials, read_trials
from analysis._display.notebook import Shown
from analysis._display.numbers import figures
from analysis._display.text import aligned, attributes, chance, closing, evidence, labelled
from analysis._estimators.polynomial import Polynomial, regress

_ALPHA = 0.05
_FLAT = 0.5  # the most that the log odds may change over the densities, for type I
_TERMS = ("N", "N^2", "N^3")
_CURVES = {1: "straight line", 2: "quadratic", 3: "cubic"}
_CONFOUNDED = 0.9  # a correlation


def type_test(
    table: pd.DataFrame,
    *,
    group: Mapping[str, Any] | None = None,
    **columns: Unpack[ColumnArguments],
) -> "TypeTest":
    """Ask whether each prey's risk falls (type II) or first rises (type III) with prey density.

    The arguments are those of `fit`.
    """
    return TypeTest(read_trials(table, columns), dict(group or {}))


class TypeTest(Shown):
    """The result of `type_test`.

    Attributes:
        type: "II", "III", "I" if the risk is shown to change little, or "undetermined".
        p: The P-value of a risk that does not change with density.
        degree: Of the polynomial that was kept, or 0 if none could be fitted.
        terms: By degree, each term's estimate, se, nominal_se and p. `nominal_se` takes the
            counts to be binomial or Poisson, as frair does. `se` and `p` do not.
        dispersion: Of the polynomial that was kept.
        group, n, replaced, notes, warnings: As in `Fit`.
    """

    def __init__(self, trials: Trials, group: dict[str, Any]) -> None:
        controls = trials.predators == 0
        self.notes, self.warnings = list(trials.notes), list(trials.warnings)
        if trials.eaten[controls].any():
            self.warnings.append("The type test counts background deaths as kills.")
        trials = trials.take(~controls)
        self.group, self.n, self.replaced = group, trials.size, trials.replaced
        self._adjusted = self.n > 0 and np.ptp(trials.predators) + np.ptp(trials.duration) > 0
        self.type, self.degree, self.p, self.dispersion = "undetermined", 0, math.nan, math.nan
        fits = self._regressions(trials)
        self.warnings += _confounded(trials) if fits else []
        self.terms = {degree: _terms(fit) for degree, fit in fits.items()}
        if fits:
            self._decide(fits, trials.offered.min(), trials.offered.max())

    def _regressions(self, trials: Trials) -> dict[int, Polynomial]:
        if not trials.eaten.any():
            self._reason = "Nothing was eaten."
        elif not trials.replaced and np.all(trials.eaten == trials.offered):
            self._reason = "Every prey was eaten."
        else:
            self._reason = "There are too few trials or prey densities."
            cells = collapse(trials)
            return {degree: fit for degree in (1, 2, 3) if (fit := regress(cells, degree))}
        return {}

    def _decide(self, fits: dict[int, Polynomial], lowest: float, highest: float) -> None:
        # The top terms are nearly independent under a flat risk, so Šidák's correction is apt.
        self.p = float(1 - (1 - min(fit.p[-1] for fit in fits.values())) ** len(fits))
        self.degree = max((d for d, fit in fits.items() if fit.p[-1] < _ALPHA), default=1)
        kept = fits[self.degree]
        self.dispersion = float(kept.dispersion)
        powers = np.arange(self.degree)
        rises = kept.estimates[0] > 0 and kept.estimates @ ((powers + 1) * lowest**powers) > 0
        if np.isinf(fits[1].se[0]) or fits[1].nominal_se[0] * lowest > 100:
            self._reason = "At most densities, none or all of the prey were eaten."
            self.p = math.nan
        elif self.p < _ALPHA and rises and kept.p[0] < _ALPHA:
            self.type = "III"
        elif _falls(fits[1]) or (self.p < _ALPHA and _falls(kept)):
            self.type = "II"
        elif self.p < _ALPHA:
            self._reason = "The risk changes with density, but its first trend is unclear."
        elif (abs(fits[1].estimates[0]) + 2 * fits[1].se[0]) * (highest - lowest) < _FLAT:
            self.type = "I"
        else:
            self._reason = (
                f"Each prey's risk shows no clear change with density ({evidence(self.p)}), but "
                "the trials are too few or too scattered to rule one out."
            )
        if self.type == "II" and len(fits) == 1:
            self.warnings.append(
                "With so few densities or trials, a hump could not have been seen."
            )

    def rows(self) -> list[dict[str, str]]:
        """The terms of each polynomial, ready to print."""
        return [
            {
                "degree": f"{degree}{' (kept)' * (degree == self.degree)}",
                "term": term["term"],
                "estimate": figures(term["estimate"], 4),
                "SE": figures(term["se"]),
                "P": chance(term["p"]),
            }
            for degree, terms in self.terms.items()
            for term in terms
        ]

    def explain(self) -> list[str]:
        """The verdict in plain words."""
        if self.type == "undetermined":
            return [f"The type of the response cannot be told. {self._reason}"]
        if self.type == "I":
            return [
                "The response is close to type I over these densities: each prey's risk shows no "
                f"clear change ({evidence(self.p)}), and any trend is small."
            ]
        # frair_test judges type II by the straight line, and type III by the quadratic.
        frairs = 1 if self.type == "II" else 2
        sign = -1 if self.type == "II" else 1
        first = self.terms[self.degree][0]
        agrees = sign * first["estimate"] > 0 and first["p"] < _ALPHA
        degree = self.degree if agrees else 1
        trend = "falls as prey become" if self.type == "II" else "at first rises as prey become"
        response = "log kills per prey" if self.replaced else "log odds of being eaten"
        sentences = [
            f"The response is of type {self.type}: each prey's risk {trend} more plentiful.",
            f"Regressing the {response} on the prey offered, the {self._quote(degree, frairs)}.",
        ]
        if degree != frairs and frairs in self.terms:
            sentences.append(f"The {self._quote(frairs, frairs)}.")
        return [" ".join(sentences)]

    def _quote(self, degree: int, frairs: int) -> str:
        same = degree == frairs and not (self.replaced or self._adjusted)
        curve = _CURVES[degree] + ", which frair_test fits," * same
        first = self.terms[degree][0]
        term = "slope" if degree == 1 else "linear term"
        return f"{curve} has a {term} of {figures(first['estimate'])} ({evidence(first['p'])})"

    def method(self) -> str:
        """Sentences for a methods paragraph."""
        regression = (
            "log-linear regression of the kills per prey present, as prey were replaced,"
            if self.replaced
            else "logistic regression of the proportion eaten"
        )
        return (
            f"The type of the response was judged by {regression} on a polynomial in the number "
            "of prey (after Juliano 2001), of degree 3 or as high as the design allowed"
            + ", with the logarithms of predator number and duration as covariates"
            * int(self._adjusted)
            + ". Top terms were dropped while P > 0.05. A positive linear term indicates type III "
            "and a negative one type II, provided that some top term is significant after Šidák's "
            "correction; failing that, a negative slope of the straight line indicates type II. "
            "Tests used a sandwich variance, to allow for over- or underdispersion."
        )

    def to_dict(self) -> dict[str, Any]:
        """The test as strict JSON values."""
        return attributes(self, "group n replaced type p degree terms dispersion notes warnings")

    def _lines(self) -> list[str]:
        lines = [labelled("Type test", self.group), *aligned(self.rows()), *self.explain()]
        return lines + closing(self.notes, self.warnings)


def _confounded(trials: Trials) -> list[str]:
    def correlation(x: Floats) -> float:
        spread = np.cov(np.log([x, trials.offered]), aweights=trials.repeats)
        return spread[0, 1] / np.sqrt(spread[0, 0] * spread[1, 1])

    return [
        f"The {name} goes with the prey offered, so the type test can hardly tell their effects "
        "apart. The ranking of the forms is a better guide."
        for name, x in (("duration", trials.duration), ("number of predators", trials.predators))
        if np.ptp(x) > 0 and abs(correlation(x)) > _CONFOUNDED
    ]


def _falls(fit: Polynomial) -> bool:
    return bool(fit.estimates[0] < 0 and fit.p[0] < _ALPHA)


def _terms(fit: Polynomial) -> list[dict[str, Any]]:
    columns = np.column_stack([fit.estimates, fit.se, fit.nominal_se, fit.p]).tolist()
    return [
        {"term": term, **dict(zip(("estimate", "se", "nominal_se", "p"), row, strict=True))}
        for term, row in zip(_TERMS, columns, strict=False)
    ]
