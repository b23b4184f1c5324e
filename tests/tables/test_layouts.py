import pytest

from metromodel_solvers.errors import InputError
from table_support import exact, fractions, read

BODY = "1.5,-3.25\n4,0.109\n6.5,12\n"
CLEAN = "x,y\n" + BODY
X, Y = fractions("1.5 4 6.5"), fractions("-3.25 0.109 12")
SAME_AS_CLEAN = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no final line end": CLEAN.strip(),
    "dos end of file": CLEAN + "\x1a",
    "nul padding": CLEAN + "\0" * 500,
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": 'x,y\n"1,5","-3,25"\n4,"0,109"\n"6,5",12\n',
    "spaces after commas": CLEAN.replace(",", " , "),
    "quotes after spaces": '"x", "y"\n"1.5", "-3.25"\n"4", "0.109"\n"6.5", "12"\n',
    "aligned": "   x       y\n 1.5   -3.25\n   4   0.109  \n 6.5      12\n",
    "aligned by tabs": "x\ty\n1.5\t\t-3.25\n4\t0.109\n6.5\t\t12\n",
    "aligned with units": "x (kN) y (mV / V)\n1.5 -3.25\n4 0.109\n6.5 12\n",
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Calibration run 12\n\n" + CLEAN,
    "padded title": "Calibration run 12,\n,\n" + CLEAN,
    "title with commas": "Bench 2, room 4, 2024\n" + CLEAN,
    "title with a quote": '"Unclosed title\n' + CLEAN,
    "settings": "Instrument,DMM\n"
    + "".join(f"Setting {i},{i}.5\n" for i in range(12))
    + "\n"
    + CLEAN,
    "settings right above": "Operator,Ann\nDate,2024-01-31\nRange,10\n" + CLEAN,
    "long preamble": "".join(f"Key {i} = {i}\n" for i in range(1500)) + CLEAN,
    "long settings": "".join(f"Key{i},{i}\n" for i in range(400)) + CLEAN,
    "comments": "# made 2024-01-31, 12:00\n# 1,2\nx,y\n1.5,-3.25\n# warm, now\n4,0.109\n6.5,12\n",
    "indented comment": "x y\n 1.5 -3.25\n  # run 2\n 4 0.109\n 6.5 12\n",
    "remark after a row": "x,y\n1.5,-3.25 # cold\n4,0.109\n6.5,12\n",
    "remark with a comma": "x,y\n1.5,-3.25\n4,0.109  # cold, wet\n6.5,12\n",
    "remark after the header": "x,y  # as read\n" + BODY,
    "remark after an aligned header": "x y  # as read\n" + BODY.replace(",", " "),
    "number sign in a name": "run1 # of,x,y\nunit 1 # a,1.5,-3.25\nb,4,0.109\nc,6.5,12\n",
    "comment after a tab": "x y\n1.5 -3.25\n\t# run 2\n4 0.109\n6.5 12\n",
    "comment quoted by a spreadsheet": 'x,y\n1.5,-3.25\n"# warm, run 2",\n4,0.109\n6.5,12\n',
    "comment at the end": CLEAN + "# end\n",
    "header after a percent sign": "%x y\n" + BODY.replace(",", " "),
    "header in a comment": "# simulated data\n# x y\n" + BODY.replace(",", " "),
    "header in a comment, with commas": "#x,y\n" + BODY,
    "data lead-in": "Data:  x   y\n" + BODY.replace(",", "  "),
    "ruled": "=======\nx   y\n--- ---\n" + BODY.replace(",", "  ") + "=======\n",
    "markdown": "| x | y |\n|---|--:|\n| 1.5 | -3.25 |\n| 4 | 0.109 |\n| 6.5 | 12 |\n",
    "code fence": "```csv\n" + CLEAN + "```\n",
    "units row": "x,y\nkN,mV/V\n" + BODY,
    "bracketed units row": "x y\n[furlong] [-]\n" + BODY.replace(",", " "),
    "group names": "Input,Output\n" + CLEAN,
    "blank rows": "\n\nx,y\n\n1.5,-3.25\n,\n  \n4,0.109\n6.5,12\n,\n,\n\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators on rows only": "x,y\n" + BODY.replace("\n", ",\n"),
    "trailing separator on the header only": "x,y,\n" + BODY,
    "offset": ",,,\n,,x,y\n,,1.5,-3.25\n,,4,0.109\n,,6.5,12\n",
    "index column": ",x,y\n0,1.5,-3.25\n1,4,0.109\n2,6.5,12\n",
    "number sign column": "#,x,y\n1,1.5,-3.25\n2,4,0.109\n3,6.5,12\n",
    "row labels of R": '"x" "y"\n"1" 1.5 -3.25\n"2" 4 0.109\n"3" 6.5 12\n',
    "labels with spaces": "id,x,y\nRun 100 a,1.5,-3.25\nRun 200 b,4,0.109\nRun 300 c,6.5,12\n",
    "aligned labels with spaces": "id     x    y\nrun a  1.5  -3.25\nb      4    0.109\n"
    "c      6.5  12\n",
    "optional remarks": "x,y,note\n1.5,-3.25\n4,0.109,drift\n6.5,12\n",
    "aligned remarks": "x y note\n1.5 -3.25\n4 0.109 drift\n6.5 12 very slow\n",
    "line break in a cell": 'x,y,note\n1.5,-3.25,"a\n\n# b"\n4,0.109,\n6.5,12,"c\nd"\n',
    "line break in the header": '"x\n(kN)","y\n(mV)"\n' + BODY,
    "inch mark": 'x,y,note\n1.5,-3.25,5" pipe\n4,0.109,\n6.5,12,\n',
    "unicode minus": CLEAN.replace("-", "−"),
    "fortran": "x,y\n0.15D+01,-3.25d0\n4.,.109E0\n+6.5,1.2D1\n",
    "units in cells": "x,y\n1.5 V,-3.25 mA\n4 V,0.109 mA\n6.5 V,12 mA\n",
    "capitals and spaces": " X (°C) , Y [µV] \n" + BODY,
    "wide brackets": "x（kN）,y 【mV】\n" + BODY,
    "unicode line ends": CLEAN.replace("\n", "\u2028"),
    "whole lines quoted": '"x,""y"""\r\n"1.5,-3.25"\r\n"4,0.109"\r\n"6.5,12"\r\n',
    "names in single quotes": "'x','y'\n" + BODY,
    "savetxt with commas in the header": "# x,y\n" + BODY.replace(",", " "),
    "savetxt with spaces in the header": "# x y\n" + BODY,
    "printed data frame": "     x      y\n0  1.5  -3.25\n1    4  0.109\n2  6.5     12\n",
    "header aligned by tabs": "x\t\ty\tz\n" + BODY.replace(",", "\t").replace("\n", "\t7\n"),
    "one unit only": "x,y\nmm,\n" + BODY,
    "other remarks": "x,y\n1.5,-3.25 // cold\n4,0.109# wet\n6.5,12 ! dry\n",
    "units in cells, with decimal commas": "x;y\n1,5 °C;-3,25mV\n4,0 °C;0,109mV\n6,5 °C;12,0mV\n",
    "commas in the header": "x, kN;y, mV\n" + BODY.replace(",", ";").replace(".", ","),
}
WITH_A_NOTICE = {
    "total": ("id,x,y\na,1.5,-3.25\nb,4,0.109\nc,6.5,12\nTotal,12,8.859\n", "line 5"),
    "statistics": (CLEAN + "min,-3.25\nMean:,2.95\n", "lines 5, 6"),
    "closing remark": (CLEAN + "End of data\n", "End of data"),
    "signature": (CLEAN + "\nOperator,Ann\nTemperature,23.1\n", "lines 6, 7"),
    "row commented out": ("x,y\n1.5,-3.25\n#3,7\n4,0.109\n6.5,12\n", "line 3"),
    "row commented out by %": ("x y\n%3 7\n" + BODY.replace(",", " "), "line 2"),
    "repeated header": ("x,y\n1.5,-3.25\nx,y\n4,0.109\n6.5,12\n", "line 3"),
    "narrower table above": ("a\n1\n2\n\n" + CLEAN, "lines 2, 3"),
    "labelled table above": ("k,v\n" + "a,1\n" * 90 + "\n" + CLEAN, "line 1"),
    "count above the header": ("3,2\n" + CLEAN, "line 1"),
    "unknown units": ("x,y\nfurlong,RFU\n" + BODY, "'RFU' at line 2"),
    "oscilloscope": ("x,y,2\nsecond,Volt,Volt\n" + BODY.replace("\n", ",1\n"), "line 2"),
    "dashes for units": ("x,y\n-,-\n" + BODY, "units and not as data: line 2"),
    "note without a column": ("x,y\n1.5,-3.25\n4,0.109,checked\n6.5,12\n", "line 3"),
    "count of rows": (CLEAN + "(3 rows)\n", "footer: line 5"),
    "logger with three header rows": (
        "TOA5,bench\nx,y,z\nV,degC,V\nAvg,Avg,Smp\n" + BODY.replace("\n", ",1\n"),
        "lines 3, 4",
    ),
}


