"""What a report is made of. Every string in a block is plain text, never markup."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS = 200


@dataclass(frozen=True)
class Block:
    _: KW_ONLY
    page_only: bool = False  # too long or too fine for the terminal


@dataclass(frozen=True)
class Heading(Block):
    text: str


@dataclass(frozen=True)
class Paragraph(Block):
    text: str


@dataclass(frozen=True)
class Bullets(Block):
    lead: str
    items: Sequence[str]


@dataclass(frozen=True)
class Caution(Block):
    text: str


@dataclass(frozen=True)
class Table(Block):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    numbers_from: int | None = None  # the first of the columns that are set flush right


@dataclass(frozen=True)
class Plot(Block):
    """Drawn only if a page is made."""

    draw: Callable[[], "Figure"]
    caption: str


@dataclass(frozen=True)
class Listing(Block):
    """Text to be shown as it is, folded away under its title."""

    title: str
    text: str


@dataclass(frozen=True, repr=False)
class Report:
    title: str
    subtitle: str
    blocks: Sequence[Block]

    @property
    def warnings(self) -> list[str]:
        return [block.text for block in self.blocks if isinstance(block, Caution)]

    def to_html(self) -> str:
        """A page that needs no other file, and no network."""
        from analysis._display.page import render

        return render(self)

    def _repr_html_(self) -> str:
        from analysis._display.page import fragment

        return fragment(self)

    def _first_plot(self) -> "Figure":
        from analysis._display.notebook import showable

        for block in self.blocks:
            if isinstance(block, Plot):
                return showable(block.draw())
        raise ValueError(f"The report of {self.title!r} has nothing to plot.")

    def __repr__(self) -> str:
        from analysis._display.terminal import as_text

        return as_text(self)


def first_rows(total: int, what: str) -> str:
    """The end of a caption for a table that was cut to `MOST_ROWS`."""
    return f" The first {MOST_ROWS} of {total:,} {what} are shown." if total > MOST_ROWS else ""
