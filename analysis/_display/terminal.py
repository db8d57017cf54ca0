"""A report in the terminal."""

import io
import shutil

from rich import box, table
from rich.console import Console
from rich.text import Text

from analysis._display.blocks import Bullets, Caution, Document, Heading, Paragraph, Table
from analysis._display.terms import worded

_WIDEST = 100


def show(report: Document) -> None:
    """Results go to standard output, and warnings to standard error."""
    width = min(shutil.get_terminal_size((_WIDEST, 24)).columns, _WIDEST)
    _print(report, Console(width=width), Console(width=width, stderr=True))


def show_warnings(report: Document) -> None:
    """Only the warnings, for when standard output is taken."""
    console = Console(stderr=True, soft_wrap=True)
    for warning in report.warnings:
        console.print(Text(f"Warning: {worded(warning)}", "yellow"))


def as_text(report: Document) -> str:
    text = io.StringIO()
    console = Console(file=text, width=_WIDEST, force_jupyter=False, color_system=None)
    _print(report, console, console)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def _print(report: Document, out: Console, warnings: Console) -> None:
    out.print(Text(report.title, "bold"))
    out.print(Text(report.subtitle))
    for block in report.blocks:
        match block:
            case _ if block.page_only:
                pass
            case Heading(text):
                out.print(Text(f"\n{text}", "bold underline"))
            case Paragraph(text):
                out.print(Text(f"\n{worded(text)}"))
            case Caution(text):
                warnings.print(Text(f"\nWarning: {worded(text)}", "yellow"))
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


def _table(block: Table) -> table.Table:
    drawn = table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for k, name in enumerate(block.header):
        number = block.numbers_from is not None and k >= block.numbers_from
        drawn.add_column(Text(name), justify="right" if number else "left", overflow="fold")
    for row in block.rows:
        drawn.add_row(*map(Text, row))
    return drawn
