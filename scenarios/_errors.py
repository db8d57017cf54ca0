"""The error that bad input raises."""

from analysis.internal import InputError


class ScenarioError(InputError):
    """A scenario, option or result folder cannot be used. The message says where, and why."""
