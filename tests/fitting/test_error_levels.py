"""The minimal error, least squares, and errors in x."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import metromodel as mm
from fitting_oracle import corners, encloses, exact, extremes
from fitting_oracle import rounded_readings as readings
from support import BACKENDS


@pytest.mark.parametrize(
    ("error", "x_error"),
    [(0.2, None), ("0.1 + 3%", None), ("0.1 + 3% of true", None), (0.1, 0.05), (0, 0.1)],
)
@settings(max_examples=12)
@given(readings(least=3, noise=6))
def test_the_minimal_factor_is_where_consistency_begins(error, x_error, table):
    found = mm.Fit(*table, error, x_error=x_error).minimal_error()

    def consistent(factor):
        scaled = mm.ErrorBound.of(error).scaled(factor)
        in_x = x_error and exact(x_error) * exact(factor)
        return mm.Fit(*table, scaled, x_error=in_x).bounds().consistent

    assert found.verified and found.proven
    assert consistent(found.factor)
    assert found.factor == 0 or not consistent(found.factor * (1 - 1e-9))


@pytest.mark.parametrize("solver", BACKENDS)
def test_the_level_of_a_constant_is_half_the_range(solver):
    found = mm.Fit(None, [3e-12, 9e-12, 4e-12]).minimal_error(solver=solver)
    assert encloses(found.bound, found.factor, [Fraction(3, 10**12)] * 2)
    assert found.coefficients == [6e-12]


def test_the_minimal_error_honours_additions_and_can_be_infinite():
    fit = mm.Fit(None, [1, 3], 1)
    fit.model.add(fit.coefficients[0] >= 5)
    assert fit.minimal_error().factor == 4
    assert mm.Fit(None, [1, 3], 0).minimal_error().factor == math.inf
    assert mm.Fit(None, [-1, 3], "5% of true").minimal_error().factor == math.inf


@pytest.mark.parametrize("count", [30, 15_000])
@pytest.mark.parametrize("degree", [0, 1, 3])
def test_least_squares_agrees_with_numpy(count, degree):
    chance = np.random.default_rng(count)
    x, errors = chance.uniform(10, 20, count), chance.uniform(1, 2, count)
    y = np.sin(x) + chance.normal(size=count)
    fit = mm.Fit(x, y, errors, degree)
    for weights in (None, 1 / errors):
        wanted = np.polynomial.Polynomial.fit(x, y, degree, w=weights).convert().coef
        found = fit.least_squares(weighted=weights is not None)
        assert found.coefficients == pytest.approx(wanted, rel=1e-7) and found.unique


def test_tall_least_squares_in_several_regressors():
    x = np.random.default_rng(0).normal(size=(9000, 3)) + np.array([1e6, 0, -5])
    found = mm.Fit(x, 4 + x @ [1, 2, 3], 0.1).least_squares()
    assert found.coefficients == pytest.approx([4, 1, 2, 3], rel=1e-5) and found.admissible


def test_least_squares_is_judged_exactly_and_against_additions():
    assert mm.Fit(None, [0.1, 0.8], 0.35).least_squares().admissible
    assert mm.Fit(None, [0.1, 0.8, 0.8], 0.35).least_squares().admissible is False
    fit = mm.Fit(None, [0.1, 0.8], 1)
    fit.model.add(fit.coefficients[0] == fit.model.add_variables("whole", integer=True))
    assert fit.least_squares().admissible is False
    assert not mm.Fit([2, 2], [1, 2], 1).least_squares().unique


def points_with_x_error(x, y, error, x_error):
    """A line meets a box if some corner lies on or above it, and some corner on or below."""
    points = set()
    for sign in (1, -1):
        spaces = [([0, -sign], 0)]
        for at, value in zip(map(exact, x), map(exact, y), strict=True):
            spaces.append(([1, at - sign * exact(x_error)], value + exact(error)))
            spaces.append(([-1, -at - sign * exact(x_error)], exact(error) - value))
        points |= corners(spaces)
    return points


@given(readings(least=2, most=5, noise=6), st.sampled_from([0.1, 0.5, 1]))
def test_errors_in_x_give_the_bounds_of_brute_force(table, x_error):
    fit = mm.Fit(*table, 0.2, x_error=x_error)
    found, points = fit.bounds(), points_with_x_error(*table, 0.2, x_error)
    assert found.verified and found.consistent == bool(points)
    for place in range(2 if points else 0):
        ends = extremes(points, [1 - place, place])
        assert encloses(found.lower[place], found.upper[place], ends)
    for spared in found.conflict_rows:
        assert not fit.take(found.conflict_rows).bounds().consistent
        assert fit.take([row for row in found.conflict_rows if row != spared]).bounds().consistent


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_the_truth_survives_errors_in_several_regressors(seed):
    chance = np.random.default_rng(seed)
    true_x, truth = chance.uniform(-5, 5, (20, 2)), chance.normal(size=3)
    x = true_x + chance.choice([-0.999, 0.999], (20, 2)) * [0.1, 0.3]
    fit = mm.Fit(x, truth[0] + true_x @ truth[1:], 1e-9, x_error=[0.1, 0.3])
    assert fit.bounds(given=dict(enumerate(truth))).consistent
    assert not mm.Fit(x, truth[0] + true_x @ truth[1:], 1e-9).bounds().consistent


def test_a_slope_of_either_sign_makes_a_union_and_no_single_model():
    fit = mm.Fit([0, 4], [0, 0], 1, x_error=1)
    polygon = fit.polygon()
    assert polygon.kind == "union" and len(polygon.parts) == 2
    for intercept, slope in product([-1.5, -1, 0, 0.5, 2], [-1.25, -1, -0.5, 0, 0.5, 1]):
        meets = all(abs(intercept + slope * x) <= 1 + abs(slope) for x in (0, 4))
        assert fit.bounds(given={0: intercept, 1: slope}).consistent == meets
    with pytest.raises(mm.InputError, match="either sign"):
        fit.model.compile()
    fit.model.add(fit.coefficients[1] >= 0)
    assert (
        fit.model.bounds(fit.coefficients).upper.tolist() == fit.bounds().upper.tolist() == [1, 1]
    )


def test_nothing_is_claimed_of_factors_from_100_percent_of_true_on():
    found = mm.Fit(None, [0, 1], "10% of true").minimal_error()
    assert not found.proven and found.bound < 10 and "below 100% of true" in str(found)


def test_a_least_factor_that_is_never_attained():
    found = mm.Fit([0, 0], [0, 1], 0, x_error=0.1).minimal_error()
    assert found.proven and 0 < found.factor < 1e-14


def test_tall_least_squares_on_every_bound_is_still_admissible():
    x = np.arange(10_001.0)
    assert mm.Fit(x, 2 * x + 1, 0).least_squares().admissible


def test_with_errors_in_x_the_evidence_covers_both_signs():
    fit = mm.Fit([-1, 0, 1], [0, 0, 0], [5, 0.1, 5], x_error=0.1)
    found = fit.bounds()
    assert fit.take([m.index for m in found.deciding_upper[0]]).bounds().upper[0] == found.upper[0]
    fit = mm.Fit([0, 1, 2, 3], [0, 1, 2, 3], 0.1, x_error=0.1)
    fit.model.add(fit.coefficients[1] >= fit.model.add_variables("z", lower=5), "steep")
    assert {member.name for member in fit.bounds().conflict} == {"measurements", "z", "steep"}
