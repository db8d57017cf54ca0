"""What every call that simulates does first, and last."""

import warnings
from collections.abc import Iterable
from typing import Any

from abm.internal import PortableRule
from analysis.internal import worded

from .._format.loading import ScenarioLike, load
from .._format.scenario import Scenario
from .._runner.rules import portable_rules


def runnable(scenario: ScenarioLike, **values: int | None) -> Scenario:
    """The scenario with those of the `values` that are given, such as its seed."""
    loaded = load(scenario, {key: value for key, value in values.items() if value is not None})
    users_rules(loaded)  # one that is not loaded is found before anything is written
    return loaded


def users_rules(scenario: Scenario) -> list[PortableRule]:
    """Each once, in the order of their names."""
    rules = {rule.name: rule for cage in scenario.treatments for rule in portable_rules(cage)}
    return [rules[name] for name in sorted(rules)]


def request_of(scenario: Scenario) -> dict[str, Any]:
    """All of a scenario that decides its trials, for the `request` of `into_folder`."""
    rules = {rule.name: rule.digest for rule in users_rules(scenario)}
    # Folders of release 0.1.0 that record no plug-ins must still be recognised.
    return {"scenario": scenario.to_toml()} | ({"plugins": rules} if rules else {})


def warn(messages: Iterable[str], progress: bool) -> None:
    """Warn whoever made the public call. With `progress`, a front end shows them in the report."""
    if not progress:
        for message in messages:
            warnings.warn(worded(message), stacklevel=3)
