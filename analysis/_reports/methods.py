"""The methods of many fits, as one paragraph."""

import itertools
from collections.abc import Iterable
from typing import Any

from analysis._display.words import counted


def fitting_methods(fits: Iterable[Any]) -> str:
    """No sentence is said twice, so fits that were made alike are counted in one."""
    alike: dict[tuple[str, str], list[int]] = {}
    for fit in fits:
        before, _, after = fit.method().partition(counted(fit.n, "trial"))
        alike.setdefault((before, after), []).append(fit.n)
    texts = (
        before + _trials(sizes) + after if after else before  # an unfitted curve names no trials
        for (before, after), sizes in alike.items()
    )
    in_step = itertools.zip_longest(*(text.split(". ") for text in texts))
    sentences = (f"{said.rstrip('.')}." for same in in_step for said in same if said)
    return " ".join(dict.fromkeys(sentences))


def _trials(sizes: list[int]) -> str:
    fewest = f"{min(sizes):,} to " * (min(sizes) < max(sizes))
    return (
        f"each of {len(sizes):,} sets of " * (len(sizes) > 1)
        + fewest
        + counted(max(sizes), "trial")
    )
