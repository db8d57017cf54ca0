"""What the scenario must reproduce: from a fit, a fit's JSON, or plain numbers."""

import json
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.internal import Dimension, SpecError
from analysis import DataError, Fit
from analysis.internal import UNKNOWN_UNIT, Written, arena_of, refitted, time_in, type_test_of

from ..._errors import ScenarioError
from ..._format.units import convert

RATE, TIME = Dimension("rate", "1/h", "/ h"), Dimension("time", "h", "h")
AREA = Dimension("area", "m^2", "cm^2")
VOLUME = Dimension("volume", "m^3", "L")

TYPE_II = ("rogers", "holling2", "rogersII", "emdII")
_SOUND_ENOUGH = ("plateau not reached", "cannot be told from zero")
_MOST_PREY = 100_000
_MOST_BYTES = 10_000_000
_REPLICATES = 5
_FEWEST_TRIALS = 15  # for four estimates
MOST_CV = 2.0


class Cell(NamedTuple):
    prey: int
    predators: int
    hours: float


@dataclass(frozen=True)
class Observed:
    """The pilot's own cages, and what their fit says besides a and h."""

    cages: pd.DataFrame  # those with predators: offered and eaten, and n if they are means
    intervals: dict[str, tuple[float, float]]  # of a and h, in hours
    dispersion: float
    n: int


class Behaviour(NamedTuple):
    """The mean rates of the predators themselves, which need not be those that a fit gives."""

    a: float
    h: float
    cv: float  # of a, and of h unless that has its own
    cv_h: float | None = None


@dataclass
class Target:
    """Rates are per arena and hour."""

    source: str
    a: float
    h: float
    dispersion: float | None
    cells: dict[Cell, int]  # the number of cages of each kind
    replaced: bool
    observed: Observed | None = None  # if the counts are known
    densities_assumed: bool = False
    area: float | None = None  # m²
    volume: float | None = None  # m³
    individual: Behaviour | None = None  # as that model estimates them, if they can be used
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def quantity(given: Any, dimension: Dimension, argument: str) -> float:
    try:
        value = convert(given, dimension)
    except SpecError as error:
        raise ScenarioError(f"`{argument}`: {str(error).rstrip('.')}.") from None
    if not 1e-9 <= value <= 1e9:
        raise ScenarioError(
            f"`{argument}` must lie between 1e-9 and 1e9 {dimension.unit}, not {given}."
        )
    return value


def from_fit(fit: Fit, source: str) -> Target:
    if fit.model == "individual" and set(fit.estimates) == {"a", "h", "cv_a", "cv_h"}:
        return with_individual(from_fit(refitted(fit, "rogers"), source), fit)
    a, h = _rates(fit.to_dict(), source)
    arena = arena_of(fit)
    if arena and arena.mixed:
        raise ScenarioError(
            f"{source}: the arenas differ in size, and a scenario starts from one. Keep the trials "
            "of one size with `only`."
        )
    trials, hour = fit.residuals(), time_in("h", f"1 {fit.time_unit}")
    fed = trials[trials["predators"] > 0]
    counts = fed[["offered", "predators"]].to_numpy()
    if np.any(counts % 1) or counts.max() > _MOST_PREY:
        raise ScenarioError(
            f"{source}: the prey and predators must be whole numbers of at most {_MOST_PREY:,}. "
            "For densities, give `attack_rate` and `handling` in place of the file."
        )
    cells: Counter[Cell] = Counter()
    repeats = fed["n"] if "n" in fed else np.ones(len(fed))  # a row may be a mean
    for (n, p), time, cages in zip(
        counts.astype(int).tolist(), fed["duration"], repeats, strict=True
    ):
        cells[Cell(n, p, float(f"{time * hour:.10g}"))] += int(cages)
    (a_low, a_high), (h_low, h_high) = fit.interval["a"], fit.interval["h"]
    intervals = {"a": (a_low / hour, a_high / hour), "h": (h_low * hour, h_high * hour)}
    observed = Observed(fed.filter(["offered", "eaten", "n"]), intervals, fit.dispersion, fit.n)
    target = Target(
        source, a, h, fit.dispersion, dict(sorted(cells.items())), fit.replaced, observed
    )
    if arena:
        setattr(target, arena.kind, arena.size * (1 if arena.kind == "area" else 1e-3))
    target.notes, target.warnings = list(fit.notes), [*fit.warnings, *_not_reproduced(fit, fed)]
    return target


