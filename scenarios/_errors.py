"""The error that bad input raises."""


class ScenarioError(ValueError):
    """A scenario, option or result folder cannot be used. The message says where, and why."""
