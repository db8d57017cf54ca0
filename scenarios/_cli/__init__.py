"""The command line. Each command imports what it needs when it is called, to keep --help quick."""

import io
import sys

import typer

from .._errors import ScenarioError
from . import experiments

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
app.command("list")(experiments.list_catalogue)
app.command()(experiments.new)
app.command()(experiments.check)
app.command()(experiments.run)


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
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # redirected on Windows, it may lack ± or µ
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="cagesim")
    except ScenarioError as error:
        _fail(str(error))
    except OSError as error:
        name = error.filename2 or error.filename
        hint = " If it is open in another program, close it." * isinstance(error, PermissionError)
        _fail(f"{name}: {error.strerror}.{hint}" if name else str(error))


def _fail(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(2)