def with_individual(target: Target, fit: Fit) -> Target:
    """With the predators that the individual model finds in the trials of a fit, if it applies."""
    if fit.n < _FEWEST_TRIALS and fit.model != "individual":
        return target
    try:
        found = fit if fit.model == "individual" else refitted(fit, "individual")
    except DataError:
        return target
    return _with_estimates(target, found.to_dict())


def _with_estimates(target: Target, fit: dict[str, Any]) -> Target:
    values, doubts = fit["estimates"], fit["unsupported"]
    if set(values) != {"a", "h", "cv_a", "cv_h"}:
        return target
    if weak := [name for name in "ah" if doubts.get(name) not in (None, *_SOUND_ENOUGH)]:
        why = f"gives no usable {weak[0]} ({doubts[weak[0]]})"
    elif not all(
        value is not None and value <= MOST_CV for value in (values["cv_a"], values["cv_h"])
    ):
        why = f"needs a CV above {MOST_CV:g}, at which the fastest would not find a well-mixed cage"
    else:
        hour = time_in("h", f"1 {fit['time_unit']}")
        found = Behaviour(values["a"] / hour, values["h"] * hour, values["cv_a"], values["cv_h"])
        return replace(target, individual=found)
    note = f"The individual model {why}, so the predators were tuned to the type II fit instead."
    return replace(target, notes=[*target.notes, note])


def from_json(path: Path, duration: Any, densities: Sequence[int], predators: Any) -> Target:
    """A fits.json has no record of the cages, so the user gives them."""
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise ScenarioError(f"{path} is over the limit of {_MOST_BYTES:,} bytes for a fit.")
        fits = json.loads(path.read_bytes())["fits"]
        # The names of type II all fit the same model, so a group counts once.
        found = {json.dumps(fit["group"]): fit for fit in fits if fit["model"] in TYPE_II}
        if len(found) != 1:
            raise ScenarioError(
                f"{path} holds type II fits of {len(found)} groups, and one is needed. Give the "
                "spreadsheet in its place, with `only` for the group."
            )
        (fit,) = found.values()
        a, h = _rates(fit, str(path))
        exact = [each for each in fits if each["model"] == "individual"]
        dispersion, replaced, n = float(fit["dispersion"]), bool(fit["replaced"]), int(fit["n"])
    except ScenarioError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise ScenarioError(
            f"{path} is not the fits.json of `scenarios.fit`. Give that, or the spreadsheet."
        ) from None
    if not densities:
        raise ScenarioError(
            f"{path} does not record the pilot's cages. Give `densities` and `duration`, or the "
            "spreadsheet in its place."
        )
    target = from_numbers(path.name, a, h, duration, densities, predators, replaced)
    target.cells = dict.fromkeys(target.cells, max(round(n / len(target.cells)), 2))
    target.dispersion = dispersion
    try:
        return _with_estimates(target, exact[0]) if exact else target
    except (ValueError, LookupError, TypeError, AttributeError):
        raise ScenarioError(
            f"{path}: its individual fit is damaged. Give the spreadsheet."
        ) from None


