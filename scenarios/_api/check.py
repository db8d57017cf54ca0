"""Checking a scenario without running it."""

from analysis.internal import Report

from .._format.loading import ScenarioLike, load
from .._reports.check import check_report
from .._studies.check import forecast


def check(scenario: ScenarioLike) -> Report:
    """Check a scenario, and describe its design, what theory expects, and its likely run time.

    No trial is run.

    Args:
        scenario: A name in the catalogue, a TOML file, a dict of the same shape, or a `Scenario`.

    Returns:
        A report. `print` it, or call its `to_html()`.

    Raises:
        ScenarioError: If it is not valid, with the place, the cause and the fix.

    Example:
        >>> import scenarios
        >>> report = scenarios.check(scenarios.load("first-cage", {"replicates": 3}))
        >>> report.subtitle
        'The scenario is valid: ... treatments × 3 replicates = ... trials, with seed 1.'
    """
    return check_report(forecast(load(scenario)))
