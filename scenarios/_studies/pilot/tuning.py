"""The simplest animals whose simulated trials are fitted as the pilot's were.

The individual model gives them outright. Where it does not apply, a type II fit must serve, which
does not return the mean rates of predators that differ, or those in short trials. So each
round simulates the pilot's own cages, fits them, and corrects a, h and the variance in proportion.
"""

import functools
import json
import math
import statistics
import textwrap
import tomllib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.internal import trial_seconds
from analysis.internal import amount, figures

from ..._errors import ScenarioError
from ..._format.loading import load
from ..._responses.fits import fit_form, play, table_of
from ..._responses.series import Series
from ..._runner.batches import Job
from ..._runner.columns import kills_column
from ..._runner.progress import progress_bar
from ..._runner.workers import Workers
from ..design.budget import time_text
from .target import MOST_CV, Behaviour, Cell, Target

DEFAULT_AREA = 0.25  # m²
ROUNDS = (2_000, 2_000, 2_000, 2_000, 4_000, 4_000, 8_000, 16_000)  # cages
CHECK = 16_000

_WITHIN_REACH = 0.01  # prey inside the detection radius, at the highest density
_WIDEST_RADIUS = 0.005  # as a share of the side
_MOST_LISTED = 12
_MOST_SECONDS = 0.05  # for one cage, of which tens of thousands are simulated
_FIRST_CV = 0.4
_MOST_CELLS = 60
_BATCH = 1_000
_MOST_STEP = 2.0  # the factor by which one round may change a value
_MOST_DRIFT = 30.0  # and all of them together
_CLOSE = {"a": 0.05, "h": 0.05, "dispersion": 0.1}  # a larger relative miss is a warning


