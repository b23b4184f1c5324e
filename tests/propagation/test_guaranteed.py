import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from metromodel.formulas import Formula
from metromodel.formulas.parser import FUNCTIONS
from metromodel.propagation import Propagation
from metromodel_solvers.errors import InputError


def bounds(text, time_limit=None, **inputs):
    values, errors = ({name: pair[i] for name, pair in inputs.items()} for i in (0, 1))
    return Propagation(text, values).bounds(errors, time_limit=time_limit)


@pytest.mark.parametrize(
    ("text", "inputs", "lower", "upper"),
    [
        ("x - x^2", {"x": (0.5, 0.5)}, 0, "1/4"),
        ("x - x^2", {"x": (0.4, 0.3)}, "0.09", "1/4"),
        ("x^2 + y^2", {"x": (0, 0.005), "y": (0, 0.005)}, 0, "1/20000"),
        ("V^2/R", {"V": (10, 1), "R": (50, "10%")}, "81/55", "121/45"),
        ("a*b/(a + b)", {"a": (100, 5), "b": (100, 5)}, "47.5", "52.5"),
        ("x/(1 + x^2)", {"x": (0.1, 3)}, "-1/2", "1/2"),
        ("sqrt(x - 0.1)", {"x": (0.225, 0.125)}, 0, "1/2"),
        ("1/(x^2 - 2*x + 2)", {"x": (1.5, 1.5)}, "1/5", 1),
        ("sin(x) * cos(x)", {"x": (1, 3)}, "-1/2", "1/2"),
        ("abs(x) - x/2", {"x": (0, 1)}, 0, "3/2"),
        ("hypot(x, y)", {"x": (0, 3), "y": (0, 4)}, 0, 5),
        ("(x + 1e20) - 1e20", {"x": (1e-9, 1e-10)}, "9e-10", "11e-10"),
        ("x", {"x": (1.1, "10% of true")}, 1, "11/9"),
        ("x * y", {"x": (0.1, 0), "y": (3, 0)}, "0.3", "0.3"),
    ],
)
def test_known_ranges_are_enclosed_tightly(text, inputs, lower, upper):
    result = bounds(text, **inputs)
    lower, upper = Fraction(lower), Fraction(upper)
    slack = 2e-7 * (upper - lower) + 1e-15 * abs(upper)
    assert 0 <= lower - Fraction(result.guaranteed.lower) <= slack
    assert 0 <= Fraction(result.guaranteed.upper) - upper <= slack
    assert result.verified and result.proven
    assert (result.lower, result.upper) == result.guaranteed


def test_the_taylor_ranges_and_shares_of_a_quotient():
    result = bounds("V^2/R", V=(10, 1), R=(50, 5))
    assert result.linear == pytest.approx((1.4, 2.6))
    assert result.quadratic == pytest.approx((1.48, 2.68))
    assert result.quadratic.upper < result.attained.upper
    assert [line.share for line in result.budget] == pytest.approx([2 / 3, 1 / 3])
    assert result.at_upper == {"V": 11, "R": 45}
    assert result.taylor.maximum().bound == result.quadratic.upper


@pytest.mark.parametrize(
    ("text", "kind", "part", "place"),
    [
        ("2 + 1/x", "pole", "1/x", 0),
        ("1/(x - 0.3)^2", "pole", "1/(x - 0.3)^2", 0.3),
        ("1/(x^2 - 2)", "pole", "1/(x^2 - 2)", math.sqrt(2)),
        ("x^-2", "pole", "x^-2", 0),
        ("tan(x)", "pole", "tan(x)", math.pi / 2),
        ("log(x + 0.5)", "pole", "log(x + 0.5)", -0.5),
        ("sin(x)/x", "domain", "sin(x)/x", 0),
        ("1 + sqrt(x)", "domain", "sqrt(x)", None),
        ("x^1.5", "domain", "x^1.5", None),
        ("asin(x/2)", "domain", "asin(x/2)", None),
    ],
)
def test_a_fault_inside_the_box_is_named_and_placed(text, kind, part, place):
    result = bounds(text, x=(1, 1.5))
    assert (result.singularity.kind, result.singularity.part) == (kind, part)
    assert result.guaranteed == (-math.inf, math.inf) and not result.verified
    if place is None:
        assert np.isnan(Formula(text).evaluate(result.singularity.point))
    else:
        assert result.singularity.point["x"] == pytest.approx(place, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "words"),
    [("1/(x - 1)", "pole"), ("sqrt(-x)", "domain error"), ("exp(1e9*x)", "too large")],
)
def test_a_fault_at_the_measured_values_is_bad_input(text, words):
    with pytest.raises(InputError, match=words):
        Propagation(text, {"x": 1})


