import itertools
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

from metromodel.planning import Plan
from metromodel_solvers.errors import InputError


def on_a_grid(box, steps, widths=lambda *x: 1.0):
    """The accuracies of measuring on a fine grid, by SciPy; slightly above the true ones."""
    grid = np.array(list(itertools.product(*(np.linspace(*side, steps) for side in box))))
    pairs = itertools.combinations_with_replacement(grid.T, 2)
    rows = np.column_stack([np.ones(len(grid)), grid, *(a * b for a, b in pairs)])
    limits = np.tile(np.broadcast_to(widths(*grid.T), len(grid)), 2)
    both, free = np.vstack([rows, -rows]), (None, None)
    return [-linprog(-aim, both, limits, bounds=free).fun for aim in np.eye(rows.shape[1])]


def test_away_from_zero_the_accuracies_are_chebyshevs_coefficients():
    # On 10..30 the Chebyshev polynomial is 7 - 0.8 x + 0.02 x².
    result = Plan([(10, 30)], error=1, degree=2).accuracy()
    assert result.exact == (7, Fraction(4, 5), Fraction(1, 50))
    assert result.names == ("intercept", "x", "x^2")
    assert result.points.tolist() == [[10], [20], [30]] and result.proven and result.verified


@pytest.mark.parametrize(
    ("box", "steps"), [([(-2, 3)], 2001), ([(-2, 3), (1, 4)], 61), ([(-1, 2), (-3, 1)], 61)]
)
def test_the_accuracies_are_those_of_a_fine_grid_and_of_the_points_given(box, steps):
    result = Plan(box, error=1, degree=2).accuracy()
    assert result.proven and result.verified
    assert result.accuracy == pytest.approx(on_a_grid(box, steps), rel=1e-3)
    measured = Plan(points=result.points, error=1, degree=2).accuracy()
    assert np.all(measured.accuracy <= result.accuracy * (1 + 1e-12))


def test_a_relative_error():
    result = Plan([(1, 9)], error="0.1 + 20%", degree=2, nominal=[1, 0, 1]).accuracy()
    expected = on_a_grid([(1, 9)], 2001, lambda x: (0.1 + 0.2 * (1 + x * x)) / 0.8)
    assert result.proven and result.accuracy == pytest.approx(expected, rel=1e-5)
    with pytest.raises(InputError, match="keep its sign"):
        Plan([(-2, 2)], error="20%", degree=2, nominal=[-1, 0, 1])


def test_an_added_constraint_is_honoured():
    plan = Plan([(0, 1)], error=1, degree=2)
    plan.model.add(plan.deviations[0].between(0, 0), name="through_zero")
    result = plan.accuracy("x")
    # The steepest parabola through zero peaks at 1 and ends at -1.
    assert result.proven and result.accuracy[0] == pytest.approx(2 + 2 * 2**0.5, rel=2e-6)


def test_membership_sees_a_peak_between_the_points():
    plan = Plan([(0, 3)], error=1, degree=2)
    assert plan.allows([0, 1.6, -0.64]).excess == 0
    outside = plan.allows([1e-12, 1.6, -0.64])
    assert outside.within is False and outside.point.tolist() == [1.25]
    assert Plan(points=[0, 1.5, 3], error=1, degree=2).allows([1e-12, 1.6, -0.64])


@pytest.mark.parametrize("solver", [None, "highs"])
def test_touching_is_settled_exactly_among_many_variables(solver):
    # A concave function of coupled variables, whose greatest value is 1, at x = (1/3, ..., 1/3).
    count, third = 11, Fraction(1, 3)
    curvature = (np.eye(count, dtype=int) + 1).astype(object) * Fraction(1, 1000)
    slopes = 2 * third * curvature.sum(axis=1)
    pairs = itertools.combinations_with_replacement(range(count), 2)
    products = [-curvature[i, j] * (1 + (i != j)) for i, j in pairs]
    constant = 1 - third**2 * curvature.sum()
    plan = Plan([(0, 1)] * count, error=1, degree=2)
    for extra, within in [(0, True), (Fraction(1, 10**20), False)]:
        found = plan.allows([constant + extra, *slopes, *products], solver=solver)
        assert found.within is within and found.verified
