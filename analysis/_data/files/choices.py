"""The error for input that can be read in more than one way."""

from collections.abc import Sequence

from analysis._errors import DataError


class ChoiceError(DataError):
    """Only the user can settle this, by giving the argument `option`, usually one of `choices`."""

    def __init__(self, cause: str, option: str = "", choices: Sequence[str] = ()) -> None:
        super().__init__(cause, option=option, choices=choices)
