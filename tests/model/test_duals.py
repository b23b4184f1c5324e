"""A dual is the derivative of the optimum with respect to the right-hand side, everywhere."""

import numpy as np
import pytest

from metromodel import Model
from metromodel.model import norm, semidefinite, sum_squares
from metromodel_solvers.registry import list_solvers
from support import BACKENDS

SIDES = {"cap": 4.0, "floor": 1.0, "tie": 2.0, "band": 3.0, "low band": -1.0, "x": 0.5}


def installed(solver):
    if not (status := list_solvers([solver])[0]).installed:
        pytest.skip(status.detail)
    return solver


def linear(sides, sign, squares=False):
    """Every kind of side is active, and the objective is the same but for its sign."""
    model = Model()
    x = model.add_variables("x", 6, lower=[sides["x"], *[-50] * 5])
    model.add(2 * x[1] + x[0] <= sides["cap"], name="cap")
    model.add(3 * x[2] - x[1] >= sides["floor"], name="floor")
    model.add(x[3] + x[2] == sides["tie"], name="tie")
    model.add((x[4] + x[0]).between(-9, sides["band"]), name="band")
    model.add((x[5] - x[3]).between(sides["low band"], 9), name="low band")
    cost = [7, -5, 6, 1, -2, 3] @ x + (sum_squares(x) / 20 if squares else 0)
    (model.minimize if sign > 0 else model.maximize)(sign * cost)
    return model


def differences(build, sides, solver, step):
    def optimum(name, change):
        return build(sides | {name: sides[name] + change}).solve(solver).objective

    return {name: (optimum(name, step) - optimum(name, -step)) / (2 * step) for name in sides}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "solver", [*BACKENDS, "cvxpy:HIGHS", "cvxpy:SCS", "cvxpy:OSQP", "pyomo:glpk", "pyomo:cbc"]
)
def test_linear_rows_and_bounds(solver, sign):
    expected = differences(lambda sides: linear(sides, sign), SIDES, "exact", 0.125)
    assert all(expected.values())
    for verify in (True, False):
        duals = linear(SIDES, sign).solve(installed(solver), verify=verify).duals
        found = {name: np.ravel(duals[name])[0] for name in SIDES}
        assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("solver", ["highs", "cvxpy"])
def test_a_quadratic_objective(solver, sign):
    expected = differences(lambda sides: linear(sides, sign, True), SIDES, "highs", 0.125)
    duals = linear(SIDES, sign, True).solve(solver).duals
    assert {name: np.ravel(duals[name])[0] for name in SIDES} == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("solver", ["cvxpy", "cvxpy:SCS"])
class TestCones:
    def test_second_order(self, solver, sign):
        def build(sides):
            model = Model()
            x = model.add_variables("x", 2)
            model.add(norm([[2, 1], [0, 3]] @ x - [sides["a"], sides["b"]]) <= sides["r"], "cone")
            (model.minimize if sign > 0 else model.maximize)([3, -4] @ x)
            return model

        sides = {"r": 5.0, "a": 1.0, "b": 2.0}
        expected = list(differences(build, sides, "cvxpy", 0.125).values())
        np.testing.assert_allclose(build(sides).solve(solver).duals["cone"], expected, rtol=1e-3)

    def test_semidefinite(self, solver, sign):
        def build(sides):
            model = Model()
            top = model.add_variables("top")
            side = np.reshape(list(sides.values()), (2, 2))
            model.add(semidefinite(top * np.diag([1, 4]) - side), name="cone")
            (model.minimize if sign > 0 else model.maximize)(sign * top)
            return model

        sides = {"a": 2.0, "b": -1.5, "c": -0.5, "d": 3.0}
        expected = list(differences(build, sides, "cvxpy", 0.01).values())
        found = build(sides).solve(solver).duals["cone"]
        np.testing.assert_allclose(found.ravel(), expected, rtol=1e-3)
