"""What a sensitivity study gives back."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis.internal import Floats, Report, strict

from ..._format.scenario import Scenario
from ..free import Free
from .indices import LEVEL, Design, Morris, Sobol, morris_indices, sobol_indices
from .outputs import Output


@dataclass(frozen=True)
class Finding:
    """The indices of one output."""

    output: Output
    values: Floats  # in each experiment
    failed: int  # experiments that gave no usable value
    sobol: Sobol | None
    morris: Morris | None

    @classmethod
    def of(cls, output: Output, values: Floats, design: Design) -> "Finding":
        with np.errstate(divide="ignore"):
            scaled = np.log(values) if output.log else values
        crossed, walked = design.split(scaled)
        indices = sobol_indices(crossed), morris_indices(design.morris, walked)
        return cls(output, values, int(np.sum(~np.isfinite(scaled))), *indices)


@dataclass(frozen=True, eq=False, repr=False)
class SensitivityResult:
    """How much each free value matters to the kills, and to the fitted a, h and m.

    Attributes:
        scenario: What was run at each set of values, with the replicates that it had.
    """

    scenario: Scenario
    _free: list[Free]
    _design: Design
    _findings: list[Finding]
    _stopped: int

    @functools.cached_property
    def experiments(self) -> pd.DataFrame:
        """A row per simulated experiment: its values, in the units of LOW, and its outputs."""
        columns = zip(self._free, self._design.points.T, strict=True)
        table = {one.key: one.at(positions) for one, positions in columns}
        return pd.DataFrame(table | {found.output.name: found.values for found in self._findings})

    @property
    def indices(self) -> pd.DataFrame:
        """By output and key: Sobol's `S1` and `ST`, and Morris's `mu`, `mu_star` and `sigma`."""
        rows = {
            (found.output.name, key): own
            for found in self._findings
            for key, own in self._by_key(found).items()
        }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["output", "key"])
        return table[["S1", "ST", "mu", "mu_star", "sigma"]]

    @property
    def warnings(self) -> list[str]:
        """Fits that failed, and outputs that noise has drowned."""
        return self.report.warnings

    @functools.cached_property
    def report(self) -> Report:
        """The report. `print` it, or call its `to_html()`."""
        from ..._reports.sensitivity import sensitivity_report

        return sensitivity_report(self)

    def to_dict(self) -> dict[str, Any]:
        """As in sensitivity.json."""
        outputs = {
            found.output.name: {
                "unit": found.output.unit,
                "scale": "log" if found.output.log else "linear",
                "model": found.output.model,
                "failed": found.failed,
                "noise": {
                    "share": found.sobol and found.sobol.noise[0],
                    "interval": found.sobol and found.sobol.noise[1:],
                    "mu_star": found.morris and found.morris.noise,
                },
                "indices": self._by_key(found),
            }
            for found in self._findings
        }
        effort = {"seed": self.scenario.seed, "samples": len(self._design.sobol)}
        effort |= {"trajectories": len(self._design.morris), "stopped": self._stopped}
        effort |= {"experiments": len(self.experiments), "replicates": self.scenario.replicates}
        ranges = {one.key: one.to_dict() for one in self._free}
        document = {"parameters": ranges, "outputs": outputs, "level": LEVEL, "simulation": effort}
        return strict(document | {"warnings": self.warnings})

    def _by_key(self, found: Finding) -> dict[str, dict[str, Any]]:
        blank = np.full((3, len(self._free)), np.nan)
        first, total = (found.sobol.first, found.sobol.total) if found.sobol else (blank, blank)
        walk = found.morris or Morris(blank[0], blank[0], blank[0], blank[0], np.nan)
        return {
            one.key: {
                "S1": first[0, k],
                "S1_interval": first[1:, k],
                "ST": total[0, k],
                "ST_interval": total[1:, k],
                "mu": walk.mu[k],
                "mu_star": walk.mu_star[k],
                "mu_star_interval": np.maximum(walk.mu_star[k] + walk.margin[k] * _SIDES, 0),
                "sigma": walk.sigma[k],
            }
            for k, one in enumerate(self._free)
        }

    def __repr__(self) -> str:
        return repr(self.report)


_SIDES = np.array([-1, 1])
