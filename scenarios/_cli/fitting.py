"""The commands that read a file of trials, and the flags that say how."""

import functools
import re
from pathlib import Path
from typing import Annotated, Any

import typer

import scenarios

from .._errors import ScenarioError
from . import console, options
from .options import (
    Free,
    Text,
    Texts,
    argument,
    arguments,
    load_scenario,
    option,
    pairs,
    switch,
    takes,
)

Data = Annotated[
    list[Path],
    argument("DATA...", "CSV, TSV or a workbook, with a row per cage. Several are stacked."),
]
Column = Annotated[
    Texts,
    option(
        "COL=GROUP_OR_KEY",
        'The group that a column counts, as N01=small, or the key that it sets, as "mass='
        'groups.predator.mass mg". May be repeated.',
    ),
]


def _data_flags(
    *,
    offered: Annotated[
        Texts,
        option("COL_OR_NUMBER", "Prey at the start. Repeat it, and --eaten, for each prey class."),
    ] = None,
    eaten: Annotated[
        Texts, option("COL", "Prey killed. Repeat it for replicates in columns.")
    ] = None,
    survivors: Annotated[Texts, option("COL", "Prey left alive, in place of --eaten.")] = None,
    dead: Annotated[Text, option("COL", "Beside survivors, prey found dead but not eaten.")] = None,
    predators: Annotated[
        Texts, option("COL_OR_NUMBER", "Predators in a cage. For fit, repeat it for each kind.")
    ] = None,
    duration: Annotated[Text, option("COL_OR_TIME", 'A column, or a time such as "40 h".')] = None,
    area: Annotated[
        Text, option("COL_OR_QUANTITY", 'Of the arena, as "900 cm^2", for rates in m^2/h.')
    ] = None,
    volume: Annotated[
        Text, option("COL_OR_QUANTITY", 'In place of --area, as "2 L", for rates in L/h.')
    ] = None,
    replaced: Annotated[
        bool | None, switch("--replaced/--not-replaced", "Whether eaten prey were replaced.")
    ] = None,
    se: Annotated[Text, option("COL", "Each row is a mean, with this standard error.")] = None,
    sd: Annotated[Text, option("COL", "Each row is a mean, with this standard deviation.")] = None,
    n: Annotated[Text, option("COL_OR_NUMBER", "The trials behind each mean.")] = None,
    growth: Annotated[
        bool | None,
        switch("--growth/--no-growth", "Fit the prey's growth. By default, if the controls grew."),
    ] = None,
    only: Annotated[
        Texts,
        option(
            "COL=VALUE",
            'Keep only these rows. Also !=, <, <=, > and >=, joined by &, as "sex=f & mass>2". '
            "May be repeated.",
        ),
    ] = None,
    exclude: Annotated[
        Texts, option("COL=VALUE", "Leave out these rows. Written as --only.")
    ] = None,
    controls: Annotated[
        Texts, option("COL=VALUE", "These rows had no predators. Written as --only.")
    ] = None,
    pool: Annotated[Texts, option("COL", "Ignore this column's groups. May be repeated.")] = None,
    drop_impossible: Annotated[
        bool, switch("--drop-impossible", "Leave out rows with more eaten than offered.")
    ] = False,
    sheet: Annotated[Text, option("NAME", "A workbook's sheet, by name or number.")] = None,
    header_row: Annotated[int | None, option("N", "The row that holds the column names.")] = None,
    no_header: Annotated[
        bool, switch("--no-header", "Name the columns by number, from 1.")
    ] = False,
    missing: Annotated[Texts, option("WORD", "Stands for no value. May be repeated.")] = None,
    separator: Annotated[Text, option("CHARACTER", "One character, tab or space.")] = None,
    decimal: Annotated[Text, option("MARK", "point or comma.")] = None,
    encoding: Annotated[Text, option("NAME", "Of a text file, such as cp1250.")] = None,
) -> None:
    """A flag for each field of `ReadingOptions`, which is not imported, to keep --help quick."""


