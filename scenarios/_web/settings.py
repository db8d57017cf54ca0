"""What the page's controls are set to, what follows from that, and what the page calls them."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from abm.internal import PortableRule
from analysis.internal import Argument, InputError, speak_in, worded

from .._format.keys import Document, with_value
from .._format.loading import load
from .._format.scenario import Scenario, Treatment, setting_text
from .._responses.series import find_series


@dataclass(frozen=True, eq=False)
class Settings:
    """A slider for a key that the design varies changes only the cage on screen."""

    original: Scenario
    label: str
    seed: int
    moved: Mapping[str, Any] = field(default_factory=dict)  # by dotted key

    def is_varied(self, key: str) -> bool:
        return any(
            f"{key}.".startswith(f"{other}.") or other.startswith(f"{key}.")
            for other in self.original.varied
        )

    def moving(self, key: str, value: Any) -> "Settings":
        """None puts the key back."""
        moved = {k: v for k, v in {**self.moved, key: value}.items() if v is not None}
        return replace(self, moved=moved)

    def choosing(self, label: str) -> "Settings":
        kept = {key: value for key, value in self.moved.items() if not self.is_varied(key)}
        return replace(self, label=label, moved=kept)

    @functools.cached_property
    def unmoved(self) -> Document:
        """The chosen treatment, as a scenario of its own."""
        document = self.original.to_dict()
        for key in ("vary", "treatments"):
            document.pop(key, None)
        for key, value in self.original.treatment(self.label).settings.items():
            document = document if value is None else with_value(document, key, value)
        return document

    @functools.cached_property
    def on_screen(self) -> Scenario:
        return load(self.unmoved, {**self.moved, "seed": self.seed})

    @property
    def cage(self) -> Treatment:
        """With the label that sets its random numbers, so that it is a trial of the design."""
        label = self.original.treatment(self.label).given_label
        return self.on_screen.treatments[0].model_copy(update={"given_label": label})

    def scenario(self) -> Scenario:
        """The whole design, as changed."""
        shared = {key: value for key, value in self.moved.items() if not self.is_varied(key)}
        return load(self.original, shared | {"seed": self.seed})

    def experiment(self) -> tuple[Scenario, str]:
        """What to run for a curve, and a note if that is not the design itself."""
        scenario, cage = self.scenario(), self.cage
        links = [(a, b) for a, b, _ in cage.feeding_links() if cage.groups[a].count]
        if find_series(scenario) or not links or cage.can_multiply:
            return scenario, ""
        prey = next((b for a, b in links if a != b), links[0][1])
        most = max(cage.groups[prey].count, 32)
        counts = [round(most / 2**k) for k in range(4, -1, -1)] + [2 * most]
        note = (
            "The scenario varies no prey count, which a curve needs. So the cage on screen was run "
            f"with {', '.join(map(str, counts))} {prey}."
        )
        return load(self.on_screen, {f"vary.groups.{prey}.count": counts}), note


def on_the_page(argument: Argument) -> str:
    """What the page calls an argument. It has few controls, so most are said to lie elsewhere."""
    name, value = argument
    if name in ("seed", "treatment"):
        return name.title() if value is ... else f"{name.title()} = {value}"
    if name.startswith("scenarios."):
        return f"the command {name.replace('scenarios.', 'cagesim ')}"
    if name == "values":
        keys = {} if value is ... else value
        lines = [f"{key} = {setting_text(each)}" for key, each in keys.items()]
        return f"{', '.join(lines) or 'a change'} in the scenario file"
    return f"the option {str(argument).strip('`')} (not on this page)"


def explained(error: BaseException) -> str:
    """An error as the page shows it: with its key, but no source, which is the page itself."""
    text = str(error)
    if isinstance(error, InputError):
        text = ": ".join(filter(None, (error.place.partition(": ")[2], error.cause)))
    with speak_in(on_the_page):
        return worded(text)


class Request(NamedTuple):
    settings: Settings
    rules: tuple[PortableRule, ...]
    workers: int | None
    scheduler: str | None
    port: int


REQUEST: Request  # set by the server, before it loads the page
