"""A fit is never wider than its plan says."""

import itertools
import runpy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import metromodel as mm
from support import EXAMPLES

sides = st.tuples(st.integers(-9, 9), st.integers(1, 6)).map(lambda s: (s[0], s[0] + s[1]))
parts = st.sampled_from([-1, -0.5, 0, 0.25, 1])


def half_widths(x, y, **settings):
    bounds = mm.Fit(x, y, **settings).bounds()
    assert bounds.consistent
    return (np.array(bounds.upper) - bounds.lower) / 2


@given(st.lists(sides, min_size=1, max_size=3), st.data())
def test_a_fit_at_the_corners_is_never_wider_than_its_plan(box, data):
    x = np.array(list(itertools.product(*box)))
    errors = np.array([data.draw(parts) for _ in x]) / 4
    truth = 3 + x @ [2, -1, 5][: len(box)]
    planned = mm.Plan(box, error=0.25).accuracy().accuracy
    assert np.all(half_widths(x, truth + errors, error=0.25) <= planned * (1 + 1e-12))
    assert half_widths(x, truth, error=0.25) == pytest.approx(planned)


@settings(max_examples=25)
@given(sides, st.sampled_from(["", " of true"]), parts, parts)
def test_so_is_one_with_a_relative_error(side, base, first, second):
    x, error = np.array(side), "0.25 + 20%" + base
    truth = 50 + 2.0 * x
    # The readings that are farthest from the truth, a hair inside.
    farthest = np.array([0.25 + 0.2 * truth] * 2) / ([[1], [1]] if base else [[1.2], [0.8]])
    shares = np.array([first, second]) * (1 - 1e-9)
    readings = truth + shares * np.where(shares < 0, *farthest)
    planned = mm.Plan([side], error=error, nominal=[50, 2]).accuracy().accuracy
    widths = half_widths(x, readings, error=error)
    assert np.all(widths <= planned * (1 + 1e-12))
    if first == second == 1:
        assert widths == pytest.approx(planned)


def test_a_parabola_at_the_plans_points_is_as_wide_as_planned():
    planned = mm.Plan([(-2, 3)], error=0.1, degree=2).accuracy()
    x = planned.points[:, 0]
    assert half_widths(x, 0 * x, error=0.1, degree=2) == pytest.approx(planned.accuracy, rel=1e-6)


def test_the_choice_of_sensors_agrees_with_trying_every_choice():
    example = runpy.run_path(str(EXAMPLES / "sensor_choice.py"))
    positions, errors, prices = (example[key] for key in ("positions", "errors", "prices"))
    # A best estimate of a parabola's coefficient needs only three readings.
    best = min(
        np.abs(np.linalg.inv(np.vander(positions[three], increasing=True))[1]) @ errors[three]
        for three in map(list, itertools.combinations(range(len(prices)), 3))
        if len(set(positions[three])) == 3 and prices[three].sum() <= example["BUDGET"]
    )
    assert example["best"] == pytest.approx(best)
