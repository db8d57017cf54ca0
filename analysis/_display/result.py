"""What every result can do."""

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from analysis._display.blocks import Report
from analysis._display.text import strict

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
        return self.report._first_plot()

    def _repr_html_(self) -> str:
        return self.report._repr_html_()

    def __repr__(self) -> str:
        return repr(self.report)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "report"}
