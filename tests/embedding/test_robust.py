import itertools

import cvxpy
import numpy as np
import pyomo.environ as pyomo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metromodel import InputError, Model
from metromodel.model import norm, semidefinite
from model_cases import DAY, SIZES, fitted, powers, solve_in_pyomo

HOSTS = ["cvxpy:CLARABEL", "cvxpy:HIGHS", "pyomo:highs", "pyomo:glpk"]


def best(host, count, cost, counterpart):
    """The host's variables at the least cost that the counterpart allows."""
    language, solver = host.split(":")
    if language == "cvxpy":
        u = cvxpy.Variable(count)
        problem = cvxpy.Problem(cvxpy.Minimize(cost(u)), counterpart(u))
        problem.solve(solver=solver)
        assert problem.status == "optimal"
        return u.value
    outer = pyomo.ConcreteModel()
    outer.u = pyomo.Var(range(count))
    outer.safe = counterpart(outer.u)
    outer.cost = pyomo.Objective(expr=cost(outer.u))
    solve_in_pyomo(outer, solver)
    return np.array([entry.value for entry in outer.u.values()])


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("host", HOSTS)
def test_the_tightest_sides_are_the_exact_bounds(host, size):
    x, unit, degree = SIZES[size]
    model, c = fitted(x, unit, degree)
    predicted = powers([x[3], 2 * x[-1] - x[0]], degree) @ c
    exact = model.bounds([2, -1] @ predicted)
    ends = best(
        host,
        2,
        lambda u: u[1] - u[0],
        lambda u: model.robust(predicted, [2, -1], lower=unit * u[0], upper=unit * u[1]),
    )
    assert ends == pytest.approx([exact.lower / unit, exact.upper / unit], abs=1e-5)


@pytest.mark.parametrize("size", ["ordinary", "femtoamperes", "terahertz", "unix time"])
@pytest.mark.parametrize("host", HOSTS)
def test_the_last_x_at_which_a_line_is_surely_below_a_limit(host, size):
    x, unit, _ = SIZES[size]
    model, c = fitted(x, unit, 1)
    (last,) = best(host, 1, lambda u: -u[0], lambda u: model.robust(c, [1, u[0]], upper=4 * unit))
    assert model.bounds([1, last] @ c).upper / unit == pytest.approx(4, abs=1e-5)


@pytest.mark.parametrize("host", HOSTS)
def test_a_resistor_in_gigaohms_under_nanoamperes(host):
    model, c = fitted(*SIZES["nanoamperes"])
    (found,) = best(host, 1, lambda u: -u[0], lambda u: model.robust(c[0], 1e9 * u[0], upper=5))
    assert found == pytest.approx(5e-9 / model.bounds(c[0]).upper, rel=1e-6)


@settings(max_examples=10)
@given(st.lists(st.integers(-5, 5), min_size=3, max_size=3), st.integers(0, 9))
def test_a_box_against_its_corners(centre, seed):
    random = np.random.default_rng(seed)
    radius, cost = random.integers(0, 4, 3), random.normal(size=3)
    model = Model()
    a = model.add_variables("a", 3, lower=centre - radius, upper=centre + radius)
    corners = centre + radius * np.array(list(itertools.product((-1, 1), repeat=3)))
    u = cvxpy.Variable(3, bounds=[-9, 9])
    ours, plain = (
        cvxpy.Problem(cvxpy.Minimize(cost @ u), rows).solve(solver="HIGHS")
        for rows in (model.robust(a, u, lower=-2, upper=3), [corners @ u <= 3, corners @ u >= -2])
    )
    assert ours == pytest.approx(plain, abs=1e-7)


@pytest.mark.parametrize("host", ["cvxpy:CLARABEL", "pyomo:scip_direct"])
def test_an_ellipsoid(host):
    model = Model()
    a = model.add_variables("a", 2)
    model.add(norm((a - [1, 2]) / [1, 2]) <= 1)
    (top,) = best(host, 1, lambda u: u[0], lambda u: model.robust(a, [3, 2], upper=u[0]))
    assert top == pytest.approx(7 + 5, rel=1e-5)


def test_a_semidefinite_set():
    model = Model()
    a = model.add_variables("a")
    model.add(semidefinite(a * np.array([[0, 2], [0, 0]]) + np.diag([4, 9])))
    ends = best(
        "cvxpy:CLARABEL",
        2,
        lambda u: u[1] - u[0],
        lambda u: model.robust(a, 1, lower=u[0], upper=u[1]),
    )
    assert ends == pytest.approx([-6, 6], rel=1e-5)


@pytest.mark.parametrize("host", HOSTS)
def test_a_weight_on_what_is_undetermined_is_forced_to_zero(host):
    model = Model()
    a = model.add_variables("a", 2)
    model.add(a[0].between(1, 2))
    found = best(host, 2, lambda u: -u[0] - u[1], lambda u: model.robust(a, u, upper=6))
    assert found == pytest.approx([3, 0], abs=1e-6)


def test_parameters_stay_parameters_and_values_stay_unset():
    model, c = fitted(DAY, 1.0, 1)
    hours, top = cvxpy.Parameter(), cvxpy.Variable()
    rows = model.robust(c, [1, DAY[0] + 3600 * hours], upper=top)
    assert top.value is None
    problem = cvxpy.Problem(cvxpy.Minimize(top), rows)
    for hours.value in (0, 40):
        exact = model.bounds([1, DAY[0] + 3600 * hours.value] @ c).upper
        assert problem.solve(solver="HIGHS") == pytest.approx(exact)


def test_refusals():
    model, c = fitted(*SIZES["ordinary"])
    u, outer = cvxpy.Variable(2), pyomo.ConcreteModel()
    outer.u = pyomo.Var()
    for arguments, sides, message in [
        ((c, u), {}, "needs a side"),
        ((u, c), {"upper": 1}, "in this model's variables"),
        ((c, c), {"upper": u[0]}, "weights must be numbers or"),
        ((c, [1, 2]), {"upper": 1}, r"model\.bounds"),
        ((c, u[0]), {"upper": 1}, "weights has 1 entries, and 2"),
        ((c, u), {"upper": u}, "upper has 2 entries"),
        ((c, u), {"upper": outer.u}, "mix cvxpy and Pyomo"),
        ((c, cvxpy.square(u)), {"upper": 1}, "must be affine"),
        ((c, u), {"upper": cvxpy.square(u[0])}, "affine or concave"),
        ((c, [u[0], np.nan]), {"upper": 1}, "NaN"),
    ]:
        with pytest.raises(InputError, match=message):
            model.robust(*arguments, **sides)
    model.add(c[1] <= 0, name="falling")
    with pytest.raises(InputError, match=r"no feasible point.*readings\[\d+\].*falling"):
        model.robust(c, u, upper=1)
    model.add_variables("n", integer=True)
    with pytest.raises(InputError, match="integer variables"):
        model.robust(c, u, upper=1)
