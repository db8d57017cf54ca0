"""The inputs of both models: the published size classes, and checks on a user's own."""

import math
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis._arrays import Floats
from analysis._errors import DataError, name_rows, suggest

ALL = "all classes"
_MOST_CLASSES = 200
_GROWTH = ["seasonal_growth_per_day", "basic_growth_per_day"]
_PREY_OPTIONS = ["observed_per_m2", "final_mass_mg", *_GROWTH, "parent"]


def number(name: str, value: object, *, zero: bool = True, most: float = math.inf) -> float:
    """A finite number from 0 to `most`. `zero` says whether 0 itself is allowed."""
    if isinstance(value, Real) and not isinstance(value, bool):
        amount = float(value)
        if math.isfinite(amount) and 0 <= amount <= most and (zero or amount > 0):
            return amount
    wanted = "of 0 or more" if zero else "above 0"
    wanted += f", and at most {most:,g}" if most < math.inf else ""
    shown = value if isinstance(value, Real) else "blank" if value is None else repr(value)
    raise DataError(f"{name} is {shown}. Give a number {wanted}.")


def numbers(
    name: str, values: ArrayLike, longest: int, *, zero: bool = True, most: float = math.inf
) -> Floats:
    """One number or a flat list of them, each checked as by `number`."""
    items = np.atleast_1d(np.asarray(values, dtype=object))
    if items.ndim > 1 or not 0 < items.size <= longest:
        raise DataError(
            f"{name} has {items.size:,} values. Give a flat list of 1 to {longest:,} numbers."
        )
    return np.array([number(f"A value of {name}", item, zero=zero, most=most) for item in items])


def whole(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, Real) and least <= float(value) <= most and float(value).is_integer():
        return int(float(value))
    raise DataError(f"{name} is {value!r}. Give a whole number from {least} to {most:,}.")


def monoporeia() -> pd.DataFrame:
    """Aljetlawi et al. 2004, Tables 1 and 2. A class is named for its age at the end."""
    return pd.DataFrame(
        {
            "name": ["0+", "1+", "2+", "spawners"],
            "mass_mg": [0.01, 0.24, 0.71, 1.28],
            "density_per_m2": [0, 2450, 2000, 1300],
            "observed_per_m2": [6500, 1340, 1640, None],
            "seasonal_growth_per_day": [0.0125, 0.00486, 0.00322, None],
            "basic_growth_per_day": [0.002, None, None, None],
            "parent": ["spawners", None, None, None],
        }
    )


def saduria() -> pd.DataFrame:
    """Aljetlawi et al. 2004, Table 1."""
    lengths = "10-15 15-20 20-25 25-30 30-35 35-40 40-45 45-52 53-60 >60"
    return pd.DataFrame(
        {
            "name": [f"{length} mm" for length in lengths.split()],
            "mass_g": [0.038, 0.106, 0.197, 0.351, 0.559, 0.867, 1.198, 1.779, 2.764, 4.937],
            "density_per_m2": [3.1, 5.9, 5.7, 3.1, 2.8, 2.4, 0.7, 0.4, 0.3, 0.1],
        }
    )


def read_predators(table: pd.DataFrame) -> pd.DataFrame:
    return _read("predators", table, "mass_g", []).reset_index(drop=True)


def read_prey(table: pd.DataFrame) -> pd.DataFrame:
    prey = _read("prey", table, "mass_mg", _PREY_OPTIONS)
    born = prey.parent.notna()
    mothers = prey.name[~born]
    for row, parent in prey.parent[born].items():
        if parent not in set(mothers):
            fix = suggest(parent, mothers) if len(mothers) else "Add a row for the parents."
            raise DataError(
                f"In prey, row {row}, the parent {parent!r} is not a class that is there "
                f"from the start. {fix}"
            )
    faults = {
        "a name is used twice. Give each class its own": prey.name.duplicated(keep=False),
        f"the name {ALL!r} is kept for results. Choose another": prey.name == ALL,
        "a class with a parent is not yet born. Set its density_per_m2 to 0": (
            born & (prey.density_per_m2 > 0)
        ),
        "two classes share a parent. Give each parent one class of young": (
            born & prey.parent.duplicated(keep=False)
        ),
        "final_mass_mg and seasonal_growth_per_day both set the growth. Leave one blank": (
            prey.final_mass_mg.notna() & prey.seasonal_growth_per_day.notna()
        ),
    }
    for fault, rows in faults.items():
        if rows.any():
            raise DataError(f"In prey, {name_rows(list(prey.index[rows]))}, {fault}.")
    return prey.reset_index(drop=True)


def _read(what: str, table: pd.DataFrame, mass: str, options: list[str]) -> pd.DataFrame:
    """A copy with every column, and NaN where an optional cell is blank."""
    required = [mass, "density_per_m2"]
    known = ["name", *required, *options]
    needs = f"It needs the columns {mass} and density_per_m2, in those units."
    if not isinstance(table, pd.DataFrame):
        raise DataError(f"{what} must be a pandas DataFrame with a row per size class. {needs}")
    if not 0 < len(table) <= _MOST_CLASSES:
        raise DataError(f"{what} has {len(table):,} rows. Give 1 to {_MOST_CLASSES} size classes.")
    if missing := [name for name in required if name not in table.columns]:
        raise DataError(f"{what} has no column {missing[0]!r}. {needs}")
    for column in table.columns:
        if column not in known:  # ignoring it would hide a misspelt option
            raise DataError(
                f"{what} has an unknown column {column!r}. Rename or drop it. "
                f"{suggest(column, known)}"
            )
    if not table.columns.is_unique:
        raise DataError(f"{what} has two columns of the same name. Drop one.")

    clean = pd.DataFrame(index=table.index)
    for column in known:
        cells = table[column] if column in table else pd.Series(np.nan, index=table.index)
        if column in ("name", "parent"):
            clean[column] = np.array([_text(cell) for cell in cells], dtype=object)
            continue
        clean[column] = [
            np.nan
            if column not in required and _text(cell) is None
            else number(f"In {what}, row {row}, {column}", _amount(cell), zero="mass" not in column)
            for row, cell in cells.items()
        ]
    clean["name"] = [
        _text(name) or f"{size:g} {mass.removeprefix('mass_')}"
        for name, size in zip(clean.name, clean[mass], strict=True)
    ]
    return clean


def _text(cell: object) -> str | None:
    if pd.isna(cell):
        return None
    # A column of whole numbers with a blank is read as floats, and must still match the names.
    integral = isinstance(cell, float) and cell.is_integer()
    return (f"{cell:.0f}" if integral else str(cell).strip()) or None


def _amount(cell: object) -> object:
    """One bad cell turns a whole column into text, so blame only the cell."""
    if _text(cell) is None:
        return None
    try:
        return float(cell) if isinstance(cell, str) else cell
    except ValueError:
        return cell
