"""The command that repeats a published paper."""

from pathlib import Path
from typing import Annotated

import typer

import scenarios

from .._papers import PAPERS
from . import console
from .options import Json, Out, Overwrite, Scheduler, Workers


def reproduce(
    paper: Annotated[str, typer.Argument(metavar="PAPER", help=f"One of {', '.join(PAPERS)}.")],
    data: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The published trials of cuthbert-2020.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Of the simulations.")] = 1,
    quick: Annotated[bool, typer.Option("--quick", help="The same checks, on few trials.")] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Repeat a published paper, and say which of its claims agree.

    Each claim is tried by the paper's equations, on its data or with agents, and judged by a
    fixed rule. The report that --out writes has the paper's figures drawn anew.
    """
    result = scenarios.reproduce(
        paper,
        data=data,
        out=out,
        seed=seed,
        quick=quick,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
        progress=True,
    )
    console.present(result, json, out)
    if out is None and not json:
        print("\nFor the figures and the tables behind the claims, add --out DIR.")
