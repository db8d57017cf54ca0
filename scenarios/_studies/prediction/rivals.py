"""The rival mechanisms, and what is assumed of their values before the counts are seen."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from analysis.internal import Floats

from .cages import Cages, Observed

# The weight of each before any count is seen. Published exponents m average about −0.7 (DeLong
# 2014), and neither of the first two can go much below −0.5.
INTERFERENCES = {"none": 0.1, "contests": 0.2, "interruption": 0.35, "crowding": 0.35}
SHAPES = ("neither", "search image", "refuge")
PAUSES = 20  # a meeting costs the shortest real trial's length over this
_MOST_CV = 1.5
_FEWEST_DENSITIES = 3  # to weigh the shapes

Values = dict[str, Floats]  # by draw, and then by prey class or with an axis of one


class Rival(NamedTuple):
    """How predators hinder each other, and what protects scarce prey."""

    interference: str
    shape: str


def rivals_for(seen: Cages, wanted: Cages) -> list[Rival]:
    """Interference is in doubt wherever the number of predators changes, even only in `wanted`."""
    numbers = np.concatenate([seen.predators, wanted.predators])
    kinds = list(INTERFERENCES) if np.unique(numbers[numbers > 0]).size > 1 else ["none"]
    hunted = seen.offered[seen.predators > 0]
    densities = max(np.unique(column[column > 0]).size for column in hunted.T)
    shapes = SHAPES if densities >= _FEWEST_DENSITIES else SHAPES[:1]
    return [Rival(kind, shape) for shape in shapes for kind in kinds]


Law = Callable[[Floats], Floats]


def _log_normal(median: Floats | float, spread: float, least: float = 0.0) -> Law:
    return lambda z: least + (median - least) * np.exp(spread * np.clip(z, -5, 5))


def _levelling(law: Law, most: float) -> Law:
    return lambda z: most * np.tanh(law(z) / most)


@dataclass(frozen=True)
class Prior:
    """It maps standard normal scores to values. The counts set only its scales.

    The values are `a` and `h`, the means over predators; `cv_a` and `cv_h`; `cage_share`, the
    share of their variance that a whole cage has in common; and those of the rival's mechanisms.
    """

    rival: Rival
    attack: Floats  # by prey class
    handling: Floats
    scarce: float  # a low number of prey
    fewest_prey: float
    fewest_predators: float
    pause: float
    size: float  # of the arena in which `a` holds
    mortality: float | None
    sizes_vary: bool

    @classmethod
    def of(cls, rival: Rival, seen: Observed, wanted: Cages) -> "Prior":
        hunted = seen.cages.predators > 0
        cages, kills = seen.cages.take(hunted), seen.means[hunted] + 0.1
        effort = (cages.predators * cages.duration)[:, None]
        present = np.where(cages.offered > 0, cages.offered, np.nan)
        hazard = kills / present if cages.replaced else -np.log1p(-kills / (present + 0.5))
        mortality = None
        if not hunted.all():
            exposure = (seen.cages.offered * seen.cages.duration[:, None])[~hunted]
            mortality = float((seen.means[~hunted].sum() + 0.1) / exposure.sum())
        return cls(
            rival,
            attack=1.5 * np.nanquantile(hazard / effort, 0.75, axis=0),
            handling=0.5 * np.min(effort / kills, axis=0),
            scarce=float(np.nanquantile(present, 0.25)),
            fewest_prey=float(np.nanmin(present)),
            fewest_predators=float(cages.predators.min()),
            pause=float(cages.duration.min() / PAUSES),
            size=float(np.median(cages.size)),
            mortality=mortality,
            sizes_vary=np.unique(np.concatenate([cages.size, wanted.size])).size > 1,
        )

    @property
    def _laws(self) -> dict[str, Law]:
        laws = {
            "a": _log_normal(self.attack, 1.5),
            "h": _log_normal(self.handling, 1.5),
            "cv_a": _levelling(_log_normal(0.4, 0.9), _MOST_CV),
            "cv_h": _levelling(_log_normal(0.25, 0.9), _MOST_CV),
            "cage_share": ndtr,
        }
        # Each mechanism has a least strength, or no data could ever favour its absence.
        if self.rival.interference in ("contests", "interruption"):
            # Time lost to one neighbour, over time spent searching. At 0.5, two predators search
            # as well as they would with m = −0.6, which is near DeLong's (2014) mean.
            usual = 0.5 / self.fewest_predators
            laws["time_lost"] = _levelling(_log_normal(usual, 1.2, usual / 5), 30)
        if self.rival.interference == "crowding":
            laws["crowding"] = _levelling(_log_normal(0.6, 0.7, 0.15), 2)
            laws["handling_share"] = ndtr
        if self.rival.shape == "search image":  # the prey at which one is met in an image's life
            laws["image_prey"] = _log_normal(self.scarce, 1.0, self.fewest_prey / 2)
        if self.rival.shape == "refuge":
            laws["places"] = _log_normal(max(self.fewest_prey / 2, 2), 1.0, 1)
        if self.mortality is not None:
            laws["mortality"] = _log_normal(self.mortality, 1.5)
        if self.sizes_vary:  # a ∝ size^−exponent: 1 if well mixed, and often near 0 in real series
            laws["size_exponent"] = lambda z: 0.5 + 0.5 * z
        return laws

    def _widths(self) -> list[int]:
        return [len(self.attack) if name in ("a", "h") else 1 for name in self._laws]

    @property
    def dimensions(self) -> int:
        return sum(self._widths())

    def values(self, scores: Floats) -> Values:
        parts = np.split(scores, np.cumsum(self._widths())[:-1], axis=1)
        return {name: law(z) for (name, law), z in zip(self._laws.items(), parts, strict=True)}

    def pauses(self, cages: Cages) -> Floats:
        """How long a meeting lasts: short beside each trial, but not so short as to be costly."""
        return np.clip(self.pause, cages.duration / 100, cages.duration / 10)

    def in_cages(self, values: Values, cages: Cages) -> tuple[Floats, Floats, Floats]:
        """By draw and cage, the factors that the arena and the crowd put on a, speed and h."""
        crowd = np.maximum(cages.predators, 1) / self.fewest_predators
        zero = np.zeros_like(values["cv_a"])
        exponent = values.get("crowding", zero)
        return (
            (cages.size / self.size) ** -values.get("size_exponent", zero),
            crowd**-exponent,
            crowd ** (exponent * values.get("handling_share", zero)),
        )
