"""The command line. Each command imports what it needs when it is called, to keep --help quick."""

import atexit
import functools
import gc
import sys

import typer

from analysis.internal import InputError, speak_in, worded

from . import console, experiments, fitting, studies, tracks
from .flags import as_typed

app = typer.Typer(
    name="cagesim",
    help="Virtual cage experiments: functional responses that emerge from individual animals.",
    epilog="Start with: cagesim run first-cage",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(experiments.app)
app.command("list")(experiments.list_catalogue)
app.command()(experiments.new)
app.command()(experiments.check)
app.command()(experiments.run)
app.command()(fitting.fit)
app.command()(studies.knockout)
app.command()(studies.reproduce)
app.command()(fitting.pilot)
app.command()(tracks.tracks)
app.command()(studies.design)
app.command()(fitting.calibrate)
app.command()(fitting.predict)
app.command()(studies.sensitivity)
app.command()(experiments.view)
app.command()(experiments.draw)
app.command()(experiments.schema)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        print(f"cagesim {metadata.version('cagesim')}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    pass


def main() -> None:
    _collect_less()
    console.prepare()
    running = next((word for word in sys.argv[1:] if not word.startswith("-")), "")
    with speak_in(functools.partial(as_typed, app, running)):
        _run()


def _run() -> None:
    try:
        app(prog_name="cagesim")
    except InputError as error:
        _fail(worded(str(error)))
    except OSError as error:
        name = error.filename2 or error.filename
        locked = isinstance(error, PermissionError)
        hint = " If it is open in another program, close it." if locked else ""
        _fail(f"{name}: {error.strerror}.{hint}" if name else str(error))


def _collect_less() -> None:
    """Spare Python some searches for garbage among the libraries' objects, which hold none.

    A full search is due five times while they load, and again as the process ends. Young objects
    are collected as often as ever, so garbage does not pile up in a long run.
    """
    young, older, _ = gc.get_threshold()
    gc.set_threshold(young, older, 100)
    atexit.register(gc.freeze)


def _fail(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(2)
