"""What several predators and several prey add to the report of a fit or of a run."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from analysis._comparison.independence import Independence
from analysis._display.blocks import Block
from analysis._reports.independence import independence_blocks, independence_documents
from analysis._reports.preference import PreyChoice, preference_blocks, preference_document


class Community(NamedTuple):
    predators: Sequence[Independence] = ()
    prey: Sequence[PreyChoice] = ()

    @property
    def is_the_question(self) -> bool:
        """Whether the design varies who is together, so that the report should open with this."""
        return bool(self.predators) or any(found.ratios_vary for found, _ in self.prey)

    def blocks(self) -> list[Block]:
        return [*independence_blocks(self.predators), *preference_blocks(self.prey)]

    def document(self) -> dict[str, Any]:
        """A key is there only if the design has several of that kind."""
        found = {
            "several_predators": independence_documents(self.predators),
            "several_prey": [preference_document(choice) for choice in self.prey],
        }
        return {key: entries for key, entries in found.items() if entries}
