"""Preference and switching among several prey, in words, a figure and JSON."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from analysis._comparison.preference import FEWEST_CAGES, Preference
from analysis._display.blocks import Answer, Block, Caution, Heading, Paragraph, Plot, Table
from analysis._display.words import counted, listed, p_clause
from analysis._reports.fits import ClassesFit
from analysis._reports.wording import as_entry, as_text, where, with_interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ANSWERED, _MOST_SHOWN, _MOST_DRAWN = 2, 12, 1_500
_MOST_BRIEF = 10  # mixtures in a table beside the answer


class PreyChoice(NamedTuple):
    """`fit` is of the form "switching", if the test calls for it and it was not asked for."""

    found: Preference
    fit: ClassesFit | None = None


def preference_blocks(every: Sequence[PreyChoice]) -> Iterator[Block]:
    if not every:
        return
    few = len(every) <= _MOST_ANSWERED
    yield Heading("Preference and switching")
    if not few:
        tested = [found for found, _ in every if found.switching]
        choosy = sum(bool(found.preferred or found.avoided) for found, _ in every)
        said = f"Of {len(every):,} groups, {choosy:,} show a clear preference among the prey."
        if tested:
            switching = sum(found.switches for found in tested)
            said += f" It changes with the mixture in {switching:,} of the {len(tested):,} tested."
        yield Answer(f"{said} Each group is tested on its own, at the 5% level.")
    for k, (found, fit) in enumerate(every[:_MOST_SHOWN]):
        yield (Answer if few else Paragraph)(" ".join(_answer(found)))
        if found.cages.eaten.any():
            caption = (
                f"Each prey's share of the kills against its share of those offered"
                f"{where(found.group)}. Switching makes the points rise more steeply than one "
                "preference would."
            )
            if len(found.names) == 2 and not (found.cages.replaced or found.obstacle):
                caption += " The fitted shares are for the cages' mean depletion."
            yield Plot(partial(draw_diet, found), caption, "diet" + (f"-{k + 1}" if k else ""))
        if found.diets:
            yield _table(found, few)
        yield from (Paragraph(text, page_only=not few) for text in _limits(found))
        if fit:
            yield from _joint(fit, found, few)
        yield from map(Caution, found.warnings)
    if len(every) > _MOST_SHOWN:
        yield Paragraph(f"{counted(len(every) - _MOST_SHOWN, 'more group')} are in the JSON.")
    yield Paragraph(_METHOD, page_only=True)


def _answer(found: Preference) -> Iterator[str]:
    who, names = f"The {found.predator}{where(found.group)}", found.names
    if found.obstacle:
        kills = found.cages.eaten.sum(axis=0)
        eaten = listed(f"{total:,.0f} {name}" for name, total in zip(names, kills, strict=True))
        why = (
            "The choice is too one-sided to give Manly's α a bound."
            if found.obstacle == "one-sided"
            else f"A preference takes {FEWEST_CAGES} or more cages that link all the prey, with "
            "some eaten and some left."
        )
        yield f"{who} took {eaten} in {counted(len(found.cages.eaten), 'mixed cage')}. {why}"
        return
    if test := found.switching:
        numbers = "(switching exponent b = {}, 95% interval {} to {}, {}; 1 is none).".format(
            *as_text(test.b), p_clause(test.p)
        )
        if found.switches:
            turn = "more" if test.verdict == "switching" else "less"
            yield (
                f"{who} shows {test.verdict}: the commoner a prey, the {turn} it is preferred "
                f"{numbers}"
            )
            if test.with_total:
                yield "The total of prey changed with their ratio, and may be the cause."
            if test.verdict == "negative switching":
                yield "Predators that differ from each other in their tastes can give that too."
            who = f"Among equal numbers, the {found.predator}"
    shown = [*found.preferred, *found.avoided] if len(names) > 2 else found.preferred
    parts = [f"prefers {listed(found.preferred)}"] if found.preferred else []
    parts += [f"avoids {listed(found.avoided)}"] if found.avoided and len(names) > 2 else []
    verdict = listed(parts) if parts else f"has no clear preference for {listed(names, 'or')}"
    if len(names) == 2 and parts:
        verdict += f" to {found.avoided[0]}"
    values = [
        "{1} for {0} (95% interval {2} to {3})".format(name, *as_text(alpha))
        for name, alpha in zip(names, found.alpha, strict=True)
        if name in (shown or names[: 1 if len(names) == 2 else None])
    ]
    yield f"{who} {verdict}: Manly's α is {listed(values)}, where {1 / len(names):.2g} is none."
    if test and not found.switches:
        yield f"There is no clear switching {numbers}"


def _limits(found: Preference) -> Iterator[str]:
    if lost := len(found.cages.eaten) - found.n:
        yield (
            f"In {lost:,} of {counted(len(found.cages.eaten), 'mixed cage')} nothing was eaten or "
            "nothing was left, which shows no choice."
        )
    if not found.ratios_vary:
        yield "To test for switching, offer the prey in ratios that differ 1.5-fold or more."
    elif not (found.switching or found.obstacle):
        yield "The kills are too few or too one-sided to test for switching."


def _table(found: Preference, few: bool) -> Table:
    names = found.names
    shown = range(1 if len(names) == 2 else len(names))
    header = [f"Offered ({' : '.join(names)})", "Cages", "Mean eaten"]
    header += [f"α for {names[i]}" for i in shown]
    rows = [
        [
            " : ".join(f"{n:,g}" for n in diet.offered),
            f"{diet.n:,}",
            " : ".join(f"{n:,.1f}" for n in diet.eaten),
            *(with_interval(diet.alpha[i]) for i in shown),
        ]
        for diet in found.diets
    ]
    caption = f"Manly's α in each mixture{where(found.group)}, with 95% intervals"
    caption += "." if found.cages.replaced else ", allowing for depletion."
    short = few and len(rows) <= _MOST_BRIEF
    return Table(header, rows, caption, brief=short, page_only=not short)


def _joint(fit: ClassesFit, found: Preference, few: bool) -> Iterator[Block]:
    rows = [
        [f"{row['meaning']} ({row['name']})", row["estimate"], row["interval"], row["unit"]]
        for row in sorted(fit.rows(), key=lambda row: row["name"] != "b")
    ]
    caption = (
        f"The joint form with switching{where(found.group)}, fitted to {counted(fit.n, 'trial')}. "
        "Each attack rate is for that prey alone, and is multiplied by its share of the prey to "
        "the power b − 1."
    )
    if not fit.replaced:
        caption += " This b follows the prey as they run down, and the test's those offered."
    header = ["Parameter", "Estimate", "95% interval", "Unit"]
    yield Table(header, rows, caption, brief=few, page_only=not few)
    yield from (Caution(f"Switching fit{where(found.group)}: {text}") for text in fit.warnings)
    if not math.isnan(fit.loglik):
        caption = "The kills of each prey against those that the form with switching gives."
        yield Plot(fit.plot, caption)
    yield Paragraph(fit.method(), page_only=True)


_METHOD = (
    "Manly's α was estimated by maximum likelihood from the kills of each prey, given their total "
    "in each cage: by Wallenius' distribution, or the multinomial if prey were replaced. For "
    "switching, each prey's weight was also a power b − 1 of its number at the start. Intervals "
    "and t tests came from a bias-reduced sandwich over cages, with Holm's adjustment among three "
    "or more prey."
)


def _fitted(found: Preference, blue: str, orange: str) -> Iterator[tuple[Any, Any, str, str, str]]:
    """Curves for two prey, at the cages' mean depletion. For more, a mark for each mixture."""
    if found.obstacle:
        return
    if len(found.names) == 2:
        share, gone = (
            np.linspace(0.002, 0.998, 200),
            found.cages.eaten.sum() / found.cages.offered.sum(),
        )
        mixtures = np.column_stack([share, 1 - share])
        yield mixtures, found.shares(mixtures, gone, False), "No switching", blue, "--"
        if found.switches:
            yield mixtures, found.shares(mixtures, gone, True), "Switching", orange, "-"
    elif found.diets:
        mixtures = np.array([diet.offered for diet in found.diets])
        gone = np.array([sum(diet.eaten) for diet in found.diets]) / mixtures.sum(axis=1)
        yield mixtures, found.shares(mixtures, gone, False), "No switching", blue, "s"


