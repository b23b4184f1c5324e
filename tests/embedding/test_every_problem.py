"""Each problem's model can be extended, embedded and exported, or says clearly why not."""

import cvxpy
import numpy as np
import pyomo.environ as pyomo
import pytest

import metromodel as mm
from model_cases import read_by_glpk, read_by_highs, solve_in_pyomo

X, Y = [1, 2, 3, 4], [2.1, 3.9, 6.2, 7.9]
BOUNDS = [0.2, 0.25, 0.4, 0.45]


def indirect():
    return mm.Indirect(lambda z, t: z[0] + z[1] * np.array(X), lambda z, t: z[1], Y, [0, 1])


def fit_case(**options):
    fit = mm.Fit(X, Y, error=0.3, **options)
    return fit, fit.coefficients[1], lambda: fit.bounds().upper[1]


def plan_case(**options):
    plan = mm.Plan(error=0.05, **options)
    return plan, plan.deviations[1], lambda: plan.accuracy().accuracy[1]


def range_case():
    problem = mm.QuadraticRange([1, 0], [[0, 0], [0, -1]], box=[(0, 3), (-1, 1)])
    return problem, problem.x[0], lambda: problem.maximum().bound


def indirect_case():
    problem = indirect()
    return problem, problem.parameters[1], lambda: problem.bounds(0.3).upper


def separation_case():
    problem = mm.Separation(X, BOUNDS)
    return problem, problem.coefficients[1], lambda: problem.solve().coefficients[1]


# A problem, one of its variables, a question whose answer is that variable's top, and a step.
EXTENSIBLE = {
    "fit": (fit_case, 0.5),
    "fit with errors in x": (lambda: fit_case(x_error=0.01), 0.5),
    "plan": (lambda: plan_case(box=[(10, 30)]), 0.003),
    "plan at points": (lambda: plan_case(points=[10, 30]), 0.003),
    "range": (range_case, 0.7),
    "indirect": (indirect_case, 0.5),
}
MODELS = {
    "fit": lambda: mm.Fit(X, Y, error=0.3).model,
    "constant": lambda: mm.Fit(None, [0.1, 0.8], error=0.35).model,
    "fit with errors in x": lambda: mm.Fit(X, Y, error=0.3, x_error=0.01).model,
    "plan": lambda: mm.Plan([(10, 30), (0, 1)], error=0.05).model,
    "quadratic plan": lambda: mm.Plan([(10, 30)], error=0.05, degree=2).model,
    "ellipsoid": lambda: mm.Plan(ellipsoid=([1, 2], [3, 4]), error=0.05).model,
    "estimator": lambda: mm.Plan(points=X, error=BOUNDS).estimator("x").model,
    "separation": lambda: mm.Separation(X, BOUNDS).model,
    "quartic separation": lambda: mm.Separation([*X, 5, 6], [*BOUNDS, 0.5, 0.7], degree=4).model,
    "range": lambda: mm.QuadraticRange([1, 0], [[1, 2], [0, -1]], box=[(0, 3), (-1, 1)]).model,
    "indirect": lambda: indirect().bounds(0.3).model,
}


@pytest.mark.parametrize("name", EXTENSIBLE)
def test_integers_are_honoured_and_can_be_removed_again(name):
    build, step = EXTENSIBLE[name]
    problem, variable, top = build()
    before, model = top(), problem.model
    steps = model.add_variables("steps", integer=True)
    model.add(variable == step * steps, name="on a grid")
    expected = step * np.floor(before / step)
    assert expected < before
    assert top() == pytest.approx(expected)
    kept = model.copy()
    model.remove("on a grid")
    model.remove("steps")
    assert top() == pytest.approx(before)
    assert list(kept.constraints)[-1] == "on a grid"


def test_integers_in_a_separation():
    pytest.importorskip("pyscipopt", reason="the scip extra is not installed")
    problem, slope, answer = separation_case()
    before, model = answer(), problem.model
    model.add(slope == 0.07 * model.add_variables("steps", integer=True, lower=0, upper=9), "grid")
    # For each slope the best intercept is the least that covers every bound.
    lines = {s: max(BOUNDS - s * np.array(X)) + s * np.array(X) for s in 0.07 * np.arange(10)}
    assert answer() == pytest.approx(min(lines, key=lambda s: np.log(lines[s]).sum()), abs=1e-6)
    model.remove("grid")
    model.remove("steps")
    assert answer() == pytest.approx(before)


@pytest.mark.parametrize("name", MODELS)
def test_hosts_and_files_agree_with_our_own_solver(name, tmp_path):
    model = MODELS[name]().copy()
    if name != "estimator":
        model.minimize(next(iter(model.variables.values())).reshape(-1)[-1])
    if "separation" in name:
        model.add(model.variables["coefficients"].between(-2, 2))
    expected = pytest.approx(model.solve().objective, rel=1e-4, abs=1e-6)
    kinds = {constraint.kind for constraint in model.constraints.values()}

    part = model.to_cvxpy(units={})
    assert cvxpy.Problem(part.objective, part.constraints).solve() * part.objective_unit == expected

    if "semidefinite" in kinds:
        with pytest.raises(mm.InputError, match="Pyomo cannot express"):
            model.to_pyomo()
    else:
        host = pyomo.ConcreteModel()
        host.part = model.to_pyomo(units={})
        solve_in_pyomo(host, "highs" if kinds <= {"linear"} else "scip_direct")
        assert pyomo.value(host.part.objective) * host.part.objective_unit == expected

    if kinds <= {"linear"}:
        model.write(path := tmp_path / "model.lp")
        assert (read_by_highs(path)[0], read_by_glpk(path)[0]) == (expected, expected)
    else:
        with pytest.raises(mm.InputError, match="files cannot hold"):
            model.write(tmp_path / "model.lp")


@pytest.mark.parametrize("name", ["separation", "range"])
def test_objectives_that_are_not_convex_go_to_pyomo(name):
    model = MODELS[name]()
    with pytest.raises(mm.InputError, match="not convex"):
        model.to_cvxpy()
    host = pyomo.ConcreteModel()
    host.part = model.to_pyomo()
    solve_in_pyomo(host, "scip_direct")
    expected = 18 - 1 if name == "range" else mm.Separation(X, BOUNDS).solve().objective
    assert pyomo.value(host.part.objective) == pytest.approx(expected, rel=1e-4)
