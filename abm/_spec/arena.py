"""The arena."""

import itertools
import math
from typing import Literal, Self

from pydantic import model_validator

from .base import PositiveArea, PositiveLength, PositiveVolume, Spec, SpecError
from .keys import core_key


class Arena(Spec):
    """A rectangle or box (`size`), or a disc or cylinder (`diameter`, `depth`). In metres.

    An `area` alone makes a square, and a `volume` alone a cube.
    """

    alternatives = (
        *itertools.combinations(("size", "diameter", "area", "volume"), 2),
        ("size", "depth"),
    )

    size: tuple[PositiveLength, ...] | None = core_key(None)
    """Two lengths for a rectangle, or three for a box: ["1 m", "1 m"]."""
    diameter: PositiveLength | None = core_key(None)
    """In place of size: a disc or, with a depth, a cylinder."""
    area: PositiveArea | None = core_key(None)
    """In place of lengths: a square of this area, as "0.25 m^2"."""
    volume: PositiveVolume | None = core_key(None)
    """In place of lengths: a cube of this volume, as "2 L"."""
    depth: PositiveLength | None = core_key(None)
    """With a diameter, it makes a cylinder. With an area or a volume, a box on a square floor."""
    walls: Literal["reflect", "wrap"] = core_key("reflect")
    """"wrap" joins the opposite sides of a rectangle or box."""

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if self.size is None and not (self.diameter or self.area or self.volume):
            raise SpecError('needs a size, as size = ["1 m", "1 m"], or a diameter, area or volume')
        if self.size is not None and len(self.size) not in (2, 3):
            raise SpecError("must be two lengths for a rectangle, or three for a box", "size")
        if self.diameter is not None and self.walls == "wrap":
            raise SpecError(
                f'a {self.shape} has no opposite sides to join. Use "reflect", or give a size',
                "walls",
            )
        return self

    @property
    def extent(self) -> tuple[float, ...]:
        """The sides of the smallest rectangle or box that holds the arena."""
        if self.size is not None:
            return self.size
        if self.volume and not self.depth:
            return (_rounded(math.cbrt(self.volume)),) * 3
        floor = self.volume / self.depth if self.volume and self.depth else self.area
        side = self.diameter or _rounded(math.sqrt(floor or 0))
        return (side, side, *([self.depth] if self.depth else []))

    @property
    def dimensions(self) -> int:
        return len(self.extent)

    @property
    def shape(self) -> str:
        shapes = ("rectangle", "box") if self.diameter is None else ("disc", "cylinder")
        return shapes[self.dimensions - 2]

    @property
    def measure(self) -> float:
        """The area, or in three dimensions the volume."""
        return math.prod(self.extent) * (1.0 if self.diameter is None else math.pi / 4)

    def share_within(self, radius: float) -> float:
        """The share of the arena that lies within `radius` of an animal far from any wall."""
        ball = math.pi * radius**2 * (1.0 if self.dimensions == 2 else 4 / 3 * radius)
        return ball / self.measure

    def share_swept(self, radius: float) -> float:
        """The share of the arena that a detection radius sweeps in each metre."""
        return (2 * radius if self.dimensions == 2 else math.pi * radius**2) / self.measure


def _rounded(side: float) -> float:
    """So that 0.09 m² gives the same trials as sides of 30 cm."""
    return float(f"{side:.14g}")
