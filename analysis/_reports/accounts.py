"""What a report says of a fit that depends on how the fit was made."""

from typing import Any

from analysis._display.blocks import Block
from analysis._estimators.estimates import Estimates
from analysis._reports import wording


class Account:
    """The words for a fit by maximum likelihood. Another estimator has its own subclass.

    What only that estimator finds is in `Estimates.details`.
    """

    def method(self, fit: Estimates) -> str:
        """Sentences for a methods paragraph. They name the trials as `counted(fit.n, "trial")`."""
        return wording.method(fit)

    def explain(self, fit: Estimates) -> list[str]:
        return wording.explain(fit)

    def blocks(self, fit: Estimates) -> list[Block]:
        """What follows the table of estimates."""
        return []

    def document(self, fit: Estimates) -> dict[str, Any]:
        """Further keys for the JSON."""
        return {}
