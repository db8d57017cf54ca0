from ._api.classes import (
    ClassesFit as ClassesFit,
    composite_response as composite_response,
    fit_classes as fit_classes,
)
from ._api.fitting import fit as fit
from ._comparison.comparison import Comparison as Comparison, compare as compare
from ._comparison.differences import GroupTest as GroupTest, group_test as group_test
from ._comparison.ranking import Ranking as Ranking
from ._comparison.shape import TypeTest as TypeTest, type_test as type_test
from ._data.files.table import read_table as read_table
from ._dynamics.field import FieldModel as FieldModel
from ._dynamics.stages import StageModel as StageModel
from ._errors import DataError as DataError
from ._models.catalogue import models as models
from ._models.scaling import Scaling as Scaling
from ._reports.resampled import Bootstrap as Bootstrap
from ._reports.result import Fit as Fit
