"""Traits as powers of body mass."""

from .jit import inlined


@inlined
def scaled(coefficient: float, exponent: float, mass: float) -> float:
    """An animal may have no mass (NaN) if nothing scales with it."""
    return coefficient if exponent == 0.0 else coefficient * mass**exponent
