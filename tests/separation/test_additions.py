"""What a user adds to the model, and the model on a global solver."""

from fractions import Fraction

import numpy as np
import pytest

from metromodel import InputError, Separation
from metromodel.model import norm
from separation_cases import MISLEADING, VALLEY, best_lines, lines_of, stated

GENERAL = ["enumeration", "convex"]


@pytest.fixture
def scip():
    pytest.importorskip("pyscipopt", reason="the extra 'scip' is not installed")


def test_the_hull_steps_aside():
    problem = Separation(**MISLEADING)
    assert "minimize\n  ln(" in str(problem.model)
    assert problem.solve().method == "hull"
    name = problem.model.add(problem.coefficients >= 0)
    assert problem.solve().exact == best_lines(**MISLEADING, added=[(1, 0, 0), (0, 1, 0)])[0]
    with pytest.raises(InputError, match="cannot take added constraints"):
        problem.solve("hull")
    problem.model.remove(name)
    assert problem.solve("hull").exact == (20, -2)


@pytest.mark.parametrize("method", GENERAL)
def test_a_conflict_is_named(method):
    problem = Separation(**MISLEADING)
    problem.model.add(problem.coefficients @ [1, 4] <= 7, name="promise")
    result = problem.solve(method)
    assert (result.consistent, result.verified, result.coefficients) == (False, True, None)
    assert set(result.conflict) == {1, "promise"}
    with pytest.raises(InputError, match="found no bound"):
        result.error_at([1])


def test_added_variables_are_eliminated():
    problem = Separation(**MISLEADING)
    steepness = problem.model.add_variables("steepness", upper=1)
    problem.model.add(problem.coefficients[1] <= steepness)
    problem.model.add(-problem.coefficients[1] <= steepness)
    assert lines_of(problem.check()) == best_lines(**MISLEADING, added=[(0, 1, -1), (0, -1, -1)])


def test_a_cone_is_met_exactly():
    problem = Separation(**MISLEADING)
    problem.model.add(norm(problem.coefficients - [20, -2]) <= 0.5)
    problem.model.add(problem.coefficients[0] >= 20.2)
    result = problem.check()
    a, b = result.exact
    assert (a - 20) ** 2 + (b + 2) ** 2 <= Fraction(1, 4)
    assert result.coefficients == pytest.approx([20.2, -2.02])

    problem = Separation(**MISLEADING)
    problem.model.add(norm(problem.coefficients - [30, 0]) <= 1)
    result = problem.check()
    angles = np.linspace(0, 2 * np.pi, 100_001)[:, None]
    entropies = np.log(30 + np.cos(angles) + np.sin(angles) * MISLEADING["x"]).sum(axis=1)
    assert result.objective == pytest.approx(entropies.min(), abs=1e-7)
    assert (result.exact[0] - 30) ** 2 + result.exact[1] ** 2 <= 1


def test_sub_ranges_can_be_made_to_meet():
    problem = Separation([0, 2, 4, 6, 8, 10], [1, 1.2, 1.3, 3, 5.5, 7], breaks=[5])
    apart = problem.solve()
    problem.model.add((problem.coefficients[0] - problem.coefficients[1]) @ [1, 5] == 0)
    joined = problem.check()
    (a, b), (c, d) = joined.exact
    assert a + 5 * b == c + 5 * d
    assert joined.objective > apart.objective


@pytest.mark.parametrize("span", [(0, 10), (-10, 10)])
def test_a_parabola_with_no_absolute_part(span):
    problem = Separation([2, 5, 10], [0.1, 2, 10], span=span, degree=2)
    problem.model.add(problem.coefficients[0] == 0)
    assert problem.check().exact == (0, 0, Fraction(1, 10))


def test_a_dip_is_repaired_within_the_added_constraints():
    problem = Separation(**VALLEY)
    problem.model.add(problem.coefficients[0] == 31)
    c, b, a = problem.check().exact
    assert c == 31
    assert 0 <= 4 * a * c - b * b < 1e-5


