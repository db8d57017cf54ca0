"""An arena's size and its units. This imports no pandas, so that `check` need not wait for it."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from analysis._arrays import Floats
from analysis._data.times import UNKNOWN_UNIT, time_in
from analysis._errors import DataError

UNITS = {"area": "m²", "volume": "L"}
METRES = {"µm": 1e-6, "um": 1e-6, "mm": 1e-3, "cm": 1e-2, "dm": 0.1, "m": 1.0, "km": 1e3}
METRES |= {"in": 0.0254, "ft": 0.3048}
_LITRES = {"μl": 1e-6, "ul": 1e-6, "ml": 1e-3, "cc": 1e-3, "cl": 1e-2, "dl": 0.1, "l": 1.0}
_LITRES |= {
    prefix + word: litres
    for prefix, litres in (("", 1.0), ("milli", 1e-3), ("micro", 1e-6))
    for word in ("litre", "litres", "liter", "liters")
}
_FACTORS = {
    "area": {"ha": 1e4}
    | {spelt: m**2 for name, m in METRES.items() for spelt in (f"{name}2", f"sq{name}")},
    "volume": _LITRES | {f"{name}3": 1e3 * m**3 for name, m in METRES.items()},
}
_USUAL = {"l": "L", "ml": "mL", "μl": "µL", "ul": "µL"}
_USUAL |= {
    f"{m}{n}": f"{m}{raised}" for m in ("mm", "cm", "m") for n, raised in ((2, "²"), (3, "³"))
}
SMALLEST, LARGEST = 1e-12, 1e15


@dataclass(frozen=True)
class Arena:
    """The arena that a fit's rates are per. If the trials' own differ, they are a covariate."""

    kind: str  # "area" or "volume"
    size: float
    time_unit: str
    mixed: bool = False
    written: str = field(default="", compare=False)  # the unit that the user gave it in

    @property
    def unit(self) -> str:
        return UNITS[self.kind]

    @property
    def possible(self) -> bool:
        """Whether `area` or `volume` would take it."""
        return SMALLEST <= self.size <= LARGEST

    @property
    def column(self) -> str:
        """The covariate that holds each trial's size."""
        return f"{self.kind} ({self.unit})"

    @property
    def rate_unit(self) -> str:
        return f"{self.unit}/{UNKNOWN_UNIT if self.time_unit == UNKNOWN_UNIT else 'h'}"

    @property
    def rate_factor(self) -> float:
        """What turns arenas per unit of the durations into `rate_unit`."""
        return self.size * (1 if self.time_unit == UNKNOWN_UNIT else time_in(self.time_unit, "1 h"))

    def __str__(self) -> str:
        return self.text(4)

    def text(self, digits: int) -> str:
        """In the user's unit, if that is known."""
        unit = self.written if kind_of(self.written) == self.kind else self.unit
        number = float(f"{self.size / unit_size(unit, self.kind):.{digits}g}")
        return f"{number:.15g} {usual_spelling(unit, unit)}"

    def crowding(self, covariates: Mapping[str, Floats]) -> Floats | float:
        """The density that one animal makes in each cage, over that which it makes here."""
        return self.size / covariates[self.column] if self.mixed else 1.0

    def among(self, sizes: Floats) -> Self:
        """For trials of these sizes: their one size, or else the middle one."""
        if not (distinct := np.unique(sizes[np.isfinite(sizes)])).size:
            return replace(self, mixed=False)
        middle = float(distinct[(distinct.size - 1) // 2])
        return replace(self, size=middle, mixed=distinct.size > 1)


def with_article(kind: str) -> str:
    return "an area" if kind == "area" else "a volume"


def _spelt(unit: str) -> str:
    return re.sub(r"[\s^*.]", "", unicodedata.normalize("NFKC", unit).casefold())


def kind_of(unit: str) -> str | None:
    return next((kind for kind, units in _FACTORS.items() if _spelt(unit) in units), None)


def unit_size(unit: str, kind: str) -> float:
    if (own := kind_of(unit)) == kind:
        return _FACTORS[kind][_spelt(unit)]
    usual = "mm², cm² or m²" if kind == "area" else "µL, mL, L or m³"
    fix = f"For {with_article(own)}, give `{own}`." if own else f"Use {usual}."
    raise DataError(f"`{kind}`: {unit!r} is not a unit of {kind}. {fix}")


def usual_spelling(unit: str, otherwise: str) -> str:
    return _USUAL.get(_spelt(unit), otherwise)
