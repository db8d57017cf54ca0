"""Experiments: the file format, the runner, the catalogue, the report and the command line.

Only the names in `__all__` are public.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._catalogue import catalogue, new
    from ._errors import ScenarioError
    from ._fitting.run import FitResult, fit
    from ._format.loading import load
    from ._format.scenario import Scenario, Treatment
    from ._format.schema import schema
    from ._papers.reproduction import ReproductionResult, reproduce
    from ._pictures.drawing import draw
    from ._report.check import check
    from ._running.result import Result, load_result
    from ._running.run import run
    from ._studies.calibration.result import CalibrationResult
    from ._studies.calibration.run import calibrate
    from ._studies.design.study import DesignResult, design
    from ._studies.knockout.result import KnockoutResult
    from ._studies.knockout.run import knockout
    from ._studies.pilot.study import PilotResult, pilot
    from ._studies.sensitivity.result import SensitivityResult
    from ._studies.sensitivity.run import sensitivity
    from ._view.launch import view

__all__ = [
    "CalibrationResult",
    "DesignResult",
    "FitResult",
    "KnockoutResult",
    "PilotResult",
    "ReproductionResult",
    "Result",
    "Scenario",
    "ScenarioError",
    "SensitivityResult",
    "Treatment",
    "calibrate",
    "catalogue",
    "check",
    "design",
    "draw",
    "fit",
    "knockout",
    "load",
    "load_result",
    "new",
    "pilot",
    "reproduce",
    "run",
    "schema",
    "sensitivity",
    "view",
]

# Each name is imported on first use, so that `cagesim --help` waits for none of them.
_HOMES = {
    "_catalogue": ("catalogue", "new"),
    "_errors": ("ScenarioError",),
    "_fitting.run": ("FitResult", "fit"),
    "_format.loading": ("load",),
    "_format.scenario": ("Scenario", "Treatment"),
    "_format.schema": ("schema",),
    "_papers.reproduction": ("ReproductionResult", "reproduce"),
    "_pictures.drawing": ("draw",),
    "_report.check": ("check",),
    "_running.result": ("Result", "load_result"),
    "_running.run": ("run",),
    "_studies.knockout.result": ("KnockoutResult",),
    "_studies.knockout.run": ("knockout",),
    "_studies.design.study": ("DesignResult", "design"),
    "_studies.pilot.study": ("PilotResult", "pilot"),
    "_studies.calibration.result": ("CalibrationResult",),
    "_studies.calibration.run": ("calibrate",),
    "_studies.sensitivity.result": ("SensitivityResult",),
    "_studies.sensitivity.run": ("sensitivity",),
    "_view.launch": ("view",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
