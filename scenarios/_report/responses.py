"""The part of a report that sets a fitted functional response beside theory."""

import functools
import textwrap
from collections.abc import Iterator

import pandas as pd

from analysis import Fit, TypeTest

from .._running.series import Series
from .._theory.caveats import caveats
from .._theory.kills import expected_kills
from .._theory.rates import attack_rate, handling_time
from .blocks import MOST_ROWS, Block, Bullets, Caution, Heading, Listing, Paragraph, Plot, Table
from .words import figures

_NAMES = {"rogers": "Rogers", "holling2": "Holling II", "hvh": "HVH"}
RESIDUALS = "If the form is right, they lie evenly about zero, with no bend."
_CLOSE = 0.02  # the fitted forms are limits, and seldom come nearer to theory than this


def response(series: Series, fits: list[Fit]) -> Iterator[Block]:
    """`fits` is the type II fit and, if predator numbers differ, HVH after it."""
    eater, eaten = series.eater, series.eaten
    cage = next(iter(series.cages.values()))
    theory = {"a": attack_rate(cage, eater, eaten), "h": handling_time(cage, eater, eaten)}
    contests = cage.interference.get(eater, {}).get(eater)
    shown = {name: figures(value) for name, value in theory.items()}
    shown["m"] = "below 0" if contests and contests.radius and contests.time_lost else "0"
    # HVH holds the type II form as its case m = 0, so it is the one to read unless m is unclear.
    best = fits[-1] if _predators_matter(fits[-1]) else fits[0]

    yield Heading(series.title[0].upper() + series.title[1:])
    shape = TypeTest(best._trials, best.group)
    yield Paragraph(" ".join(shape.explain()))
    if shape.type == "III":
        yield Caution(
            "The response is of type III, and the fits below are of type II, so their estimates "
            "should not be quoted. For the type III forms, give trials.csv to cagesim fit."
        )
    rows = [
        [
            "" if k else _NAMES[fit.model],
            f"{row['meaning']} {row['name']}",
            *(row["estimate"], row["interval"], shown[row["name"]], row["unit"]),
        ]
        for fit in fits
        for k, row in enumerate(fit.rows())
    ]
    header = ["Fit", "Parameter", "Estimate", "95% interval", "Theory", "Unit"]
    caption = "Theory is kinetic theory for a well-mixed cage. The fits saw only the counts."
    yield Table(header, rows, caption)
    if len(fits) > 1:
        yield Paragraph(_choice(fits, best))
    meaning = best.explain()
    if best is not fits[-1]:
        meaning += [sentence for sentence in fits[-1].explain() if "(m" in sentence]
    yield Bullets(f"What the {_NAMES[best.model]} fit means:", meaning)
    yield _beside_theory(series, best, theory)
    for warning, models in _warnings(fits).items():
        yield Caution(f"{' and '.join(models)}: {warning}")

    marks = {"reference": _expected(series), "reference_label": "Kinetic theory"}
    yield Plot(
        functools.partial(best.plot, **marks),  # type: ignore[arg-type]
        f"Kills against prey density, with the {_NAMES[best.model]} curve and its 95% band.",
    )
    if len(fits) > 1:
        yield Plot(
            functools.partial(fits[-1].plot_predators, **marks),  # type: ignore[arg-type]
            "Kills per predator against the number of predators, with the HVH curves. Without "
            "replacement they fall even with no interference, as the predators share the prey.",
        )
    if best._solution is not None:
        yield Plot(best.plot_residuals, f"Residuals of the {_NAMES[best.model]} fit. {RESIDUALS}")
    if shape.degree:
        yield Listing("How the type was tested", textwrap.fill(shape.method(), 95))


def _predators_matter(fit: Fit) -> bool:
    if "m" not in fit.estimates or "m" in fit.unsupported:
        return False
    low, high = fit.interval["m"]
    return high < 0 or low > 0


def _choice(fits: list[Fit], best: Fit) -> str:
    plain = _NAMES[fits[0].model]
    hvh = "the Hassell-Varley-Holling (HVH) fit"
    if best is fits[0]:
        return (
            f"Read the {plain} fit: {hvh} finds no clear effect of the number of predators on "
            "each one's attack rate."
        )
    return (
        f"Read {hvh}: each predator's attack rate depends on how many there are. The {plain} fit "
        "has no term for that, so its a and h are a blend over all the predator numbers."
    )


def _beside_theory(series: Series, fit: Fit, theory: dict[str, float]) -> Block:
    verdicts, differs = [], False
    for name, meaning in (("a", "attack rate"), ("h", "handling time")):
        low, high = fit.interval[name]
        if name in fit.unsupported:
            verdicts.append(f"the {meaning} cannot be compared with theory")
        elif low <= theory[name] <= high:
            verdicts.append(f"the {meaning} agrees with theory within its interval")
        elif abs(fit.estimates[name] - theory[name]) < _CLOSE * theory[name]:
            verdicts.append(f"the {meaning} is within {_CLOSE:.0%} of theory")
        else:
            differs = True
            gap = fit.estimates[name] - theory[name]
            share = f"{figures(100 * abs(gap) / theory[name], 2)}% " if theory[name] else ""
            verdicts.append(f"the {meaning} is {share}{'above' if gap > 0 else 'below'} theory")
    verdict = f"In the {_NAMES[fit.model]} fit, {', and '.join(verdicts)}."
    if not differs:
        return Paragraph(verdict)
    reasons = caveats(series.cages.values(), series.eater, series.eaten)
    reasons.append(
        "The fitted form is the limit for many prey and a long trial, and theory for a tiny "
        "detection radius. With many replicates, even a small departure shows."
    )
    return Bullets(f"{verdict} Possible reasons:", reasons)


def _warnings(fits: list[Fit]) -> dict[str, list[str]]:
    """Each warning once, with the fits that gave it."""
    warnings: dict[str, list[str]] = {}
    for fit in fits:
        for warning in fit.warnings:
            warnings.setdefault(warning, []).append(_NAMES[fit.model])
    return warnings


def _expected(series: Series) -> pd.DataFrame | None:
    if len(series.cages) > MOST_ROWS:
        return None
    eater, eaten = series.eater, series.eaten
    rows = [
        (c.groups[eaten].count, c.groups[eater].count, c.duration, expected_kills(c, eater, eaten))
        for c in series.cages.values()
    ]
    table = pd.DataFrame(rows, columns=["offered", "predators", "duration", "eaten"]).dropna()
    return table if len(table) else None
