"""What a run measured of its predators' time, and the fit with some of that time set right."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis import Fit

from .fits import Response, try_fit

Hours = Mapping[str, float]  # for each predator and trial, by the label of the treatment


@dataclass(frozen=True)
class Measured:
    """The rows of budgets.csv and rates.csv for one curve's predators, by treatment."""

    response: Response
    budgets: pd.DataFrame
    rates: pd.DataFrame

    @classmethod
    def of(
        cls, response: Response, budgets: pd.DataFrame | None, rates: pd.DataFrame | None
    ) -> "Measured | None":
        """None for a folder from before they were recorded."""
        if budgets is None or rates is None:
            return None
        series = response.series
        labels = [cage.label for cage in series.cages.values()]
        budgets = budgets[(budgets["group"] == series.eater) & budgets["treatment"].isin(labels)]
        rates = rates[(rates["eater"] == series.eater) & rates["treatment"].isin(labels)]
        return cls(response, budgets, rates)

    def share(self, hours: Hours) -> float:
        """Of the length of a trial, over all the treatments."""
        cages = self.response.series.cages.values()
        return float(np.mean([hours.get(cage.label, 0.0) / cage.duration for cage in cages]))

    def in_state(self, state: str) -> Hours:
        rows = self.budgets[self.budgets["state"] == state]
        return self._per_predator(rows["animal_hours"], rows["treatment"])

    def handling(self, *eaten: str) -> Hours:
        """In full, even where a trial ended sooner."""
        rows = self.rates[self.rates["eaten"].isin(eaten)]
        return self._per_predator(rows["kills"] * rows["handling_time"], rows["treatment"])

    def overrun(self) -> Hours:
        """The handling that was still to be done when the trials ended."""
        whole, done = self.handling(*self.rates["eaten"].unique()), self.in_state("handling")
        return {label: max(hours - done.get(label, 0.0), 0.0) for label, hours in whole.items()}

    def refit(self, model: str, hours: Hours, sign: int) -> Fit | None:
        """The same counts, as if each trial had been so much longer (1) or shorter (−1)."""
        series, table = self.response.series, self.response.table
        changes = {
            (cage.groups[series.eaten].count, cage.groups[series.eater].count, cage.duration): (
                sign * hours.get(cage.label, 0.0)
            )
            for cage in series.cages.values()
        }
        columns = (f"{series.eaten}_start", f"{series.eater}_start", "duration_h")
        cages = zip(*(table[name].tolist() for name in columns), strict=True)
        durations = table["duration_h"] + [changes.get(cage, 0.0) for cage in cages]
        if not (durations > 0).all():
            return None
        return try_fit(series, table.assign(duration_h=durations), model)[0]

    def _per_predator(self, hours: pd.Series, labels: pd.Series) -> Hours:
        alive = self.budgets.groupby("treatment")["animal_hours"].sum()
        shares = (hours.groupby(labels).sum() / alive).fillna(0.0)
        cages = self.response.series.cages.values()
        return {cage.label: float(shares.get(cage.label, 0.0)) * cage.duration for cage in cages}