def from_numbers(
    source: str,
    a: float,
    h: float,
    duration: Any,
    densities: Sequence[int],
    predators: Any,
    replaced: bool,
) -> Target:
    if duration is None:
        raise ScenarioError('Give the length of the trials behind a and h, as `duration="24 h"`.')
    hours = quantity(duration, TIME, "duration")
    hunters = _whole(1 if predators is None else predators, "predators")
    counts = sorted({_whole(count, "densities") for count in densities})
    if densities and len(counts) < 3:
        raise ScenarioError("`densities`: give three or more prey counts, as 5,10,20,40,80.")
    if not counts:
        # Kills are at half their plateau near here, whether search or depletion limits them.
        half = (1 / a + (0 if replaced else hunters * hours / 2)) / h
        lowest = max(round(half / 4), 1)
        counts = [lowest * 2**k for k in range(6)]
        if counts[-1] > _MOST_PREY:
            raise ScenarioError(
                f"With this a and h, kills level off only above {half:,.0f} prey. Check their "
                "units, and that a is per arena; or give `densities`."
            )
    cells = {Cell(count, hunters, hours): _REPLICATES for count in counts}
    return Target(source, a, h, None, cells, replaced, densities_assumed=not densities)


def _whole(given: Any, argument: str) -> int:
    try:
        value = float(given)
    except (TypeError, ValueError):
        value = math.nan
    if not (1 <= value <= _MOST_PREY and value.is_integer()):
        raise ScenarioError(
            f"`{argument}`: {given!r} is not a whole number from 1 to {_MOST_PREY:,}."
        )
    return int(value)


def _rates(fit: dict[str, Any], source: str) -> tuple[float, float]:
    if "r" in fit["estimates"] and fit["model"] in TYPE_II:
        raise ScenarioError(
            f"{source}: the prey grew, and the scatter of their numbers does not show how the "
            "predators vary. Take a and h from `scenarios.fit`, and give them as `attack_rate` and "
            "`handling` in place of the file."
        )
    usual = fit["likelihood"] == ("poisson" if fit["replaced"] else "binomial")
    if not (fit["model"] in TYPE_II and usual and set(fit["estimates"]) - {"mu"} == {"a", "h"}):
        raise ScenarioError(
            f"{source}: a scenario starts from a fit of rogers, holling2 or individual, with the "
            "default likelihood and nothing scaled or fixed. Fit that, or give the spreadsheet."
        )
    if fit["time_unit"] == UNKNOWN_UNIT:
        raise ScenarioError(
            f'{source}: the unit of time is not known. Give the duration as `duration="24 h"`, or '
            "put the unit in its column's name, as 'time (h)'."
        )
    for name in "ah":
        doubt = fit["unsupported"].get(name)
        if not 0 < (fit["estimates"][name] or 0) < math.inf or doubt not in (None, *_SOUND_ENOUGH):
            raise ScenarioError(
                f"{source}: the pilot gives no usable {name} ({doubt or 'no estimate'}); "
                "`scenarios.fit` says more. To go on with a guess, give `attack_rate` and "
                "`handling` in place of the file."
            )
    hour = time_in("h", f"1 {fit['time_unit']}")
    unit = "week" if fit["time_unit"] == "wk" else fit["time_unit"]
    a, h = fit["estimates"]["a"] / hour, fit["estimates"]["h"] * hour
    return Written.of(a, f"per {unit}", 1 / hour), Written.of(h, unit, hour)


def _not_reproduced(fit: Fit, fed: pd.DataFrame) -> Iterator[str]:
    """What the pilot shows that a scenario of type II will not."""
    if type_test_of(fit).type == "III":
        yield (
            "The pilot's response is of type III, and the scenario's is of type II. The misfit "
            "also raises the dispersion, so the variation between predators is overstated."
        )
    if "mu" in fit.estimates:
        yield "Prey also died in the controls. The scenario has no such deaths."
    if fed["predators"].nunique() > 1:
        low, high = refitted(fit, "hvh").interval["m"]
        if high < 0 or low > 0:
            yield (
                "The pilot's predators affect each other, and the scenario's do not: its a and h "
                "are a blend over the numbers of predators. Use `only` to keep one number."
            )