@takes(_data_flags, options.result_flags)
def fit(
    context: typer.Context,
    data: Data,
    model: Annotated[
        Texts,
        option(
            "NAME",
            "Such as rogers, holling2, holling3, flexible, hvh, or one of frair's names. May be "
            "repeated. By default, all that the design can tell apart are ranked.",
        ),
    ] = None,
    by: Annotated[
        Texts, option("COL", "Fit each group apart, and test the differences. May be repeated.")
    ] = None,
    likelihood: Annotated[
        Text,
        option(
            "NAME",
            "binomial, poisson, beta-binomial, scaled-beta-binomial, negative-binomial, or "
            "least-squares for means and densities. By default binomial, or poisson with "
            "--replaced.",
        ),
    ] = None,
    background: Annotated[
        bool | None,
        switch(
            "--background/--no-background",
            "Fit a death rate from the controls, which are the rows with 0 predators. By default, "
            "if prey died in them.",
        ),
    ] = None,
    scaling: Annotated[
        Texts,
        option(
            "PARAMETER=LAW(COL)",
            'Let a or h depend on a column, as "a,h=power(mass)". The laws are factor, power, '
            "exponential, polynomial and arrhenius, and of two masses ratio_polynomial, "
            "aljetlawi_attack and aljetlawi_handling. "
            "May be repeated.",
        ),
    ] = None,
    fixed: Annotated[Texts, option("PARAMETER=VALUE", "Hold a parameter, as q=1.")] = None,
    random: Annotated[
        Text, option("COL", "a and h vary between its levels, such as animals or blocks.")
    ] = None,
    cage: Annotated[
        Text, option("COL", "Rows with one value are repeated counts of one cage.")
    ] = None,
    kill_times: Annotated[
        Text, option("COL", "With --cage: each row is one kill, made at this time.")
    ] = None,
    prior: Annotated[
        Texts,
        option(
            "PARAMETER=LOW..HIGH", 'A 95% range, as "h=0.1..2", for a posterior. May be repeated.'
        ),
    ] = None,
    bootstrap: Annotated[int, option("N", "Add intervals from N resamples, such as 999.")] = 0,
    seed: Annotated[int, option("N", "Of the bootstrap and the posterior. By default 1.")] = 1,
    **flags: Any,
) -> None:
    """Fit functional responses to a file of feeding trials.

    The layout of the file and the usual column names are recognised. It says what it took, and
    asks where there is doubt. Rates are in the unit of the duration.
    """
    given = arguments(context.params) | {"fixed": _numbers(fixed)}
    del given["model"]
    if len(survivors := flags["survivors"] or ()) < 2:  # as result folders record it
        given["survivors"] = survivors[0] if survivors else None
    result = console.asking(functools.partial(scenarios.fit, data, model or None), given)
    console.present(result, flags, after=0, **console.for_a_paper(flags))


@takes(_data_flags, options.worker_flags, options.result_flags)
def pilot(
    context: typer.Context,
    data: Annotated[
        list[Path] | None,
        argument("[DATA]...", "Spreadsheets of trials, or the fits.json of one."),
    ] = None,
    write: Annotated[Path, option("FILE", "The scenario. By default pilot.toml.")] = Path(
        "pilot.toml"
    ),
    attack_rate: Annotated[
        Text, option("RATE", 'In place of DATA: a, in arenas per time, as "0.06 / h".')
    ] = None,
    handling: Annotated[Text, option("TIME", 'In place of DATA: h, as "20 min".')] = None,
    densities: Annotated[
        Text, option("N,N,N", "Without a spreadsheet, the prey counts behind a and h.")
    ] = None,
    dispersion: Annotated[
        float | None, option("NUMBER", "As cagesim fit prints it. By default the pilot's.")
    ] = None,
    mechanistic: Annotated[
        bool, switch("--mechanistic", "a and h are the predators' own rates, and not a fit's.")
    ] = False,
    seed: Annotated[int, option("N", "Of the simulations. By default 1.")] = 1,
    **flags: Any,
) -> None:
    """Write a scenario that reproduces a pilot, or a given a and h.

    Its predators differ from each other as much as the pilot's dispersion implies.
    """
    given = arguments(context.params) | {"densities": re.findall(r"[^\s,;\[\]]+", densities or "")}
    if len(predators := flags["predators"] or ()) < 2:  # given rates take one number, and no list
        given["predators"] = predators[0] if predators else None
    files = data[0] if data and len(data) == 1 else data or None
    result = console.asking(functools.partial(scenarios.pilot, files, progress=True), given)
    console.present(result, flags)
    console.remark(f"\nWrote {write}. Next: cagesim design {console.quoted(write)}", flags)


