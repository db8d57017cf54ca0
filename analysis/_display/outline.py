"""The order in which every renderer gives a report: the answer, one figure, and then the rest."""

from collections.abc import Sequence
from typing import NamedTuple

from analysis._display.blocks import Answer, Block, Caution, Document, Heading, Plot

IN_SHORT = "In short"
_UNTITLED = "Details"


class Section(NamedTuple):
    heading: Heading
    blocks: list[Block]


class Outline(NamedTuple):
    """Each block of a report, in one place."""

    answers: list[Answer]
    figure: Plot | None
    warnings: list[Caution]
    brief: list[Block]
    sections: list[Section]


def outline(report: Document) -> Outline | None:
    """None for a report with no `Answer`, which is given as it was written."""
    answers = [block for block in report.blocks if isinstance(block, Answer)]
    if not answers:
        return None
    figure = next((block for block in report.blocks if isinstance(block, Plot)), None)
    warnings: dict[str, Caution] = {}
    brief: list[Block] = []
    rest: list[Block] = []
    for block in report.blocks:
        if isinstance(block, Caution) and not block.page_only:
            warnings[block.text] = block
        elif not (isinstance(block, Answer) or block is figure):
            (brief if block.brief else rest).append(block)
    return Outline(answers, figure, list(warnings.values()), brief, _sections(rest))


def _sections(blocks: Sequence[Block]) -> list[Section]:
    sections = [Section(Heading(_UNTITLED), [])]
    for block in blocks:
        if isinstance(block, Heading):
            sections.append(Section(block, []))
        else:
            sections[-1].blocks.append(block)
    return [section for section in sections if section.blocks]