@pytest.mark.parametrize("name", SAME_AS_CLEAN)
def test_an_ordinary_file_reads_as_the_clean_one(name):
    chosen = read(SAME_AS_CLEAN[name]).select(["x", "y"])
    assert [exact(column) for column in chosen.columns] == [X, Y]
    assert chosen.notices == ()


@pytest.mark.parametrize("name", WITH_A_NOTICE)
def test_what_might_be_data_is_skipped_with_a_notice(name):
    text, expected = WITH_A_NOTICE[name]
    chosen = read(text).select(["x", "y"])
    assert [exact(column) for column in chosen.columns] == [X, Y]
    assert expected in " ".join(chosen.notices)


@pytest.mark.parametrize("top", ["", "Calibration of bench 2\n", "# no names here\n", "Title\n\n"])
@pytest.mark.parametrize("delimiter", [",", "\t", "  "])
def test_no_header(top, delimiter):
    table = read(top + BODY.replace(",", delimiter))
    assert table.names == ("column1", "column2")
    assert (exact(table.column("1")), exact(table.column(1))) == (X, Y)


@pytest.mark.parametrize(
    ("text", "key", "line", "value"),
    [
        ("x,y\n1,12.x\n2,3\n3,4\n", "y", 2, "12.x"),
        ("x,y\n1,oops\n2,3\n3,4\n", "y", 2, "oops"),
        ("x,y\n1,2\n2,3\n3,oops\n", "y", 4, "oops"),
        ("x,y\n1,2\n2,3\noops,4\n", "x", 4, "oops"),
        ("x,y\n1,2\nOVLD,OVLD\n3,4\n5,6\n", "y", 3, "OVLD"),
        ("x,y\nOVLD,OVLD\n3,4\n5,6\n", "y", 2, "OVLD"),
        ("x,y\nOVLD,OVLD\nERR,ERR\n3,4\n5,6\n", "2", 2, "OVLD"),
        ("y\nOverflow\n3\n4\n", "1", 2, "Overflow"),
        ("id,y\nA,about 5.1\nB,4\nC,6\n", "2", 2, "about 5.1"),
        ("id,y\nA,oops\nB,4\nC,6\n", "y", 2, "oops"),
        ("x,y,note\n1,2,a\n3,5,4,b\n6,7,c\n", "y", 3, "3,5,4,b"),
        ("id,y\nA,OVLD\nB,4\nC,6\n", "y", 2, "OVLD"),
        ("x,y\nRun 1\n3,4\n5,6\n", "x", 2, "Run 1"),
        ("x,y\n1,2\n3,4\nu,v\n5,6\n7,8\n9,9\n", "x", 4, "u"),
        ("x,y\n#DIV/0!,2\n3,4\n5,6\n", "x", 2, "#DIV/0!"),
        ("y\n12.x\n3\n4\n", "y", 2, "12.x"),
        ("y\n1\n3\noops\n", "y", 4, "oops"),
        ("12.x,1\n3,4\n5,6\n", "1", 1, "12.x"),
        ("x y\n1 oops\n3 4\n5 6\n", "y", 2, "oops"),
        ("x y\n1 2 3\n3 4\n5 6\n", "y", 2, "1 2 3"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "y", 2, "1,5,2,5"),
        ("x,y\n1,2\n3,4,5\n6,7\n", "y", 3, "3,4,5"),
        ("x y z\n1 2 3\n4 6\n7 8 9\n", "y", 3, "4 6"),
        ('x,y,n\n1,2,"a\n3,4,"b"\n5,6,c\n', "y", 2, "quotation mark"),
        ("x,y\n1,2\n3,4\x005\n", "y", 3, "4\ufffd5"),
    ],
)
def test_a_faulty_row_is_named_and_never_dropped(text, key, line, value):
    with pytest.raises(InputError, match=f"line {line}") as caught:
        read(text).select([key])
    assert value in str(caught.value)


