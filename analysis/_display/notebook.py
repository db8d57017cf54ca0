"""One description of a result, as text for a terminal and as HTML for a notebook."""

import functools
import html
import io
import itertools
from typing import TYPE_CHECKING

from analysis._display.text import WARNING, Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Jupyter would typeset whatever stands between two dollar signs in a label.
NO_MATHS = "tex2jax_ignore mathjax_ignore"
_CELL = "text-align: left; padding: .2em .7em"
_CAUTION = "border-left: 4px solid #e69f00; padding-left: .7em"


class Shown:
    def _lines(self) -> list[str]:
        """The first, and the first after each empty one, is a title."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _repr_html_(self) -> str:
        parts, before = [], ""
        for in_table, lines in itertools.groupby(self._lines(), lambda x: isinstance(x, Row)):
            if in_table:
                parts.append(_table([line for line in lines if isinstance(line, Row)]))
                continue
            for line in lines:
                parts.append(_paragraph(line, title=not before))
                before = line
        return f'<div class="{NO_MATHS}">{"".join(parts)}</div>'


def _paragraph(line: str, title: bool) -> str:
    text = html.escape(line)
    if line.startswith(WARNING):
        return f'<p style="{_CAUTION}">{text}</p>'
    return line and (f"<p><strong>{text}</strong></p>" if title else f"<p>{text}</p>")


def _table(rows: list[Row]) -> str:
    def line(tag: str, row: Row) -> str:
        cells = (f'<{tag} style="{_CELL}">{html.escape(cell)}</{tag}>' for cell in row.cells)
        return f"<tr>{''.join(cells)}</tr>"

    body = "".join(line("td", row) for row in rows[1:])
    return f"<table><thead>{line('th', rows[0])}</thead><tbody>{body}</tbody></table>"


def showable(figure: "Figure") -> "Figure":
    """A notebook shows a figure only once pyplot has been used, unless it can draw itself."""
    vars(figure)["_repr_png_"] = functools.partial(_png, figure)
    return figure


def _png(figure: "Figure") -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png")
    return image.getvalue()
