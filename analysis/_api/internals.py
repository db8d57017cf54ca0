"""What `scenarios` may know of a fit, and do with it, beyond its public attributes."""

from collections.abc import Callable, Sequence

from analysis._api.fitter import Fitter
from analysis._data.arena import Arena
from analysis._estimators.estimates import Kind
from analysis._reports.comparisons import GroupTest
from analysis._reports.fits import BaseFit, Fit
from analysis._reports.type_test import TypeTest


def warnings_of(fit: BaseFit, kind: str) -> list[str]:
    """The fit's warnings of one `Kind`, such as "lack of fit"."""
    return [each.message for each in fit._found.diagnostics if each.kind == Kind(kind)]


def arena_of(fit: BaseFit) -> Arena | None:
    """The arena that its rates are per, if the size of that is known."""
    return fit._trials.arena


def type_test_of(fit: Fit) -> TypeTest:
    """The type test of the trials that were fitted."""
    return TypeTest(fit._trials, {})


def group_test_of(fits: Sequence[Fit]) -> GroupTest:
    """The tests of differences between fits of one model to several groups."""
    return GroupTest(list(fits))


def refitted(fit: Fit, model: str) -> Fit:
    """Another model on the same trials, with the default likelihood and no scaling."""
    return Fitter().fit(fit._trials, model, fit.group)


def defer_residuals(fit: Fit, to_every_row: Callable[[], Fit]) -> None:
    """Tell a fit to a tally how to get the fit to every row. The function must pickle."""
    fit._in_full = to_every_row
