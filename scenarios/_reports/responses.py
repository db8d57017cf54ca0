"""The part of a report that sets a fitted functional response beside theory."""

import dataclasses
import functools
import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

from analysis import Fit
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
    real_rows,
)

from .._responses.findings import CLOSE, Agreement, Findings, JointFindings
from .._responses.fits import Response
from .causes import gap_blocks, rivalry_sentence
from .treatments import theory_figure

_NAMES = {model: form.label for model, form in FORMS.items()}
_MEANINGS = {"a": "attack rate", "h": "handling time"}
RESIDUALS = "If the form is right, they lie evenly about zero, with no bend."


def response_blocks(found: Findings) -> Iterator[Block]:
    response = found.response
    title, shape, best = response.series.title, response.shape, response.best
    name = _NAMES[best.model]

    yield Heading(title[0].upper() + title[1:])
    cannibals = response.reason == "cannibal"  # whose risk rises with their number in any case
    if found.joint and found.joint.supports(response.series.eaten):
        yield Paragraph(
            "Read the joint fit above for the predator's own rates. The curve below leaves out "
            "its other prey, and holds only beside these numbers of them."
        )
    if not cannibals:
        yield Paragraph(" ".join(shape.explain()))
    yield estimates_table(found, response.fits)
    if found.not_covered:
        yield Paragraph(found.not_covered)
    if found.doubts:
        yield Bullets("Theory itself may be over 5% off in these cages:", found.doubts)
    if response.reason != "type II":
        yield Paragraph(_choice(response))
    if found.type_in_doubt:
        yield Paragraph(
            "The type test points to type III, but the Flexible fit cannot tell q from 0. Add low "
            "densities or replicates before you quote either kind of fit."
        )
    yield Bullets(f"What the {name} fit means:", _meaning(found))
    if found.agreements:
        yield Paragraph(agreement_sentence(found, f"In the {name} fit"))
    yield from gap_blocks(found.gaps, response.series)
    if left_out := response.left_out(best):
        yield Bullets(f"What the {name} fit leaves out:", left_out)
    if doubts := [text for text in best.warnings if text not in left_out]:
        yield Bullets(f"Limits of the {name} fit:", doubts)
    for warning in (each for each in found.warnings if each.expected):
        text = f"{listed(_NAMES[model] for model in warning.models)}: {warning.text}"
        yield Paragraph(f"{text} This is a further reason to read the {name} fit.", page_only=True)
    yield from _plots(found)
    if shape.degree and not cannibals:
        yield Listing("How the type was tested", textwrap.fill(shape.method(), 95))


def joint_blocks(found: JointFindings) -> Iterator[Block]:
    mixture, fit = found.joint.mixture, found.joint.fit
    title = dataclasses.replace(mixture.parts[0], eaten=f"{listed(mixture.prey)} together").title
    yield Heading(title[0].upper() + title[1:])
    rows = [
        [
            *(f"{row['meaning']} {row['name']}", row["estimate"], row["interval"]),
            *(theory_figure(found.theory[row["name"]]), row["unit"]),
        ]
        for row in fit.rows()
    ]
    caption = (
        f"The joint fit, of {fit.n:,} trials, in which handling one prey takes time from searching "
        "for all of them. Theory is kinetic theory for a well-mixed cage."
    )
    yield Table(["Parameter", "Estimate", "95% interval", "Theory", "Unit"], rows, caption)
    if compared := [each for each in found.agreements if each.verdict != "unsupported"]:
        text = f"In the joint fit, {listed(map(_agreement, compared), most=12)}."
        if any(each.verdict in ("above", "below") for each in compared):
            text += " The cause is not known. `scenarios.knockout` shows what each mechanism does."
        yield Paragraph(text)
    steady = [part.eaten for part in mixture.parts if not part.is_curve]
    if steady and fit.unsupported:
        yield Paragraph(
            f"The number of {listed(steady)} never changes, so the time spent on them cannot be "
            f"told from slower searching. Add "
            f'"groups.{steady[0]}.count" = [0, 10, 40] under [vary].'
        )
    else:
        yield from (Caution(f"Joint fit: {text}") for text in fit.warnings)
    if not math.isnan(fit.loglik):
        caption = "The kills of each prey against those that the joint fit gives."
        yield Plot(fit.plot, caption, "agreement")


