"""The fits of a file of trials, and their folder."""

import functools
import json
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from analysis.internal import (
    Data,
    FitOptions,
    FitResult as FitResult,
    Names,
    ReadingOptions,
    as_list,
    fit_file,
    prepare,
    takes_reading_options,
)

from .folder import into_folder

Model = str | Callable[..., Any]


@takes_reading_options
def fit(
    data: Data,
    models: Model | Sequence[Model] | None = None,
    *,
    by: Names = None,
    likelihood: str | None = None,
    background: bool | None = None,
    scaling: Names = None,
    fixed: Mapping[str, float] | None = None,
    random: str | None = None,
    cage: str | None = None,
    kill_times: str | None = None,
    prior: Names | Mapping[str, Sequence[float]] = None,
    bootstrap: int = 0,
    seed: int = 1,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    **reading: Any,
) -> FitResult:
    """Read a file of feeding trials, fit and rank functional responses, and report on them.

    Rates are per predator and per arena, in the unit of the duration.

    Args:
        data: CSV, TSV, a workbook or a DataFrame, with a row per cage, or a list of files to stack.
        models: A name from `analysis.models()`, a function f(N, P, ...) whose other arguments are
            the parameters, or a list of these. By default, all that the design can tell apart.
        by: Columns whose groups are fitted apart, and tested for differences.
        likelihood: "binomial" (the default), "poisson" (the default with replaced prey),
            "beta-binomial", "scaled-beta-binomial", "negative-binomial", or "least-squares" for
            means and densities.
        background: Whether to fit a death rate from the controls, which are the rows with no
            predators. By default, if prey died in them.
        scaling: How a or h depends on a column, as "a,h=power(mass)", or a list of such texts.
            The laws are those of `analysis.Scaling`.
        fixed: Parameters to hold at given values, as `{"q": 1}`.
        random: A column of animals, blocks or tanks, between whose levels a and h vary.
        cage: A column whose rows with one value are repeated counts of one cage.
        kill_times: With `cage`, the column of the time of each kill, where each row is a kill.
        prior: For a `posterior`, a parameter's 95% range as "h=0.1..2", a list of such texts, or
            a mapping as `{"h": (0.1, 2)}`.
        bootstrap: The number of resamples for bootstrap intervals, such as 999.
        seed: Of the bootstrap, and of a posterior's draws.
        out: A folder for the report, the estimates and the figures. Without it, no file is written.
        overwrite: Whether to replace cagesim's files in a folder that holds other results.
        **reading: How to read the data: its columns, its rows and the layout of the file.

    Returns:
        The fits, with their rankings and tests, and an account of how the data were read.

    Raises:
        analysis.DataError: If the file or an argument is bad, or if a choice is needed.
        ScenarioError: If `out` holds something else.

    Example:
        >>> import pandas as pd, scenarios
        >>> trials = pd.DataFrame({"offered": [5, 10, 20, 40, 80], "eaten": [4, 7, 11, 15, 17]})
        >>> result = scenarios.fit(trials, "rogers", duration="24 h")
        >>> print(f"h = {result.fits[0].estimates['h']:.1f} h")
        h = 1.2 h
    """
    options = FitOptions(
        models=as_list(models),
        by=as_list(by),
        likelihood=likelihood,
        background=background,
        scaling=as_list(scaling),
        fixed=fixed or None,
        bootstrap=bootstrap,
        seed=seed,
        random=random,
        cage=cage,
        kill_times=kill_times,
        prior=prior or None,
    )
    prepared = prepare(data, ReadingOptions(**reading), together=options.together)
    request = {} if out is None else options.request() | prepared.request()
    work = functools.partial(fit_file, prepared, options)
    extras = {"posterior.json": _draws_text} if prior else {}
    return into_folder(
        out, work, "fit", "fits.json", request, prepared.files, overwrite, extras, for_paper=True
    )


def _draws_text(result: FitResult) -> str:
    """Chains by draws, as ArviZ takes them. Several fits are told apart by group and model."""
    fits, draws = [each for each in result.fits if each.posterior], {}
    for each in fits:
        prefix = [*map(str, each.group.values()), each.model] if len(fits) > 1 else []
        for name, values in each.posterior.draws.items():
            draws[" ".join([*prefix, name])] = values.tolist()
    return json.dumps({"posterior": draws}) + "\n"