@dataclass(frozen=True)
class Template:
    """The simplest scenario for a target, which a `Behaviour` completes.

    Counts cannot tell speed from radius, so the radius is chosen to keep the cage well mixed.
    """

    target: Target
    mechanistic: bool

    @property
    def start(self) -> Behaviour:
        return self.target.individual or Behaviour(self.target.a, self.target.h, 0.0)

    @property
    def side(self) -> float:
        area, volume = self.target.area or DEFAULT_AREA, self.target.volume
        return float(f"{math.cbrt(volume) if volume else math.sqrt(area):.4g}")

    @property
    def size(self) -> tuple[str, str | None]:
        """The key of the arena's size, and its value if that is known."""
        if self.target.volume:
            return "volume", amount(self.target.volume, "m^3")
        return "area", amount(self.target.area, "m^2") if self.target.area else None

    @property
    def radius(self) -> float:
        most = max(cell.prey for cell in self.target.cells)
        share = min(_WIDEST_RADIUS, math.sqrt(_WITHIN_REACH / (math.pi * most)))
        if self.target.volume:  # a run sweeps as much of the arena as in a plane
            widest = math.sqrt(2 * _WIDEST_RADIUS / math.pi)
            share = min(widest, math.cbrt(3 * _WITHIN_REACH / (4 * math.pi * most)))
        return float(f"{share * self.side:.2g}")

    def speed(self, behaviour: Behaviour) -> float:
        """Among still prey, a = 2 r v / A, or π r² v / V."""
        if self.target.volume:
            return behaviour.a * self.side**3 / (math.pi * self.radius**2)
        return behaviour.a * self.side**2 / (2 * self.radius)

    def values(self, behaviour: Behaviour) -> dict[str, tuple[str, str]]:
        """Each value that makes up the animals and the arena, and where it comes from."""
        speed, varies = self.speed(behaviour), self.target.dispersion is not None
        derived = "derived from a" if self.mechanistic else "calibrated to a"
        key, size = self.size
        found = {
            "side": (amount(self.side, "m"), f"derived from the {key}" if size else "assumed"),
            "detection radius": (amount(self.radius, "m"), "assumed"),
            "speed": (amount(speed, "m/h"), f"{derived}, given the assumed values"),
            "run time": (amount(self.side / speed, "h", 3), "assumed"),
            "handling": (
                amount(behaviour.h, "h", like=self.target.h),
                "given" if self.mechanistic else "calibrated to h",
            ),
            "cv": (f"{behaviour.cv:.3g}", "calibrated to the dispersion" if varies else "assumed"),
        }
        if behaviour.cv_h is not None:
            estimated = "estimated by the individual model"
            found["speed"] = found["speed"][0], "derived from the mean a, given the assumed values"
            found["handling"] = found["handling"][0], estimated
            found["cv"] = found["cv"][0], f"of speed; {estimated}, as cv_a"
            found["cv of handling"] = f"{behaviour.cv_h:.3g}", f"{estimated}, as cv_h"
        return found

    def text(self, behaviour: Behaviour) -> str:
        target, values = self.target, self.values(behaviour)
        value = {name: text for name, (text, _) in values.items()}
        origin = {name: text for name, (_, text) in values.items()}
        cages = [cell for cell, count in target.cells.items() for _ in range(count)]
        prey, predators = _few(c.prey for c in cages), _few(c.predators for c in cages)
        hours = statistics.median_low(cell.hours for cell in cages)
        replicates = max(round(len(cages) / len(prey) / len(predators)), 2)
        counted, (key, size) = target.observed is not None, self.size
        given = "as in the pilot" if counted else "given"
        cv = f"cv = {float(value['cv'])} }}"
        cv_h = f"cv = {float(value.get('cv of handling', value['cv']))} }}"
        differences = (
            "Each cv is estimated by the individual model; that the two are independent is assumed."
            if target.individual
            else f"Their cv is {origin['cv']}; that it is the same for both, and that they are "
            "independent, is assumed."
        )

        lines = [
            *_comment(self._preface()),
            (f"title = {json.dumps(f'From {_printable(target.source)}', ensure_ascii=False)}", ""),
            (f'duration = "{time_text(hours)}"', given),
            (f"replicates = {replicates}", given if counted else "assumed"),
            ("seed = 1", ""),
            ("\n[arena]", ""),
            (f'{key} = "{size}"', "given; its shape is assumed")
            if size
            else (f'size = ["{value["side"]}", "{value["side"]}"]', origin["side"]),
            ('walls = "wrap"', "assumed: a well-mixed cage, as the fit assumes"),
            ("\n[groups.predator]", ""),
            *([(f"count = {predators[0]}", given)] if len(predators) == 1 else []),
            (f'detection_radius = "{value["detection radius"]}"', "assumed"),
            (f'run_time = "{value["run time"]}"', "assumed: a run crosses the arena once"),
            *_comment(
                f"Each predator keeps its own speed and handling time for life. {differences}"
            ),
            (f'speed = {{ value = "{value["speed"]}", {cv}', origin["speed"]),
            ("\n[groups.prey]", ""),
            ('speed = "0 m/h"', "assumed"),
            (f"replace = {str(target.replaced).lower()}", given),
            ("\n[feeding.predator.prey]", ""),
            ("capture = 1", "assumed. The attack rate is in proportion to it"),
            (f'handling = {{ value = "{value["handling"]}", {cv_h}', origin["handling"]),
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
        if own := target.individual:
            whose, scatter = "predators whose mean rates are", ""
            rates = f"a = {figures(own.a, 4)} arenas/h and h = {figures(own.h, 4)} h"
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


class Simulated(NamedTuple):
    """Many cages of the scenario, in the pilot's design."""

    fitted: dict[str, float]  # a, h and dispersion
    cages: int
    kills: pd.DataFrame  # by prey offered: the mean, and the low and high ends of the middle 90%


@dataclass(frozen=True)
class Findings:
    target: Target
    behaviour: Behaviour
    values: dict[str, tuple[str, str]]  # each value of the scenario, and where it comes from
    text: str
    check: Simulated  # on trials that played no part in the tuning
    dispersion_error: float | None  # relative; None unless the dispersion is the pilot's own
    warnings: list[str]


def require_quick(template: Template) -> None:
    target = template.target
    rates = f"a = {target.a:.3g} / h and h = {target.h:.3g} h"
    try:
        scenario = load(tomllib.loads(template.text(template.start)))
    except ScenarioError as error:
        raise ScenarioError(f"No scenario has {rates}. Check their units. ({error})") from None
    if max(map(trial_seconds, scenario.treatments)) > _MOST_SECONDS:
        raise ScenarioError(
            f"With {rates}, the tuning would take too long: a cage takes over the limit of "
            f"{_MOST_SECONDS} s. Check the units, and that a is per arena."
        )


def tune(template: Template, seed: int, pool: Workers, progress: bool) -> Findings:
    target, behaviour, floor = template.target, template.start, math.nan
    rounds = () if target.individual else ROUNDS
    with progress_bar("Trials", sum(rounds) + CHECK, progress) as advance:
        simulate = functools.partial(_simulate, template, seed, pool, advance)
        for cages in rounds:
            fitted = simulate(behaviour, range(cages)).fitted
            a, h, cv, _ = behaviour
            if not template.mechanistic:
                a, h = _corrected(a, target.a, fitted["a"]), _corrected(h, target.h, fitted["h"])
            if cv == 0:
                floor = fitted["dispersion"]  # of predators that are all alike
            if target.dispersion is not None and target.dispersion > floor:
                # The dispersion above that floor is nearly in proportion to the variance.
                step = _ratio(
                    target.dispersion - floor, fitted["dispersion"] - floor, _MOST_STEP**2
                )
                cv = min(cv * math.sqrt(step), MOST_CV) if cv else _FIRST_CV
            behaviour = Behaviour(a, h, cv)
        check = simulate(behaviour, range(max(ROUNDS), max(ROUNDS) + CHECK))

    error = None
    if target.observed and target.dispersion == target.observed.dispersion:
        error = math.sqrt(2 / max(target.observed.n - 2, 1))  # of a χ² over its degrees of freedom
    warnings = [*_misses(template, behaviour, check.fitted), *target.warnings]
    values, text = template.values(behaviour), template.text(behaviour)
    return Findings(target, behaviour, values, text, check, error, warnings)


def _misses(template: Template, behaviour: Behaviour, fitted: dict[str, float]) -> Iterator[str]:
    if template.target.dispersion is None:
        yield (
            "No dispersion was given, so the predators are all alike. Real ones differ, and power "
            "will come out too high. Give `dispersion`, as `scenarios.fit` prints it for like "
            "trials."
        )
    if template.target.individual:
        yield from _outside_intervals(template.target, fitted)
        return
    for name in ["dispersion"] if template.mechanistic else _CLOSE:
        wanted = getattr(template.target, name)
        if not wanted or abs(gap := fitted[name] / wanted - 1) <= _CLOSE[name]:
            continue
        advice = "This design says little about it, or no predators of this kind give it."
        if name == "dispersion" and gap > 0 and behaviour.cv == 0:
            advice = "Predators cannot be more alike than this, so power may come out too low."
        elif name == "dispersion" and gap < 0:
            advice = "Differences between predators do not explain it all: power will be too high."
        what = {"a": "attack rate", "h": "handling time"}.get(name, name)
        yield (
            f"The scenario does not reproduce the {what}: it gives {figures(fitted[name])} for "
            f"{figures(wanted)}. {advice}"
        )


def _outside_intervals(target: Target, fitted: dict[str, float]) -> Iterator[str]:
    """Nothing was tuned, so the type II fits need only agree as far as the pilot can say."""
    for name, (low, high) in (target.observed.intervals if target.observed else {}).items():
        if not low <= fitted[name] <= high:
            yield (
                f"The scenario's type II fit gives {name} = {figures(fitted[name])}, outside the "
                "pilot's interval, so these predators do not describe the pilot well. Give "
                "`dispersion` to tune them to that fit instead."
            )


def _corrected(value: float, wanted: float, found: float) -> float:
    value *= _ratio(wanted, found, _MOST_STEP)
    return min(max(value, wanted / _MOST_DRIFT), wanted * _MOST_DRIFT)


def _ratio(wanted: float, found: float, most: float) -> float:
    if math.isnan(found):
        return 1.0
    return min(max(wanted / found, 1 / most), most) if found > 0 else most


def _simulate(
    template: Template,
    seed: int,
    pool: Workers,
    advance: Callable[[int], None],
    behaviour: Behaviour,
    span: range,
) -> Simulated:
    """About `len(span)` cages in the pilot's proportions. Spans that are apart share no trial."""
    shares = _shares(template.target.cells)
    document = tomllib.loads(template.text(behaviour))
    document["vary"] = {}
    document["treatments"] = [
        {"groups.prey.count": n, "groups.predator.count": p, "duration": f"{hours} h"}
        for n, p, hours in shares
    ]
    series = Series("predator", "prey", dict(enumerate(load(document).treatments)))
    jobs = []
    for cage, share in zip(series.treatments, shares.values(), strict=True):
        replicates = range(span.start + 1, span.start + 1 + math.ceil(share * len(span)))
        starts = range(0, len(replicates), _BATCH)
        jobs += [Job.of(cage, seed, replicates[k : k + _BATCH]) for k in starts]
    played, left = {}, len(span)
    for k, rows in pool.map(play, jobs):
        played[k] = rows
        advance(done := min(len(jobs[k].replicates), left))
        left -= done
    table = table_of(series, (played[k] for k in sorted(played)))
    fit = fit_form(series, table, series.type_ii)  # as the pilot was, whatever its predators
    by_prey = table.groupby("prey_start")[kills_column(*series.link)]
    spread = {"mean": by_prey.mean(), "low": by_prey.quantile(0.05), "high": by_prey.quantile(0.95)}
    return Simulated({**fit.estimates, "dispersion": fit.dispersion}, fit.n, pd.DataFrame(spread))


def _shares(cells: dict[Cell, int]) -> dict[Cell, float]:
    """Of a pilot whose cages nearly all differ, an even sample stands for the rest."""
    if len(cells) > _MOST_CELLS:
        cages = [cell for cell, count in cells.items() for _ in range(count)]
        sample = [cages[round(k)] for k in np.linspace(0, len(cages) - 1, _MOST_CELLS)]
        cells = {cell: sample.count(cell) for cell in sample}
    total = sum(cells.values())
    return {cell: count / total for cell, count in cells.items()}