def draw_diet(found: Preference) -> "Figure":
    from analysis._display.canvas import GREY, colours, new_panels, showable

    count = 1 if len(found.names) == 2 else len(found.names)
    columns = min(count, 3)
    rows = math.ceil(count / columns)
    figure, axes = new_panels(4.4 if count == 1 else 0.5 + 2.7 * rows, rows, columns)
    cages = found.cages.take(found.cages.eaten.sum(axis=1) > 0)
    cages = cages.take(np.arange(0, len(cages.eaten), math.ceil(len(cages.eaten) / _MOST_DRAWN)))
    diets = [diet for diet in found.diets if any(diet.eaten)]
    blue, orange = colours(2)

    def shares(counts: Any, i: int) -> Any:
        counts = np.reshape(counts, (-1, len(found.names)))
        return counts[:, i] / counts.sum(axis=1)

    for i, ax in enumerate(axes.flat):
        if i >= count:
            ax.set_visible(False)
            continue
        ax.plot([0, 1], [0, 1], ":", color=GREY, lw=1, label="No preference")
        x, y = shares(cages.offered, i), shares(cages.eaten, i)
        ax.plot(x, y, ".", color=orange, alpha=0.25, ms=5, mew=0, label="Cages", clip_on=False)
        for mixtures, fitted, label, colour, marks in _fitted(found, blue, orange):
            x = shares(mixtures, i)
            ax.plot(x, fitted[:, i], marks, color=colour, mfc="none", ms=8, label=label)
        if diets:
            x = shares([diet.offered for diet in diets], i)
            y = shares([diet.eaten for diet in diets], i)
            ax.plot(x, y, "o", color=orange, mec="white", ms=7, label="Each mixture", clip_on=False)
        ax.set(xlim=(0, 1), ylim=(0, 1))
        ax.set_xlabel(f"Share of {found.names[i]} offered", parse_math=False)
        ax.set_ylabel(f"Share of {found.names[i]} in the kills", parse_math=False)
    legend = axes[0, 0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside upper center", ncols=5, frameon=False, fontsize="small")
    return showable(figure)


def preference_document(choice: PreyChoice) -> dict[str, Any]:
    found, fit = choice

    def by_prey(values: Sequence[Any]) -> dict[str, Any]:
        return dict(zip(found.names, values, strict=True))

    alphas = zip(found.alpha, found.p, strict=True)
    test = found.switching
    return {
        "group": found.group,
        "predator": found.predator,
        "n": found.n,
        "replaced": found.cages.replaced,
        "alpha": by_prey([as_entry(alpha) | {"p": p} for alpha, p in alphas]),
        "preferred": found.preferred,
        "avoided": found.avoided,
        "switching": test and as_entry(test.b) | {"p": test.p, "verdict": test.verdict},
        "mixtures": [
            {
                "offered": by_prey(diet.offered),
                "n": diet.n,
                "eaten": by_prey(diet.eaten),
                "alpha": by_prey([as_entry(alpha) for alpha in diet.alpha]),
            }
            for diet in found.diets
        ],
        "fit": fit and fit.to_dict(),
        "warnings": found.warnings,
    }
