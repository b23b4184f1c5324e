import pickle
from fractions import Fraction

import pytest

from metromodel.tables import digits
from metromodel_solvers.errors import InputError
from table_support import exact, fractions, read


def column_of(*cells, **options):
    rows = "".join(f"{row};{cell}\n" for row, cell in enumerate(cells))
    return read("x;y\n" + rows, **options).select(["y"])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234", "2.345"], "1.234 2.345"),
        (["1,234", "0,5"], "1.234 0.5"),
        (["1,234", "0,109"], "1.234 0.109"),
        (["1,234.5", "2,000", "7.25"], "1234.5 2000 7.25"),
        (["1.234,5", "2.000", "7,25"], "1234.5 2000 7.25"),
        (["1,234,567", "1,234"], "1234567 1234"),
        (["1.234.567", "1.234"], "1234567 1234"),
        (["1\u00a0234,5", "12 345"], "1234.5 12345"),
        (["1'234.5", "6.674 30"], "1234.5 6.6743"),
        (["1,5E-3", "−2,5"], "0.0015 -2.5"),
        (["１２．５", "0.1234-101"], "12.5 0.1234e-101"),
        (["4.9e-324", "0e5"], "4.9e-324 0"),
        (
            ["9192631770.000000000123", "9007199254740993"],
            "9192631770.000000000123 9007199254740993",
        ),
        (["9192631770,000000000123", "1,5D0"], "9192631770.000000000123 1.5"),
        (["1e38", "2.5e38"], "1e38 2.5e38"),
    ],
)
def test_spellings(cells, expected):
    assert exact(column_of(*cells).columns[0]) == fractions(expected)


@pytest.mark.parametrize("cells", [["1,234", "25"], ["1,234", "2.5"], ["1.234", "2,5"]])
def test_an_ambiguous_mark_names_its_option(cells):
    with pytest.raises(InputError, match=r"line 2, column 'y': '1.234' is ambiguous.*--decimal"):
        column_of(*cells)


def test_the_option_or_another_column_settles_the_mark():
    assert exact(column_of("1,234", decimal="comma").columns[0]) == fractions("1.234")
    assert exact(column_of("1,234", decimal="point").columns[0]) == [1234]
    assert exact(column_of("1.234", decimal=",").columns[0]) == [1234]
    assert exact(read("x;y\n0,5;1,234\n").column("y")) == fractions("1.234")
    with pytest.raises(InputError, match="ambiguous"):
        read("x;y\n0,5;1.234\n").column("y")
    with pytest.raises(InputError, match="with a decimal comma"):
        column_of("1.5", decimal=",")


def test_points_that_may_group_thousands_are_doubted_only_among_semicolons():
    with pytest.raises(InputError, match=r"line 3.*'1.400' is ambiguous"):
        column_of("250", "1.400")
    assert "--decimal comma" in column_of("1.250", "1.400").notices[0]
    assert column_of("0.250", "1.400", "2").notices == ()
    assert read("x,y\n1,250\n2,1.400\n").select(["y"]).notices == ()


def test_only_semicolons_speak_for_decimal_commas():
    chosen = column_of("1,234", "2,345")
    assert exact(chosen.columns[0]) == fractions("1.234 2.345")
    assert "--decimal point" in chosen.notices[0]
    for text in ("x\ty\n1\t1,234\n2\t2,345\n", 'x,y\n1,"1,234"\n2,"2,345"\n'):
        with pytest.raises(InputError, match=r"'1,234' is ambiguous.*--decimal"):
            read(text).column("y")


def test_mixed_marks_are_mentioned():
    chosen = column_of("1.5", "2,5")
    assert exact(chosen.columns[0]) == fractions("1.5 2.5")
    assert "mixes" in chosen.notices[0]


@pytest.mark.parametrize(
    "cell",
    ["10²", "1_000", "0x10", "(3.5)", "3.5-", "<0.1", "1 2", "1e999", "1e-999", "-inf", "1,2,3"],
)
def test_what_is_no_number_is_named(cell):
    with pytest.raises(InputError, match="line 3, column 'y'") as caught:
        column_of("1.5", cell, "2.5")
    assert cell in str(caught.value)


def test_overload_marks_are_named_and_can_be_left_out():
    cells = ("1.5", "+9.90000000E+37", "-1e38", "2.5")
    with pytest.raises(InputError, match=r"line 3.*overload.*--missing=-1e38 --missing=9.9e37"):
        column_of(*cells)
    chosen = column_of(*cells, missing=["9.9e37", -1e38])
    assert exact(chosen.columns[0]) == fractions("1.5 2.5")


def test_an_unknown_overload_mark_is_mentioned():
    assert "row 2" in column_of("1.5", "9.9E+99", "2.5", "9.9E+99").notices[0]
    assert column_of("0", "1e30").notices == column_of("2e29", "1e30").notices == ()


def test_missing_rows_are_listed():
    table = read("x,y,z\n1,,1\n2,NaN,1\n3,n/a,1\n\n4,5,\n5,-999,1\n6,7,1\n", missing=-999)
    chosen = table.select(["x", "y"])
    assert chosen.notices == ("Left out for missing values: rows 1-3, 5 (lines 2-4, 7).",)
    assert (chosen.rows.tolist(), exact(chosen.columns[0])) == ([3, 5], [4, 6])
    with pytest.raises(InputError, match="missing values at lines 2-4, 7"):
        table.column("y")


def test_a_column_with_no_values():
    with pytest.raises(InputError, match="only missing values"):
        read("x,y\n1,\n2,\n").select(["y"])


def test_a_unit_in_every_cell():
    assert column_of("1,5 %", "2%").columns[0].unit == "%"
    with pytest.raises(InputError, match="not a number"):
        column_of("1.5 V", "2 mV")


def test_digits_survive_many_batches_and_pickling():
    rows = "".join(f"{row},{row}.00000000000000000001\n" for row in range(40_000))
    column = pickle.loads(pickle.dumps(read("x,y\n" + rows).column("y")))
    for row in (0, 16_383, 16_384, 39_999):
        assert exact(column.take([row])) == [row + Fraction(1, 10**20)]


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize(
    ("last", "plain"),
    [
        ("123456789012345", True),
        ("-1.23456789012345e-100", True),
        ("9007199254740993", False),
        ("9007199254.740993", False),
        ("0.10000000000000001", False),
        ("9 007 199 254 740 993", False),
        ("1.23456789e-320", False),
    ],
)
def test_digits_are_kept_only_where_a_float_would_lose_some(last, plain, mark):
    rows = "0.5;7.25\n" * 20_000 + f"1.5;{last}\n"
    x, y = read("x;y\n" + rows.replace(".", mark)).select(["x", "y"]).columns
    assert (x.values.is_plain, y.values.is_plain) == (True, plain)
    assert exact(y.take([-1])) == [Fraction(last.replace(" ", ""))]


def test_long_digits_are_found_across_the_pieces_that_are_screened():
    for start in range(digits._PIECE - 18, digits._PIECE + 2):
        assert digits.has_long_decimals(b" " * start + b"12345678.12345678")
        assert not digits.has_long_decimals(b" " * start + b"12345678.1234567")


def test_a_value_is_parsed_like_its_column():
    points, commas = column_of("1.5").columns[0], column_of("1,5").columns[0]
    assert points.parse("−2.5").shape == ()
    assert [float(commas.parse(text).floats) for text in ("1,234", "1.234")] == [1.234, 1.234]
    for text in ("1,234", "soon", "1e999"):
        with pytest.raises(InputError, match=text):
            points.parse(text)