def test_cancellation_past_the_working_precision_is_refused():
    assert bounds("(x + exp(80)) - exp(80)", x=(1, 0.5)).value == 1
    with pytest.raises(InputError, match="cancel"):
        bounds("(x + exp(200)) - exp(200)", x=(1, 0.5))


def test_a_corner_has_no_linear_range_but_a_guaranteed_one():
    result = bounds("abs(x)", x=(0, 1))
    assert (result.linear, result.quadratic, result.guaranteed) == (None, None, (0, 1))


def test_a_search_with_no_time_still_encloses():
    inputs = {"x": (0.3, 2), "y": (0.1, 2)}
    hurried, full = (bounds("sin(3*x*y) + x*cos(y + x)", limit, **inputs) for limit in (0, None))
    assert hurried.lower <= full.lower < full.upper <= hurried.upper
    assert hurried.verified and full.proven and not hurried.proven


def test_many_terms_are_searched_apart():
    inputs = {f"x{i}": (0.4, 0.4) for i in range(40)}
    result = bounds(" + ".join(f"{name}*(1 - {name})" for name in inputs), **inputs)
    assert result.proven and result.guaranteed == pytest.approx((0, 10))


formulas = st.recursive(
    st.sampled_from(["x", "y", "z", "x", "y", "0.3", "2"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-**/^"), inner),
        st.builds("({})^{}".format, inner, st.sampled_from(["2", "3", "-1", "0.5", "1.7"])),
        st.builds(
            "{}({})".format, st.sampled_from([f for f in FUNCTIONS if FUNCTIONS[f] == 1]), inner
        ),
        st.builds(
            "{}({}, {})".format, st.sampled_from(["min", "max", "hypot", "atan2"]), inner, inner
        ),
    ),
    max_leaves=7,
)
sides = st.tuples(st.integers(-8, 16).map(lambda n: n / 8), st.sampled_from([1 / 64, 0.25, 1, 3]))


@settings(max_examples=120)
@given(formulas, sides, sides, sides)
def test_sampled_values_lie_inside_the_guaranteed_range(text, x, y, z):
    try:
        result = bounds(text, time_limit=0.05, x=x, y=y, z=z)
    except InputError:
        assume(False)
    grid = np.array(list(itertools.product([-1, -0.5, 0, 0.5, 1], repeat=3)))
    units = np.vstack([grid, np.random.default_rng(0).uniform(-1, 1, (500, 3))])
    centre, errors = np.transpose([x, y, z])
    # In floats -0.0 has an angle of its own, which real numbers lack.
    points = (centre + units * errors)[len(grid) if "atan2" in text else 0 :]
    values = Formula(text).evaluate(dict(zip("xyz", points.T, strict=True)))
    values = values[np.isfinite(values)]
    rounding = 1e-7 * (1 + np.abs(values))
    assert np.all(result.lower <= values + rounding) and np.all(values - rounding <= result.upper)
    assert result.lower <= result.attained.lower <= result.attained.upper <= result.upper


@pytest.mark.parametrize("text", ["x^(y - y + 3)", "x^(log(8)/log(2))"])
def test_an_exponent_that_may_be_whole_does_not_hide_a_negative_base(text):
    result = bounds(text, x=(0.5, 1), y=(1, 0.1))
    assert result.lower <= -0.125 and result.singularity.kind == "undecided"


def test_a_value_that_cancellation_swamps_is_not_taken_for_zero():
    text = "(exp(x) + 1e100*pi) - 1e100*pi"
    assert Propagation(text, [1]).value == pytest.approx(math.e)
    with pytest.raises(InputError, match="cancel"):
        bounds(text, x=(1, 0))
    assert Propagation("cos(x*pi/2)", [1]).value == 0
