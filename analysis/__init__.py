"""Tables of feeding trials in, functional responses out."""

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
