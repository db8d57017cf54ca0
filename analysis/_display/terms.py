"""How a message names the user's options, in whichever front end shows it.

A message is written in Python's terms, with each argument or call between backticks: `seed`,
`overwrite=True`, `values={"duration": "12 h"}`, `scenarios.fit`. `parts` gives those back as
data, and a front end says with `speak_in` what it calls them.
"""

import ast
import contextlib
import re
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, NamedTuple

# Users' own text is always quoted in a message, so whatever is in quotes is passed over.
_MENTION = re.compile(r"""(?<!\w)'[^'\n]*'(?!\w)|"[^"\n]*"|`([A-Za-z_][\w.]*)(?:=([^`]+))?`""")


class Argument(NamedTuple):
    """An argument or a call that a message mentions. `value` is `...` if it gives none."""

    name: str
    value: Any = ...

    def __str__(self) -> str:
        return f"`{self.name}`" if self.value is ... else f"`{self.name}={self.value!r}`"


Terms = Callable[[Argument], str]
_terms: ContextVar[Terms | None] = ContextVar("terms", default=None)


def parts(message: str) -> Iterator[str | Argument]:
    """The message in order, as plain text and the arguments that it mentions."""
    done = 0
    for found in (each for each in _MENTION.finditer(message) if each[1]):
        try:
            value = ast.literal_eval(found[2]) if found[2] else ...
        except (ValueError, TypeError, SyntaxError, RecursionError):
            continue
        yield from (message[done : found.start()], Argument(found[1], value))
        done = found.end()
    yield message[done:]


def worded(message: str) -> str:
    """The message in the terms of the front end that is speaking, or else in Python's."""
    if (terms := _terms.get()) is None:
        return message
    return "".join(terms(part) if isinstance(part, Argument) else part for part in parts(message))


@contextlib.contextmanager
def speak_in(terms: Terms) -> Iterator[None]:
    token = _terms.set(terms)
    try:
        yield
    finally:
        _terms.reset(token)
