"""Polygons, tubes and inverses."""

import math
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import metromodel as mm
from fitting_oracle import corners, encloses, exact, extremes, polynomial_spaces
from fitting_oracle import rounded_readings as readings
from support import BACKENDS


def turns(vertices):
    rolled = zip(vertices, vertices[1:] + vertices[:1], vertices[2:] + vertices[:2], strict=True)
    return [(b[0] - a[0]) * (c[1] - b[1]) - (b[1] - a[1]) * (c[0] - b[0]) for a, b, c in rolled]


@pytest.mark.parametrize("solver", [None, "highs", "exact"])
@given(readings(most=7))
def test_the_polygon_has_exactly_the_vertices_of_brute_force(solver, table):
    polygon = mm.Fit(*table, 0.3).polygon(solver=solver)
    points = corners(polynomial_spaces(*table, 0.3))
    assert polygon.verified
    if points and len(set(table[0])) == 1:
        assert polygon.kind == "unbounded" and len(polygon.rays) == 2
        return
    assert sorted(polygon.exact_vertices) == sorted(points)
    assert polygon.kind == ["empty", "point", "segment", "polygon"][min(len(points), 3)]
    assert len(points) < 3 or min(turns(polygon.exact_vertices)) > 0


@pytest.mark.parametrize("solver", BACKENDS)
def test_the_shortcut_steps_aside_for_an_addition(solver):
    fit = mm.Fit([12, 16, 20], [128, 180, 230], [6, 9, 11])
    fit.model.add(fit.coefficients[0] >= -10)
    wanted = [(-10, Fraction(229, 20)), (-10, 12), (Fraction(13, 2), Fraction(85, 8))]
    assert sorted(fit.polygon().exact_vertices) == wanted
    assert sorted(fit.polygon(solver=solver).exact_vertices) == wanted
    assert fit.tube([20]).upper[0] == 230


@pytest.mark.parametrize("error", [0.1, "0.1 + 1%"])
def test_the_hulls_of_many_rows_agree_with_the_model(error):
    chance = np.random.default_rng(3)
    x = 1.7e9 + 60 * chance.integers(0, 500, 2000)
    fit = mm.Fit(x, np.round((x - 1.7e9) / 1e4 + chance.uniform(-0.09, 0.09, 2000), 2), error)
    assert sorted(fit.polygon().exact_vertices) == sorted(
        fit.polygon(solver="highs").exact_vertices
    )
    at = np.linspace(x.min() - 1e4, x.max(), 30)
    quick, slow = fit.tube(at), fit.tube(at, solver="highs")
    assert np.all(quick.lower <= slow.lower) and np.all(quick.upper >= slow.upper)
    assert quick.upper - quick.lower == pytest.approx(slow.upper - slow.lower, rel=1e-8)


def test_an_unbounded_polygon_has_its_corners_and_extreme_rays():
    fit = mm.Fit([2, 2], [1.0, 1.1], 0.1)
    fit.model.add(fit.coefficients[1] >= 0)
    polygon = fit.polygon()
    assert sorted(polygon.vertices.tolist()) == [[1.0, 0.0], [1.1, 0.0]]
    assert polygon.rays.tolist() == [[-1.0, 0.5]]


@settings(max_examples=15)
@given(readings(least=4, most=5, noise=3))
def test_a_projection_holds_every_vertex_and_has_no_other(table):
    polygon = mm.Fit(*table, 0.3, degree=2).polygon("x^2", 0)
    shadow = {(p[2], p[0]) for p in corners(polynomial_spaces(*table, 0.3, 2))}
    if len(set(table[0])) >= 3:
        assert set(polygon.exact_vertices) <= shadow
        for weights in [(1, 0), (0, 1), (1, 1), (7, -1), (1, -3), (13, 2)]:
            assert extremes(polygon.exact_vertices, weights) == extremes(shadow, weights)


@given(readings(least=2, most=7, noise=3))
def test_the_unconditional_intervals_are_those_of_the_partial_sets(table):
    fit = mm.Fit(*table, 0.3)
    pairs = [fit.take(pair).bounds() for pair in combinations(range(len(table[0])), 2)]
    assert fit.bounds().lower.tolist() == np.max([pair.lower for pair in pairs], axis=0).tolist()
    assert fit.bounds().upper.tolist() == np.min([pair.upper for pair in pairs], axis=0).tolist()


@given(readings(least=2, noise=3), st.sampled_from([3, 40]))
def test_the_tube_encloses_the_exact_one(table, count):
    at = np.round(np.linspace(-7, 7, count), 2)
    tube, points = mm.Fit(*table, 0.3).tube(at), corners(polynomial_spaces(*table, 0.3))
    for x, lower, upper in zip(at, tube.lower, tube.upper, strict=True):
        least, most = extremes(points, [1, exact(x)])
        assert lower <= least and most <= upper
        assert (lower, upper) == pytest.approx((least, most), abs=1e-12)


@settings(max_examples=30)
@given(readings(least=2, most=5, noise=3), st.integers(1, 2), st.integers(-30, 30))
def test_the_inverse_is_where_the_tube_meets_the_reading(table, degree, tenths):
    found = mm.Fit(*table, 0.3, degree).inverse(tenths / 10, 0.1)
    points = corners(polynomial_spaces(*table, 0.3, degree))
    low, high = Fraction(tenths - 1, 10), Fraction(tenths + 1, 10)

    def possible(x):
        least, most = extremes(points, [exact(x) ** power for power in range(degree + 1)])
        return least <= high and most >= low

    assert found.verified and found.tight
    ends = [end for pair in found.intervals for end in pair if math.isfinite(end)]
    for x in [*np.arange(-30, 30, 0.375), -1e9, 1e9, *(e + d for e in ends for d in (-1e-7, 1e-7))]:
        inside = any(lower <= x <= upper for lower, upper in found.intervals)
        # A lone impossible x, as at the one x that was measured, cannot be cut out.
        assert inside == (possible(x) or (possible(x - 1e-9) and possible(x + 1e-9)))


def test_the_inverse_of_a_line_is_exact():
    found = mm.Fit([0, 10], [0, 20], 1).inverse(10)
    assert found.intervals == ((4, 6),)
    assert encloses(found.lower, found.upper, (4, 6))


def test_the_inverse_of_a_parabola_has_both_branches():
    x = np.arange(-3, 4)
    found = mm.Fit(x, x**2, 0.01, degree=2).inverse(4)
    assert np.array(found.intervals) == pytest.approx(np.array([[-2, -2], [2, 2]]), abs=0.006)
    assert mm.Fit(x, x**2, 0.01, degree=2).inverse(-1).intervals == ()


def test_the_inverse_of_an_unbounded_set_and_of_an_empty_one():
    free = mm.Fit([5, 5], [1, 1.1], 0.1).inverse(3)
    assert free.tight and free.intervals == ((-math.inf, math.inf),)
    empty = mm.Fit([5, 5], [1, 2], 0.1).inverse(3)
    assert empty.consistent is False and str(empty).startswith("Inconsistent")
