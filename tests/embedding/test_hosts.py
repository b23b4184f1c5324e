import math
import warnings

import cvxpy
import numpy as np
import pyomo.environ as pyomo
import pytest

from metromodel import InputError, Model
from metromodel.model import norm, quadratic_form, semidefinite, sum_log, sum_squares
from metromodel_solvers.embedding.restating import restate
from model_cases import DAY, SIZES, fitted, solve_in_pyomo, workshop

HOSTS = ["cvxpy:CLARABEL", "cvxpy:HIGHS", "pyomo:highs", "pyomo:glpk"]


def in_host(host, model, name, cost=None, rows=lambda x: [], **options):
    """The optimum in the model's units, and the named vector, as the host's solver finds them."""
    language, solver = host.split(":")
    if language == "cvxpy":
        part = model.to_cvxpy(**options)
        x = part.variables[name]
        objective = cvxpy.Minimize(cost(x)) if cost else part.objective
        problem = cvxpy.Problem(objective, part.constraints + rows(x))
        problem.solve(solver=solver)
        assert problem.status == "optimal"
        return problem.value * part.objective_unit, x.value
    outer = pyomo.ConcreteModel()
    outer.part = model.to_pyomo(**options)
    x = outer.part.component(name)
    outer.rows = pyomo.ConstraintList()
    for row in rows(x):
        outer.rows.add(row)
    if cost:
        outer.cost = pyomo.Objective(expr=cost(x))
    solve_in_pyomo(outer, solver)
    value = pyomo.value(outer.cost if cost else outer.part.objective) * outer.part.objective_unit
    return value, np.array([pyomo.value(entry) for entry in x.values()])


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("host", HOSTS)
class TestAtEverySize:
    def test_the_hosts_own_cost_and_row(self, host, size):
        model, c = fitted(*SIZES[size])
        whole = model.bounds(c)
        units = 10 ** np.round(np.log10(whole.upper - whole.lower))
        cap = whole.lower[-1] + 0.3 * (whole.upper[-1] - whole.lower[-1])
        capped = model.copy()
        capped.add(c[-1] <= cap)
        exact, last = capped.bounds(c[0]), c.size - 1
        for sign, expected in ((1, exact.lower), (-1, exact.upper)):
            _, found = in_host(
                host,
                model,
                "coefficients",
                lambda x, sign=sign: sign * x[0],
                lambda x: [x[last] <= cap / units[last]],
                units={"coefficients": units},
            )
            assert found[0] == pytest.approx(expected / units[0], abs=1e-5)

    @pytest.mark.filterwarnings("ignore:.*(can vary by|in units of)")
    def test_the_models_own_objective(self, host, size):
        model, c = fitted(*SIZES[size])
        exact = model.bounds(c[-1])
        model.maximize(c[-1])
        value, found = in_host(host, model, "coefficients")
        close = pytest.approx(exact.upper, rel=0, abs=1e-5 * (exact.upper - exact.lower))
        assert (value, found[-1]) == (close, close)


@pytest.mark.filterwarnings("ignore:.*can vary by")
@pytest.mark.parametrize("host", ["cvxpy:CLARABEL", "cvxpy:HIGHS", "pyomo:highs"])
@pytest.mark.parametrize("degree", [1, 2])
def test_raw_costs_and_rows_in_nanoamperes(host, degree):
    model, c = fitted(np.linspace(0, 10, 20), 1e-9, degree)
    model.add_variables("offset", lower=-1e-10, upper=2e-10)
    exact = model.bounds(c[1])
    middle, width = (exact.lower + exact.upper) / 2, exact.upper - exact.lower
    for cost, rows, expected in [
        (lambda x: x[1], lambda x: [], exact.lower),
        (lambda x: -x[1], lambda x: [], exact.upper),
        (lambda x: -1e9 * x[1], lambda x: [x[1] <= middle], middle),
    ]:
        _, found = in_host(host, model, "coefficients", cost, rows)
        assert found[1] == pytest.approx(expected, rel=0, abs=1e-4 * width)


