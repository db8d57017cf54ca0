from ._model import Animal as Animal, CageModel as CageModel
from ._rules import MechanismError as MechanismError, mechanism as mechanism
from ._spec.cage import Cage as Cage
