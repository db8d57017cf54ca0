"""The share eaten and the clearance rate at one prey density, in words, a figure and JSON."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from analysis._comparison.shares import Effort, Estimate, GroupShare, Shares
from analysis._data.times import UNKNOWN_UNIT
from analysis._display.blocks import (
    MOST_ROWS,
    Answer,
    Block,
    Caution,
    Heading,
    Paragraph,
    Plot,
    Table,
    first_rows,
)
from analysis._display.words import figures, p_clause, p_value, short_label, span
from analysis._reports.wording import figures_with_interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PAIRS_IN_TERMINAL = 12


def share_blocks(found: Shares) -> Iterator[Block]:
    groups, several = found.groups, len(found.groups) > 1
    yield Answer(_answer(found))
    yield Heading("One prey density")
    yield Paragraph(
        "One density cannot tell searching from handling, so it gives no curve. It does give the "
        f"{_share_name(found).lower()} and the clearance rate: the arenas that one predator "
        "empties of prey in a unit of time. That holds at this density only, and is below the "
        "attack rate if handling takes time."
    )
    efforts = {group.effort for group in groups}
    header = [", ".join(map(str, groups[0].group)), "Trials", "Prey", "At", _share_name(found)]
    header.append(f"Clearance ({_unit(found)})")
    rows = [
        [
            *(_label(g.group), f"{g.n:,}", f"{g.offered:,.6g}", _effort(g.effort, found.time_unit)),
            *(figures_with_interval(g.share), figures_with_interval(_clearance(g))),
        ]
        for g in groups[:MOST_ROWS]
    ]
    shown = [k for k in range(6) if (k != 0 or several) and (k != 3 or len(efforts) > 1)]
    caption = "With 95% intervals."
    if len(efforts) == 1:
        caption += f" Shares are for {_effort(groups[0].effort, found.time_unit)}."
    if found.corrected_for:
        caption += f" Both are corrected for {found.corrected_for} in the controls."
    caption += first_rows(len(groups), "groups")
    cells = [[row[k] for k in shown] for row in rows]
    yield Table([header[k] for k in shown], cells, caption, brief=True)
    if several:
        yield from _test(found)
    yield from map(Caution, found.warnings)
    yield Plot(partial(draw_shares, found), "Each group's estimates, with 95% intervals.", "shares")


def _answer(found: Shares) -> str:
    text, groups = "One prey density cannot tell searching from handling.", found.groups
    what = "The kills per prey present are" if found.replaced else "The share eaten is"
    if len(groups) == 1:
        return f"{text} {what} {figures_with_interval(groups[0].share)}, with its 95% interval."
    ends = (pick(groups, key=lambda group: group.share.estimate) for pick in (min, max))
    least, most = (f'{figures(g.share.estimate)} in "{_label(g.group)}"' for g in ends)
    if len({group.effort for group in groups}) == 1 and least != most:
        text += f" {what} from {least} to {most}."
    return f"{text} {_verdict(found)}"


def _verdict(found: Shares) -> str:
    if math.isnan(found.p):
        return "The data allow no test of a difference between the groups."
    verdict = "differ" if found.differ else "show no clear difference"
    return f"The groups {verdict} in their clearance rate ({p_clause(found.p)})."


def _unit(found: Shares) -> str:
    arena = found.groups[0].arena
    return arena.rate_unit if arena else f"arenas/{found.time_unit}"


def _clearance(group: GroupShare) -> Estimate:
    """In real units, if the arena's size is known."""
    return Estimate(*(x * (group.arena.rate_factor if group.arena else 1) for x in group.clearance))


def _test(found: Shares) -> Iterator[Block]:
    if math.isnan(found.p):
        return
    labels = [_label(group.group) for group in found.groups]
    rows = [
        [
            f"{labels[pair['second']]} less {labels[pair['first']]}",
            *(figures(pair["difference"]), span(*pair["interval"]), p_value(pair["p_holm"])),
        ]
        for pair in found.pairs[:MOST_ROWS]
    ]
    if rows:
        header = ["Groups", "Difference", "95% interval", "P (Holm)" if len(labels) > 2 else "P"]
        caption = (
            f"In the {_share_name(found).lower()}, for {_effort(found.effort, found.time_unit)}."
        )
        if found.arena:
            caption += f" Each group's rate is carried to an arena of {found.arena}."
        caption += first_rows(len(found.pairs), "pairs")
        yield Table(header, rows, caption, page_only=len(rows) > _MOST_PAIRS_IN_TERMINAL)


