import pytest
from flint import fmpq

from metromodel.formulas import parse_comparison
from metromodel_solvers.errors import InputError


def test_a_chain_gives_one_exact_form_a_link():
    first, second = parse_comparison("0.1 + 0.2 ≤ (2*c1 - intercept)/3 == 1e-3").linear()
    assert first == (({"c1": fmpq(-2, 3), "intercept": fmpq(1, 3)}, fmpq(3, 10)), "<=")
    assert second == (({"c1": fmpq(2, 3), "intercept": fmpq(-1, 3)}, fmpq(-1, 1000)), "=")


def test_a_name_that_cancels_is_still_listed():
    [(form, _)] = parse_comparison("`load (kg)` - `load (kg)` >= -2^3").linear()
    assert form == ({"load (kg)": 0}, 8)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("c1", "expected <=, >= or ="),
        ("c1 > 0", "write >="),
        ("c1 <=", "found the end"),
        ("c0 * c1 <= 1", "'c0 \\* c1' is not linear"),
        ("1 / c1 <= 1", "is not linear"),
        ("abs(c1) <= 1", "is not linear"),
        ("c1 <= sqrt(2)", "not an exact number"),
        ("c1 <= pi", "not an exact number"),
    ],
)
def test_what_is_no_linear_comparison_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        parse_comparison(text).linear()
