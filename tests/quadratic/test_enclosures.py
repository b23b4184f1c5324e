from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

from metromodel import QuadraticRange
from quadratic_cases import METHODS, dense, fractions, quadratics, true_range, value_at


@given(quadratics())
def test_every_method_encloses_the_range_and_attains_what_it_says(case):
    lower, upper = true_range(*case)
    problem, box = QuadraticRange(*case), fractions(case[2])
    for method in METHODS:
        found = problem.bounds(method)
        assert found.verified
        assert Fraction(found.lower) <= lower and upper <= Fraction(found.upper)
        for end, truth in [(found.minimum, lower), (found.maximum, upper)]:
            assert all(box[:, 0] <= end.exact_point) and all(end.exact_point <= box[:, 1])
            assert value_at(*case[:2], end.exact_point) == end.exact_attained
            assert abs(end.exact_bound - end.exact_attained) <= Fraction(end.gap)
            if end.proven:
                assert abs(end.exact_bound - truth) <= (upper - lower) * Fraction(1.001e-8)
            if method in ("best", "exact"):
                assert end.proof == "exact" and end.exact_bound == truth


def test_the_published_formulas_by_hand():
    problem = QuadraticRange([1, -2], [[-1, 1], [0, 3]], [(-1, 1), (-1, 1)])
    assert problem.linear_range() == (-3, 3)
    plain = problem.bounds("straightforward")
    assert (plain.lower, plain.upper) == (-3 - 1 - 1, 3 + 3 + 1)
    major = problem.bounds("major-inputs")
    assert major.maximum.exact_bound == Fraction(1, 4) + 5 + 1
    assert major.minimum.exact_bound == -2 - Fraction(1, 3) - 1


@pytest.mark.parametrize("weights", [[0.5, -2, 1, 0.25], [2, 4, 0, -6], [0, 0, 3, 0]])
def test_one_combination_is_solved_sharply_with_ties_and_a_zero_slope(weights):
    linear = [1, 2, 0, -3]
    case = linear, np.outer(linear, weights), [(-1, 1)] * 4
    found = QuadraticRange(*case).bounds("major-combinations")
    assert (found.lower, found.upper) == pytest.approx(true_range(*case), abs=1e-8)


def test_monotonicity_is_repeated_after_each_variable_is_fixed():
    # The slope of b has one sign only once a is at its end, and likewise c after b.
    quadratic = [[0, 2, 0], [0, 0, 1], [0, 0, 0]]
    problem = QuadraticRange([3, 0, 0], quadratic, [(-1, 1)] * 3, names=["a", "b", "c"])
    found = problem.maximum("monotonicity")
    assert (found.bound, found.monotone, found.proof) == (6, ("a", "b", "c"), "exact")


def test_best_names_the_tightest_of_the_methods_that_ran():
    problem = QuadraticRange(*dense(14))
    found = problem.maximum()
    assert found.method == "semidefinite"
    assert found.bound == min(found.tried.values())
    for method in METHODS[:3]:
        assert found.tried[method] == problem.maximum(method).bound > 1.1 * found.bound


def test_a_loose_bound_is_not_called_proven():
    found = QuadraticRange(*dense(6)).maximum("straightforward")
    assert found.verified and not found.proven and found.gap > 1


@pytest.mark.parametrize("size", [1e-150, 1e-12, 1e12, 1e150])
def test_units_do_not_matter(size):
    linear, quadratic, box = dense(13, shift=-2)
    plain = QuadraticRange(linear, quadratic, box).maximum("exact")
    scaled = QuadraticRange(linear * size, quadratic * size, box).maximum("exact")
    assert scaled.proven and scaled.bound / size == pytest.approx(plain.bound, rel=1e-7)


def test_a_narrow_box_far_from_zero_loses_nothing():
    # (x - 10⁹)², multiplied out.
    box = [("999999999.999", "1000000000.002")]
    found = QuadraticRange([-2 * 10**9], [[1]], box, constant=10**18).bounds()
    assert (found.minimum.exact_bound, found.maximum.exact_bound) == (0, Fraction(4, 10**6))


def test_a_range_past_the_largest_float_is_infinite():
    found = QuadraticRange([0], [[1e300]], [(0, 1e300)]).bounds()
    assert (found.lower, found.upper) == (0, np.inf)
    assert found.to_dict()["upper"] is None and "inf" in str(found)


@pytest.mark.parametrize("method", METHODS)
def test_many_variables_in_floats_enclose_a_known_range(method):
    # With s the sum of 160 variables: s + s²/100 runs from -25 to 416.
    count = 160
    problem = QuadraticRange([1] * count, np.full((count, count), 0.01), [(-1, 1)] * count)
    found = problem.bounds(method, time_limit=2)
    assert found.lower <= -25 <= found.minimum.attained
    assert found.maximum.attained <= 416 <= found.upper
    assert found.maximum.attained == pytest.approx(416)
    if method in ("best", "exact", "semidefinite", "major-combinations"):
        assert found.proven and found.lower == pytest.approx(-25)


def test_many_variables_get_a_bound_far_below_the_published_ones():
    found = QuadraticRange(*dense(200)).maximum()
    assert found.attained < found.bound < 1.3 * found.attained < found.tried["major-inputs"] / 4


def test_the_callers_arrays_are_neither_changed_nor_kept():
    linear, quadratic = np.array([1.0, 2]), np.eye(2)
    problem = QuadraticRange(linear, quadratic, [(0, 1), (0, 1)])
    linear[:] = 9
    assert problem.maximum().bound == 5 and (quadratic == np.eye(2)).all()
