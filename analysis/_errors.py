"""The error for bad input, and the pieces its messages share."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input, as data that each front end words in its own terms.

    Attributes:
        cause: What is wrong, and the fix. It names arguments as `_display/terms.py` describes.
        place: The file, or the place in it, or "".
        option: The argument that would settle it, if only the user can choose.
        choices: The likely values of `option`.
    """

    def __init__(
        self, *cause: object, place: str = "", option: str = "", choices: Sequence[str] = ()
    ) -> None:
        super().__init__(*cause)
        self.cause = super().__str__()
        self.place, self.option, self.choices = place, option, list(choices)

    @property
    def question(self) -> str:
        """The place and the cause, for a front end that offers the choices itself."""
        return f"{self.place}: {self.cause}" if self.place else self.cause

    def __str__(self) -> str:
        if not self.option:
            return self.question
        choices = some_of([repr(choice) for choice in self.choices], 30)
        return f"{self.question} Say which with `{self.option}`: {choices}."


class DataError(InputError):
    """A table, a file or an argument cannot be used. The message says where, why and the fix.

    It is a `ValueError`.

    Args:
        *cause: What is wrong, and the fix.
        place: The file, or the place in it.
        option: The argument that would settle it.
        choices: The likely values of that argument.

    Attributes:
        cause: What is wrong, and the fix.
        place: The file, or the place in it, or "".
        option: If only you can choose, the argument to choose with. Otherwise "".
        choices: The likely values of `option`.

    Example:
        >>> import pandas as pd, analysis
        >>> table = pd.DataFrame({"offered": [5, 10], "eaten": [2, 4], "killed": [3, 4]})
        >>> try:
        ...     analysis.fit(table, "rogers")
        ... except analysis.DataError as error:
        ...     print(error.option, error.choices)
        eaten ['eaten', 'killed']
    """


@contextlib.contextmanager
def found_in(place: object) -> Iterator[None]:
    """Give bad input its place, outside any that it has."""
    try:
        yield
    except InputError as error:
        error.place = ": ".join(filter(None, (str(place), error.place)))
        raise


def suggest(name: object, known: Iterable[object]) -> str:
    """A sentence offering the nearest known name, or listing them if none is near."""
    names = {str(option).strip().lower(): option for option in known}
    near = get_close_matches(str(name).strip().lower(), names, n=1)
    if near:
        return f"Did you mean {names[near[0]]!r}?"
    return f"Choose from {some_of([repr(option) for option in names.values()], 20)}."


def some_of(items: Sequence[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def name_rows(labels: Sequence[object]) -> str:
    """Rows by their labels in the table's index."""
    return f"{'row' if len(labels) == 1 else 'rows'} {some_of(labels)}"
