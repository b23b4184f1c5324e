"""Inputs, sub-ranges and |x|, and what can be done with the answer."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

import metromodel as mm
from metromodel import InputError, Separation
from separation_cases import PUBLISHED, best_lines, stated, tables, typed
from support import EXAMPLES, public_data


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"bounds": [1, 0, 2]}, "row 2 .*above zero"),
        ({"bounds": [1, 2, -1]}, "row 3 .*above zero"),
        ({"bounds": [1, 2]}, "2 bounds for 3"),
        ({"bounds": [1, np.nan, 2]}, r"bounds\[1\] is NaN"),
        ({"span": (0, 2.5)}, "row 3 .*outside the span 0 to 2.5"),
        ({"span": (4, 0)}, "upward"),
        ({"x": [2, 2, 2]}, "2 different x, but there is 1"),
        ({"x": [], "bounds": []}, "empty"),
        ({"degree": 1.5}, "whole number"),
        ({"breaks": [4]}, "strictly inside"),
        ({"breaks": [2]}, "sub-range 2 to 4"),
    ],
)
def test_bad_input(change, words):
    with pytest.raises(InputError, match=words):
        Separation(**PUBLISHED | change)


def test_bad_choices():
    with pytest.raises(InputError, match="no method 'best'"):
        Separation(**PUBLISHED).solve("best")
    with pytest.raises(InputError, match="cannot take degree 2"):
        Separation(**PUBLISHED, degree=2).solve("hull")
    with pytest.raises(InputError, match="belong to 'enumeration'"):
        Separation(**PUBLISHED).solve("convex", candidates=True)
    with pytest.raises(InputError, match="its limit is 20,000,000"):
        Separation(range(1000), np.ones(1000), degree=3).solve("enumeration")


def test_the_span_defaults_to_the_range_of_x():
    x, bounds = [9, 1, 6, 4, 4], [2, 3, 8, 8, 1]
    result = Separation(x, bounds).solve()
    assert result.ranges[0].span == (1, 9)
    assert [result.exact] == best_lines(x, bounds, (1, 9))


def test_each_sub_range_has_its_own_line():
    result = Separation([10, 0, 5, 6, 2], [9, 1, 2, 5, 1], breaks=[5]).solve()
    assert result.exact == ((1, Fraction(1, 5)), (-1, 1))
    assert [part.touching for part in result.ranges] == [(1, 2), (0, 3)]
    assert result.error_at([7, 5, 0]).floats.tolist() == [6, 2, 1]
    assert result.data_sheet == "±(1 + 0.2·x) for 0 ≤ x ≤ 5\n±(-1 + 1·x) for 5 < x ≤ 10"


def test_magnitude():
    result = Separation([-3, 1, 2], [4.2, 2.1, 3.1], span=(-4, 3), magnitude=True).solve()
    assert result.coefficients.tolist() == [1.05, 1.05]
    assert result.error_at([-1, 0, 1]).floats.tolist() == [2.1, 1.05, 2.1]
    assert result.data_sheet.startswith("±(1.05 + 1.05·|x|)")


@given(tables())
def test_floats_and_printed_digits_never_shrink_the_bound(table):
    result = stated(*table).solve()
    text = result.data_sheet.split(" for ")[0].strip("±()").replace(" - ", " + -")
    printed = [0, 0]
    for term in text.split(" + "):
        printed[term.endswith("·x")] = Fraction(term.removesuffix("·x"))
    a, b = result.exact
    for rounded in printed, list(map(typed, result.coefficients)):
        assert all(rounded[0] + rounded[1] * end >= a + b * end for end in table[2])
        assert all(rounded[0] + rounded[1] * x <= (a + b * x) * 1.021 for x in table[0])


def test_it_is_an_error_bound():
    result = Separation(**PUBLISHED).solve()
    lower, upper = mm.ErrorBound.of(result, [1, 3]).ends([1, 3])
    assert [float(each) for each in (*lower.exact(), *upper.exact())] == [-1.1, -1.2, 3.1, 7.2]
    with pytest.raises(InputError, match=r"reading 5 in row 2 .*outside the span"):
        result.error_at([1, 5])


def test_it_is_the_error_of_a_fit():
    bounds = mm.Fit(None, [1, 3], error=Separation(**PUBLISHED).solve()).bounds()
    assert np.ravel([bounds.lower, bounds.upper]) == pytest.approx([-1.1, 3.1])


def test_units(tmp_path):
    table = mm.read_table(EXAMPLES / "balance_certificate.csv")
    result = Separation(table.column("load"), table.column("bound")).solve()
    assert result.data_sheet == "±(0.0116 g + 97.5 ppm of reading) for 0.5 ≤ load ≤ 2000 g"
    assert result.error_at([200]).floats == pytest.approx([0.031])

    (tmp_path / "mixed.csv").write_text("load (g),U (mg)\n0,1\n10,2\n")
    table = mm.read_table(tmp_path / "mixed.csv")
    result = Separation(table.column("load"), table.column("U")).solve()
    assert result.data_sheet == "±(1 + 0.1·load) mg for 0 ≤ load ≤ 10 g"
    with pytest.raises(InputError, match=r"readings are in g.*stated in mg"):
        result.error_at([5])


@pytest.mark.parametrize("name", ["balance_MT_XPE_204.csv", "balance_MT_XP_2002.csv"])
def test_real_certificates(name):
    table = mm.read_table(public_data(f"calibration/{name}"))
    x, bounds = table.column(0), table.column(2)
    span = 0, np.max(x)
    expected = best_lines(np.array(x), np.array(bounds), span)
    assert [Separation(x, bounds, span=span).check().exact] == expected


def test_printing_does_not_visit_every_touching_row():
    x = np.arange(3000.0)
    result = Separation(x, 3 + 2 * x - x % 2).solve()
    assert "1, 3, 5, 7, 9, 11, 13 and more" in str(result)
    assert "touching" not in vars(result.ranges[0])
    assert result.ranges[0].touching == tuple(range(0, 3000, 2))
