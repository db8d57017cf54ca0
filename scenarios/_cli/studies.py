"""The commands that study a scenario, or repeat a paper."""

from pathlib import Path
from typing import Annotated, Any

import typer

import scenarios

from .._papers import PAPERS
from . import console, options
from .options import (
    Free,
    Replicates,
    Text,
    Texts,
    argument,
    arguments,
    load_scenario,
    option,
    switch,
    takes,
)


@takes(options.scenario_flags, options.worker_flags, options.result_flags)
def knockout(replicates: Replicates = None, **flags: Any) -> None:
    """Switch each mechanism off in turn, to see which made the curve."""
    result = scenarios.knockout(load_scenario(flags, replicates), **arguments(flags), progress=True)
    console.present(result, flags)


@takes(options.worker_flags, options.result_flags)
def reproduce(
    paper: Annotated[str, argument("PAPER", f"One of {', '.join(PAPERS)}.")],
    data: Annotated[Path | None, option("FILE", "The published trials of cuthbert-2020.")] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Of the simulations.")] = 1,
    quick: Annotated[bool, switch("--quick", "The same checks, on few trials.")] = False,
    **flags: Any,
) -> None:
    """Repeat a published paper, and say which of its claims agree.

    Each claim is tried by the paper's equations, on its data or with agents, and judged by a
    fixed rule. The report that --out writes has the paper's figures drawn anew.
    """
    given = {"data": data, "seed": seed, "quick": quick, **arguments(flags)}
    console.present(scenarios.reproduce(paper, **given, progress=True), flags)
    if flags["out"] is None and not flags["json"]:
        print("\nFor the figures and the tables behind the claims, add --out DIR.")


@takes(options.scenario_flags, options.worker_flags, options.result_flags)
def design(
    context: typer.Context,
    replicates: Replicates = None,
    experiments: Annotated[int, option("N", "Times to repeat it. By default 500.")] = 500,
    model: Annotated[
        Text, option("NAME", "The form to fit. By default rogers, hvh or flexible, as suits it.")
    ] = None,
    link: Annotated[Text, option("EATER.EATEN", "Which link, if several have a curve.")] = None,
    reuse: Annotated[
        bool, switch("--reuse", "Use each predator again at every density, and fit with --random.")
    ] = False,
    cages: Annotated[int | None, option("N", "A budget: recommend a design within it.")] = None,
    prey: Annotated[int | None, option("N", "A budget of prey, alone or with --cages.")] = None,
    goal: Annotated[
        str,
        option(
            "NAME",
            "What to judge designs by: estimates (the default), one parameter such as h, or the "
            "power for type-III, interference or difference.",
        ),
    ] = "estimates",
    duration: Annotated[
        Texts,
        option(
            "TIME",
            "With a budget, a duration that you could use. May be repeated. By default half, once "
            "and twice the scenario's.",
        ),
    ] = None,
    arena: Annotated[
        list[float] | None,
        option(
            "FACTOR",
            "With a budget, a multiple of the arena's area or volume that you could use. May be "
            "repeated. By default 0.5, 1 and 2.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        option("DIR", "A folder for the report. With a budget, by default NAME-design."),
    ] = None,
    **flags: Any,
) -> None:
    """Find an experiment's bias and power, or the best design for a budget.

    It simulates the whole experiment many times, and fits each repeat as you would.
    """
    loaded = load_scenario(flags)
    if out is None and (cages, prey) != (None, None):
        out = Path(f"{loaded.name}-design")
    flags |= context.params | {"out": out}
    result = scenarios.design(loaded, **arguments(flags), progress=True)
    console.present(result, flags)
    if out is not None and result.recommended is not None:
        console.remark(f"Recommended: {out / 'recommended.toml'}", flags)


@takes(options.scenario_flags, options.worker_flags, options.result_flags)
def sensitivity(
    free: Free = None,
    samples: Annotated[
        int, option("N", "Sobol's base sample, a power of two. By default 128.")
    ] = 128,
    replicates: Annotated[
        int | None, option("N", "Trials of each treatment. By default the scenario's, up to 20.")
    ] = None,
    **flags: Any,
) -> None:
    """Show which values matter to the kills, and to a, h and m.

    It gives Morris and Sobol indices, allowing for simulation noise.
    """
    given = {"samples": samples, "replicates": replicates, **arguments(flags)}
    result = scenarios.sensitivity(load_scenario(flags), free or [], **given, progress=True)
    console.present(result, flags)