def _meaning(found: Findings) -> list[str]:
    response = found.response
    best, hvh = response.best, response.fit_of("hvh")
    meaning = best.explain()
    if hvh:
        place = list(hvh.estimates).index("m")  # `explain` begins with a sentence to a parameter
        said = hvh.explain()[place]
        if found.rivalry:
            said = rivalry_sentence(found.rivalry, hvh, response.series)
        if best is hvh:
            meaning[place] = said
        else:
            meaning.append(said)
    return meaning


def estimates_table(found: Findings, fits: Sequence[Fit], brief: bool = False) -> Table:
    rows = [
        [
            "" if k else _NAMES[fit.model],
            f"{row['meaning']} {row['name']}" if row["name"] in fit.estimates else row["meaning"],
            *(row["estimate"], row["interval"]),
            *(_theory_cell(found, fit.model, row["name"]), row["unit"]),
        ]
        for fit in fits
        for k, row in enumerate([*fit.rows(), *real_rows(fit)])
    ]
    caption = "Theory is kinetic theory for a well-mixed cage. The fits saw only the counts."
    if found.controlled:
        caption += " They are of all deaths, with the predator-free cages as controls."
    header = ["Fit", "Parameter", "Estimate", "95% interval", "Theory", "Unit"]
    return Table(header, rows, caption, brief=brief)


def _theory_cell(found: Findings, model: str, name: str) -> str:
    text = theory_figure(found.theory[model].get(name, math.nan))
    return f"below {text}" if name == "m" and text and found.m_below_theory else text


def _choice(response: Response) -> str:
    plain, hvh = _NAMES[response.fits[0].model], "the Hassell-Varley-Holling (HVH) fit"
    if response.reason == "cannibal":
        return (
            "Read the Cannibal fit, in which eaters and prey are the same animals and run down "
            "together. Any other takes the eaters' number to be constant, and should not be quoted."
        )
    if response.reason == "linear":
        return "Read the Linear fit, which is of type I and has no handling time."
    if response.reason == "artefact":
        return f"Read the {plain} fit: the m of {hvh} is not interference in these cages."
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


def agreement_sentence(found: Findings, opening: str) -> str:
    said = ", and ".join(map(_agreement, found.agreements))
    return f"{opening}, {said}." if said else ""


def _agreement(agreement: Agreement) -> str:
    name, verdict, gap = agreement
    size = "" if math.isnan(gap) else f"{figures(100 * abs(gap), 2)}% "
    phrases = {
        "unsupported": "cannot be compared with theory",
        "within interval": "agrees with theory within its interval",
        "close": f"is within {CLOSE:.0%} of theory",
    }
    letter, _, prey = name.partition("_")
    what = _MEANINGS[letter] + (f" for {prey}" if prey else "")
    return f"the {what} {phrases.get(verdict, f'is {size}{verdict} theory')}"


def _plots(found: Findings) -> Iterator[Plot]:
    best, hvh = found.response.best, found.response.fit_of("hvh")
    marks: dict[str, Any] = {"reference": found.expected_kills, "reference_label": "Kinetic theory"}
    series = found.response.series
    own = " ".join([*series.link, series.name or " ".join(map(str, series.settings.values()))])
    axes = f"{'All deaths' if found.controlled else 'Kills'} against prey density"
    if best.model == "parasitoid":
        axes = "Hosts parasitised against host density"
    yield Plot(
        functools.partial(best.plot, **marks),
        f"{axes}, with the {_NAMES[best.model]} curve and its 95% band.",
        f"response {own}",
    )
    if hvh:
        yield Plot(
            functools.partial(hvh.plot_predators, **marks),
            "Kills per predator against the number of predators, with the HVH curves. Without "
            "replacement they fall even with no interference, as the predators share the prey.",
            f"predators {own}",
        )
    if not math.isnan(best.loglik):
        caption = f"Residuals of the {_NAMES[best.model]} fit. {RESIDUALS}"
        yield Plot(best.plot_residuals, caption, f"residuals {own}")
