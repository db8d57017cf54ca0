"""What a report is made of. Every string in a block is plain text, never markup."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS = 200


@dataclass(frozen=True)
class Block:
    _: KW_ONLY
    page_only: bool = False  # too long or too fine for the terminal
    brief: bool = False  # stays beside the answer, as estimates do, when the rest is folded away


@dataclass(frozen=True)
class Heading(Block):
    text: str


@dataclass(frozen=True)
class Paragraph(Block):
    text: str


@dataclass(frozen=True)
class Answer(Paragraph):
    """A sentence or two that answer the question of the design. They open the report."""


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
    name: str = ""  # the stem of its files, such as "response"


@dataclass(frozen=True)
class Listing(Block):
    """Text to be shown as it is, folded away under its title."""

    title: str
    text: str


@dataclass(frozen=True, repr=False)
class Document:
    """What the renderers read. `Report` adds the ways to show it."""

    title: str
    subtitle: str
    blocks: Sequence[Block]

    @property
    def warnings(self) -> list[str]:
        """The text of each warning, in order."""
        return list(dict.fromkeys(b.text for b in self.blocks if isinstance(b, Caution)))


def first_rows(total: int, what: str) -> str:
    """The end of a caption for a table that was cut to `MOST_ROWS`."""
    return f" The first {MOST_ROWS} of {total:,} {what} are shown." if total > MOST_ROWS else ""


def table_of(rows: Sequence[Mapping[str, str]], caption: str = "", **options: Any) -> Table:
    """A table headed by the keys of its rows, without the columns that are empty."""
    names = [name for name in rows[0] if any(row[name] for row in rows)]
    header = [name[:1].upper() + name[1:] for name in names]
    return Table(header, [[row[name] for name in names] for row in rows], caption, **options)
