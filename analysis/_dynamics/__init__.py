"""What feeding does over seasons and generations, by the equations of two papers."""

from analysis._dynamics.field import FieldModel
from analysis._dynamics.stages import StageModel

__all__ = ["FieldModel", "StageModel"]
