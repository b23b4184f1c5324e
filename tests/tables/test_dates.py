import datetime
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from metromodel_solvers.errors import InputError
from table_support import exact, fractions, read


def dates(*cells, **options):
    return read("t;y\n" + "".join(f"{cell};1\n" for cell in cells), **options).select(["t"])


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%d %b %Y", "%d-%b-%y",
     "%B %d, %Y", "%a, %d %b %Y", "%Y-%m-%d 00:00:00", "%d. %m. %Y", "%c", "%Y%m%d %H:%M"],
)  # fmt: skip
def test_days_count_from_the_earliest(form):
    days = [datetime.date(2024, 3, 1), datetime.date(2024, 1, 31), datetime.date(2025, 1, 31)]
    column = dates(*(day.strftime(form) for day in days)).columns[0]
    assert (column.unit, exact(column)) == ("days since 2024-01-31", [30, 0, 366])


@given(st.lists(st.datetimes(datetime.datetime(1000, 1, 1)), min_size=1, max_size=5))
def test_moments_agree_with_the_standard_library(moments):
    column = dates(*(moment.isoformat() for moment in moments)).columns[0]
    unit, _, origin = column.unit.split(" ", 2)
    tick = datetime.timedelta(microseconds=1)
    expected = [(moment - datetime.datetime.fromisoformat(origin)) // tick for moment in moments]
    scale = 10**6 * (86_400 if unit == "days" else 1)
    assert [value * scale for value in column.values.exact()] == expected


@pytest.mark.parametrize(
    ("cells", "unit", "expected"),
    [
        (["20/10/2024-01:18:45", "20/10/2024-01:19:08"], "s since 2024-10-20 01:18:45", "0 23"),
        (["1/13/2024 12:30 AM", "1/13/2024 12:30 PM"], "s since 2024-01-13 00:30:00", "0 43200"),
        (
["2024-03-31T01:59+01:00", "2024-03-31T03:00+0200"], "s since 2024-03-31 00:59:00 UTC", "0 60",),
        (["2024-01-01 00:00:01,000000001"], "s since 2024-01-01 00:00:01", "1e-9"),
        (["9:30", "10:00:01.5", "36:00:00"], "s since 00:00:00", "34200 36001.5 129600"),
        (["2024-01", "Mar 2024"], "days since 2024-01-01", "0 60"),
        (["23:59:50", "00:00:10"], "s since 00:00:00", "86390 86410"),
        (["2024-01-01", "NaT", "", "2024-01-03"], "days since 2024-01-01", "0 2"),
    ],
)  # fmt: skip
def test_times(cells, unit, expected):
    column = dates(*cells).columns[0]
    assert (column.unit, exact(column)) == (unit, fractions(expected))


def test_day_or_month_first():
    cells = ("01/02/2024", "01/03/2024")
    with pytest.raises(InputError, match=r"line 2.*ambiguous.*--date-order dmy.*--date-order mdy"):
        dates(*cells)
    assert exact(dates(*cells, date_order="dmy").columns[0]) == [0, 29]
    assert exact(dates(*cells, date_order="mdy").columns[0]) == [0, 1]
    assert "day.month.year" in dates("01.02.2024", "01.03.2024").notices[0]


@pytest.mark.parametrize(
    "cell", ["2023-02-29", "2024-01-01 25:00", "soon", "45000", "12:30", "2024-01-02T00:00Z"]
)
def test_a_faulty_date_is_named(cell):
    with pytest.raises(InputError, match="line 3") as caught:
        dates("2024-01-01", cell, "2024-01-03")
    assert cell in str(caught.value)


def test_date_and_time_in_two_columns_or_two_words():
    rows = "2024-01-01 23:00:00  1.5\n2024-01-02 01:00:00  2.5\n"
    assert exact(read("date time y\n" + rows).column("date+time")) == [0, 7200]
    table = read("when  y\n" + rows)
    assert (exact(table.column("when")), table.texts("y")) == ([0, 7200], ("1.5", "2.5"))


def test_digits_under_the_name_of_a_date():
    column = read("Date,y\n20240131,1\n20240201,2\n").column("date")
    assert (exact(column), column.parse("20240301").item()) == ([0, 1], 30)
    for name in ("count", "time (ns)"):
        assert exact(read(f"{name},y\n20240131,1\n").column(0)) == [20240131]


def test_minutes_and_seconds():
    column = read("t (mm:ss),y\n00:30,1\n75:10,2\n").column("t")
    assert (exact(column), column.parse("2:00").item()) == ([30, 4510], 120)
    assert "hours:minutes" in dates("00:30", "75:10").notices[0]


def test_a_time_of_day_is_placed_inside_a_log_that_passes_midnight():
    column = dates("23:00", "01:00").columns[0]
    hours = [column.parse(text).item() / 3600 for text in ("22:00", "00:00", "02:00", "48:00")]
    assert hours == [22, 24, 26, 48]
    with pytest.raises(InputError, match="more than once"):
        dates("20:00", "02:00", "21:00").columns[0].parse("20:30")
    assert "go back" in dates("08:00", "16:00", "08:00").notices[0]


def test_a_date_from_a_sheet_joins_a_time():
    rows = "d,t\n2024-01-01 00:00:00,23:00\n2024-01-02 00:00:00,00:00:00\n"
    assert exact(read(rows).column("d+t")) == [0, 3600]


def test_a_value_is_parsed_like_its_column():
    column = dates("31/01/2024", "NA", "02/02/2024").columns[0]
    for text, days in [
        ("01/03/2024", 30),
        ("2024-01-30", -1),
        ("2024-01-31 08:00", Fraction(1, 3)),
        ("7", 7),
    ]:
        assert column.parse(text).item() * days.denominator == days.numerator
    for text in ("soon", "12:30", "2024-01-31T00:00Z"):
        with pytest.raises(InputError, match=text):
            column.parse(text)
    with pytest.raises(InputError, match="ambiguous"):
        dates("2024-01-31").columns[0].parse("01/03/2024")