@takes(_data_flags, options.scenario_flags, options.worker_flags, options.result_flags)
def calibrate(
    context: typer.Context,
    data: Data,
    free: Free = None,
    column: Column = None,
    **flags: Any,
) -> None:
    """Find the values at which a scenario's agents match real trials.

    The file is read as by `cagesim fit`, and its rows stand in for the scenario's design. Prey
    are replaced as in SCENARIO, unless a flag says otherwise.
    """
    given = arguments(context.params) | {"free": free or [], "column": _columns(column)}
    call = functools.partial(scenarios.calibrate, load_scenario(flags), data, progress=True)
    console.present(console.asking(call, given), flags)
    if flags["out"] is not None:
        console.remark(f"Scenario: {flags['out'] / 'calibrated.toml'}", flags)
    elif not flags["json"]:
        print("\nFor the calibrated scenario and a report with plots, add --out DIR.")


@takes(_data_flags, options.scenario_flags, options.worker_flags, options.result_flags)
def predict(
    context: typer.Context,
    data: Annotated[Path, argument("DATA", "Real trials: CSV, TSV or a workbook.")],
    new: Annotated[
        Path | None, argument("[NEW]", "The cages to predict, with the columns of DATA.")
    ] = None,
    hold_out: Annotated[
        Texts,
        option("CONDITION", 'Predict and score these rows of DATA, as "predators>2".'),
    ] = None,
    with_: Annotated[
        Texts,
        option(
            "agents|FORM",
            "What to predict with. May be repeated. By default agents, type II, and beddington if "
            "the number of predators varies.",
            "--with",
        ),
    ] = None,
    draws: Annotated[int, option("N", "Simulated counts for each row. By default 500.")] = 500,
    by: Annotated[
        Texts, option("COL", "Predict each group from its own trials. May be repeated.")
    ] = None,
    scenario: Annotated[
        Text, option("FILE", "Your own agents, to be calibrated as --free says.", "--scenario")
    ] = None,
    free: Free = None,
    column: Column = None,
    seed: Annotated[int | None, option("N", "By default the scenario's, or 1.")] = None,
    **flags: Any,
) -> None:
    """Predict the kills in cages that have not been run.

    It builds agents from the trials, weighs rival mechanisms, and sets their prediction beside
    those of equations. DATA is read as by `cagesim fit`. NEW may lack the kills.
    """
    if scenario is None and (flags["settings"] or flags["plugins"]):
        raise ScenarioError("--set and --plugin act on a scenario. Give one with --scenario.")
    given = arguments(context.params) | {"column": _columns(column), "seed": seed}
    given["scenario"] = None if scenario is None else load_scenario(context.params)
    call = functools.partial(scenarios.predict, data, progress=True)
    console.present(console.asking(call, given), flags, Table="predictions.csv")


def _columns(texts: Texts) -> dict[str, str]:
    given = pairs("--column", texts, "N01=small")
    for name in (name for name, targets in given.items() if len(targets) > 1):
        raise ScenarioError(f"--column {name} is given twice. A column stands for one thing.")
    return {name: target for name, (target,) in given.items()}


def _numbers(texts: Texts) -> dict[str, float]:
    numbers = {}
    for name, values in pairs("--fixed", texts, "q=1").items():
        try:
            (numbers[name],) = map(float, values)
        except ValueError:
            raise ScenarioError(f"--fixed {name}: give one number, as --fixed q=0.5.") from None
    return numbers
