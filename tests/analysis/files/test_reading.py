"""Files as people save them must give the numbers that the spreadsheet shows."""

import datetime
import zipfile

import openpyxl
import pandas as pd
import pytest

from analysis import DataError, read_table
from analysis._data.files import grid, table as reading

PLAIN = "density,eaten,time,site\n2,1,1.5,Médoc\n4,3,1.5,Médoc\n8,4,2.25,Åre\n"
CONTINENTAL = PLAIN.replace(",", ";").replace(".", ",")
EXPECTED = {
    "density": [2, 4, 8],
    "eaten": [1, 3, 4],
    "time": [1.5, 1.5, 2.25],
    "site": ["Médoc", "Médoc", "Åre"],
}


@pytest.fixture
def read(tmp_path):
    def call(content, **options):
        path = tmp_path / "trials.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return call


@pytest.fixture
def workbook(tmp_path):
    def save(merge=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if merge:
            sheet.merge_cells(merge)
        book.save(tmp_path / "trials.xlsx")
        return tmp_path / "trials.xlsx"

    return save


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        PLAIN.replace("\n", "\r").encode("mac-roman"),
        PLAIN.replace("\n", "\r\n"),
        *(PLAIN.replace(",", mark) for mark in ("\t", ";", "|", "   ", " , ", ",\xa0")),
        PLAIN.replace("\n", ",,\n") + ",,,,,\n",
        PLAIN.replace("2.25", '"2,25"').replace("1.5", '"1,5"'),
        PLAIN.replace("\n8", '\n="8"').replace("\n4", "\n'4"),
        PLAIN.replace("2.25", "２．２５").replace("é", "e\u0301", 1),
        PLAIN.replace("doc", "doc\x00\x00"),
        CONTINENTAL,
        f"sep=;\n{CONTINENTAL}",
        '"",density,eaten,time,site\n"1",2,1,1.5,Médoc\n"2",4,3,1.5,Médoc\n"5",8,4,2.25,Åre\n',
        "density eaten time site\n1 2 1 1.5 Médoc\n2 4 3 1.5 Médoc\n3 8 4 2.25 Åre\n",
    ],
)
def test_every_way_of_saving_gives_the_same_table(read, content):
    table = read(content)
    assert table.to_dict("list") == EXPECTED
    assert list(table.index) == [2, 3, 4]


def test_rows_are_numbered_as_in_a_spreadsheet_and_none_is_dropped_silently(read):
    table = read(
        "Feeding trials, 2024\nTemperature,20\n\n,Density,,Eaten,Note\n,(ind.),,(ind.),\n"
        ',2,,1,"two\nlines"\n\n,4,,NA,\n,8,,4,\nTotal,14,,5,\nCounted by eye\n'
    )
    assert list(table.columns[-3:]) == ["Density", "Eaten", "Note"]
    assert table["Density"].to_dict() == {6: 2, 8: 4, 9: 8}
    assert pd.isna(table.loc[8, "Eaten"])
    assert "from row 4" in table.attrs["notes"][0]
    text, totals = table.attrs["warnings"]
    assert "rows 5, 11 " in text
    assert "row 10 " in totals


def test_a_row_of_sums_is_left_out_even_with_no_label(read):
    table = read("n0,ne\n2,1\n4,3\n8,4\n16,5\n32,5\n62,18\n")
    assert list(table["n0"]) == [2, 4, 8, 16, 32]
    assert "row 7" in table.attrs["warnings"][0]


def test_labels_are_not_taken_for_totals_or_missing_values(read):
    table = read("n0,ne,site,cue\n" + "2,1,NW,+\n" * 4 + "2,1,SE,'-\n" * 4)
    assert list(table["cue"]) == ["+"] * 4 + ["-"] * 4


def test_a_code_page_is_named_and_can_be_corrected(read):
    data = PLAIN.replace("Åre", "Łódź").encode("cp1250")
    assert "cp1252" in read(data).attrs["warnings"][0]
    assert read(data, encoding="cp1250")["site"].iloc[-1] == "Łódź"


@pytest.mark.parametrize(
    ("content", "point", "comma"),
    [("n0;ne\n500;3\n1.200;4\n", 1.2, 1200), ('n0,ne\n500,3\n"1,200",4\n', 1200, 1.2)],
)
def test_a_number_with_two_readings_is_asked_about(read, content, point, comma):
    with pytest.raises(DataError, match=r"Row 3 has 1.200.*`decimal`"):
        read(content)
    assert read(content, decimal="point").loc[3, "n0"] == point
    assert read(content, decimal="comma").loc[3, "n0"] == comma


