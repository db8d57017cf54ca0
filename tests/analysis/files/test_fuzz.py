"""Whatever is in a file, reading it gives a table or an error that names the file."""

import contextlib
import io
import random
import zipfile

import openpyxl
import pytest

from analysis import DataError, read_table
from analysis._data.tables.roles import prey_classes, recognise

ROWS = [["density", "eaten", "alive", "time", "spp"]]
ROWS += [[n, n // 2, n - n // 2, 1.5, "é"] for n in (2, 4, 8, 16, 32, 64)]
CELLS = [
    *("", " ", "NA", "-", "Total", "# a", '"', "'", "=1+1", "1,234", "1.234", "0,5", "1e999", "-1"),
    *("9" * 400, "٣", "²", "inf", "24 h", "3 x", "N0", "NE1", "eaten", "T", "P", "\x00", "\ufeff"),
    *("a\nb", "\r", ";", "\t", ",", "sep=;", "x_eaten_by_y", "column A", "eaten (column B)"),
]
OPTIONS = [
    *[{}] * 12,
    *({"header_row": row} for row in (-1, 1, 2, 7)),
    *({"separator": mark} for mark in (" ", ";", "", "1", "\x00")),
    *({"encoding": name} for name in ("utf-16", "hex", "idna", "")),
    {"decimal": "comma"},
    {"sheet": 0},
]


def scrambled_text(rng):
    rows = [list(map(str, row)) for row in ROWS[: rng.choice([1, 2, 3, 7, 7, 7])]]
    for _ in range(rng.randrange(6)):
        row, cell = rng.choice(rows), rng.choice(CELLS)
        at = rng.randrange(len(row) + 1)
        match rng.randrange(5):
            case 0:
                row.insert(at, cell)
            case 1:
                del row[at:]
            case 2:
                rows.insert(rng.randrange(len(rows)), rng.choices(CELLS, k=at))
            case 3:
                for each in rows[1:]:
                    each[at : at + 1] = [cell]
            case _:
                row[at : at + 1] = [cell]
    text = rng.choice(["\n", "\r\n", "\r"]).join(map(rng.choice(",,;\t| ").join, rows))
    data = text.encode(rng.choice(["utf-8", "utf-8", "utf-16", "utf-16-le", "cp1252"]), "replace")
    return damaged(data, rng) if rng.random() < 0.2 else data


def scrambled_workbook(rng, parts):
    hit = rng.choice([None, "xl/workbook.xml", *["xl/worksheets/sheet1.xml"] * 4])
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, damaged(part, rng) if name == hit else part)
    return file.getvalue() if hit else damaged(file.getvalue(), rng)


def damaged(data, rng):
    at = rng.randrange(len(data) + 1)
    return data[:at] + rng.randbytes(rng.randrange(4)) + data[at + rng.choice([0, 1, 9, 9999]) :]


def workbook_parts():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in ROWS:
        book.active.append(row)
    book.save(file)
    with zipfile.ZipFile(file) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def is_read(path, options):
    try:
        table = read_table(path, **options)
    except DataError as error:
        if not str(error).startswith(str(path)):
            raise
        return False
    assert len(table)
    assert table.columns.is_unique
    assert table.index.is_monotonic_increasing
    with contextlib.suppress(DataError):
        prey_classes(table)
        recognise(table)
    return True


@pytest.mark.parametrize(("kind", "cases"), [("text", 300), ("workbook", 100)])
def test_any_file_gives_a_table_or_a_clear_error(tmp_path, kind, cases):
    path, parts, read = tmp_path / "trials", workbook_parts(), 0
    for seed in range(cases):
        rng = random.Random(seed)
        path.write_bytes(scrambled_text(rng) if kind == "text" else scrambled_workbook(rng, parts))
        read += is_read(path, rng.choice(OPTIONS))
    assert 0.05 < read / cases < 0.95  # the generator reaches both outcomes
