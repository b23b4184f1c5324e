import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest

from metromodel import InputError, Model, SolverUnavailableError
from metromodel.model import Member, norm, quadratic_form, semidefinite, sum_log, sum_squares
from model_cases import workshop
from support import BACKENDS


def test_prints_like_the_mathematics():
    assert str(workshop()[0]).splitlines() == [
        "model workshop",
        "variables",
        "  made: doors, windows ≥ 0",
        "maximize",
        "  3·doors + 5·windows",
        "subject to",
        "  plants, 2 rows:",
        "    doors ≤ 4",
        "    2·windows ≤ 12",
        "  assembly: 3·doors + 2·windows ≤ 18",
    ]


@pytest.mark.parametrize("verify", [True, False])
@pytest.mark.parametrize("unit", [1.0, 2.0**-50, 2.0**60])
@pytest.mark.parametrize("solver", BACKENDS)
def test_values_and_duals_by_name(solver, unit, verify):
    best = workshop(unit)[0].solve(solver, verify=verify)
    assert (best.stop, best.fallback) == ("optimal", None)
    assert best.verified == (verify or solver == "exact")
    assert best.objective == pytest.approx(36 * unit, rel=1e-6, abs=0)
    np.testing.assert_allclose(best.values["made"] / unit, [2, 6], rtol=1e-6)
    np.testing.assert_allclose(best.duals["plants"], [0, 1.5], atol=1e-6)
    assert best.duals["assembly"] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("solver", BACKENDS)
def test_a_conflict_is_named(solver):
    model, made = workshop()
    model.add(made.sum() >= 9, name="orders")
    found = model.solve(solver)
    assert (found.stop, found.verified, found.bound, found.values) == (
        "infeasible",
        True,
        -math.inf,
        {},
    )
    assert set(found.conflict) == {
        Member("plants", 1, "upper"),
        Member("assembly", None, "upper"),
        Member("orders", None, "lower"),
    }


def test_copies_and_removals_leave_the_original_alone():
    model, made = workshop()
    earlier, other = model.solve(), model.copy()
    other.remove("plants")
    assert (other.solve().exact, model.solve().exact) == (45, 36)
    model.minimize(made.sum())
    assert (model.solve().exact, earlier.exact) == (0, 36)
    with pytest.raises(InputError, match="used by 'plants'"):
        model.remove("made")


@pytest.mark.parametrize("solver", BACKENDS)
def test_integers(solver):
    model = Model()
    take = model.add_variables("take", 4, lower=0, upper=1, integer=True)
    model.add([5, 7, 4, 3] @ take <= 14)
    model.maximize([8, 11, 6, 4] @ take + 1e8)
    best = model.solve(solver)
    assert (best.exact, best.verified) == (21 + 10**8, True)
    assert best.values["take"].tolist() == [0, 1, 1, 1]


@pytest.mark.parametrize("solver", BACKENDS)
def test_bounds_of_an_unbounded_set(solver):
    model = Model()
    x = model.add_variables("x", 2)
    model.add((3 * x.sum()).between(1, 2))
    found = model.bounds([x[0], x.sum() + 1], solver)
    assert (found.consistent, found.verified, found.stop) == (True, True, "unbounded")
    assert (found.lower[0], found.upper[0]) == (-math.inf, math.inf)
    assert Fraction(found.lower[1]) < Fraction(4, 3) == found.at_lower[1].exact


@pytest.mark.parametrize("unit", [1.0, 1e-12, 1e12])
class TestNonlinear:
    def test_second_order(self, unit):
        model = Model()
        x = model.add_variables("x", 2)
        model.add(norm(x - np.array([1, 2]) * unit) <= 5 * unit, name="disc")
        model.maximize([3, 4] @ x)
        best = model.solve()
        assert (best.quality, best.objective / unit) == ("solver tolerance", pytest.approx(36))
        # The optimum is 3·b₀ + 4·b₁ + 5·r for the disc of radius r about b.
        np.testing.assert_allclose(best.duals["disc"], [5, 3, 4], rtol=1e-4)

    def test_semidefinite(self, unit):
        model, matrix = Model(), np.array([[2.0, 1], [1, 2]])
        top = model.add_variables("top")
        model.add(semidefinite(top * np.eye(2) - matrix * unit))
        model.minimize(top)
        assert model.solve().objective / unit == pytest.approx(3)

    def test_logs(self, unit):
        model = Model()
        x = model.add_variables("x", 2)
        model.add([1, 2] @ x <= 4 * unit, name="budget")
        model.maximize(sum_log(x))
        best = model.solve()
        assert best.objective == pytest.approx(math.log(2 * unit**2))
        assert best.duals["budget"] * unit == pytest.approx(0.5, rel=1e-3)

    @pytest.mark.parametrize("solver", [None, "highs"])
    def test_squares(self, unit, solver):
        model = Model()
        x = model.add_variables("x", 2)
        model.add(x.sum() == 2 * unit)
        model.minimize(sum_squares(x - np.array([3, 1]) * unit))
        np.testing.assert_allclose(model.solve(solver).values["x"] / unit, [2, 0], atol=1e-5)

    def test_nonconvex(self, unit):
        pytest.importorskip("pyscipopt", reason="the scip extra is not installed")
        model = Model()
        x = model.add_variables("x", 2, lower=-unit, upper=2 * unit)
        model.maximize(quadratic_form(x, [[1, -3], [0, 1]]))
        assert model.solve().objective / unit**2 == pytest.approx(11)
        with pytest.raises(SolverUnavailableError, match=r"nonconvex.*pyomo:scip"):
            model.solve("highs")


def test_a_solved_model_pickles_and_serves_threads():
    model, made = workshop()
    assert pickle.loads(pickle.dumps(model.solve())).exact == 36
    assert pickle.loads(pickle.dumps(model)).solve().exact == 36
    with ThreadPoolExecutor(4) as pool:
        tops = pool.map(lambda k: model.bounds(made[1] * k).upper, range(1, 21))
    assert list(tops) == [6 * k for k in range(1, 21)]
