"""One cage: its description, the compiled engine, and the Mesa model.

Only the names in `__all__` are public.
"""

from typing import TYPE_CHECKING, Any

from ._rules import MechanismError, mechanism
from ._spec.cage import Cage

if TYPE_CHECKING:
    from ._model import Animal, CageModel

__all__ = ["Animal", "Cage", "CageModel", "MechanismError", "mechanism"]


def __getattr__(name: str) -> Any:
    # Mesa takes a second to import, and a batch of trials never needs it.
    if name in __all__:
        from . import _model

        return getattr(_model, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
