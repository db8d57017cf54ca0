"""The cage that plays beside the form."""

import base64
from typing import Any

from abm.internal import load_kernels
from analysis.internal import amount

from ..._errors import ScenarioError
from ..._format.scenario import Scenario
from ..screen import Screen
from ..settings import Settings, step_lengths, usual_step

MOST_ANIMALS = 200_000  # it is made anew at every change in the form
_DPI = 110


class Watch:
    def __init__(self, scenario: Scenario, treatment: Any) -> None:
        cage = scenario.treatment(str(treatment))
        if (animals := sum(group.count for group in cage.groups.values())) > MOST_ANIMALS:
            raise ScenarioError(
                f"This cage has {animals:,} animals, and up to {MOST_ANIMALS:,} can be watched. "
                "It can still be run."
            )
        load_kernels(lambda: None)
        settings = Settings(scenario, cage.label, scenario.seed)
        self._usual = usual_step(settings)
        self._steps = step_lengths(cage.duration, self._usual)
        self._screen = Screen(settings, _DPI)

    def opening(self) -> dict[str, Any]:
        """The first frame, and the lengths of step to choose from."""
        steps = [{"hours": hours, "label": amount(hours, "h")} for hours in self._steps]
        return {"steps": steps, "usual": self._steps.index(self._usual), **self._frame(self._usual)}

    def step(self, hours: Any) -> dict[str, Any]:
        if hours not in self._steps:
            raise ScenarioError(f"A step cannot last {hours!r} h.")
        self._screen.advance(float(hours))
        return self._frame(hours)

    def _frame(self, hours: float) -> dict[str, Any]:
        jpeg, numbers, over = self._screen.frame(hours)
        picture = f"data:image/jpeg;base64,{base64.b64encode(jpeg).decode()}"
        return {"picture": picture, "numbers": list(numbers.items()), "over": over}
