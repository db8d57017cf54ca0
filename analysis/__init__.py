"""Tables of feeding trials in, functional responses out."""

from analysis._errors import DataError
from analysis._fitting import fit
from analysis._output.result import Fit

__all__ = ["DataError", "Fit", "fit"]
