import contextlib
from decimal import Decimal
from fractions import Fraction
from unittest import mock

from hypothesis import given, settings
from hypothesis import strategies as st

from metromodel.tables import text_files
from metromodel_solvers.errors import InputError
from table_support import exact, read

PIECES = st.sampled_from(
    ["x", "y", "V", "(kN)", "Total", "Data:", "sep=;", "NA", "inf", "9.9e37", "1e999", "1,234",
     "2024-01-31", "01/02/24", "12:30", "99/99/9999", "1 May 24", "---", "#", "//", '"', "−", "é",
     " # ", "\0", "\x1f", "\ufeff", "\u00a0", "-", "e", *"0123.,;|\t \r", *"1\n\n\n"]
)  # fmt: skip
SOUP = st.lists(PIECES, max_size=40).map("".join)


@st.composite
def damaged_tables(draw):
    width = draw(st.integers(1, 3))
    cell = st.one_of(
        st.sampled_from(["1", "2.5", "-30"]), st.lists(PIECES, max_size=2).map("".join)
    )
    row = st.lists(cell, min_size=max(width - draw(st.integers(0, 1)), 1), max_size=width)
    rows = [list("xyz"[:width])] * draw(st.booleans()) + draw(st.lists(row, min_size=1, max_size=6))
    end = draw(st.sampled_from(["\n", "\r\n"]))
    return end.join(map(draw(st.sampled_from(",;\t ")).join, rows))


OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "decimal": st.sampled_from(".,"),
        "delimiter": st.sampled_from(",; \t]\\"),
        "header_line": st.integers(0, 3),
        "date_order": st.sampled_from(["dmy", "ymd"]),
        "missing": st.lists(PIECES, max_size=2),
    },
)


@settings(max_examples=400)
@given(st.one_of(SOUP, damaged_tables(), st.binary(max_size=60)), st.just({}) | OPTIONS, SOUP)
def test_anything_ends_in_a_result_or_our_own_error(content, options, typed):
    try:
        table = read(content, **options)
    except InputError:
        return
    for key in [*range(len(table.names)), "row", typed]:
        try:
            chosen = table.select([key])
        except InputError:
            continue
        assert len(chosen.columns[0].values.exact()) == len(chosen) > 0
        assert len(chosen) == len(table) or "missing values" in " ".join(chosen.notices)
        with contextlib.suppress(InputError):
            assert chosen.columns[0].parse(typed).shape == ()


def outcome(text):
    try:
        table = read(text)
    except InputError as error:
        return str(error)
    columns = [table.texts(index) for index in range(len(table.names))]
    return table.names, columns, [table.line_of(row) for row in range(len(table))], table.notices


@settings(max_examples=200)
@given(damaged_tables())
def test_the_fast_and_the_careful_splitting_agree(text):
    with mock.patch.object(text_files, "_in_one_pass", return_value=None):
        careful = outcome(text)
    assert outcome(text) == careful


DECIMALS = st.builds(
    lambda digits, places: Decimal(digits).scaleb(-places),
    st.integers(-(10**22), 10**22) | st.integers(-9999, 9999),
    st.integers(0, 12),
)


@settings(max_examples=200)
@given(
    st.integers(1, 4).flatmap(
        lambda width: st.lists(st.tuples(*[DECIMALS] * width), min_size=1, max_size=6)
    ),
    st.sampled_from(
        [(",", "."), (", ", "."), *((d, m) for d in (";", "\t", " ", "   ") for m in ".,")]
    ),
    st.sampled_from(["", "Run 12\n", "# a, b\n", "Operator: Ann\nRange: 10\n\n"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_a_saved_table_comes_back_exactly_or_is_called_ambiguous(rows, signs, top, end, encoding):
    delimiter, mark = signs
    names = ["load", "höhe", "y", "z"][: len(rows[0])]
    cells = [names, *([str(value).replace(".", mark) for value in row] for row in rows)]
    text = top + "".join(delimiter.join(row) + "\n" for row in cells)
    table = read(text.replace("\n", end).encode(encoding))
    for name, expected in zip(names, zip(*rows, strict=True), strict=True):
        try:
            assert exact(table.column(name)) == list(map(Fraction, expected))
        except InputError as error:
            assert mark == "," and "--decimal" in str(error)
