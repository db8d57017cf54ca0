"""In words: how a run's attack rate changes with the size of the arena, and why."""

from collections.abc import Iterator, Sequence
from typing import Any

from analysis.internal import (
    Answer,
    Block,
    Heading,
    Paragraph,
    figures,
    size_details,
    size_document,
    size_sentence,
    span,
)

from .._responses.sizes import SizeCause, SizeFindings

_MOST_ANSWERS, _MOST_CAUSES = 2, 3
_WITHOUT = {
    "walls": "the walls",
    "mixing": "the walls, and so wide that no ground is searched twice",
    "eating": "the {1} that {0} also eats",
}


def size_blocks(found: Sequence[SizeFindings]) -> Iterator[Block]:
    if not found:
        return
    yield Heading("Size of the arena")
    for k, each in enumerate(found):
        told = Answer if k < _MOST_ANSWERS else Paragraph
        yield told(f"{size_sentence(each.effect)} {_why(each)}".strip())
    yield from size_details([each.effect for each in found], brief=True)
    yield Paragraph(
        "The measured rate is the kills per hour of searching and per exposed prey, times the "
        "size of the arena. The ratio is of the largest arena to the smallest, with Welch's "
        "interval. A cause is named only if, in new trials of those two without it, the ratio is "
        "clearly nearer to 1.",
        page_only=True,
    )


def sizes_document(found: Sequence[SizeFindings]) -> dict[str, Any]:
    def entry(each: SizeFindings) -> dict[str, Any]:
        causes = [
            {"without": cause.name, "ratio": size_document(cause.without)["ratio"]}
            for cause in each.causes or ()
        ]
        own = {"group": dict(zip(("eater", "eaten"), each.link, strict=True)) | each.settings}
        return (
            size_document(each.effect) | own | {"causes": None if each.causes is None else causes}
        )

    return {"arena_size": [*map(entry, found)]} if found else {}


def _why(found: SizeFindings) -> str:
    if not found.effect.sign:
        return ""
    if found.causes is None:
        return "The cause is not known: `scenarios.knockout` can test each mechanism."
    if not found.causes:
        return "No single mechanism that was taken out in new trials accounts for that."
    return f"In new trials the ratio is {'; '.join(map(_left, found.causes[:_MOST_CAUSES]))}."


def _left(cause: SizeCause) -> str:
    ratio, low, high = cause.without.ratio
    what = (
        _WITHOUT[cause.name].format(*cause.about) if cause.name in _WITHOUT else f'"{cause.name}"'
    )
    return f"{figures(ratio, 2)} ({span(low, high, 2)}) without {what}"