def test_gaps_in_aligned_columns_are_placed_by_position():
    table = read(
        "  x     y     z\n1.0   2.0   3.0\n4.0         6.0\n      8.0   9.0\n1.5   2.5   3.5\n"
    )
    assert table.texts("y") == ("2.0", "", "8.0", "2.5")
    assert table.texts("z") == ("3.0", "6.0", "9.0", "3.5")


@pytest.mark.parametrize("gap", ["\r\r\n", "\n,\n", "\r\n \r\n", "\n# warm\n"])
def test_a_gap_after_each_of_many_rows(gap):
    table = read("x,y\n" + "".join(f"-{row},{row}.5{gap}" for row in range(1500)))
    assert exact(table.column("x")) == [-row for row in range(1500)]
    assert (table.line_of(1499), table.notices) == (3000, ())


def test_quantities_are_no_header():
    assert exact(read("1.5 V,2 mA\n4 V,3 mA\n6.5 V,5 mA\n").column(0)) == X


def test_a_column_may_be_named_error():
    assert read("Bench,two\nvalue,error\n1,2\n3,4\n").texts("error") == ("2", "4")


def test_a_gap_in_a_lone_column_is_mentioned():
    assert "line 4" in read('y\n1\n2\n""\n3\n').notices[0]
    assert read("y\n\n1\n\n2\n\n3\n").notices == ()


