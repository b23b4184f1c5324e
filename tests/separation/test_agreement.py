"""The methods against each other, and against brute force in fractions."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from metromodel import Separation, Solver, SolverError
from metromodel.batches import open_executor
from metromodel.separation import problem as problem_module
from metromodel_solvers.backends.cvxpy import CvxpyBackend
from metromodel_solvers.program import Capability
from separation_cases import (
    METHODS,
    MISLEADING,
    PUBLISHED,
    VALLEY,
    best_lines,
    count_local_minima,
    humps,
    lines_of,
    stated,
    tables,
)

limits = st.tuples(st.integers(-2, 2), st.integers(-3, 3), st.integers(-20, 5))
additions = st.one_of(st.just([(1, 0, 0), (0, 1, 0)]), st.lists(limits, min_size=1, max_size=2))


def assert_methods_find(table, added=()):
    expected, problem = best_lines(*table, added), stated(*table, added)
    for method in METHODS[1:] if added else METHODS:
        result = problem.solve(method)
        assert lines_of(result) == expected
        assert result.verified
        if expected:
            assert result.proof == "exact"
            assert result.objective - 1e-9 <= result.bound <= result.objective


@settings(max_examples=25)
@given(tables())
def test_three_methods_agree(table):
    assert_methods_find(table)


@settings(max_examples=10)
@given(humps())
def test_three_methods_agree_among_several_local_minima(table):
    assume(count_local_minima(*table) > 1)
    assert_methods_find(table)


@settings(max_examples=25)
@given(st.one_of(tables(), humps()), additions)
def test_methods_agree_under_added_constraints(table, added):
    assert_methods_find(table, added)


@settings(max_examples=150)
@given(st.one_of(tables(), humps()), st.sampled_from([1, 1 / 3, 1e-140, 1e200]))
def test_hull_is_brute_force(table, unit):
    table = table[0], [bound * unit for bound in table[1]], table[2]
    assert lines_of(stated(*table).solve("hull")) == best_lines(*table)


@pytest.mark.parametrize("seed", range(12))
def test_hull_of_many_edges_is_the_enumeration(seed):
    random = np.random.default_rng(seed)
    x = random.permutation(np.linspace(-1, 1, 61))
    bounds = (1.001 - x**2) ** random.uniform(0.3, 1) + seed % 2 * random.uniform(0, 1e-3, 61)
    problem = Separation(x + seed % 3 * 1e6, bounds, span=np.array([-1.1, 1.1]) + seed % 3 * 1e6)
    assert lines_of(problem.solve("hull")) == lines_of(problem.solve("enumeration"))


@pytest.mark.parametrize("method", METHODS)
def test_published_example(method):
    result = Separation(**PUBLISHED).solve(method)
    assert result.exact == (Fraction(21, 20), Fraction(21, 20))
    assert result.coefficients.tolist() == [1.05, 1.05]
    assert result.objective == pytest.approx(math.log(27.783), abs=1e-13)
    assert result.ranges[0].touching == (0, 2)


def test_the_counterexample_has_a_false_minimum_and_takes_several_log_programs():
    assert count_local_minima(**MISLEADING) > 1
    seen = []
    solver = Solver(observer=lambda program, outcome: seen.append((program.needs(), outcome)))
    result = Separation(**MISLEADING).solve("convex", solver=solver)
    assert result.exact == (20, -2)
    logs = [(needs, outcome.solver) for needs, outcome in seen if Capability.LOG in needs]
    assert len(logs) == result.programs > 1
    assert all(Capability.NONCONVEX not in needs and name == "cvxpy" for needs, name in logs)


@pytest.mark.parametrize("method", METHODS)
def test_a_tie_is_reported_and_a_near_tie_is_decided(method):
    tied = Separation([1, 5, 9], [1, 8, 1], span=(0, 10)).solve(method)
    assert lines_of(tied) == [(0, Fraction(8, 5)), (16, Fraction(-8, 5))]
    near = [1, 5, 9.00000000000001], [1, 8, 1], (0, 10)
    assert len(best_lines(*near)) == 1
    assert lines_of(stated(*near).solve(method)) == best_lines(*near)


def test_bounds_on_one_line_up_to_rounding():
    x = np.linspace(0, 7, 21)
    assert_methods_find((x, 0.1 + 0.03 * x, (0, 7)))


def test_convex_with_more_rows_than_a_program_gets():
    random = np.random.default_rng(0)
    x = random.uniform(0, 100, 1500)
    result = Separation(x, np.sqrt(x + 1) * random.uniform(0.9, 1, 1500)).check()
    assert (result.checked_by, result.proof) == ("hull", "exact")


@pytest.mark.parametrize("degree", [0, 2, 3])
def test_other_degrees_agree(degree):
    x, bounds = [0, 1, 2, 4, 5, 7, 9, 10], [1.0, 1.3, 1.4, 2.9, 3.4, 6.1, 9.0, 11.5]
    result = Separation(x, bounds, degree=degree).check()
    assert (result.checked_by, result.proof, len(result.exact)) == (
        "enumeration",
        "exact",
        degree + 1,
    )


@pytest.mark.parametrize("method", ["enumeration", "convex"])
def test_a_parabola_stays_above_zero_between_the_rows(method):
    result = Separation(**VALLEY).solve(method)
    c, b, a = result.exact
    assert b * b <= 4 * a * c
    # The best is k·(x − r)²: search r on a grid, with the least k that covers.
    squares = (np.array(VALLEY["x"]) - np.linspace(2.1, 7.9, 200_001)[:, None]) ** 2
    entropies = np.log(squares * (VALLEY["bounds"] / squares).max(axis=1, keepdims=True)).sum(
        axis=1
    )
    assert result.bound <= result.objective <= entropies.min() + 1e-8
    assert result.objective == pytest.approx(entropies.min(), abs=1e-4)
    assert result.proof == "tolerance"
    assert result.objective - result.bound <= 2e-9 * 6


class Careless(CvxpyBackend):
    """Its points and multipliers are a few percent off."""

    def solve(self, program, time_limit=None):
        found = super().solve(program, time_limit)
        noise = np.random.default_rng(0).uniform(0.97, 1.03, len(found.duals))
        return replace(found, duals=found.duals * noise, point=found.point * 0.98)


@pytest.mark.parametrize("solver", ["cvxpy:SCS", "highs", "exact", Careless()])
def test_the_answer_does_not_rest_on_the_solver(solver):
    result = Separation(**MISLEADING).solve("convex", solver=solver, time_limit=30)
    assert (result.exact, result.proof) == ((20, -2), "exact")


def test_check_fails_loudly(monkeypatch):
    def wrong(region, deadline):
        search = problem_module.enumerate_vertices(region, deadline, None, False)
        search.standings.entropies = {region.flat(): region.entropy(region.flat())}
        return search

    monkeypatch.setattr(problem_module, "search_edges", wrong)
    with pytest.raises(SolverError, match=r"DIFFER.*\[20.0, -2.0\].*\[8.0, 0.0\]"):
        Separation(**MISLEADING).check()


@pytest.mark.parametrize("method", METHODS)
def test_a_time_limit_leaves_a_cover_and_a_bound(method):
    result = Separation(**MISLEADING).solve(method, time_limit=0)
    assert (result.stop, result.proven, result.verified) == ("time limit", False, True)
    assert result.bound <= math.log(3456) <= result.objective + 1e-12
    assert np.all(result.error_at(MISLEADING["x"]).floats >= MISLEADING["bounds"])
    assert "Not proven" in str(result)


def test_a_check_cut_short_is_no_check():
    with pytest.raises(SolverError, match="nothing was checked"):
        Separation(**MISLEADING).check(time_limit=0)


def test_candidates_have_the_published_verdicts():
    found = Separation(**PUBLISHED).solve(candidates=True).candidates
    assert len(found) == 10
    products = {c.through: math.exp(c.objective) for c in found if c.verdict != "dismissed"}
    expected = {("zero at 0", 0): 55.566, (0, 2): 27.783, (2, "zero at 4"): 444.528}
    assert products == pytest.approx(expected)
    assert [c.through for c in found if c.verdict == "best"] == [(0, 2)]
    assert next(c.breaks for c in found if c.through == (0, 1)) == 2


def test_workers_give_the_same_candidates():
    problem = Separation(**VALLEY)
    alone = problem.solve(candidates=True)
    with ThreadPoolExecutor(2) as threads, open_executor(2) as processes:
        assert problem.solve(executor=threads).objective == pytest.approx(alone.objective, abs=1e-8)
        spread = Separation(**PUBLISHED).solve(executor=processes, candidates=True)
    assert spread.candidates == Separation(**PUBLISHED).solve(candidates=True).candidates


@pytest.mark.parametrize("count", [200, 1000])
def test_convex_on_a_smooth_curve_whose_rows_are_nearly_parallel(count):
    x = np.linspace(1, 100, count)
    assert Separation(x, 10 + 20 * np.sqrt(x)).check().proof == "exact"


def test_convex_under_a_constraint_with_a_large_multiplier():
    # The promise is nearly parallel to the row at x = 4, so a slight breach would gain much.
    assert_methods_find((*MISLEADING.values(),), [(-1, -3.9999, -7.9999)])


def test_hull_of_bounds_in_steps():
    x = np.linspace(0, 1, 70)
    problem = Separation(x, np.ceil(3 * np.sqrt(x + 0.01)) / 10)
    assert lines_of(problem.solve("hull")) == lines_of(problem.solve("enumeration"))
