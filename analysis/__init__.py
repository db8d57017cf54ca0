"""Tables of feeding trials in, functional responses out."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from analysis._classes import ClassesFit, composite_response, fit_classes
    from analysis._dynamics import FieldModel, StageModel
    from analysis._errors import DataError
    from analysis._files.reading import read_table
    from analysis._fitting import fit
    from analysis._models.catalogue import models
    from analysis._models.scaling import Scaling
    from analysis._output.resampled import Bootstrap
    from analysis._output.result import Fit
    from analysis._questions.comparison import Comparison, compare
    from analysis._questions.differences import GroupTest, group_test
    from analysis._questions.ranking import Ranking
    from analysis._questions.shape import TypeTest, type_test

__all__ = [
    "Bootstrap",
    "ClassesFit",
    "Comparison",
    "DataError",
    "FieldModel",
    "Fit",
    "GroupTest",
    "Ranking",
    "Scaling",
    "StageModel",
    "TypeTest",
    "compare",
    "composite_response",
    "fit",
    "fit_classes",
    "group_test",
    "models",
    "read_table",
    "type_test",
]

# Each name is imported on first use, so that a fit does not wait for the population models.
_HOMES = {
    "_classes": ("ClassesFit", "composite_response", "fit_classes"),
    "_dynamics": ("FieldModel", "StageModel"),
    "_errors": ("DataError",),
    "_files.reading": ("read_table",),
    "_fitting": ("fit",),
    "_models.catalogue": ("models",),
    "_models.scaling": ("Scaling",),
    "_output.resampled": ("Bootstrap",),
    "_output.result": ("Fit",),
    "_questions.comparison": ("Comparison", "compare"),
    "_questions.differences": ("GroupTest", "group_test"),
    "_questions.ranking": ("Ranking",),
    "_questions.shape": ("TypeTest", "type_test"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