def test_labels_that_look_alike():
    table = read("id,y\nRe\u0301f,1\n\x1b[1mRéf\x1b[0m,2\nréf,3\n")
    chosen = table.select(["y"], texts=["id"])
    assert chosen.texts == (("Réf", "Réf", "réf"),)
    assert chosen.notices == ("The labels 'Réf' and 'réf' were kept apart.",)


def test_a_short_row_is_mentioned():
    assert "row 2 (line 3)" in read("x,y,z\n1,2,3\n4,6\n7,8,9\n").select(["x", "y"]).notices[0]


def test_ditto_marks_that_swallow_a_row_are_mentioned():
    assert "line 3" in read('x,y,n\n1,2,a\n3,4,"\n5,6,"\n7,8,b\n').notices[0]


def test_lines_are_counted_as_an_editor_does():
    table = read('Title\n\nx,y,n\n1,2,"a\nb"\n\n# c\n3,4,\n')
    assert [table.line_of(row) for row in range(len(table))] == [4, 8]


def test_header_line_settles_a_header_of_numbers():
    table = read("400,500\n1,2\n3,4\n", header_line=1)
    assert (table.names, table.texts("500")) == (("400", "500"), ("2", "4"))
    assert len(read("oops,1\n2,3\n4,5\n", header_line=0)) == 3
    with pytest.raises(InputError, match="past the end"):
        read(CLEAN, header_line=9)


def test_a_header_may_hold_some_numbers():
    table = read("depth,10,20\n1,2,3\n4,5,6\n")
    assert (table.names, len(table)) == (("depth", "10", "20"), 2)
    assert "--header-line 0" in table.notices[0]


def test_one_column_with_decimal_commas():
    assert exact(read("y\n1,5\n2\n3,25\n").column("y")) == fractions("1.5 2 3.25")
    assert exact(read("y\n1,5\n2,5\n").column("y")) == fractions("1.5 2.5")
    assert "--decimal comma" in read("1,5\n2,5\n").notices[0]
    assert exact(read("1,5\n2,5\n", decimal="comma").column(0)) == fractions("1.5 2.5")


def test_the_header_of_a_second_table_is_pointed_out():
    text = "peak,area\n7,8\n\n" + CLEAN
    with pytest.raises(InputError, match="--header-line 4"):
        read(text).column(0)
    assert exact(read(text, header_line=4).column("y")) == Y


def test_a_table_on_its_side_is_explained():
    with pytest.raises(InputError, match="must be a column"):
        read("x,1,2,3\ny,4,5,6\n").column("y")


def test_labels_that_start_with_a_number_sign():
    with pytest.raises(InputError, match="# are comments"):
        read("id,y\n#1,2\n#2,3\n")
    assert read('id,y\n"#1",2\n"#2",3\n').texts("id") == ("#1", "#2")


def test_a_delimiter_can_be_given():
    assert read("x:y\n10:20\n30:40\n", delimiter=":").texts("y") == ("20", "40")


def test_a_table_of_text():
    assert read("name,kind\nbolt,steel\nnut,brass\n").texts("kind") == ("steel", "brass")


@pytest.mark.parametrize("text", ["", " \n\n", "x,y\n", "# a\n", "x,y\n,\n", "sep=;\n"])
def test_no_data(text):
    with pytest.raises(InputError, match=r"empty|no rows"):
        read(text)
