"""Progress, on standard error."""

import contextlib
from collections.abc import Callable, Iterator

from rich import progress
from rich.console import Console

# A front end with no terminal adds one, and hears what is being done, how much of it is done,
# and how much there is. A remark has 0 for both.
listeners: list[Callable[[str, int, int], None]] = []


def _tell(what: str, done: int = 0, total: int = 0) -> None:
    for listener in listeners:
        listener(what, done, total)


def say(message: str) -> None:
    if listeners:
        _tell(message)
        return
    Console(stderr=True).print(message, markup=False, highlight=False, soft_wrap=True)


@contextlib.contextmanager
def progress_bar(what: str, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with each amount of work done."""
    with progress.Progress(
        progress.TextColumn(what),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
        redirect_stdout=False,
        disable=not shown or bool(listeners),
    ) as bar:
        task = bar.add_task(what, total=total)

        def advance(done: int) -> None:
            bar.advance(task, done)
            _tell(what, int(bar.tasks[0].completed), total)

        advance(0)
        yield advance
