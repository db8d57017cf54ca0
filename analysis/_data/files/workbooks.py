"""From a workbook to the cells of its sheets."""

import datetime
import io
import re
import zipfile
import zlib
from typing import Any

from analysis._data.files.grid import MOST_BYTES, MOST_CELLS, Cell, Grid, check_size, is_number
from analysis._errors import DataError

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAMPLE_ROWS = 300
_LAST_CELL = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]{1,3})(\d{1,9})"')
_DAMAGED = (
    "This is not a workbook that can be read: it is damaged, has a password, or is another kind "
    "of file. Open it in a spreadsheet, and save it again as .xlsx or CSV."
)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_sheet(data: bytes, sheet: str | int | None, notes: list[str]) -> Grid:
    """The sheet of this name or number (from 1), or else the only one that holds trials."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    _check_archive(data)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        if sheet is None:
            names = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]
        else:
            names = [_named(sheet, [s.name for s in sheets])]
        grids = {name: _cells(book.get_sheet_by_name(name)) for name in names}
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in the library's Rust is not an Exception
        raise DataError(_DAMAGED) from None

    filled = [name for name, grid in grids.items() if any(value != "" for value in grid.values)]
    if not filled:
        empty = "The workbook" if sheet is None else f"Sheet {names[0]!r}"
        raise DataError(f"{empty} is empty. Give one row per cage, under a row of column names.")
    likely = filled if len(filled) == 1 else [n for n in filled if _holds_trials(grids[n])]
    if len(likely) != 1:
        raise DataError("Several sheets could hold the trials.", option="sheet", choices=filled)
    if len(sheets) > 1:
        notes.append(f"Sheet {likely[0]!r} was read, of {len(sheets)} in the workbook.")
    return grids[likely[0]]


def _holds_trials(grid: Grid) -> bool:
    """Whether a sheet has a table of numbers, and not only notes."""
    numbers = grid.test(is_number)[grid.codes[:_SAMPLE_ROWS]]
    return bool((numbers.sum(axis=1) >= 2).sum() >= 2)


def _named(sheet: str | int, names: list[str]) -> str:
    if isinstance(sheet, str):
        for name in sorted(names, key=lambda name: name != sheet):
            if name.strip().casefold() == sheet.strip().casefold():
                return name
    numbered = {str(k): name for k, name in enumerate(names, 1)}
    if str(sheet) not in numbered:
        raise DataError(f"There is no sheet {sheet!r}.", option="sheet", choices=names)
    return numbered[str(sheet)]


def _check_archive(data: bytes) -> None:
    """The library lays a sheet out in full, so one stray far-off cell could exhaust the memory."""
    if not data.startswith(_ZIP):
        return
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(part.file_size for part in archive.infolist())
            parts = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
            ends = [_LAST_CELL.search(archive.open(name).read(4096)) for name in parts]
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError):
        raise DataError(_DAMAGED) from None
    if size > 4 * MOST_BYTES:
        raise DataError("The workbook is too large to unpack. Save the one sheet as CSV.")
    for column, row in (end.groups() for end in ends if end):
        width = sum(26**k * (code - ord("A") + 1) for k, code in enumerate(reversed(column)))
        if width * int(row) > MOST_CELLS:
            raise DataError(
                f"A sheet reaches to cell {column.decode()}{int(row)}, past the limit of "
                f"{MOST_CELLS:,} cells. Copy the table to a new workbook, or save it as CSV."
            )


def _cells(sheet: Any) -> Grid:
    if sheet.end is None:
        return Grid.of([])
    check_size(sheet.end[0] + 1, sheet.end[1] + 1)
    rows = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or []:
        if left == right <= sheet.end[1]:  # a value merged down a column stands for each row
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return Grid.of([_cell(value) for value in row] for row in rows)


def _cell(value: Any) -> Cell:
    if type(value) in (str, float, int):
        return value
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds() / 3600!r} h"
    return str(value)
