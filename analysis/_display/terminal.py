"""A report in the terminal: in full, or as much of it as one screen holds."""

import dataclasses
import io
import itertools
import shutil
from collections.abc import Iterator, Sequence

from rich import box, table
from rich.console import Console
from rich.text import Text

from analysis._display.blocks import (
    Answer,
    Block,
    Bullets,
    Caution,
    Document,
    Heading,
    Paragraph,
    Table,
)
from analysis._display.outline import IN_SHORT, Outline, outline
from analysis._display.terms import worded
from analysis._display.words import counted, listed

_WIDEST = 100
_MOST_ROWS = 24  # of a table or a list on the short screen
_ROWS = (_MOST_ROWS, 18, 15, 12, 10, 8, 6, 5, 4, 3, 2)


def show(report: Document, lines: int | None = None) -> None:
    """Results go to standard output, and warnings to standard error.

    With `lines`, a report that has an answer is cut to so many, in the two streams together.
    """
    width = min(shutil.get_terminal_size((_WIDEST, 24)).columns, _WIDEST)
    blocks = _in_full(report) if lines is None else _in_short(report, lines, width)
    _print(report, blocks, Console(width=width), Console(width=width, stderr=True))


def show_warnings(report: Document) -> None:
    """Only the warnings, for when standard output is taken."""
    console = Console(stderr=True, soft_wrap=True)
    for warning in report.warnings:
        console.print(Text(f"Warning: {worded(warning)}", "yellow"))


def as_text(report: Document) -> str:
    return _text(report, _in_full(report), _WIDEST)


def _in_full(report: Document) -> Sequence[Block]:
    if (parts := outline(report)) is None:
        return report.blocks
    blocks = [*_opening(parts.answers), *parts.brief, *parts.warnings]
    for heading, section in parts.sections:
        if any(map(_is_printed, section)):
            blocks += [heading, *section]
    return blocks


def _in_short(report: Document, lines: int, width: int) -> Sequence[Block]:
    if (parts := outline(report)) is None:
        return report.blocks
    for blocks, _ in itertools.groupby(_ever_shorter(parts)):  # a cut may change nothing
        if _text(report, blocks, width).count("\n") < lines:
            break
    return blocks


def _ever_shorter(parts: Outline) -> Iterator[list[Block]]:
    """Captions go first, then rows, tables, lists, warnings and answers."""
    answers, warnings = parts.answers, parts.warnings
    details = (block for section in parts.sections for block in section.blocks)
    tables = [block for block in details if isinstance(block, Table) and not block.page_only]
    printed = [block for block in parts.brief if _is_printed(block)]
    lists = [block for block in printed if isinstance(block, Bullets)]  # such as how data were read
    brief = [block for block in printed if not isinstance(block, Bullets)] or [*tables[:1]]

    def screen(
        shown: list[Block], warned: int = len(warnings), said: int = len(answers)
    ) -> list[Block]:
        blocks = [*_opening(answers[:said]), *shown, *warnings[:warned]]
        if more := len(warnings) - warned:
            blocks.append(Caution(f"`full=True` gives {counted(more, 'more warning')}."))
        rest = ["the rest of the answer"] if said < len(answers) else []
        if not any(isinstance(block, Bullets) for block in shown):
            rest += [each.lead[0].lower() + each.lead[1:].rstrip(":") for each in lists]
        return [*blocks, Paragraph(f"Add `full=True` for {listed([*rest, 'the details'])}.")]

    yield screen([*(_cut(block, _MOST_ROWS, captioned=True) for block in brief), *lists])
    for kept in range(len(brief), 0, -1):
        yield from (screen([*(_cut(b, rows) for b in brief[:kept]), *lists]) for rows in _ROWS)
    least = [_cut(block, _ROWS[-1]) for block in brief[:1]]
    yield from (screen([*least, *(_cut(each, rows) for each in lists)]) for rows in _ROWS)
    yield from (screen([_cut(block, rows) for block in brief[:1]]) for rows in _ROWS)
    yield from (screen([], warned) for warned in range(len(warnings), 0, -1))
    yield from (screen([], min(len(warnings), 1), said) for said in range(len(answers), 0, -1))


def _cut(block: Block, rows: int, captioned: bool = False) -> Block:
    if isinstance(block, Table):
        caption, more = block.caption if captioned else "", len(block.rows) - rows
        if more > 1:
            caption = f"And {counted(more, 'more row')}. {caption}"
            return dataclasses.replace(block, rows=block.rows[:rows], caption=caption)
        return dataclasses.replace(block, caption=caption)
    if isinstance(block, Bullets) and (more := len(block.items) - rows) > 1:
        return dataclasses.replace(block, items=[*block.items[:rows], f"And {more:,} more."])
    return block


def _opening(answers: Sequence[Paragraph]) -> list[Block]:
    return [Heading(IN_SHORT), *(answer for answer in answers if not answer.page_only)]


def _is_printed(block: Block) -> bool:
    return isinstance(block, Paragraph | Caution | Bullets | Table) and not block.page_only


def _text(report: Document, blocks: Sequence[Block], width: int) -> str:
    text = io.StringIO()
    console = Console(file=text, width=width, force_jupyter=False, color_system=None)
    _print(report, blocks, console, console)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def _print(report: Document, blocks: Sequence[Block], out: Console, warnings: Console) -> None:
    out.print(Text(report.title, "bold"))
    out.print(Text(report.subtitle))
    last = None
    for block in (block for block in blocks if not block.page_only):
        match block:
            case Heading(text):
                out.print(Text(f"\n{text}", "bold underline"))
            case Answer(text):
                out.print(Text(worded(text)))
            case Paragraph(text):
                out.print(Text(f"\n{worded(text)}"))
            case Caution(text):
                gap = "" if isinstance(last, Caution) else "\n"
                warnings.print(Text(f"{gap}Warning: {worded(text)}", "yellow"))
            case Bullets(lead, items):
                out.print(Text(f"\n{worded(lead)}"))
                bullets = table.Table.grid(padding=(0, 1))
                for item in items:
                    bullets.add_row(" -", Text(worded(item)))
                out.print(bullets)
            case Table():
                out.print()
                out.print(_table(block))
                if block.caption:
                    out.print(Text(worded(block.caption), "dim"))
        last = block


def _table(block: Table) -> table.Table:
    drawn = table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for k, name in enumerate(block.header):
        number = block.numbers_from is not None and k >= block.numbers_from
        drawn.add_column(Text(name), justify="right" if number else "left", overflow="fold")
    for row in block.rows:
        drawn.add_row(*map(Text, row))
    return drawn
