"""What every result can do."""

import functools
import json
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from analysis._display.blocks import Document, Plot
from analysis._display.spelling import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Report(Document):
    """A result in words, tables and figures. `print` it, or show it in a notebook.

    Attributes:
        title: Its heading.
        subtitle: The line below the heading.
        blocks: Its paragraphs, tables, figures and warnings, in order.
        warnings: The text of each warning.

    Example:
        >>> import analysis, pandas as pd
        >>> table = pd.DataFrame({"offered": [5, 5, 20, 20, 80, 80], "eaten": [3, 4, 9, 7, 12, 14]})
        >>> report = analysis.fit(table, "rogers", duration="24 h").report
        >>> report.subtitle
        '6 trials, prey not replaced.'
        >>> report.to_html().startswith("<!doctype html>")
        True
    """

    def to_html(self) -> str:
        """Give the report as a web page.

        Returns:
            The HTML of a page that needs no other file, and no network.
        """
        from analysis._display.page import render

        return render(self)

    def _repr_html_(self) -> str:
        from analysis._display.page import fragment

        return fragment(self)

    def __repr__(self) -> str:
        from analysis._display.terminal import as_text

        return printable(as_text(self))


class Reported:
    """The base of all results. A subclass holds findings, and gives `_report` and `_document`.

    Attributes:
        warnings: What the reader of the result must know.
    """

    warnings: list[str]

    def _report(self) -> Report:
        raise NotImplementedError

    def _document(self) -> Mapping[str, Any]:
        raise NotImplementedError

    @functools.cached_property
    def report(self) -> Report:
        """The report. `print` it, or call its `to_html()`."""
        return self._report()

    def to_dict(self) -> dict[str, Any]:
        """Give the result as plain data.

        Returns:
            Strict JSON values, with None for NaN and infinity.
        """
        return strict(self._document())

    def plot(self) -> "Figure":
        """Draw the report's first figure.

        Returns:
            A Matplotlib figure, which a notebook shows and `savefig` saves.
        """
        from analysis._display.canvas import showable

        for block in self.report.blocks:
            if isinstance(block, Plot):
                return showable(block.draw())
        raise ValueError(f"The report of {self.report.title!r} has nothing to plot.")

    def _repr_html_(self) -> str:
        return self.report._repr_html_()

    def __repr__(self) -> str:
        return repr(self.report)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "report"}


class Editable(Reported):
    """A result whose labels and warnings a script may change, so its report is never kept."""

    @property
    def report(self) -> Report:
        """The report. `print` it, or call its `to_html()`."""
        return self._report()

    def _attributes(self, names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names.split()}


def strict(value: Any) -> Any:
    """As strict JSON values, with None for NaN and infinity."""
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)


def to_json(document: Any) -> str:
    """With null for NaN and infinity, and in ASCII, so that no console can garble it."""
    return json.dumps(strict(document), indent=2, allow_nan=False) + "\n"
