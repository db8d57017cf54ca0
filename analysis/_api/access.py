"""What `scenarios` may know of a fit, and do with it, beyond its public attributes."""

from collections.abc import Callable, Sequence
from typing import Literal

from analysis._api.fitting import Recipe
from analysis._comparison.differences import GroupTest
from analysis._comparison.shape import TypeTest
from analysis._data.tables.trials import Trials
from analysis._estimators.misfit import lack_of_fit
from analysis._reports.estimates import Estimates
from analysis._reports.result import Fit


def trials_of(fit: Estimates) -> Trials:
    """The trials that were fitted."""
    return fit._trials


def has_curve(fit: Estimates) -> bool:
    """Whether there was anything to fit."""
    return fit._solution is not None


def warnings_of(fit: Estimates, kind: Literal["lack of fit"]) -> list[str]:
    """The fit's warnings of one kind."""
    return lack_of_fit(fit._solution) if fit._solution else []


def type_test_of(fit: Fit) -> TypeTest:
    """The type test of the trials that were fitted."""
    return TypeTest(fit._trials, {})


def group_test_of(fits: Sequence[Fit]) -> GroupTest:
    """The tests of differences between fits of one model to several groups."""
    return GroupTest(list(fits))


def refitted(fit: Fit, model: str) -> Fit:
    """Another model on the same trials, with the default likelihood and no scaling."""
    return Recipe.of(None, None, None, None).fit(fit._trials, model, {})


def defer_residuals(fit: Fit, to_every_row: Callable[[], Fit]) -> None:
    """Tell a fit to a tally how to get the fit to every row. The function must pickle."""
    fit._in_full = to_every_row
