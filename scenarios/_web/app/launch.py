"""Start the app, and clear up after it."""

import contextlib
import signal
import tempfile
import threading
import webbrowser
from collections.abc import Iterator
from pathlib import Path

from ..._errors import ScenarioError
from ..._runner.progress import say
from ..._runner.workers import open_workers
from ..local import LOOPBACK, check_port, port_refused
from .routes import App
from .serving import Server


def app(*, workers: int | None = None, port: int | None = None, browser: bool = True) -> None:
    """Serve the app, to this computer only, until interrupted.

    In it you can fit a spreadsheet, edit, watch and run a scenario, and plan an experiment.

    Args:
        workers: How many cores a simulation uses; by default all.
        port: Where on this computer the page is served. By default, any free one.
        browser: Open the page, besides printing its address.

    Returns:
        Nothing, once it is stopped with Ctrl-C. Results that were not downloaded are then gone.

    Raises:
        ScenarioError: if an argument cannot be used, or the port is taken.

    Example:
        `scenarios.app()` serves the page until it is stopped. The arguments are checked before
        anything starts:

        >>> import scenarios
        >>> try:
        ...     scenarios.app(port=70000)
        ... except scenarios.ScenarioError as error:
        ...     print(error)
        A port is a number from 1 to 65535, not 70000.
    """
    check_port(port)
    with open_workers(workers, None, progress=False):
        pass  # it refuses a number that will not do
    with (
        contextlib.suppress(KeyboardInterrupt),
        _heeding_a_closed_terminal(),
        serving(port or 0, workers) as server,
    ):
        address = f"http://{LOOPBACK}:{server.port}/"
        print(f"cagesim is at {address}", flush=True)
        say("Leave this window open while you work. Press Ctrl-C to stop.")
        server.app.jobs.warm_up()
        if browser:  # some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.serve_forever()


@contextlib.contextmanager
def serving(port: int, workers: int | None) -> Iterator[Server]:
    """A server that is ready to serve. Its uploads, results and processes go with it."""
    with (
        tempfile.TemporaryDirectory(prefix="cagesim-", ignore_cleanup_errors=True) as folder,
        contextlib.closing(App(Path(folder), workers)) as state,
    ):
        try:
            server = Server(port, state)
        except OSError as error:
            raise ScenarioError(port_refused(port, error)) from None
        with server:
            yield server


@contextlib.contextmanager
def _heeding_a_closed_terminal() -> Iterator[None]:
    """Stop as at Ctrl-C, so that no copy of the user's data is left behind."""
    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
