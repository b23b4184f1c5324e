import datetime
import io
import struct
import zipfile

import openpyxl
import pytest

from metromodel.tables import limits
from metromodel_solvers.errors import InputError
from table_support import exact, fractions, read

ROWS = [["x", "y"], [1.5, 1.234], [4, -2.5], [6.5, 1e-7]]


def xlsx(top=1, left=1, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row, cells in enumerate(rows, top):
            for column, value in enumerate(cells, left):
                sheet.cell(row, column, value)
    return saved(book)


def saved(book):
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


def zipped(parts):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return output.getvalue()


def ods(rows, repeats=1):
    def cell(value):
        kind = "string" if isinstance(value, str) else "float"
        attribute = "string-value" if isinstance(value, str) else "value"
        return (
            f'<table:table-cell office:value-type="{kind}" office:{attribute}="{value}" '
            f'table:number-columns-repeated="{repeats}"/>'
        )

    start = f'<table:table-row table:number-rows-repeated="{repeats}">'
    body = "".join(f"{start}{''.join(map(cell, row))}</table:table-row>" for row in rows)
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": "<office:document-content><office:body><office:spreadsheet>"
            f'<table:table table:name="Data">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


def xls(rows):
    output = io.BytesIO()
    book = pytest.importorskip("xlwt", reason="xlwt writes the xls file").Workbook()
    sheet = book.add_sheet("Data")
    for row, cells in enumerate(rows):
        for column, value in enumerate(cells):
            sheet.write(row, column, value)
    book.save(output)
    return output.getvalue()


@pytest.mark.parametrize(
    "write", [lambda rows: xlsx(Data=rows), ods, xls], ids=["xlsx", "ods", "xls"]
)
def test_formats(write):
    chosen = read(write(ROWS)).select(["x", "y"])
    assert list(map(exact, chosen.columns)) == [
        fractions("1.5 4 6.5"),
        fractions("1.234 -2.5 1e-7"),
    ]


def test_a_table_offset_under_a_title_with_units_notes_and_a_total():
    rows = [["Bench 2"], [], ["x", "y", None, "Room", 23], ["kN", "mV"], [1, 1.234], [], [2, "2,5"]]
    table = read(xlsx(top=3, left=2, Data=[*rows, [3, 4], ["Total", 7.734]]), decimal="comma")
    assert (table.names[:2], table.units[:2], table.line_of(1)) == (("x", "y"), ("kN", "mV"), 9)
    assert exact(table.column("2")) == fractions("1.234 2.5 4")
    assert "line 11" in table.notices[0]


def test_the_choice_of_sheet():
    data = xlsx(Cover=[["Report", 12]], First=ROWS, Second=[["z"], [7]])
    assert "'First' was read" in read(data).notices[0]
    for key in ("second", "3", 2):
        assert read(data, sheet=key).names == ("z",)
    with pytest.raises(InputError, match="'Cover', 'First', 'Second'"):
        read(data, sheet="Third")


def test_dates_times_and_errors():
    day, clock = datetime.datetime(2024, 1, 31, 12), datetime.time(1, 2, 3)
    later = day + datetime.timedelta(hours=12)
    rows = [["t", "c", "y"], [day, clock, "#DIV/0!"], [later, datetime.timedelta(hours=30), 2]]
    table = read(xlsx(Data=rows))
    assert (exact(table.column("t")), exact(table.column("c"))) == ([0, 43_200], [3723, 108_000])
    assert "row 1" in table.select(["y"]).notices[0]


def test_csv_pasted_into_one_column():
    assert read(xlsx(Data=[["x;y"], ["1,5;2"], ["3;4"]])).texts("y") == ("2", "4")


def test_a_zip_bomb_is_refused_even_if_it_understates_its_size(monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**20)
    honest = zipped({"xl/workbook.xml": b" " * 2**21})
    lying = honest.replace(struct.pack("<I", 2**21), struct.pack("<I", 10))
    for data in (honest, lying):
        with pytest.raises(InputError, match="unpacks to more than"):
            read(data)


def test_a_small_file_that_spans_billions_of_cells_is_refused():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    for data in (saved(book), ods(ROWS, repeats=16_000)):
        with pytest.raises(InputError, match=r"limit|damaged"):
            read(data)


def test_what_is_no_workbook():
    whole = xlsx(Data=ROWS)
    for data in (whole[:900], zipped({"a.csv": "x\n1"}), b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" * 99):
        with pytest.raises(InputError, match=r"damaged|not a workbook"):
            read(data)
    with pytest.raises(InputError, match="is empty"):
        read(xlsx(Data=[]))
