"""What `cagesim fit` does, as one call."""

import functools
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

import analysis
from analysis import DataError
from analysis.internal import ChoiceError, Columns, Report, strict

from .._api.folder import ReportFolder
from .classes import differences, several_prey
from .preparation import Names, Prepared, as_list
from .scaling import parse_scaling

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Model = str | Callable[..., Any]


@dataclass(frozen=True, eq=False, repr=False)
class FitResult:
    """The fits of one file.

    Attributes:
        source: The file's name.
        fits: By group, and within a group the best first.
        comparison: The rankings and tests, or None for several prey classes.
        notes: How the file was read, and what was assumed.
        warnings: What was left out of the file, or is in doubt. Each fit has these and its own.
        rows_left_out: Every row of trials that is in no fit, besides those that `only` passed over.
    """

    source: str
    fits: Sequence[Any]
    comparison: analysis.Comparison | None
    notes: list[str]
    warnings: list[str]
    rows_left_out: list[Any]
    _named: bool  # whether the models were asked for by name

    @functools.cached_property
    def report(self) -> Report:
        """The report. `print` it, or call its `to_html()`."""
        from .report import fit_report

        return fit_report(self)

    @functools.cached_property
    def _group_test(self) -> analysis.GroupTest | None:
        return self.comparison.group_test if self.comparison else differences(self.fits)

    def to_dict(self) -> dict[str, Any]:
        """As in fits.json."""
        if self.comparison:
            found = self.comparison.to_dict()
        else:
            found = {"fits": [fit.to_dict() for fit in self.fits]}
            found["group_test"] = self._group_test.to_dict() if self._group_test else None
        own = {name: getattr(self, name) for name in ("notes", "warnings", "rows_left_out")}
        return strict(found | own)

    def plot(self) -> "Figure":
        """The report's first figure. Each of `fits` has its own `plot`."""
        return self.report._first_plot()

    def _repr_html_(self) -> str:
        return self.report._repr_html_()

    def __repr__(self) -> str:
        return repr(self.report)


def fit(
    data: str | os.PathLike[str] | pd.DataFrame,
    models: Model | Sequence[Model] | None = None,
    *,
    offered: Names = None,
    eaten: Names = None,
    survivors: Names = None,
    predators: str | float | None = None,
    duration: str | float | None = None,
    replaced: bool | None = None,
    by: Names = None,
    pool: Names = None,
    only: Mapping[str, Any] | None = None,
    drop_impossible: bool = False,
    likelihood: str | None = None,
    background: bool | None = None,
    scaling: Names = None,
    fixed: Mapping[str, float] | None = None,
    bootstrap: int = 0,
    seed: int = 1,
    sheet: str | int | None = None,
    header_row: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> FitResult:
    """Read a file of feeding trials, fit and rank functional responses, and report on them.

    Each argument is the flag of `cagesim fit` that has its name. Those that may be repeated take
    a list, and `only` and `fixed` a dict. No file is written unless `out` is given.

    Raises:
        analysis.DataError: If the file or an argument is bad, or if a choice is needed.
        ScenarioError: If `out` holds something else.
    """
    models = as_list(models)
    layout: dict[str, Any] = {"sheet": sheet, "header_row": header_row, "separator": separator}
    layout |= {"decimal": decimal, "encoding": encoding}
    names: dict[str, Any] = {"offered": offered, "eaten": eaten, "survivors": survivors}
    names |= {"predators": predators, "duration": duration}
    method: dict[str, Any] = {"replaced": replaced, "likelihood": likelihood}
    method |= {"background": background, "fixed": fixed or None}
    method |= {"bootstrap": bootstrap, "seed": seed, "drop_impossible": drop_impossible}

    files = [] if isinstance(data, pd.DataFrame) else [Path(data)]
    table = analysis.read_table(files[0], **layout) if files else data
    assert isinstance(table, pd.DataFrame)
    folder = None
    if out is not None:
        request: dict[str, Any] = {
            "models": [getattr(model, "__name__", model) for model in models]
        }
        request |= layout | names | method
        request |= {"by": as_list(by), "pool": as_list(pool), "scaling": as_list(scaling)}
        request["only"] = only or None
        if not files:
            request["table"] = [pd.util.hash_pandas_object(table).sum()]
        folder = ReportFolder(
            Path(out), "fit", "fits.json", request, inputs=files, overwrite=overwrite
        )

    work = Prepared(table, [*table.attrs.get("notes", ())], [*table.attrs.get("warnings", ())])
    place = f"{data}: " if files else ""
    try:
        work.keep_only(only or {})
        columns = work.columns(**names)
        method["scaling"], covariates = parse_scaling(as_list(scaling), work.table)
        apart = work.groups(columns, by, pool, covariates)
        fitter = _one_prey if len(columns) == 1 else several_prey
        fits, comparison = fitter(work.table, models, columns, apart, method)
    except ChoiceError as error:
        raise ChoiceError(place + error.question, error.option, error.choices) from None
    except DataError as error:
        raise DataError(f"{place}{error}") from None

    for found in fits:
        found.warnings[:0] = work.warnings
    notes = [*work.notes, *(comparison.notes if comparison else ())]
    notes += [note for found in fits for note in found.notes]
    warnings = [*work.warnings, *(comparison.warnings if comparison else ())]
    warnings += fits[0]._trials.warnings if comparison else []  # those of the whole table
    source = files[0].name if files else "a table"
    left_out = _left_out(work.table, fits)
    result = FitResult(
        source, fits, comparison, _once(notes), _once(warnings), left_out, bool(models)
    )
    if folder is not None:
        folder.write(result.report, result.to_dict())
    return result


def _left_out(table: pd.DataFrame, fits: Sequence[Any]) -> list[Any]:
    groups = {id(fit._trials): fit._trials for fit in fits}.values()
    first, *others = (trials.labels[trials.positions] for trials in groups)
    return table.index[~table.index.isin(first.append(others))].tolist()


def _once(sentences: list[str]) -> list[str]:
    return list(dict.fromkeys(sentences))


def _one_prey(
    table: pd.DataFrame,
    models: list[Model],
    columns: list[Columns],
    by: list[str],
    method: dict[str, Any],
) -> tuple[Sequence[Any], analysis.Comparison | None]:
    (found,) = columns
    comparison = analysis.compare(
        table,
        models or None,
        by=by,
        offered=found.offered,
        eaten=found.eaten,
        predators=found.predators,
        duration=found.duration,
        **method,
    )
    return comparison.fits, comparison
