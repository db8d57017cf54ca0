"""Keep the finished jobs of a study in a journal, so that the same command can go on from them.

A study is played again from its start, and each job that the journal holds is answered from there.
A job is known by all that it holds, so no answer can reach another question. Nothing is pickled:
opening a folder never runs code. A job or a result that is not plain data is simply not kept.
"""

import contextlib
import dataclasses
import hashlib
import json
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.internal import InputError, worded

from .._errors import ScenarioError
from .progress import say

if TYPE_CHECKING:
    from .journal import Journal

JOURNAL = "unfinished.sqlite"
NOT_SAVED = "Nothing was saved. With `out`, the same command would resume from where it stopped."


class WorkersLostError(ScenarioError):
    """The work was sound, but what was doing it has gone. Its message ends with `NOT_SAVED`."""

    def advising(self, how: str) -> ScenarioError:
        return ScenarioError(self.cause.replace(NOT_SAVED, how))


def how_to_resume(folder: Path, overwrite: bool) -> str:
    again = "the same command, without `overwrite=True`," if overwrite else "the same command"
    return f"Finished work is saved in {folder}, and {again} resumes it."


class Savings:
    """One study's journal, which is opened when its first job is asked for."""

    def __init__(self, workshop: Callable[[], Path], stack: contextlib.ExitStack) -> None:
        self._workshop, self._stack = workshop, stack
        self._journal: Journal | None = None
        self.progress, self.found, self.added = False, 0, 0

    def open(self, progress: bool) -> None:
        from .journal import open_journal  # a command that only fits has no need of the engine

        if self._journal is None:
            self._journal = self._stack.enter_context(open_journal(self._workshop() / JOURNAL))
            self.progress, self.found = progress, self._journal.jobs
            if progress and self.found:
                say("Resuming from the work that was saved.")

    @property
    def opened(self) -> bool:
        return self._journal is not None

    @property
    def journal(self) -> "Journal":
        assert self._journal is not None
        return self._journal

    def recall(self, key: str) -> Any:
        arrays = self.journal.recall(key)
        return _unpacked(json.loads(arrays["outline"].tobytes()), arrays)

    def keep(self, key: str, result: Any) -> None:
        arrays: dict[str, Any] = {}
        with contextlib.suppress(_NotPlainError):
            outline = json.dumps(_packed(result, arrays)).encode()
            self.journal.keep(key, arrays | {"outline": np.frombuffer(outline, np.uint8)})
            self.added += 1


SAVINGS: ContextVar[Savings | None] = ContextVar("savings", default=None)


@contextlib.contextmanager
def saving(workshop: Callable[[], Path], discard: Callable[[], None], how: str) -> Iterator[None]:
    """Meanwhile, `Workers.map` keeps its results in the folder that `workshop` gives.

    Args:
        workshop: Makes the folder, or finds it.
        discard: Removes it. Work that ended in bad input must not be in the way of a new request.
        how: To resume, in a sentence.
    """
    stack = contextlib.ExitStack()
    token = SAVINGS.set(savings := Savings(workshop, stack))
    try:
        with stack:
            yield
    except WorkersLostError as error:
        raise error.advising(how) from None
    except KeyboardInterrupt:
        if savings.opened and not savings.found + savings.added:
            discard()
        elif savings.progress:
            say(worded(f"Stopped. {how}"))
        raise
    except InputError:
        if savings.opened and not savings.found:
            discard()
        raise
    finally:
        SAVINGS.reset(token)


def key_of(function: Callable[..., Any], job: Any) -> str | None:
    try:
        text = repr([function.__module__, function.__qualname__, _contents(job)])
    except (_NotPlainError, AttributeError):
        return None
    return hashlib.sha256(text.encode()).hexdigest()


class _NotPlainError(Exception):
    pass


def _contents(value: Any) -> Any:
    """What has the same `repr` in any process, and only if the values are equal."""
    if value is None or isinstance(value, str | int | float | range | PurePath | np.generic):
        return value
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return str(value.dtype), value.shape, value.tobytes()
    if isinstance(digest := getattr(value, "digest", None), str):  # a user's rule
        return value.name, digest
    if hasattr(value, "model_dump"):
        return _contents(value.model_dump(exclude_defaults=True))
    if dataclasses.is_dataclass(value):
        return [_contents(getattr(value, field.name)) for field in dataclasses.fields(value)]
    if isinstance(value, dict):
        return {key: _contents(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_contents(each) for each in value]
    raise _NotPlainError


def _packed(value: Any, arrays: dict[str, Any]) -> Any:
    """As JSON, with its arrays moved to `arrays`."""
    if value is None or type(value) in (str, bool, int, float):
        return value
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        arrays[name := str(len(arrays))] = value
        return {"array" if isinstance(value, np.ndarray) else "scalar": name}
    if type(value) in (list, tuple):
        return {type(value).__name__: [_packed(each, arrays) for each in value]}
    if type(value) is dict:
        return {"dict": [_packed(pair, arrays) for pair in value.items()]}
    raise _NotPlainError


def _unpacked(outline: Any, arrays: dict[str, Any]) -> Any:
    if not isinstance(outline, dict):
        return outline
    [(kind, inner)] = outline.items()
    if kind in ("array", "scalar"):
        return arrays[inner] if kind == "array" else arrays[inner][()]
    return {"list": list, "tuple": tuple, "dict": dict}[kind](_unpacked(x, arrays) for x in inner)
