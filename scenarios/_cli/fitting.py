"""The command that fits a file of trials."""

import functools
from pathlib import Path
from typing import Annotated, Any

import typer

import scenarios

from .._errors import ScenarioError
from . import console
from .options import Json, Out, Overwrite


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def _switch(names: str, text: str) -> Any:
    return typer.Option(names, help=text, show_default=False)


Text = str | None
Texts = list[str] | None


def fit(
    context: typer.Context,
    data: Annotated[
        Path, typer.Argument(metavar="DATA", help="CSV, TSV or a workbook, with a row per cage.")
    ],
    model: Annotated[
        Texts,
        _option(
            "NAME",
            "Such as rogers, holling2, holling3, flexible, hvh, or one of frair's names. May be "
            "repeated. By default, all that the design can tell apart are ranked.",
        ),
    ] = None,
    offered: Annotated[
        Texts, _option("COL", "Prey at the start. Repeat it, and --eaten, for each prey class.")
    ] = None,
    eaten: Annotated[Texts, _option("COL", "Prey killed.")] = None,
    survivors: Annotated[Text, _option("COL", "Prey left alive, in place of --eaten.")] = None,
    predators: Annotated[Text, _option("COL_OR_NUMBER", "Predators in a cage.")] = None,
    duration: Annotated[
        Text, _option("COL_OR_TIME", 'A column, or a time such as "40 h". Rates take its unit.')
    ] = None,
    replaced: Annotated[
        bool | None, _switch("--replaced/--not-replaced", "Whether eaten prey were replaced.")
    ] = None,
    by: Annotated[
        Texts, _option("COL", "Fit each group apart, and test the differences. May be repeated.")
    ] = None,
    pool: Annotated[Texts, _option("COL", "Ignore this column's groups. May be repeated.")] = None,
    only: Annotated[Texts, _option("COL=VALUE", "Keep only these rows. May be repeated.")] = None,
    drop_impossible: Annotated[
        bool, _switch("--drop-impossible", "Leave out rows with more eaten than offered.")
    ] = False,
    likelihood: Annotated[
        Text,
        _option(
            "NAME",
            "binomial, poisson, beta-binomial, negative-binomial, or least-squares for means and "
            "densities. By default binomial, or poisson with --replaced.",
        ),
    ] = None,
    background: Annotated[
        bool | None,
        _switch(
            "--background/--no-background",
            "Fit a death rate from the controls, which are the rows with 0 predators. By default, "
            "if prey died in them.",
        ),
    ] = None,
    scaling: Annotated[
        Texts,
        _option(
            "PARAMETER=LAW(COL)",
            'Let a or h depend on a column, as "a,h=power(mass)". The laws are power, exponential '
            "and arrhenius, and of two masses ratio_polynomial, aljetlawi_attack and "
            "aljetlawi_handling. May be repeated.",
        ),
    ] = None,
    fixed: Annotated[Texts, _option("PARAMETER=VALUE", "Hold a parameter, as q=1.")] = None,
    bootstrap: Annotated[int, _option("N", "Add intervals from N resamples, such as 999.")] = 0,
    seed: Annotated[int, _option("N", "Of the bootstrap. By default 1.")] = 1,
    sheet: Annotated[Text, _option("NAME", "A workbook's sheet, by name or number.")] = None,
    header_row: Annotated[int | None, _option("N", "The row that holds the column names.")] = None,
    separator: Annotated[Text, _option("CHARACTER", "One character, tab or space.")] = None,
    decimal: Annotated[Text, _option("MARK", "point or comma.")] = None,
    encoding: Annotated[Text, _option("NAME", "Of a text file, such as cp1250.")] = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Fit functional responses to a file of feeding trials.

    The layout of the file and the usual column names are recognised. It says what it took, and
    asks where there is doubt.
    """
    options = dict(context.params)  # scenarios.fit has an argument of the same name for each
    for name in ("data", "model", "json"):
        del options[name]
    options |= {"only": _pairs("--only", only, "spp=G.pulex"), "fixed": _numbers(fixed)}
    result = console.asking(functools.partial(scenarios.fit, data, model or None), options)
    console.present(result.report, result.to_dict(), json, out)


def _pairs(flag: str, texts: Texts, example: str) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for text in texts or []:
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise ScenarioError(f"{flag} {text}: write a name and a value, as {flag} {example}.")
        pairs.setdefault(name, []).append(value)
    return pairs


def _numbers(texts: Texts) -> dict[str, float]:
    numbers = {}
    for name, values in _pairs("--fixed", texts, "q=1").items():
        try:
            (numbers[name],) = map(float, values)
        except ValueError:
            raise ScenarioError(f"--fixed {name}: give one number, as --fixed q=0.5.") from None
    return numbers
