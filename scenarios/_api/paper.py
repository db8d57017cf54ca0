"""What `run` and `fit` write for a paper: estimates.csv, and each figure as PDF and SVG."""

import io
import math
import numbers
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from analysis.internal import share_document

from .._format.sheets import write_rows

ESTIMATES, FIGURES, REPORT = "estimates.csv", "figures", "report.html"

_COLUMNS = ("model", "parameter", "estimate", "se", "low", "high", "unit", "unsupported")

Row = tuple[Any, ...]  # as in `_COLUMNS`


def paper_files(result: Any) -> dict[str, str | bytes]:
    """By name, with the report, whose figures they share."""
    from analysis.internal import page_and_figures

    page, figures = page_and_figures(result.report)
    table = io.StringIO()
    write_rows(estimates_table(result), table, header=True)
    files: dict[str, str | bytes] = {REPORT: page, ESTIMATES: table.getvalue()}
    return files | {f"{FIGURES}/{name}": content for name, content in figures.items()}


def estimates_table(result: Any) -> pd.DataFrame:
    """A row for each quantity of each fit, in the order of `result.fits`."""
    found = list(_one_density(getattr(result, "comparison", None)))
    fits = [*result.fits, *getattr(result, "individual_fits", ())]
    found += [(fit.group, row) for fit in fits for row in _rows(fit)]
    found += _communities(result._community.document())
    keys = list(dict.fromkeys(key for group, _ in found for key in group))
    table = pd.DataFrame([row for _, row in found], columns=list(_COLUMNS))
    for place, key in enumerate(keys):
        name = str(key)
        while name in _COLUMNS or (name != key and name in keys):
            name = f"group_{name}"
        table.insert(place, name, _labels([group.get(key) for group, _ in found]))
    return table


def _labels(values: list[Any]) -> pd.Series:
    """Numbers stay numbers. A fit that lacks the column has a blank."""
    given = [value for value in values if value is not None and value == value]  # not NaN
    if all(isinstance(v, numbers.Real) and not isinstance(v, bool) for v in given):
        whole = all(isinstance(value, numbers.Integral) for value in given)
        return pd.Series(values, dtype="Int64" if whole else float)
    if all(isinstance(value, str) for value in given):
        return pd.Series(values, dtype=object).fillna("")
    from .._format.design import setting_text  # a fit need not load the schema

    texts = map(setting_text, values)
    return pd.Series([text if v in given else "" for v, text in zip(values, texts, strict=True)])


def _rows(fit: Any) -> Iterator[Row]:
    document = fit._document()
    for name, estimate in fit.estimates.items():
        rest = fit.units[name], fit.unsupported.get(name, "")
        yield fit.model, name, estimate, fit.se[name], *fit.interval[name], *rest
    for name, entry in document.get("derived", {}).items():
        yield _row(fit.model, name, entry)
    if posterior := fit.posterior:
        doubt = "see the warnings of the posterior" if posterior.warnings else ""
        for name, median in posterior.median.items():
            spread = float(np.std(posterior.draws[name], ddof=1))
            rest = fit.units.get(name, ""), doubt
            yield f"{fit.model} posterior", name, median, spread, *posterior.interval[name], *rest


def _one_density(comparison: Any) -> Iterator[tuple[Mapping[str, Any], Row]]:
    if comparison is not None and comparison._shares:
        for group in share_document(comparison._shares)["groups"]:
            for name, entry in group.items():
                if name != "group" and isinstance(entry, Mapping) and "interval" in entry:
                    yield group["group"], _row("one density", name, entry)


def _communities(document: Mapping[str, Any]) -> Iterator[tuple[Mapping[str, Any], Row]]:
    for each in document.get("several_predators", ()):
        mixture = ", ".join(f"{count:g} {name}" for name, count in each["predators"].items())
        group = {**each["group"], "prey_kind": each["prey"], "predator_mixture": mixture}
        least, most = each["expected"]["range"]
        doubt = "" if least == most else "the expected kills are known only as a range"
        for name in ("observed", "expected", "difference", "ratio"):
            entry = each[name] | {"unit": "" if name == "ratio" else "prey/cage"}
            entry["unsupported"] = "" if name == "observed" else doubt
            yield group, _row("several predators", name, entry)
    for each in document.get("several_prey", ()):
        group = {**({"eater": each["predator"]} if each["predator"] else {}), **each["group"]}
        entries = {f"alpha_{prey}": entry for prey, entry in each["alpha"].items()}
        for name, entry in (entries | {"switching": each["switching"]}).items():
            if entry:
                yield group, _row("several prey", name, entry)


def _row(model: str, name: str, entry: Mapping[str, Any]) -> Row:
    """Of a quantity whose interval comes from no standard error."""
    rest = entry.get("unit", ""), entry.get("unsupported") or ""
    return model, name, entry["estimate"], math.nan, *entry["interval"], *rest
