"""Labels that may be one, spelt in two ways. None is ever merged: Aa and AA may be genotypes."""

import itertools
import re
import unicodedata
from collections import defaultdict

import pandas as pd

from analysis._errors import some_of

# Numbers, runs of letters, and any other mark that may carry a meaning, as in "fish+" or "-1".
_PARTS = re.compile(
    r"\d+(?:[.,]\d+)*|(?<!\w)[.,]\d+|[^\W\d_]+|-(?!\w)|(?<!\w)-|[^\w\s.,;:!?'\"`_-]"
)
_ACCENTS = re.compile("[\u0300-\u036f]")
_MOST_COMPARED = 200  # labels, each with every other
_SHORTEST = 4  # letters of a word, so that "pond A" is no slip for "pond B"
_RARE = 4  # a slip has at most a quarter of the rows of the label that was meant


def look_alikes(column: pd.Series) -> list[tuple[str, str]]:
    """Pairs that differ in case, accents, spaces or punctuation, or by a rare slip of a key."""
    counts = column.value_counts(sort=False).items()
    rows = {label: count for label, count in counts if isinstance(label, str) and count}
    parts, alike = {label: _parts(label) for label in rows}, defaultdict(list)
    for label in sorted(rows, key=lambda label: (-rows[label], label)):
        if parts[label]:
            runs = itertools.groupby(parts[label], str.isalpha)  # so that spaces do not count
            alike[tuple("".join(run) if word else tuple(run) for word, run in runs)].append(label)
    pairs = [(usual, other) for usual, *others in alike.values() for other in others]
    if len(alike) <= _MOST_COMPARED:
        for (usual, *_), (other, *_) in itertools.combinations(alike.values(), 2):
            if rows[usual] >= _RARE * rows[other] and _slip(parts[usual], parts[other]):
                pairs.append((usual, other))
    return pairs


def spelling_warnings(column: pd.Series) -> list[str]:
    """For a column whose labels each make a group or a level."""
    if not (pairs := look_alikes(column)):
        return []
    named = some_of([f"{other!r} beside {usual!r}" for usual, other in pairs])
    return [
        f"Column {column.name!r} has labels that are spelt nearly alike, and they were kept "
        f"apart: {named}. If they are one, spell them alike."
    ]


def _parts(label: str) -> list[str]:
    return _PARTS.findall(_ACCENTS.sub("", unicodedata.normalize("NFKD", label[:200])).casefold())


def _slip(usual: list[str], other: list[str]) -> bool:
    """Whether one word has a letter more, fewer or changed, or two that are swapped."""
    differ = [pair for pair in zip(usual, other, strict=False) if pair[0] != pair[1]]
    if len(usual) != len(other) or len(differ) != 1:
        return False
    [(meant, typed)] = differ
    if len(meant) < _SHORTEST or not (meant + typed).isalpha():
        return False
    while meant[:1] == typed[:1]:
        meant, typed = meant[1:], typed[1:]
    swapped = meant[:2] == typed[:2][::-1] and meant[2:] == typed[2:]
    return swapped or meant[1:] in (typed, typed[1:]) or meant == typed[1:]
