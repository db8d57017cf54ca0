"""Forms fitted to the same trials, in order of their support."""

import math
from typing import Any

import numpy as np

from analysis._display.notebook import Shown
from analysis._display.numbers import figures
from analysis._display.text import aligned, attributes, closing, labelled
from analysis._reports.estimates import aicc
from analysis._reports.result import Fit

_CLOSE = 2  # a difference in the criterion that decides nothing


class Ranking(Shown):
    """One group's fits, as `compare` ranks them.

    Attributes:
        group, fits, best: The group's label, its fits with the best first, and that one.
        criterion: "QAICc", or "AICc" if the likelihood has its own parameter for the scatter.
        dispersion: What QAICc divides each log-likelihood by: the least among the fits, without
            the cages whose outcome is all but certain if they lower it.
        entries: For each fit, its model, k, loglik, aicc, score (the criterion), delta and weight.
        warnings: What the reader of the ranking must know.
    """

    def __init__(self, fits: list[Fit]) -> None:
        self.group = fits[0].group
        least = min((d for fit in fits if (d := fit._informed_dispersion) > 0), default=math.nan)
        quasi = least > 1e-8 and not any(fit.scatter for fit in fits)
        self.criterion, self.dispersion = ("QAICc", least) if quasi else ("AICc", math.nan)
        scores = [aicc(f.loglik / least, f._size + 1, f.n) if quasi else f.aicc for f in fits]
        # Rounding lets the order given break a tie, whatever the last digits are.
        order = np.argsort(np.round(scores, 5), kind="stable")
        self.fits = [fits[i] for i in order]
        self.best = self.fits[0]
        deltas = np.maximum(np.array(scores)[order] - scores[order[0]], 0)
        weights = np.exp(-deltas / 2) / (np.nansum(np.exp(-deltas / 2)) or np.nan)
        self.entries: list[dict[str, Any]] = [
            {"model": fit.model, "k": fit._size + quasi, "loglik": fit.loglik, "aicc": fit.aicc}
            | {"score": float(scores[i]), "delta": float(delta), "weight": float(weight)}
            for fit, i, delta, weight in zip(self.fits, order, deltas, weights, strict=True)
        ]
        self.warnings: list[str] = []
        if len(fits) > 1 and (lost := [e["model"] for e in self.entries if math.isnan(e["score"])]):
            self.warnings.append(f"There are too few trials or kills to rank {', '.join(lost)}.")

    def rows(self) -> list[dict[str, str]]:
        """The ranking, ready to print."""
        return [
            {
                "model": entry["model"],
                "parameters": str(entry["k"]),
                "log-likelihood": _fixed(entry["loglik"]),
                self.criterion: _fixed(entry["score"]),
                "difference": _fixed(entry["delta"]),
                "weight": _fixed(entry["weight"], 3),
                "unsupported": ", ".join(fit.unsupported),
            }
            for entry, fit in zip(self.entries, self.fits, strict=True)
        ]

    def explain(self) -> list[str]:
        """The ranking in plain words."""
        best, *others = self.entries
        if not others or math.isnan(best["score"]):
            return []
        sentences = [f"The best of these forms is {best['model']} (weight {best['weight']:.2f})."]
        if close := [entry["model"] for entry in others if entry["delta"] < _CLOSE]:
            sentences.append(f"The data do not tell it from {' or '.join(close)}.")
        if self.criterion == "QAICc":
            sentences.append(f"The ranking allows for a dispersion of {figures(self.dispersion)}.")
        return sentences

    def method(self) -> str:
        """A sentence for a methods paragraph."""
        return f"Forms were ranked by {self.criterion}" + (
            ", with the least Pearson dispersion among them counted as one more parameter."
            if self.criterion == "QAICc"
            else "."
        )

    def to_dict(self) -> dict[str, Any]:
        """The ranking as strict JSON values, without the fits."""
        return attributes(self, "group criterion dispersion entries warnings")

    def _lines(self) -> list[str]:
        lines = [labelled("Ranking", self.group), *aligned(self.rows()), *self.explain()]
        return lines + closing([], self.warnings)


def _fixed(value: float, places: int = 2) -> str:
    return "n/a" if math.isnan(value) else f"{value:.{places}f}"
