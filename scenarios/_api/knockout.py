"""The call that switches a scenario's mechanisms off in turn."""

import os
from typing import Any

import pandas as pd

from analysis.internal import Report, Reported

from .._format.loading import ScenarioLike
from .._reports.knockout import conclusion, knockout_report
from .._runner.workers import open_workers
from .._studies.knockout import RELATIVE, Change, Estimate, Findings, knock_out
from .folder import into_folder
from .simulating import request_of, runnable, warn


class KnockoutResult(Reported):
    """What each mechanism does to each response, as `knockout` returns it.

    Attributes:
        scenario: What was run, with every mechanism on.
        warnings: Trials that failed or stopped, and mechanisms that could not be switched off.

    Example:
        >>> import scenarios
        >>> result = scenarios.knockout("controls", replicates=5)
        >>> list(result.table["parameter"])
        ['kills', 'a', 'h', 'q', 'm']
        >>> result.table["reason"].iloc[-1]
        'it takes several numbers of predators, ...'
    """

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self.scenario, self.warnings = findings.scenario, findings.warnings

    @property
    def table(self) -> pd.DataFrame:
        """A row for each response, mechanism and parameter. `reason` explains a blank."""
        rows = []
        for response in self._findings.responses:
            title = response.series.title
            for effect in response.effects:
                names = {"response": title, "mechanism": effect.mechanism, "key": effect.key}
                for name, change in effect.changes.items():
                    row = _change(name, change)
                    row["low"], row["high"] = row.pop("interval")
                    rows.append(names | {"parameter": name} | row)
        return pd.DataFrame(rows)

    def _report(self) -> Report:
        return knockout_report(self._findings)

    def _document(self) -> dict[str, Any]:
        responses = [
            {
                "group": {"eater": r.series.eater, "eaten": r.series.eaten, **r.series.settings},
                "as_it_is": {name: _estimate(found) for name, found in r.estimates.items()},
                "knockouts": [
                    {
                        "mechanism": effect.mechanism,
                        "key": effect.key,
                        "changes": {name: _change(name, c) for name, c in effect.changes.items()},
                        "warnings": effect.warnings,
                    }
                    for effect in r.effects
                ],
                "conclusion": conclusion(r),
                "warnings": r.warnings,
            }
            for r in self._findings.responses
        ]
        head = {key: getattr(self.scenario, key) for key in ("title", "seed", "replicates")}
        return head | {"level": 0.95, "responses": responses, "warnings": self.warnings}


def knockout(
    scenario: ScenarioLike,
    *,
    out: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    replicates: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    progress: bool = False,
) -> KnockoutResult:
    """Switch each active mechanism off in turn, and measure the change in the kills, a, h, q and m.

    Args:
        scenario: A `Scenario`, or anything that `load` takes.
        out: A folder for report.html and knockout.json. Without it, no file is written.
        seed: In place of the scenario's own.
        replicates: Of each treatment in each run, in place of the scenario's own.
        workers: How many cores to use; by default all. It never changes the result.
        scheduler: A Dask scheduler's address, or a `distributed.Client`, to use in their place.
        overwrite: Replace cagesim's own files in a folder that holds something else.
        progress: Show a progress bar on standard error.

    Returns:
        Each change with its 95% interval, and whether it is clear after Holm's correction.

    Raises:
        ScenarioError: If nothing is eaten, or there is nothing to switch off.

    Example:
        >>> import scenarios
        >>> result = scenarios.knockout("controls", replicates=20)
        >>> kills = result.table.set_index("parameter").loc["kills"]
        >>> print(kills["mechanism"], kills["change"] > 0, kills["clear"])
        mortality (prey) True True
    """
    loaded = runnable(scenario, seed=seed, replicates=replicates)

    def work() -> KnockoutResult:
        with open_workers(workers, scheduler, progress) as pool:
            return KnockoutResult(knock_out(loaded, pool, progress))

    request = request_of(loaded)
    request.setdefault("plugins", {})  # as its folders always have
    inputs = [loaded._file] if loaded._file else []
    result = into_folder(out, work, "knockout", "knockout.json", request, inputs, overwrite)
    warn(result.warnings, progress)
    return result


def _estimate(found: Estimate) -> dict[str, Any]:
    numbers = {"estimate": found.value, "interval": found.interval, "unit": found.unit or None}
    return numbers | {"model": found.model or None, "reason": found.reason or None}


def _change(name: str, change: Change) -> dict[str, Any]:
    return {
        "with": change.before.value,
        "without": change.after.value,
        "scale": "percent" if name in RELATIVE else "difference",
        **{key: getattr(change, key) for key in ("change", "interval", "p", "p_holm", "clear")},
        "reason": change.reason or None,
    }
