from ._api.classes import composite_response as composite_response, fit_classes as fit_classes
from ._api.fitting import (
    compare as compare,
    fit as fit,
    group_test as group_test,
    type_test as type_test,
)
from ._data.files.table import read_table as read_table
from ._dynamics.field import FieldModel as FieldModel
from ._dynamics.stages import StageModel as StageModel
from ._errors import DataError as DataError
from ._models.catalogue import models as models
from ._models.scaling import Scaling as Scaling
from ._reports.comparisons import (
    Comparison as Comparison,
    GroupTest as GroupTest,
    Ranking as Ranking,
)
from ._reports.fits import Bootstrap as Bootstrap, ClassesFit as ClassesFit, Fit as Fit
from ._reports.posterior import Posterior as Posterior
from ._reports.type_test import TypeTest as TypeTest
