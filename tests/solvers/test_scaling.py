"""Programs that no exact check protects, in awkward units and with loose bounds."""

import math

import cvxpy
import numpy as np
import pytest

from metromodel import Model
from metromodel.model import norm, sum_log, sum_squares
from metromodel_solvers import Quality, Stop
from metromodel_solvers.conditioning import choose_change


def in_units(seed, cone, far):
    """A model in random units, and its optimum as cvxpy finds it in ordinary ones."""
    chance = np.random.default_rng(seed)
    rows = chance.integers(-5, 6, (7, 5)) * (chance.random((7, 5)) < 0.6)
    inside, target, cost = chance.integers(-3, 4, (3, 5))
    upper = rows @ inside + chance.integers(0, 4, 7)
    lower = np.where(chance.random(7) < 0.4, rows @ inside - chance.integers(0, 2, 7), -np.inf)
    units, row_units = 10.0 ** chance.integers(-12, 10, 5), 10.0 ** chance.integers(-9, 9, 7)
    model, plain = Model(), cvxpy.Variable(5)
    x = model.add_variables("x", 5, lower=-far * units, upper=far * units) / units
    model.add(((rows @ x) * row_units).between(lower * row_units, upper * row_units))
    constraints = [rows @ plain <= upper, rows @ plain >= np.maximum(lower, -1e3)]
    if cone:
        model.add(norm(x - inside) <= 3)
        model.minimize(cost @ x)
        constraints.append(cvxpy.norm(plain - inside) <= 3)
        objective = cost @ plain
    else:
        model.minimize(sum_squares(x - target) + cost @ x)
        objective = cvxpy.sum_squares(plain - target) + cost @ plain
    return model, cvxpy.Problem(cvxpy.Minimize(objective), constraints).solve("CLARABEL")


@pytest.mark.parametrize("far", [np.inf, 1e9])
@pytest.mark.parametrize("cone", [False, True])
def test_units_and_loose_bounds_do_not_move_the_optimum(cone, far):
    for seed in range(10):
        model, expected = in_units(seed, cone, far)
        assert model.solve().objective == pytest.approx(expected, rel=1e-4, abs=1e-4), seed


def test_rows_on_separate_variables_share_no_unit():
    model = Model()
    x = model.add_variables("x", 2, lower=[-4, -3e9])
    model.add(x * [3e9, 1e-17] <= [3e9, 0])
    model.add(x[0] <= 9)
    model.add(1e-9 * x[1] <= 9)
    model.minimize([5, 3e-9] @ x - sum_log(x * [1, 1e-9] + [1, 4]))
    assert model.solve().objective == pytest.approx(-4 + math.log(5) - 9, abs=1e-5)


@pytest.mark.parametrize("row", [[4, math.cos(math.pi / 2), 3], [1e-15, 0, 0]])
def test_what_rounding_leaves_of_a_zero_sets_no_scale(row):
    model = Model()
    x = model.add_variables("x", 3, lower=-5, upper=5)
    model.add((row @ x).between(-9, 9))
    model.add(norm(x - [0, 1, 0]) <= 1)
    model.maximize([1, 2, 2] @ x)
    assert model.solve().objective == pytest.approx(5, abs=1e-5)


def test_a_remote_bound_that_matters_is_kept():
    model = Model()
    x = model.add_variables("x", 2, lower=0, upper=1e9)
    model.add(x[0] - x[1] <= 1)
    model.minimize(sum_squares(x - 3e9))
    assert model.solve().values["x"] == pytest.approx([1e9, 1e9], rel=1e-6)


def test_many_loose_bounds_do_not_outvote_one_row():
    model = Model()
    model.add(model.add_variables("x", 500, lower=0, upper=1e9).sum() <= 10)
    assert choose_change(model.compile()).scales.max() < 100


def test_highs_is_doubted_on_an_unbounded_quadratic():
    model = Model()
    x = model.add_variables("x", 3, lower=[0, -np.inf, 0])
    model.add(x[0] + x[2] >= 1)
    model.minimize((x[0] - x[1] - 1) ** 2 - x[1] + x[2])
    best = model.solve("highs")
    assert best.stop is not Stop.OPTIMAL or best.quality is Quality.INACCURATE
