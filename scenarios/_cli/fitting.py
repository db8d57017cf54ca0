"""The command that fits a file of trials."""

import functools
from typing import Annotated, Any

import typer

import scenarios

from .._errors import ScenarioError
from . import console, data_options
from .options import Json, Out, Overwrite, Text, Texts, option, pairs, switch


@data_options.with_data_flags
def fit(
    context: typer.Context,
    data: data_options.Data,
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
            "binomial, poisson, beta-binomial, negative-binomial, or least-squares for means and "
            "densities. By default binomial, or poisson with --replaced.",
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
            'Let a or h depend on a column, as "a,h=power(mass)". The laws are power, exponential '
            "and arrhenius, and of two masses ratio_polynomial, aljetlawi_attack and "
            "aljetlawi_handling. May be repeated.",
        ),
    ] = None,
    fixed: Annotated[Texts, option("PARAMETER=VALUE", "Hold a parameter, as q=1.")] = None,
    bootstrap: Annotated[int, option("N", "Add intervals from N resamples, such as 999.")] = 0,
    seed: Annotated[int, option("N", "Of the bootstrap. By default 1.")] = 1,
    *,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
    **reading: Any,
) -> None:
    """Fit functional responses to a file of feeding trials.

    The layout of the file and the usual column names are recognised. It says what it took, and
    asks where there is doubt. Rates are in the unit of the duration.
    """
    options = data_options.arguments(context, without=("data", "model", "json"))
    options["fixed"] = _numbers(fixed)
    if len(survivors := reading["survivors"] or ()) < 2:  # as result folders record it
        options["survivors"] = survivors[0] if survivors else None
    result = console.asking(functools.partial(scenarios.fit, data, model or None), options)
    console.present(result, json, out)


def _numbers(texts: Texts) -> dict[str, float]:
    numbers = {}
    for name, values in pairs("--fixed", texts, "q=1").items():
        try:
            (numbers[name],) = map(float, values)
        except ValueError:
            raise ScenarioError(f"--fixed {name}: give one number, as --fixed q=0.5.") from None
    return numbers
