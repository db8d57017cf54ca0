"""A report asks for the same link's theory many times over."""

import functools
from collections.abc import Callable
from typing import TypeVar

from .. import Cage

T = TypeVar("T")


class _Same:
    """A cage as a key. Cages are frozen, but hold dicts and so have no hash of their own."""

    def __init__(self, cage: Cage) -> None:
        self.cage = cage

    def __hash__(self) -> int:
        return id(self.cage)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.cage is self.cage


def remembered(function: Callable[[Cage, str, str], T]) -> Callable[[Cage, str, str], T]:
    recall = functools.lru_cache(256)(lambda same, eater, eaten: function(same.cage, eater, eaten))

    @functools.wraps(function)
    def ask(cage: Cage, eater: str, eaten: str) -> T:
        return recall(_Same(cage), eater, eaten)

    return ask
