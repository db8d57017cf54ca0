"""The part of a run's report on the exact distribution of kills."""

import math
from collections.abc import Iterator, Sequence

from analysis.internal import Block, Heading, Paragraph, Table, comparison_of

from .._responses.individual import Individual
from .treatments import theory_figure


def individual_blocks(found: Sequence[Individual]) -> Iterator[Block]:
    for series, fit, theory in found:
        yield Heading(f"Fitted as individuals: {series.title}")
        rows = [
            [
                f"{row['meaning']} {row['name']}",
                *(row["estimate"], row["interval"]),
                *(theory_figure(theory.get(row["name"], math.nan)), row["unit"]),
            ]
            for row in fit.rows()
        ]
        caption = (
            "This fit uses the exact distribution of kills, and so needs neither many prey nor a "
            "long trial. Its a and h are means over the predators."
        )
        yield Table(["Parameter", "Estimate", "95% interval", "Theory", "Unit"], rows, caption)
        yield Paragraph(comparison_of(fit))
        yield Paragraph(fit.method(), page_only=True)
