"""The part of a report that sets a fitted functional response beside theory."""

import functools
import math
import textwrap
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from abm import Cage
from abm.internal import attack_rate, blanks, caveats, expected_kills, handling_time
from analysis import Fit, TypeTest
from analysis.internal import (
    MISFIT,
    MOST_ROWS,
    Block,
    Bullets,
    Caution,
    Heading,
    Listing,
    Paragraph,
    Plot,
    Table,
    figures,
    listed,
)

from .._responses.series import Series
from .treatments import theory_figure

_NAMES = {"rogers": "Rogers", "holling2": "Holling II", "hvh": "HVH"}
_NAMES |= {"holling3": "Holling III", "flexible": "Flexible"}
RESIDUALS = "If the form is right, they lie evenly about zero, with no bend."
_CLOSE = 0.02  # the fitted forms are limits, and seldom come nearer to theory than this


def best_fit(fits: list[Fit]) -> Fit:
    """The one to read. HVH holds type II as its case m = 0, so it is that unless m is unclear."""
    by_model = {fit.model: fit for fit in fits}
    if "flexible" in by_model and not by_model["flexible"].interval["q"][0] <= 0:
        return by_model["flexible"]
    return by_model["hvh"] if "hvh" in by_model and _predators_matter(by_model["hvh"]) else fits[0]


def response(series: Series, fits: list[Fit], shape: TypeTest) -> Iterator[Block]:
    """`fits` is as `fit_series` gives them."""
    best = best_fit(fits)
    hvh = next((fit for fit in fits if fit.model == "hvh"), None)
    theory = {fit.model: _theory(series, fit.model) for fit in fits}

    yield Heading(series.title[0].upper() + series.title[1:])
    yield Paragraph(" ".join(shape.explain()))
    rows = [
        [
            "" if k else _NAMES[fit.model],
            f"{row['meaning']} {row['name']}",
            *(row["estimate"], row["interval"]),
            *(_theory_cell(series, row["name"], theory[fit.model]), row["unit"]),
        ]
        for fit in fits
        for k, row in enumerate(fit.rows())
    ]
    header = ["Fit", "Parameter", "Estimate", "95% interval", "Theory", "Unit"]
    caption = "Theory is kinetic theory for a well-mixed cage. The fits saw only the counts."
    if "mu" in best.estimates:
        caption += " They are of all deaths, with the predator-free cages as controls."
    yield Table(header, rows, caption)
    if note := blanks(list(series.cages.values())[:MOST_ROWS], series.eater, series.eaten):
        yield Paragraph(note)
    if hvh or best.model == "flexible":
        yield Paragraph(_choice(fits, best, hvh))
    if shape.type == "III" and best.model != "flexible":
        yield Caution(
            "The type test points to type III, but the Flexible fit cannot tell q from 0. Add low "
            "densities or replicates before you quote either kind of fit."
        )
    meaning = best.explain()
    if hvh and best is not hvh:
        meaning += [sentence for sentence in hvh.explain() if "(m" in sentence]
    yield Bullets(f"What the {_NAMES[best.model]} fit means:", meaning)
    yield from _beside_theory(series, best, theory[best.model])
    for warning, models in _warnings(fits).items():
        text = f"{listed(models)}: {warning}"
        if warning.startswith(MISFIT) and warning not in best.warnings:
            advice = f"This is a further reason to read the {_NAMES[best.model]} fit."
            yield Paragraph(f"{text} {advice}", page_only=True)  # expected, and so no alarm
        else:
            yield Caution(text)

    expected = None if "mu" in best.estimates else _expected(series)
    marks = {"reference": expected, "reference_label": "Kinetic theory"}
    yield Plot(
        functools.partial(best.plot, **marks),  # type: ignore[arg-type]
        f"{'All deaths' if 'mu' in best.estimates else 'Kills'} against prey density, with the "
        f"{_NAMES[best.model]} curve and its 95% band.",
    )
    if hvh:
        yield Plot(
            functools.partial(hvh.plot_predators, **marks),  # type: ignore[arg-type]
            "Kills per predator against the number of predators, with the HVH curves. Without "
            "replacement they fall even with no interference, as the predators share the prey.",
        )
    if not math.isnan(best.loglik):
        yield Plot(best.plot_residuals, f"Residuals of the {_NAMES[best.model]} fit. {RESIDUALS}")
    if shape.degree:
        yield Listing("How the type was tested", textwrap.fill(shape.method(), 95))


