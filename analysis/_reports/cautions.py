"""The warnings of many fits, with those that are alike given once."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

from analysis._display.words import listed
from analysis._estimators.estimates import Diagnostic, Kind

_MOST_NAMED, _LONGEST = 3, 70  # names, and their characters together
_UNSUPPORTED = "unsupported"
_NO_PLATEAU = {Kind.AT_ZERO, Kind.NEAR_ZERO, Kind.NO_PLATEAU}


def merged(parts: Sequence[tuple[str, Any]], said: Collection[str] = ()) -> list[str]:
    """One warning for each kind of fault, which names the parts that have it.

    Args:
        parts: Whatever has `warnings`, under its name. A name may be empty, or shared.
        said: The warnings that the report gives elsewhere.
    """
    every = list(dict.fromkeys(name for name, _ in parts))
    kinds: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name, part in parts:
        known = {d.message: d for d in _diagnostics(part)}
        for text in (text for text in part.warnings if text not in said):
            kind = re.sub(r"\d[\d.,]*", "", text)
            if text in known:
                kind = _UNSUPPORTED if known[text].parameters else known[text].kind.name
            kinds[kind][text].append(name)
    warnings = []
    for kind, texts in kinds.items():
        names = [name for own in texts.values() for name in own]
        if len(set(names)) == 1 or len(texts) == 1:
            warnings.append(_prefix(names, every) + " ".join(texts))
        elif kind == _UNSUPPORTED:
            warnings.append(_unsupported(parts, every))
        else:
            text, (first, *_) = next(iter(texts.items()))
            others = [name for name in names if name != first]
            warnings.append(f"{first}: {text} The like holds for {_some(others, every)}.")
    return warnings


def _diagnostics(part: Any) -> Sequence[Diagnostic]:
    """Only a fit has any."""
    return getattr(getattr(part, "_found", None), "diagnostics", ())


def _unsupported(parts: Sequence[tuple[str, Any]], every: Sequence[str]) -> str:
    """Each estimate's own reason is in its table."""
    faults: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name, part in parts:
        for found in _diagnostics(part):
            reason = found.kind.value.format(found.detail)
            if found.kind in _NO_PLATEAU and found.parameters == ("h",):
                reason = "the kills do not clearly level off, so add higher densities"
            if found.parameters:
                faults[listed(found.parameters), reason].append(name)
    each = (f"{what} in {_some(names, every)} ({why})" for (what, why), names in faults.items())
    return f"Some estimates must not be quoted: {'; '.join(each)}."


def _prefix(names: Sequence[str], every: Sequence[str]) -> str:
    if len(every) == 1:
        return ""
    text = _some(names, every)
    return f"{text}: " if text == listed(names) else f"In {text}: "


def _some(names: Sequence[str], every: Sequence[str]) -> str:
    count = len(set(names))
    if count == 1 or (count <= _MOST_NAMED and len(listed(names)) <= _LONGEST):
        return listed(names)
    return f"all {count:,} fits" if count == len(every) else f"{count:,} of the {len(every):,} fits"
