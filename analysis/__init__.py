"""Tables of feeding trials in, functional responses out."""

from analysis._errors import DataError
from analysis._files.reading import read_table
from analysis._fitting import fit
from analysis._models.catalogue import models
from analysis._models.scaling import Scaling
from analysis._output.resampled import Bootstrap
from analysis._output.result import Fit

__all__ = ["Bootstrap", "DataError", "Fit", "Scaling", "fit", "models", "read_table"]