def _theory(series: Series, model: str) -> dict[str, float]:
    """Each parameter's value in theory, or NaN unless one value holds for the whole series."""
    eater, eaten = series.eater, series.eaten
    cages = list({cage.groups[eater].count: cage for cage in series.cages.values()}.values())
    cages.append(series.first)  # under crowding, the number of prey may matter too

    def common(value: Callable[[Cage], float]) -> float:
        values = [value(cage) for cage in cages]
        return values[0] if np.allclose(values, values[0], rtol=1e-6, atol=1e-300) else math.nan

    def rate(cage: Cage, predators: int) -> float:
        groups = cage.groups | {eater: cage.groups[eater].model_copy(update={"count": predators})}
        return attack_rate(cage.model_copy(update={"groups": groups}), eater, eaten)

    def exponent(cage: Cage) -> float:
        predators = max(cage.groups[eater].count, 2) + 1
        lone, among = rate(cage, 1), rate(cage, predators)
        return round(math.log(among / lone, predators), 9) + 0.0 if lone and among else math.nan

    theory = {"h": common(lambda cage: handling_time(cage, eater, eaten))}
    if model == "hvh":
        theory |= {"a": common(lambda cage: rate(cage, 1)), "m": common(exponent)}
    elif model in ("rogers", "holling2"):
        theory["a"] = common(lambda cage: attack_rate(cage, eater, eaten))
    if dying := series.first.groups[eaten].mortality:
        theory["mu"] = dying.mean(series.first.groups[eaten].mass)
    return theory


def _theory_cell(series: Series, name: str, theory: dict[str, float]) -> str:
    text = theory_figure(theory.get(name, math.nan))
    rule = series.first.interference.get(series.eater, {}).get(series.eater)
    contests = rule and rule.radius and (rule.time_lost or rule.larger_time_lost)
    return f"below {text}" if name == "m" and text and contests else text


def _predators_matter(fit: Fit) -> bool:
    if "m" not in fit.estimates or "m" in fit.unsupported:
        return False
    low, high = fit.interval["m"]
    return high < 0 or low > 0


def _choice(fits: list[Fit], best: Fit, by_predators: Fit | None) -> str:
    plain = _NAMES[fits[0].model]
    if best.model == "flexible":
        blend = " None of the type III fits has a term for the number of predators."
        return (
            "Read the Flexible fit, in which the attack rate is a × N^q. Holling III is its case "
            f"q = 1. The {plain} {'and HVH fits are' if by_predators else 'fit is'} of type II, "
            f"and should not be quoted.{blend * bool(by_predators)}"
        )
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


def _beside_theory(series: Series, fit: Fit, theory: dict[str, float]) -> Iterator[Block]:
    verdicts, differs = [], False
    for name, meaning in (("a", "attack rate"), ("h", "handling time")):
        low, high = fit.interval[name]
        if math.isnan(theory.get(name, math.nan)):
            continue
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
        yield from [Paragraph(verdict)] * bool(verdicts)
        return
    reasons = caveats(list(series.cages.values())[:MOST_ROWS], series.eater, series.eaten)
    if fit.model == "flexible":
        reasons.append(
            "A power of density only approximates the way in which the attack rate rises."
        )
    reasons.append(
        "The fitted form is the limit for many prey and a long trial, and theory for a tiny "
        "detection radius. With many replicates, even a small departure shows."
    )
    yield Bullets(f"{verdict} Possible reasons:", reasons)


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