@pytest.mark.filterwarnings("ignore:.*(can vary by|may be inaccurate)")
@pytest.mark.parametrize("units", [None, {"coefficients": 1}])
def test_the_hosts_own_integers_and_cones_in_nanoamperes(units):
    model, c = fitted(*SIZES["nanoamperes"])
    top, part = model.bounds(c[1]).upper, model.to_cvxpy(units=units)
    slope, steps = part.variables["coefficients"][1], cvxpy.Variable(integer=True)
    whole = cvxpy.Problem(cvxpy.Maximize(steps), [*part.constraints, steps <= 1e13 * slope])
    assert whole.solve(solver="HIGHS") == math.floor(1e13 * top)
    distance = cvxpy.Minimize(cvxpy.norm(cvxpy.hstack([1e10 * slope - 5, 1])))
    expected = math.hypot(1e10 * top - 5, 1)
    assert cvxpy.Problem(distance, part.constraints).solve() == pytest.approx(expected)


def test_a_tall_cubic_in_unix_time_is_restated_without_cancellation():
    model, _ = fitted(DAY[0] + np.arange(25_100), 1.0, 3)
    (rows,) = restate(model.compile()).program.rows
    # The fourth differences of a cubic are zero, so they show the rounding noise.
    widths = rows.upper.floats - rows.lower.floats
    values = (rows.matrix.dense() / widths[:, None])[::1000]
    assert np.abs(np.diff(values, 4, axis=0)).max() < 1e-9 * np.abs(values).max()


@pytest.mark.parametrize("method", ["to_cvxpy", "to_pyomo"])
def test_extreme_sizes_are_pointed_out_with_units_that_serve(method):
    model, _ = fitted(*SIZES["nanoamperes"])
    with pytest.warns(UserWarning, match=r"units=\{'coefficients': 1e-1[01]\}") as caught:
        getattr(model, method)()
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        getattr(model, method)(units={"coefficients": 1e-10})
        getattr(fitted(*SIZES["ordinary"])[0], method)()


@pytest.mark.parametrize("host", ["cvxpy:HIGHS", "pyomo:highs", "pyomo:glpk", "pyomo:cbc"])
def test_integers_beside_tiny_variables(host):
    model, c = fitted(*SIZES["nanoamperes"])
    steps = model.add_variables("steps", 1, integer=True, lower=0)
    model.add(c[0] >= 1e-11 * steps)
    model.maximize(steps[0] + 0.5)
    expected = math.floor(model.bounds(c[0]).upper / 1e-11)
    value, found = in_host(host, model, "steps", units={})
    assert (value, found[0]) == (pytest.approx(expected + 0.5), pytest.approx(expected))


def test_two_models_in_one_host():
    first, second = workshop()[0], workshop(2)[0]
    parts = first.to_cvxpy(), second.to_cvxpy(), first.to_cvxpy()
    total = parts[0].objective + parts[1].objective + parts[2].objective
    constraints = [constraint for part in parts for constraint in part.constraints]
    assert cvxpy.Problem(total, constraints).solve() == pytest.approx(36 * 4)
    assert {constraint.label for constraint in constraints} >= {"plants", "assembly"}

    host = pyomo.ConcreteModel()
    host.first, host.second = first.to_pyomo(objective=False), second.to_pyomo(objective=False)
    host.gap = pyomo.Objective(expr=host.first.made[1] - host.second.made[1])
    host.second.plants[1].deactivate()
    solve_in_pyomo(host)
    assert pyomo.value(host.gap) == pytest.approx(-18)


