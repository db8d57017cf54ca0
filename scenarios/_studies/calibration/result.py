"""What a calibration gives back."""

import functools
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import analysis
from analysis.internal import Report, strict

from ..._format.scenario import Scenario
from ..._runner.progress import progress_bar
from ..._runner.workers import open_workers
from ..free import Free, settings_at
from .cells import Cells, distinct, read_settings
from .columns import Layout
from .inference.check import CHECK_DRAWS, Check
from .inference.identify import LEVEL, QUANTILES, Ridge
from .inference.sampler import representative
from .inference.search import Posterior
from .simulator import Simulator

DIGITS = 5  # of the values in the calibrated scenario

_PREDICTING_REPLICATES = 25


@dataclass(frozen=True, eq=False, repr=False)
class CalibrationResult:
    """The values at which a scenario's agents eat as the animals in a table did.

    Attributes:
        scenario: The calibrated scenario, with the design that it had.
        source: The name of the data file.
        notes: How the data were read, and what was assumed.
    """

    scenario: Scenario
    source: str
    notes: list[str]
    _data_warnings: list[str]
    _free: list[Free]
    _layout: Layout
    _cells: Cells
    _posterior: Posterior
    _statuses: list[str]
    _ridges: list[Ridge]
    _check: Check
    _trials: int
    _stopped: int

    @functools.cached_property
    def draws(self) -> pd.DataFrame:
        """From the posterior, with a column for each free value, in the unit of its LOW."""
        columns = zip(self._free, self._posterior.draws.T, strict=True)
        return pd.DataFrame({one.key: one.at(positions) for one, positions in columns})

    @functools.cached_property
    def parameters(self) -> dict[str, dict[str, Any]]:
        """By key: the `median`, the 90% `interval`, their `unit`, the `status`, and more."""
        chosen = settings_at(self._free, self._posterior.best, DIGITS)
        found = {}
        for one, status in zip(self._free, self._statuses, strict=True):
            median, *interval = np.quantile(self.draws[one.key], QUANTILES, method="inverted_cdf")
            found[one.key] = {"median": median, "interval": interval, "status": status}
            found[one.key] |= {**one.to_dict(), "calibrated": chosen[one.path]}
        return strict(found)

    @property
    def warnings(self) -> list[str]:
        """What was left out, what the data cannot tell, and where the agents do not match."""
        return self.report.warnings

    @functools.cached_property
    def report(self) -> Report:
        """The report. `print` it, or call its `to_html()`."""
        from ..._reports.calibration import calibration_report

        return calibration_report(self)

    def predict(
        self,
        data: str | os.PathLike[str] | pd.DataFrame,
        *,
        workers: int | None = None,
        scheduler: Any = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """The mean kills to expect in other trials, under the names of the columns of kills.

        The table needs the columns that described a cage in the calibration. Each row is the mean
        of 1,000 trials over the posterior, or NaN if one of those cells is empty.
        """
        table = data if isinstance(data, pd.DataFrame) else analysis.read_table(data)
        by_key, missing = read_settings(table, self._layout)
        cages, of_row = distinct(by_key, np.flatnonzero(~missing))
        counts = self._layout.counts
        means = np.full((len(table), len(counts)), np.nan)
        if cages:
            with (
                open_workers(workers, scheduler, progress) as pool,
                progress_bar("Predicting", CHECK_DRAWS, progress) as advance,
            ):
                simulator = Simulator(self.scenario, self._free, counts, cages, pool)
                draws = representative(self._posterior.draws, CHECK_DRAWS)
                deaths = simulator.run(draws, [_PREDICTING_REPLICATES] * len(cages), advance)
            simulator.warn_if_stopped()
            means[~missing] = np.array([cage.mean(axis=(0, 1)) for cage in deaths])[of_row]
        return pd.DataFrame(means, table.index, [count.column for count in counts])

    def to_dict(self) -> dict[str, Any]:
        """As in calibration.json."""
        cells, check, posterior = self._cells, self._check, self._posterior
        by_cell = [
            {
                "cage": cells.settings[c],
                "column": self._layout.counts[k].column,
                "n": int(cells.rows[c, 0]),
                "observed": cells.means[c, k],
                "predicted": check.mean[c, k],
                "range": [check.low[c, k], check.high[c, k]],
            }
            for c, k in np.argwhere(cells.live)
        ]
        effort = {"seed": self.scenario.seed, "rounds": posterior.rounds}
        effort |= {"points": posterior.points, "trials": self._trials, "stopped": self._stopped}
        return strict(
            {
                "parameters": self.parameters,
                "level": LEVEL,
                "n": len(cells.of_row),
                "confounded": [ridge.to_dict() for ridge in self._ridges],
                "check": check.to_dict() | {"cells": by_cell},
                "simulation": {**effort, "error_share": posterior.likelihood.simulation_share},
                "scenario": self.scenario.to_toml(),
                "notes": self.notes,
                "warnings": self.warnings,
            }
        )

    def __repr__(self) -> str:
        return repr(self.report)
