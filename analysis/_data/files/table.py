"""The way from a file to a table."""

import math
import os
from pathlib import Path

import numpy as np
import pandas as pd

from analysis._data.files import workbooks
from analysis._data.files.extent import Extent, TableFinder
from analysis._data.files.grid import (
    MOST_BYTES,
    NO_LABEL,
    Cell,
    Codes,
    Grid,
    as_text,
    decimal_marks,
    is_missing,
    value_of,
)
from analysis._data.files.text import decode, split
from analysis._errors import DataError, found_in, suggest


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
) -> pd.DataFrame:
    """Read trials from CSV, TSV or a workbook, as people save them.

    Args:
        path: The file. Its content decides how it is read, and not its extension.
        sheet: A workbook's sheet, by name or by number from 1.
        encoding: Of a text file, such as "cp1250".
        separator: One character, "tab" or "space".
        decimal: "point" or "comma".
        header_row: The row that holds the column names, counted from 1.

    Returns:
        A table whose index is the row numbers that a spreadsheet shows. Its `attrs["notes"]` say
        how the file was read, and its `attrs["warnings"]` what was left out or is in doubt.

    Raises:
        DataError: If the file cannot be read, or can be read in two ways that give different
            numbers. The message then names the argument that settles it.

    Example:
        >>> import pathlib, analysis
        >>> _ = pathlib.Path("trials.csv").write_text("Tank 2\\nprey;eaten\\n5;2,5\\n10;4\\n")
        >>> table = analysis.read_table("trials.csv")
        >>> table["eaten"].to_dict()
        {3: 2.5, 4: 4.0}
        >>> table.attrs["notes"][-1]
        'Commas in numbers were read as decimal marks.'
    """
    notes: list[str] = []
    warnings: list[str] = []
    with found_in(path):
        data = _contents(Path(path))
        if workbooks.is_workbook(data):
            grid, separator = workbooks.read_sheet(data, sheet, notes), None
        elif sheet is not None:
            raise DataError("This is a text file, so it has no sheets. Leave out `sheet`.")
        else:
            grid, separator = split(decode(data, encoding, warnings), separator)
        finder = TableFinder(grid, notes, warnings)
        table = _table(finder, finder.extent(header_row, separator), decimal, separator)
    table.attrs.update(notes=notes, warnings=warnings)
    return table


def _contents(path: Path) -> bytes:
    try:
        if path.is_dir():
            cause = "This is a folder. Give a CSV file or a workbook."
            if (path / "run.json").exists():
                cause += " For the trials of a run, give its trials.csv."
            raise DataError(cause)
        if not path.exists():
            near = sorted(p.name for p in path.parent.glob("*.*"))
            hint = suggest(path.name, near) if near else ""
            hint = hint if hint.startswith("Did") else "Check its name and folder."
            raise DataError(f"There is no such file. {hint}")
        with path.open("rb") as file:
            data = b"" if (large := path.stat().st_size > MOST_BYTES) else file.read(MOST_BYTES + 1)
        if data.startswith(b"\x1f\x8b"):
            raise DataError("This file is compressed. Unpack it, or from R save it with write.csv.")
    except OSError as error:
        raise DataError(
            f"It cannot be opened ({error.strerror}). If another program has it open, close it."
        ) from None
    if large or len(data) > MOST_BYTES:
        raise DataError(f"The file is over the limit of {MOST_BYTES // 10**6} MB. Split it.")
    return data


def _table(
    finder: TableFinder, extent: Extent, decimal: str | None, separator: str | None
) -> pd.DataFrame:
    grid, rows = finder.grid, extent.rows
    codes = {name: grid.codes[rows, j] for name, j in extent.columns.items()}
    numeric = {
        name
        for name, j in extent.columns.items()
        if finder.number[rows, j].sum() >= max(finder.word[rows, j].sum(), 1)
    }
    places: dict[str, int] = {}
    for name in (name for name in codes if name in numeric):
        for code, first in zip(*np.unique(codes[name], return_index=True), strict=True):
            if finder.numeric[code] and isinstance(text := grid.values[code], str):
                places.setdefault(text, int(rows[first]) + 1)
    marks = decimal_marks(places, decimal, separator)
    if "," in marks and decimal is None:
        finder.notes.append("Commas in numbers were read as decimal marks.")
    columns = {name: _column(grid, codes[name], marks if name in numeric else "") for name in codes}
    return pd.DataFrame(columns, index=pd.Index(rows + 1, name="row"))


def _column(grid: Grid, codes: Codes, marks: str) -> np.ndarray:
    """Labels if there are no decimal `marks`. Else numbers, as text if any cell is not one."""
    distinct, where = np.unique(codes, return_inverse=True)
    cells = [grid.values[code] for code in distinct]
    if not marks:
        labels = [None if (text := as_text(cell)).lower() in NO_LABEL else text for cell in cells]
        return np.array(labels, dtype=object)[where]
    values = np.array([_number(cell, marks) for cell in cells])
    unread = [k for k in np.flatnonzero(np.isnan(values)) if not is_missing(cells[k])]
    if unread:
        texts = np.array([None if math.isnan(v) else as_text(v) for v in values], dtype=object)
        for k in unread:
            texts[k] = cells[k]
        return texts[where]
    whole = (np.abs(values) < 2**53).all() and (values == np.round(values)).all()
    return (values.astype(np.int64) if whole else values)[where]


def _number(cell: Cell, marks: str) -> float:
    value = value_of(cell, marks[0])
    return value_of(cell, marks[-1]) if math.isnan(value) else value
