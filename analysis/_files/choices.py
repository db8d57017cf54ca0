"""The error for input that can be read in more than one way."""

from collections.abc import Sequence

from analysis._errors import DataError, some_of


class ChoiceError(DataError):
    """Only the user can settle this, by giving the argument `option`, usually one of `choices`."""

    def __init__(self, cause: str, option: str, choices: Sequence[str]) -> None:
        super().__init__(cause, option, choices)
        self.cause, self.option, self.choices = cause, option, list(choices)

    def __str__(self) -> str:
        listed = some_of([repr(choice) for choice in self.choices], 30)
        return f"{self.cause} Say which with `{self.option}`: {listed}."
