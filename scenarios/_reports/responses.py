"""The part of a report that sets a fitted functional response beside theory."""

import functools
import math
import textwrap
from collections.abc import Iterator
from typing import Any

from analysis.internal import (
    FORMS,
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

from .._responses.findings import CLOSE, Agreement, Findings
from .._responses.fits import Response
from .treatments import theory_figure

_NAMES = {model: form.label for model, form in FORMS.items()}
_MEANINGS = {"a": "attack rate", "h": "handling time"}
RESIDUALS = "If the form is right, they lie evenly about zero, with no bend."


def response_blocks(found: Findings) -> Iterator[Block]:
    response = found.response
    title, shape, best = response.series.title, response.shape, response.best
    name = _NAMES[best.model]

    yield Heading(title[0].upper() + title[1:])
    yield Paragraph(" ".join(shape.explain()))
    yield _estimates(found)
    if found.not_covered:
        yield Paragraph(found.not_covered)
    if response.reason != "type II":
        yield Paragraph(_choice(response))
    if found.type_in_doubt:
        yield Caution(
            "The type test points to type III, but the Flexible fit cannot tell q from 0. Add low "
            "densities or replicates before you quote either kind of fit."
        )
    meaning = best.explain()
    if (hvh := response.fit_of("hvh")) and best is not hvh:
        meaning.append(hvh.explain()[list(hvh.estimates).index("m")])  # a sentence to a parameter
    yield Bullets(f"What the {name} fit means:", meaning)
    verdict = f"In the {name} fit, {', and '.join(map(_agreement, found.agreements))}."
    if found.reasons:
        yield Bullets(f"{verdict} Possible reasons:", found.reasons)
    elif found.agreements:
        yield Paragraph(verdict)
    for warning in found.warnings:
        text = f"{listed(_NAMES[model] for model in warning.models)}: {warning.text}"
        if warning.expected:
            advice = f"This is a further reason to read the {name} fit."
            yield Paragraph(f"{text} {advice}", page_only=True)
        else:
            yield Caution(text)
    yield from _plots(found)
    if shape.degree:
        yield Listing("How the type was tested", textwrap.fill(shape.method(), 95))


def _estimates(found: Findings) -> Table:
    rows = [
        [
            "" if k else _NAMES[fit.model],
            f"{row['meaning']} {row['name']}",
            *(row["estimate"], row["interval"]),
            *(_theory_cell(found, fit.model, row["name"]), row["unit"]),
        ]
        for fit in found.response.fits
        for k, row in enumerate(fit.rows())
    ]
    caption = "Theory is kinetic theory for a well-mixed cage. The fits saw only the counts."
    if found.controlled:
        caption += " They are of all deaths, with the predator-free cages as controls."
    return Table(["Fit", "Parameter", "Estimate", "95% interval", "Theory", "Unit"], rows, caption)


def _theory_cell(found: Findings, model: str, name: str) -> str:
    text = theory_figure(found.theory[model].get(name, math.nan))
    return f"below {text}" if name == "m" and text and found.m_below_theory else text


def _choice(response: Response) -> str:
    plain, hvh = _NAMES[response.fits[0].model], "the Hassell-Varley-Holling (HVH) fit"
    if response.reason == "predators do not matter":
        return (
            f"Read the {plain} fit: {hvh} finds no clear effect of the number of predators on "
            "each one's attack rate."
        )
    if response.reason == "predators matter":
        return (
            f"Read {hvh}: each predator's attack rate depends on how many there are. The {plain} "
            "fit has no term for that, so its a and h are a blend over all the predator numbers."
        )
    flexible = (
        "Read the Flexible fit, in which the attack rate is a × N^q. Holling III is its case q = 1."
    )
    if response.fit_of("hvh"):
        return (
            f"{flexible} The {plain} and HVH fits are of type II, and should not be quoted. None "
            "of the type III fits has a term for the number of predators."
        )
    return f"{flexible} The {plain} fit is of type II, and should not be quoted."


def _agreement(agreement: Agreement) -> str:
    name, verdict, gap = agreement
    size = "" if math.isnan(gap) else f"{figures(100 * abs(gap), 2)}% "
    phrases = {
        "unsupported": "cannot be compared with theory",
        "within interval": "agrees with theory within its interval",
        "close": f"is within {CLOSE:.0%} of theory",
    }
    return f"the {_MEANINGS[name]} {phrases.get(verdict, f'is {size}{verdict} theory')}"


def _plots(found: Findings) -> Iterator[Plot]:
    best, hvh = found.response.best, found.response.fit_of("hvh")
    marks: dict[str, Any] = {"reference": found.expected_kills, "reference_label": "Kinetic theory"}
    yield Plot(
        functools.partial(best.plot, **marks),
        f"{'All deaths' if found.controlled else 'Kills'} against prey density, with the "
        f"{_NAMES[best.model]} curve and its 95% band.",
    )
    if hvh:
        yield Plot(
            functools.partial(hvh.plot_predators, **marks),
            "Kills per predator against the number of predators, with the HVH curves. Without "
            "replacement they fall even with no interference, as the predators share the prey.",
        )
    if not math.isnan(best.loglik):
        yield Plot(best.plot_residuals, f"Residuals of the {_NAMES[best.model]} fit. {RESIDUALS}")
