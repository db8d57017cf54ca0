"""The simplest animals that have a given a and h, and their scenario file."""

import json
import math
import statistics
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.internal import amount, figures

from ..design.candidates import time_text
from .target import Target

DEFAULT_AREA = 0.25  # m²

_WITHIN_REACH = 0.01  # prey inside the detection radius, at the highest density
_WIDEST_RADIUS = 0.005  # as a share of the side
_MOST_LISTED = 12


class Behaviour(NamedTuple):
    """The mean rates of the predators themselves, which need not be those that a fit gives."""

    a: float
    h: float
    cv: float


@dataclass(frozen=True)
class Layout:
    """Counts cannot tell speed from radius, so the radius is chosen to keep the cage well mixed."""

    target: Target
    area: float | None
    mechanistic: bool

    @property
    def side(self) -> float:
        return float(f"{math.sqrt(self.area or DEFAULT_AREA):.4g}")

    @property
    def radius(self) -> float:
        most = max(cell.prey for cell in self.target.cells)
        share = min(_WIDEST_RADIUS, math.sqrt(_WITHIN_REACH / (math.pi * most)))
        return float(f"{share * self.side:.2g}")

    def speed(self, behaviour: Behaviour) -> float:
        """Among still prey, a = 2 r v / A."""
        return behaviour.a * self.side**2 / (2 * self.radius)

    def values(self, behaviour: Behaviour) -> dict[str, tuple[str, str]]:
        """Each value that makes up the animals and the arena, and where it comes from."""
        speed, varies = self.speed(behaviour), self.target.dispersion is not None
        derived = "derived from a" if self.mechanistic else "calibrated to a"
        return {
            "side": (amount(self.side, "m"), "derived from the area" if self.area else "assumed"),
            "detection radius": (amount(self.radius, "m"), "assumed"),
            "speed": (amount(speed, "m/h"), f"{derived}, given the assumed values"),
            "run time": (amount(self.side / speed, "h", 3), "assumed"),
            "handling": (
                amount(behaviour.h, "h"),
                "given" if self.mechanistic else "calibrated to h",
            ),
            "cv": (f"{behaviour.cv:.3g}", "calibrated to the dispersion" if varies else "assumed"),
        }

    def text(self, behaviour: Behaviour) -> str:
        target, values = self.target, self.values(behaviour)
        value = {name: text for name, (text, _) in values.items()}
        origin = {name: text for name, (_, text) in values.items()}
        cages = [cell for cell, count in target.cells.items() for _ in range(count)]
        prey, predators = _few(c.prey for c in cages), _few(c.predators for c in cages)
        hours = statistics.median_low(cell.hours for cell in cages)
        replicates = max(round(len(cages) / len(prey) / len(predators)), 2)
        counted = target.fit is not None
        given = "as in the pilot" if counted else "given"
        cv = f"cv = {float(value['cv'])} }}"

        lines = [
            *_comment(self._preface()),
            (f"title = {json.dumps(f'From {_printable(target.source)}', ensure_ascii=False)}", ""),
            (f'duration = "{time_text(hours)}"', given),
            (f"replicates = {replicates}", given if counted else "assumed"),
            ("seed = 1", ""),
            ("\n[arena]", ""),
            (f'size = ["{value["side"]}", "{value["side"]}"]', origin["side"]),
            ('walls = "wrap"', "assumed: a well-mixed cage, as the fit assumes"),
            ("\n[groups.predator]", ""),
            *([(f"count = {predators[0]}", given)] if len(predators) == 1 else []),
            (f'detection_radius = "{value["detection radius"]}"', "assumed"),
            (f'run_time = "{value["run time"]}"', "assumed: a run crosses the arena once"),
            *_comment(
                f"Each predator keeps its own speed and handling time for life. Their cv is "
                f"{origin['cv']}; that it is the same for both, and that they are independent, "
                "is assumed."
            ),
            (f'speed = {{ value = "{value["speed"]}", {cv}', origin["speed"]),
            ("\n[groups.prey]", ""),
            ('speed = "0 m/h"', "assumed"),
            (f"replace = {str(target.replaced).lower()}", given),
            ("\n[feeding.predator.prey]", ""),
            ("capture = 1", "assumed. The attack rate is in proportion to it"),
            (f'handling = {{ value = "{value["handling"]}", {cv}', origin["handling"]),
            ("\n[vary]", ""),
            (f'"groups.prey.count" = {prey}', "assumed" if target.densities_assumed else given),
            *([(f'"groups.predator.count" = {predators}', given)] if len(predators) > 1 else []),
        ]
        return "".join(f"{line}  # {why}\n" if why else f"{line}\n" for line, why in lines)

    def _preface(self) -> str:
        target = self.target
        rates = f"a = {figures(target.a, 4)} arenas/h and h = {figures(target.h, 4)} h"
        scatter = (
            f", with a dispersion of {figures(target.dispersion)}" if target.dispersion else ""
        )
        whose = "predators whose own rates are" if self.mechanistic else "animals fitted as"
        return (
            f"Written by cagesim pilot from {_printable(target.source)}: {whose} {rates}{scatter}. "
            "Counts say nothing of speeds, radii or paths, so do not quote "
            "these as the animals' own. Each value is marked with where it comes from."
        )


def _few(counts: Iterable[int]) -> list[int]:
    """The distinct counts, or some from across their range if there are many."""
    distinct = sorted(set(counts))
    if len(distinct) <= _MOST_LISTED:
        return distinct
    return [distinct[round(k)] for k in np.linspace(0, len(distinct) - 1, 8)]


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else "?" for c in text[:200])


def _comment(text: str) -> list[tuple[str, str]]:
    return [(f"# {line}", "") for line in textwrap.wrap(text, 96)]
