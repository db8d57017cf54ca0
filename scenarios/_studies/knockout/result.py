"""What a knockout gives back."""

import functools
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from analysis.internal import strict

from ..._format.scenario import Scenario
from ..._responses.series import Series
from .measures import RELATIVE, Change, Estimate, Measures, shown

if TYPE_CHECKING:
    from analysis.internal import Report


class Effect(NamedTuple):
    mechanism: str
    key: str
    changes: dict[str, Change]
    warnings: list[str]  # of the fit without it


class Response(NamedTuple):
    series: Series
    measures: Measures
    effects: list[Effect]

    @property
    def estimates(self) -> dict[str, Estimate]:
        return shown(self.measures, self.measures.sigmoid)


class KnockoutResult:
    """The result of `knockout`.

    Attributes:
        scenario: What was run, with every mechanism on.
        warnings: Trials that failed or stopped, and mechanisms that could not be switched off.
    """

    def __init__(self, scenario: Scenario, responses: list[Response], warnings: list[str]) -> None:
        self.scenario, self._responses, self.warnings = scenario, responses, warnings

    @property
    def table(self) -> pd.DataFrame:
        """A row for each response, mechanism and parameter. `reason` explains a blank."""
        rows = []
        for series, _, effects in self._responses:
            for effect in effects:
                names = {"response": series.title, "mechanism": effect.mechanism, "key": effect.key}
                for name, change in effect.changes.items():
                    row = _change(name, change)
                    row["low"], row["high"] = row.pop("interval")
                    rows.append(names | {"parameter": name} | row)
        return pd.DataFrame(rows)

    @functools.cached_property
    def report(self) -> "Report":
        """The report. `print` it, or call its `to_html()`."""
        from ..._reports.knockout import knockout_report

        return knockout_report(self.scenario, self._responses, self.warnings)

    def to_dict(self) -> dict[str, Any]:
        """The JSON document, with None for what cannot be estimated."""
        from ..._reports.knockout import conclusion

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
                "warnings": r.measures.warnings,
            }
            for r in self._responses
        ]
        head = {key: getattr(self.scenario, key) for key in ("title", "seed", "replicates")}
        return dict(
            strict(head | {"level": 0.95, "responses": responses, "warnings": self.warnings})
        )

    def __repr__(self) -> str:
        return repr(self.report)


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
