"""Counts, lists and labels in words."""

from collections.abc import Iterable, Mapping


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Iterable[str], last: str = "and", most: int = 12) -> str:
    """As "a, b and c", without repeats, and with the middle of a long list left out."""
    *others, final = dict.fromkeys(items)
    if len(others) >= most:
        others = [*others[: most - 1], f"{len(others) - most + 1:,} more"]
    return f"{', '.join(others)} {last} {final}" if others else final


def short_label(label: str) -> str:
    """A treatment's label, for the axis of a plot."""
    label = label.replace("groups.", "")
    return label if len(label) <= 50 else f"{label[:24]}…{label[-24:]}"


def labelled(title: str, group: Mapping[str, object]) -> str:
    return title + "".join(f", {key} = {value}" for key, value in group.items())