@pytest.mark.parametrize("added", [(), [(1, 0, 0), (0, 1, 0)]])
def test_scip_finds_the_vertex(scip, added):
    result = stated(**MISLEADING, added=added).solve(solver="pyomo:scip")
    assert [result.exact] == best_lines(**MISLEADING, added=added)
    assert (result.method, result.proof, result.verified) == ("global", "solver", True)


def test_scip_on_a_parabola_that_touches_zero(scip):
    problem = Separation(**VALLEY)
    result = problem.solve("global", time_limit=30)
    assert result.objective == pytest.approx(problem.solve().objective, abs=1e-5)
    c, b, a = result.exact
    assert b * b <= 4 * a * c


@pytest.mark.parametrize(
    "table",
    [
        {
            "x": [-(10**9) + each for each in (69, 24, 85, 0, 12, 23)],
            "bounds": [2239e-9, 1924e-9, 1375e-9, 100e-9, 1156e-9, 1871e-9],
            "span": (-(10**9) - 10, -(10**9) + 1000),
        },
        VALLEY | {"x": [1_700_000_000 + x for x in VALLEY["x"]]},
    ],
)
def test_scip_far_from_zero(scip, table):
    problem = Separation(**table | {"degree": 2})
    result, least = problem.solve("global", time_limit=30), problem.solve("enumeration").objective
    assert result.proven and result.bound <= least + 1e-5
    assert result.objective == pytest.approx(least, abs=1e-5)


@pytest.mark.parametrize("shift", [-1, 1])
def test_a_solvers_bound_that_misses_its_answer_proves_nothing(scip, monkeypatch, shift):
    from metromodel.separation import global_solver

    stated_well = global_solver._with_ratios

    def shifted(statement, region, own_entropy):
        return stated_well(statement, region, own_entropy + shift)

    monkeypatch.setattr(global_solver, "_with_ratios", shifted)
    result = Separation(**MISLEADING).solve("global")
    assert result.verified and not result.proven and result.bound < result.objective - 0.1
    assert "does not meet" in " ".join(str(result).split())


def test_scip_closes_the_model_as_it_stands(scip):
    x = [6, 11, 13, 15, 16, 27, 59, 61, 64, 65, 69, 74, 75, 90]
    bounds = [100 + each**2 // 20 + 7 * each % 13 for each in x]
    problem = Separation(x, bounds, span=(0, 100), degree=2)
    found = problem.model.solve(time_limit=30)
    assert found.stop.value == "optimal"
    assert found.objective == pytest.approx(problem.solve().objective, abs=1e-5)


def test_convex_takes_a_solver_without_multipliers(scip):
    result = Separation(**MISLEADING).solve("convex", solver="pyomo:scip")
    assert (result.exact, result.proof) == ((20, -2), "exact")


def test_scip_names_a_conflict(scip):
    result = stated(**MISLEADING, added=[(-1, -4, -7)]).solve("global")
    assert result.consistent is False
    assert 1 in result.conflict


def test_integers_go_to_scip(scip):
    problem = Separation([1, 2, 3], [2.1, 3.1, 4.2], span=(0, 4))
    tenths = problem.model.add_variables("tenths", 2, lower=0, upper=50, integer=True)
    problem.model.add(10 * problem.coefficients == tenths)
    grid = [(a, b) for a in range(51) for b in range(51) if a + b >= 21 and a + 3 * b >= 42]
    best = min(grid, key=lambda line: np.prod([line[0] + line[1] * x for x in (1, 2, 3)]))
    assert problem.solve().exact == tuple(Fraction(each, 10) for each in best)
    with pytest.raises(InputError, match=r"integer variables.*'global'"):
        problem.solve("convex")


def test_another_objective_is_honoured(scip):
    problem = Separation(**MISLEADING)
    problem.model.minimize(problem.coefficients @ [1, 5])
    result = problem.solve()
    assert (result.exact, result.objective) == ((8, 0), 8)


def test_a_model_that_covers_nothing_is_refused():
    problem = Separation(**MISLEADING)
    problem.model.remove("covers")
    with pytest.raises(InputError, match="gives no error bound"):
        problem.solve()
