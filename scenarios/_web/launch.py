"""Start the page's server in a process of its own: Solara patches whatever process it runs in."""

import importlib.util
import os
import pickle
import subprocess
import sys
import webbrowser

from abm.internal import load_kernels

from .._api.simulating import users_rules
from .._errors import ScenarioError
from .._format.loading import ScenarioLike, load
from .._reports.pictures.style import fullest
from .._runner.progress import say
from .._runner.workers import open_workers
from .local import check_port
from .settings import Request, Settings

_NEEDED = ("solara", "solara_assets", "altair", "uvicorn")
_SOLARA = {
    "SOLARA_APP": f"{__package__}.page",
    "SOLARA_MODE": "production",  # which also leaves out its check for a newer version
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "False",
    "SOLARA_ASSETS_PROXY": "True",
    "SOLARA_ASSETS_CDN": "offline:",  # a script that is not installed is never fetched
    "SOLARA_THEME_SHOW_BANNER": "False",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_TITLE": "cagesim",
    "SOLARA_KERNEL_CULL_TIMEOUT": "1m",  # so that a lost tab does not play on
}


def view(
    scenario: ScenarioLike,
    *,
    treatment: int | str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    port: int | None = None,
    browser: bool = True,
) -> None:
    """Serve a page that plays the cage live, to this computer only, until interrupted.

    Args:
        scenario: A name in the catalogue, a TOML file, a dict of the same shape, or a `Scenario`.
        treatment: To show first: a label, or a number from 1. By default, the fullest.
        workers: How many cores the page uses when it runs the replicates; by default all.
        scheduler: The address of a Dask scheduler, to run them on in place of those cores.
        port: Where on this computer the page is served. By default, any free one.
        browser: Open the page, besides printing its address.

    Returns:
        Nothing, once it is stopped with Ctrl-C.

    Raises:
        ScenarioError: if an argument cannot be used, or Solara is not installed.

    Example:
        `scenarios.view("first-cage")` serves the page until it is stopped. The arguments are
        checked before anything starts:

        >>> import scenarios
        >>> try:
        ...     scenarios.view("first-cage", port=70000)
        ... except scenarios.ScenarioError as error:
        ...     print(error)
        A port is a number from 1 to 65535, not 70000.
    """
    scenario = load(scenario)
    first = fullest(scenario) if treatment is None else scenario.treatment(treatment)
    check_port(port)
    if not isinstance(scheduler, str | None):
        raise ScenarioError(
            "The page takes a scheduler's address, such as client.scheduler.address."
        )
    if not all(map(importlib.util.find_spec, _NEEDED)):
        raise ScenarioError(
            'The live view needs Solara. In the clone of cagesim, run: pip install -e ".[view]"\n'
            "For pictures and animations without it, use `scenarios.draw`."
        )
    rules = tuple(users_rules(scenario))
    with open_workers(workers, scheduler, progress=True) as pool:
        pool.prepare()
    load_kernels(lambda: None)  # here, so that the page never waits for the compiler
    settings = Settings(scenario, first.label, scenario.seed)
    _serve(Request(settings, rules, workers, scheduler, port or 0), browser)


def _serve(request: Request, browser: bool) -> None:
    # -P: a script of the user's called analysis.py must not be taken for our package.
    command = [sys.executable, "-P", "-m", f"{__package__}.server"]
    own = {name: value for name, value in os.environ.items() if not name.startswith("SOLARA_")}
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=own | _SOLARA) as server:
        assert server.stdin
        assert server.stdout
        try:
            pickle.dump(request, server.stdin)
            server.stdin.flush()
            answer = server.stdout.readline().decode().strip()
            if not answer.startswith("http://"):
                raise ScenarioError(answer or "The page's server could not start: see above.")
            print(f"The cage is at {answer}", flush=True)
            say("Press Ctrl-C to stop.")
            if browser:
                webbrowser.open(answer)
            while server.poll() is None:
                try:  # on Windows, Ctrl-C cannot interrupt a wait that has no timeout
                    server.wait(0.5)
                except subprocess.TimeoutExpired:
                    continue
            raise ScenarioError(f"The page's server stopped, with status {server.returncode}.")
        except KeyboardInterrupt:
            pass
        finally:
            server.kill()
