"""The error that bad input raises."""

from analysis.internal import InputError


class ScenarioError(InputError):
    """A scenario, option or result folder cannot be used. The message says where, and why.

    It is a `ValueError`.

    Attributes:
        cause: What is wrong, and the fix.
        place: The file, or the line and key in it, or "".
        option: The argument that would settle it, if only the user can choose, or "".
        choices: The likely values of `option`.

    Example:
        >>> import scenarios
        >>> try:
        ...     scenarios.load("first-cage", {"replicates": 0})
        ... except scenarios.ScenarioError as error:
        ...     print(error.place)
        ...     print(error.cause)
        first-cage, with replicates changed: replicates
        must be 1 or more, not 0.
    """
