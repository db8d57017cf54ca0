"""A scenario: treatments, and how often to run each."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomli_w

from abm import Cage

from .keys import Document


class Treatment(Cage):
    """One cage of a design. `abm.CageModel` takes it as it is.

    Attributes:
        label: Its name in the `treatment` column of trials.csv.
        settings: The value of each key that the design varies, as the scenario gives it.
    """

    label: str = ""
    settings: dict[str, Any] = {}  # noqa: RUF012
    given_label: str = ""

    def _identity(self) -> dict[str, Any]:
        # Two labelled treatments that are otherwise alike must still be independent.
        return super()._identity() | ({"label": self.given_label} if self.given_label else {})

    def __repr__(self) -> str:
        return f"<Treatment {self.label!r}>"


@dataclass(frozen=True, repr=False)
class Scenario:
    """A checked design. Make one, or a changed copy of one, with `scenarios.load`."""

    title: str
    replicates: int
    seed: int
    treatments: tuple[Treatment, ...]
    name: str = field(compare=False)
    _document: Document = field(compare=False)
    _file: Path | None = field(compare=False)

    @property
    def varied(self) -> list[str]:
        """The dotted keys that `vary` and `treatments` set."""
        return list(self.treatments[0].settings)

    def to_toml(self) -> str:
        """The scenario with every default filled in. Loading it gives the same trials."""
        return tomli_w.dumps(self._document)

    def __repr__(self) -> str:
        size = f"{len(self.treatments)} treatments x {self.replicates} replicates"
        return f"<Scenario {self.title!r}: {size}>"


def setting_text(value: Any) -> str:
    """A value of a varied key, as labels and tables show it."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{k} = {setting_text(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return " x ".join(map(setting_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)