def test_other_numbers_settle_the_decimal_mark(read):
    assert read("n0;ne;t\n1.200;3;0,5\n").loc[2, "n0"] == 1200
    assert read("n0;ne;t\n1.200;3;0.5\n").loc[2, "n0"] == 1.2


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "nothing in it"),
        ("density,eaten\n", {}, "no numbers under"),
        ("2,1\n4,3\n", {}, "no column names"),
        ('n0,ne,note\n2,1,"big\n4,3,\n8,4,\n', {}, "Row 2 has a quotation mark"),
        ('n0,ne,note\n2,1,"big\n4,3,5"\n8,4,\n', {}, "Row 2 has a quotation mark"),
        ("n0,t,ne\n2,1,1\n4,1,5,3\n", {}, "more cells than column names in row 3"),
        ("n0,ne\n2,1\nne,n0\n1,2\n", {}, "Row 3 starts a second table"),
        (b"\x89PNG\x00\x00\x01" * 9, {}, "neither text nor a workbook"),
        (b"PK\x03\x04 cut short", {}, "not a workbook that can be read"),
        ("<html><table>", {}, "web page"),
        (PLAIN, {"sheet": "a"}, "no sheets"),
        (PLAIN, {"encoding": "klingon"}, "no `encoding`"),
        (PLAIN, {"encoding": "ascii"}, "Line 2 is not valid"),
        (PLAIN, {"separator": "ab"}, "one character"),
        (PLAIN, {"decimal": "x"}, "point or comma"),
        (PLAIN, {"header_row": 9}, "`header_row` is 9"),
    ],
)
def test_bad_files_are_refused_by_name(read, content, options, message):
    with pytest.raises(DataError, match=rf"trials\.csv: .*{message}"):
        read(content, **options)


def test_limits_are_stated(read, monkeypatch):
    monkeypatch.setattr(grid, "MOST_ROWS", 3)
    with pytest.raises(DataError, match="limits are 3 rows"):
        read(PLAIN)
    monkeypatch.setattr(reading, "MOST_BYTES", 10)
    with pytest.raises(DataError, match="over the limit"):
        read(PLAIN)


def test_a_workbook_keeps_its_row_numbers_and_merged_labels(workbook):
    half_day = datetime.timedelta(hours=12)
    rows = [[], [None, "n0", "ne", "spp", "time"], [None, 2, 1.125, "a", half_day]]
    rows += [[None, "4", 3, None, half_day]]
    table = read_table(workbook(About=[["Made in May"]], Counts=rows, merge="D3:D4"))
    assert table.to_dict("index") == {
        3: {"n0": 2, "ne": 1.125, "spp": "a", "time": "12.0 h"},
        4: {"n0": 4, "ne": 3, "spp": "a", "time": "12.0 h"},
    }
    assert "'Counts'" in table.attrs["notes"][0]


def test_a_libreoffice_sheet_with_its_padding(tmp_path):
    def row(*values):
        kinds = {str: '"string"><text:p>{}</text:p>', int: '"float" office:value="{}">'}
        cells = (kinds[type(value)].format(value) for value in values)
        cells = (f"<table:table-cell office:value-type={c}</table:table-cell>" for c in cells)
        return f"<table:table-row>{''.join(cells)}{blank}</table:table-row>"

    blank = '<table:table-cell table:number-columns-repeated="1000"/>'
    rows = row("Trials") + row() + row("n0", "ne") + row(2, 1) + row(4, 3)
    rows += f'<table:table-row table:number-rows-repeated="1048570">{blank}</table:table-row>'
    sheet = f'<table:table table:name="May">{rows}</table:table>'
    with zipfile.ZipFile(tmp_path / "trials.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f"<office:spreadsheet>{sheet}</office:spreadsheet>")
    table = read_table(tmp_path / "trials.ods")
    assert table.to_dict("index") == {4: {"n0": 2, "ne": 1}, 5: {"n0": 4, "ne": 3}}


def test_two_sheets_of_trials_are_asked_about(workbook):
    path = workbook(May=[["n0", "ne"], [2, 1], [4, 1]], June=[["n0", "ne"], [6, 1], [8, 1]])
    with pytest.raises(DataError, match="`sheet`: 'May', 'June'"):
        read_table(path)
    for sheet in ("june", 2, "2"):
        assert list(read_table(path, sheet=sheet)["n0"]) == [6, 8]


def test_a_far_off_cell_is_refused_before_the_sheet_is_laid_out(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(DataError, match="XFD1048576"):
        read_table(tmp_path / "far.xlsx")