def share_method(found: Shares) -> str:
    if found.replaced:
        text = "Eaten prey were replaced, so P predators killed cNPT of N prey in a time T."
    else:
        text = "Each prey was taken to escape P predators for a time T with probability exp(−cPT)."
    text += " The clearance rate c was fitted to each group by maximum likelihood"
    if found.corrected_for:
        text += f", together with the rate of {found.corrected_for} in predator-free controls"
    if found.clustered:
        text += ". The 95% intervals allow for the counts that share an animal or a cage."
    else:
        text += (
            ". The 95% intervals are profile-likelihood intervals, rescaled by a sandwich estimate "
            "of variance to allow for over- or underdispersion."
        )
    if len(found.groups) > 1:
        text += (
            " Groups were compared by Welch's tests of the share that c implies for a common P and "
            "T, with Holm's adjustment for pairs."
        )
    return text


def share_document(found: Shares) -> dict[str, Any]:
    def entry(value: Estimate) -> dict[str, Any]:
        return {"estimate": value.estimate, "interval": (value.low, value.high)}

    groups = [
        {"group": g.group, "n": g.n, "offered": g.offered, **g.effort._asdict()}
        | {"share_eaten": entry(g.share)}
        | {"clearance_rate": entry(g.clearance) | {"unit": f"arenas/{found.time_unit}"}}
        | ({"search_rate": entry(_clearance(g)) | {"unit": _unit(found)}} if g.arena else {})
        for g in found.groups
    ]
    differences = [
        pair | {side: found.groups[pair[side]].group for side in ("first", "second")}
        for pair in found.pairs
    ]
    tests = {"p": found.p, "differences": differences, "compared_at": found.effort._asdict()}
    return {
        "groups": groups,
        **tests,
        "corrected_for": found.corrected_for,
        "warnings": found.warnings,
    }


def draw_shares(found: Shares) -> "Figure":
    from analysis._display.canvas import colours, new_panels, showable

    groups, [blue] = found.groups[:MOST_ROWS], colours(1)
    figure, [axes] = new_panels(1.4 + min(0.3 * len(groups), 30), 1, 2, sharey=True)
    panels = {
        _share_name(found): [group.share for group in groups],
        f"Clearance rate ({_unit(found)} per predator)": [_clearance(g) for g in groups],
    }
    for ax, (name, values) in zip(axes, panels.items(), strict=True):
        for row, (estimate, low, high) in enumerate(values):
            if math.isinf(estimate):
                ax.plot(low, row, ">", color=blue)
                ax.annotate("  or more", (low, row), va="center", fontsize="small")
            else:
                ax.plot([low, high], [row, row], estimate, row, "o", color=blue, clip_on=False)
        ax.set_xlabel(name, parse_math=False)
        ax.set_xlim(left=0)
        ax.locator_params("x", nbins=5)
    figure.get_layout_engine().set(wspace=0.08)  # type: ignore[union-attr, call-arg]
    if not found.replaced:
        axes[0].set_xlim(right=1)
    labels = [short_label(_label(group.group)) for group in groups]
    axes[0].set_yticks(range(len(groups)), labels, parse_math=False)
    axes[0].set_ylim(len(groups) - 0.5, -0.5)
    return showable(figure)


def _share_name(found: Shares) -> str:
    return "Kills per prey present" if found.replaced else "Share eaten"


def _effort(effort: Effort, unit: str) -> str:
    plural = "s" if unit == UNKNOWN_UNIT and effort.duration != 1 else ""
    predators = f"{effort.predators:g} predator{'' if effort.predators == 1 else 's'}"
    return f"{predators} and {effort.duration:.4g} {unit}{plural}"


def _label(group: Mapping[str, Any]) -> str:
    return "/".join(map(str, group.values())) or "All trials"
