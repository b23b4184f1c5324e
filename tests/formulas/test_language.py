import math
import pickle

import numpy as np
import pytest

from metromodel.formulas import Formula
from metromodel.formulas.parser import FUNCTIONS
from metromodel_solvers.errors import InputError

X, Y = 0.7, 1.9


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2*x - y/4", 1 + 2 * X - Y / 4),
        ("x - y - 1", X - Y - 1),
        ("x / y / 2", X / Y / 2),
        ("-x^2", -(X**2)),
        ("2^-x", 2**-X),
        ("y^x^2", Y ** (X**2)),
        ("y ** 2 * x", Y**2 * X),
        ("x² · y⁻¹ − 3 × x ÷ y", X**2 / Y - 3 * X / Y),
        (".5e1*x + 2.*y + 1E-1", 5 * X + 2 * Y + 0.1),
        ("2*π*x + pi", 2 * math.pi * X + math.pi),
        ("ln(y) + arctan2(x, y)", math.log(Y) + math.atan2(X, Y)),
        ("max(x, y, 1) + min(x, y) + hypot(x, y, 2)", Y + X + math.hypot(X, Y, 2)),
        ("sin(radians(30)) + degrees(x)", 0.5 + math.degrees(X)),
        ("\tpow(x, y)\n", X**Y),
    ],
)
def test_a_formula_means_what_mathematics_means(text, expected):
    assert Formula(text).evaluate({"x": X, "y": Y}) == pytest.approx(expected, rel=1e-14)


def test_names_come_in_order_and_may_be_anything_in_backticks():
    formula = Formula("Δθ * lambda + `U [V]` / `pi` + Δθ + e")
    assert formula.names == ("Δθ", "lambda", "U [V]", "pi", "e")


@pytest.mark.parametrize("name", sorted(FUNCTIONS))
def test_derivatives_agree_with_differences(name):
    inner = "1 + x*y" if name == "acosh" else "x*y/2"
    formula = Formula(f"{name}({inner}{', y - x' * (FUNCTIONS[name] - 1)})")
    point, step = {"x": X, "y": Y}, 1e-6
    for column, moved in enumerate(formula.names):
        ahead, behind = (point | {moved: point[moved] + way * step} for way in (1, -1))
        slope = (formula.evaluate(ahead) - formula.evaluate(behind)) / (2 * step)
        bend = (formula.gradient(ahead) - formula.gradient(behind)) / (2 * step)
        assert formula.gradient(point)[column] == pytest.approx(slope, rel=1e-7)
        assert formula.hessian(point)[column] == pytest.approx(bend, rel=1e-6, abs=1e-8)


def test_arrays_broadcast_and_the_outside_of_the_domain_is_nan():
    values = Formula("sqrt(x) * y").evaluate({"x": [4, -1], "y": [[1], [3]]})
    np.testing.assert_array_equal(values, [[2, np.nan], [6, np.nan]])


def test_a_long_sum_needs_no_recursion_and_survives_pickling():
    formula = pickle.loads(pickle.dumps(Formula("+".join(["x*y"] * 4000))))
    assert formula.gradient({"x": 1, "y": 2}).tolist() == [8000, 4000]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("2x", "write \\* for a product"),
        ("1,5 * x", "decimals take a point"),
        ("(x + 1", "expected an operator or \\)"),
        ("x +", "found the end"),
        ("sqr(x)", "did you mean sqrt"),
        ("np.sin(x)", "write functions bare"),
        ("sin(x, y)", "takes 1 argument"),
        ("max(x)", "2 arguments or more"),
        ("x / (1 - 1)", "division by zero"),
        ("0^-1", "division by zero"),
        ("x + 2%", "write 0.02"),
        ("x <= 1", "expected an operator"),
        ("1e999 * x", "outside the range"),
        ("x^1001", "exponents are limited"),
        ("9^9^9^9", "exponents are limited"),
        ("((9^999)^999)^999", "too many digits"),
        pytest.param("(" * 60 + "x" + ")" * 60, "nesting is limited", id="brackets"),
        pytest.param("-" * 5000 + "x", "nesting is limited", id="signs"),
        pytest.param("x+" * 10_001, "the limit is 20,000", id="length"),
        ("__import__(os)", "is not a function"),
        ("x.__class__", "is not allowed"),
        ("x if y else 0", "expected an operator"),
        (b"x", "must be text"),
    ],
)
def test_bad_text_is_refused_with_its_cause(text, words):
    with pytest.raises(InputError, match=words):
        Formula(text)


def test_an_error_points_at_its_place():
    with pytest.raises(InputError) as caught:
        Formula("x + * y")
    assert str(caught.value).splitlines()[1:] == ["  x + * y", "      ^"]