def test_shapes_and_awkward_names():
    model = Model()
    table = model.add_variables("table", (2, 3), upper=np.arange(6).reshape(2, 3))
    count = model.add_variables("index", (2, 2), upper=[[1.5, 2.5], [3.5, 4.5]], integer=True)
    one = model.add_variables("scaled")
    model.add_variables("unused", 2, lower=3)
    model.add_variables("empty", 0)
    model.add(one <= 7, name="objective")
    model.add(one <= 8, name="a b[ü]")
    model.add(0 * one <= 1)
    model.maximize(table.sum() + count.sum() + one)

    part = model.to_cvxpy()
    assert cvxpy.Problem(part.objective, part.constraints).solve() == pytest.approx(32)
    np.testing.assert_allclose(part.variables["table"].value, [[0, 1, 2], [3, 4, 5]], atol=1e-9)
    assert part.variables["index"].value.tolist() == [[1, 2], [3, 4]]
    assert part.variables["scaled"].shape == ()

    for solver in ("highs", "glpk"):
        host = pyomo.ConcreteModel()
        host.part = block = model.to_pyomo()
        solve_in_pyomo(host, solver)
        entries = block.table[1, 0], block.index_[1, 0], block.scaled_, block.objective
        assert [pyomo.value(entry) for entry in entries] == pytest.approx([3, 3, 7, 32])
        assert pyomo.value(block.unused[0]) >= 3


@pytest.mark.parametrize("host", ["cvxpy:CLARABEL", "pyomo:scip_direct"])
@pytest.mark.parametrize("unit", [1.0, 1e-9])
class TestNonlinear:
    def test_a_disc(self, host, unit):
        model = Model()
        x = model.add_variables("x", 2)
        model.add(norm(x - np.array([1, 2]) * unit) <= 5 * unit)
        model.maximize([3, 4] @ x)
        assert in_host(host, model, "x", units={})[0] / unit == pytest.approx(36, rel=1e-5)

    def test_logs(self, host, unit):
        model = Model()
        x = model.add_variables("x", 2, lower=unit / 100)
        model.add([1, 2] @ x <= 4 * unit)
        model.maximize(sum_log(x))
        expected = math.log(2 * unit**2)
        assert in_host(host, model, "x", units={})[0] == pytest.approx(expected, rel=1e-5)

    def test_squares(self, host, unit):
        model = Model()
        x = model.add_variables("x", 2)
        model.add(x.sum() == 2 * unit)
        model.maximize(-sum_squares(x - np.array([3, 1]) * unit))
        assert in_host(host, model, "x", units={})[0] / unit**2 == pytest.approx(-2, rel=1e-4)


def test_what_a_host_cannot_express():
    model = Model("saddle")
    x = model.add_variables("x", 2, lower=-1, upper=2)
    model.maximize(quadratic_form(x, [[1, -3], [0, 1]]))
    with pytest.raises(InputError, match=r"not convex; use to_pyomo"):
        model.to_cvxpy()
    assert in_host("pyomo:scip_direct", model, "x")[0] == pytest.approx(11, rel=1e-5)
    model.add(semidefinite(x[0] * np.eye(2) - [[1, 0.5], [0.5, 1]]), name="above")
    with pytest.raises(InputError, match="semidefinite constraint 'above'"):
        model.to_pyomo()
    least, _ = in_host("cvxpy:CLARABEL", model, "x", lambda x: x[0], objective=False)
    assert least == pytest.approx(1.5)


def test_an_impossible_row_stays_impossible():
    model, made = workshop()
    model.add(0 * made[0] >= 1e-12)
    part = model.to_cvxpy()
    assert cvxpy.Problem(part.objective, part.constraints).solve() == -math.inf
    host = pyomo.ConcreteModel()
    host.part = model.to_pyomo()
    results = pyomo.SolverFactory("highs").solve(host, load_solutions=False)
    assert results.solver.termination_condition == "infeasible"


@pytest.mark.parametrize(
    ("units", "message"),
    [
        (1e-9, "maps variables' names"),
        ({"mad": 1}, "variables are 'made', 'n'"),
        ({"made": 0}, "must be positive"),
        ({"made": [1, 2, 3]}, r"shape \(2,\)"),
        ({"made": math.nan}, "NaN"),
        ({"n": 2}, "integers"),
    ],
)
def test_bad_units(units, message):
    model, _ = workshop()
    model.add_variables("n", integer=True)
    with pytest.raises(InputError, match=message):
        model.to_pyomo(units=units)
