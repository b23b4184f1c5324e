"""Habits of particular solvers that silently change an answer.

The conformance suite has those that every backend must be proof against: extreme numbers, the
signs of duals, unbounded integer programs and the like.
"""

import itertools
import logging
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import highspy
import numpy as np
import pytest

from metromodel import InputError, Model, Solver, SolverUnavailableError
from metromodel.model import quadratic_form, sum_log, sum_squares
from metromodel_solvers import Capability, Quality, Stop
from metromodel_solvers.backends import cvxpy as cvxpy_backend
from metromodel_solvers.backends import highs as highs_backend
from metromodel_solvers.claims import violation
from metromodel_solvers.conformance.programs import INF, band, market_split, program
from metromodel_solvers.program import Objective
from metromodel_solvers.session import solve
from solver_support import OTHER_ROUTES, SOLVERS, installed, workshop

EVERY = SOLVERS + OTHER_ROUTES


def probe(size):
    return program([1], [(-INF, [size], size)], 0, 1e6, maximize=True)


@pytest.mark.parametrize("name", EVERY)
def test_extreme_numbers_are_scaled_before_the_solver_sees_them(name):
    installed(name)
    for extreme, optimum in [
        *((probe(size), 1) for size in (1e-9, 1e-10, 1e15, 1e16)),
        (program([1], (), 0, 1e20, maximize=True), 1e20),
        (program([1e20], [(1, [1], 2)]), 1e20),
        (program([-1e-9, -2e-9], [(-INF, [1, 1], 1)], lower=0), -2e-9),
    ]:
        claimed = solve(extreme, name, verify=False)
        assert claimed.fallback is None
        assert claimed.objective == pytest.approx(optimum, rel=1e-5, abs=0)


@pytest.mark.parametrize("name", ["highs", "cvxpy:HIGHS", "pyomo", "pyomo:scip"])
@pytest.mark.parametrize("size", [1e-13, 1e16])
def test_without_scaling_a_solver_is_not_asked_what_it_would_misread(name, size):
    refused = installed(name).solve(probe(size))
    assert (refused.stop, refused.point) == (Stop.FAILED, None)
    assert "only reads those between" in refused.message
    rescued = solve(probe(size), Solver(name, scaling=False))
    assert (rescued.exact, rescued.verified) == (1, True)
    assert "only reads" in rescued.fallback


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize("scaling", [True, False])
def test_a_conflict_within_the_solvers_tolerance_is_found(name, scaling):
    narrow = program([1], [(5e-11, [1], INF), (-INF, [1], 0)])
    found = solve(narrow, Solver(installed(name), scaling))
    assert (found.stop, found.verified) == (Stop.INFEASIBLE, True)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (program([1], [(0, [np.nan], 1)]), "coefficient.* is NaN"),
        (program([1], [(0, [INF], 1)]), "coefficient.* is infinite"),
        (program([np.nan], [(0, [1], 1)]), "objective.* is NaN"),
        (program([1], [(np.nan, [1], 1)]), "a bound is NaN"),
        (program([1], (), INF), "infinite on the wrong side"),
    ],
)
def test_what_is_not_finite_reaches_no_solver(bad, cause):
    with pytest.raises(InputError, match=cause):
        solve(bad)


def test_a_model_with_no_variables_is_refused():
    with pytest.raises(InputError, match="no variables"):
        Model().solve()


@pytest.mark.parametrize(
    "name", ["highs", "cvxpy:HIGHS", "pyomo", "pyomo:scip", "pyomo:glpk", "pyomo:cbc"]
)
def test_a_large_offset_does_not_pass_for_a_small_gap(name):
    chance = np.random.default_rng(3)
    weights = chance.integers(200, 999, 14)
    values, room = weights + chance.integers(0, 60, 14), weights.sum() // 2
    subsets = np.array(list(itertools.product([0, 1], repeat=14)))
    best = (subsets @ values)[subsets @ weights <= room].max()
    # The offset is a fixed variable, since a constant never reaches the solver.
    rows, lower = [(-INF, [*weights, 0], room)], [0] * 14 + [1]
    sack = program([*values, 1e8], rows, lower, 1, integer=True, maximize=True)
    assert sack.objective.at(installed(name).solve(sack).point.round()) == best + 1e8


class TestHighs:
    def test_an_option_that_it_refuses_is_noticed(self, monkeypatch):
        monkeypatch.setitem(highs_backend._OPTIONS, "primal_feasibility_tolerance", 1e-11)
        refused = installed("highs").solve(probe(1))
        assert refused.stop is Stop.FAILED
        assert "primal_feasibility_tolerance" in refused.message

    def test_no_other_status_counts_as_an_answer(self, monkeypatch):
        assert set(highs_backend._STOPS) < set(highspy.HighsModelStatus.__members__)
        for name, status in highspy.HighsModelStatus.__members__.items():
            if name not in (*highs_backend._STOPS, "kUnboundedOrInfeasible"):
                monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _, s=status: s)
                found = installed("highs").solve(probe(1))
                assert (found.stop, found.point) == (Stop.FAILED, None), name

    def test_the_numbers_left_after_an_infeasible_run_are_no_point_and_its_ray_is_a_conflict(self):
        rows = [(-INF, [1, 1], 1), (1, [1, -1], INF), (0.5, [0, 1], INF), (-9, [1, 0], 9)]
        found = installed("highs").solve(program([1, 1], rows))
        assert found.point is None
        np.testing.assert_allclose(found.duals / found.duals[1], [-1, 1, 2, 0])
        assert found.duals[1] > 0

    def test_an_integer_program_has_no_duals(self):
        assert installed("highs").solve(program([1], [(1, [2], 9)], integer=True)).duals is None

    def test_each_run_gets_its_own_time_and_starts_warm(self):
        backend, tall = installed("highs"), band(200, 40, 0)
        chance = np.random.default_rng(0)
        backend.solve(tall)
        cold = backend._highs.getInfo().simplex_iteration_count
        backend.solve(replace(tall, objective=tall.objective))
        assert backend._highs.getInfo().simplex_iteration_count < cold / 10
        while backend._highs.getRunTime() < 0.6:
            turned = replace(tall, objective=Objective.from_cost(chance.normal(size=40)))
            assert backend.solve(turned, 0.5).stop is Stop.OPTIMAL

    def test_it_lives_beside_the_users_own_threads_and_forks(self):
        script = """if True:
            import highspy, multiprocessing
            from metromodel_solvers.conformance.programs import program
            from metromodel_solvers.session import solve
            def ours():
                for integer in (True, False):
                    found = solve(program([1], [(2, [2], 9)], integer=integer), "highs")
                    assert (found.exact, found.fallback) == (1, None)
            ours()
            if "fork" in multiprocessing.get_all_start_methods():
                child = multiprocessing.get_context("fork").Process(target=ours, daemon=True)
                child.start()
                child.join(30)
                assert child.exitcode == 0
            highspy.Highs.resetGlobalScheduler(True)
            own = highspy.Highs()
            own.setOptionValue("threads", 3)
            own.addVar(0, 1)
            assert own.run() == highspy.HighsStatus.kOk
            ours()
        """
        done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
        assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize("name", ["highs", "cvxpy:CLARABEL", "cvxpy", "pyomo", "exact"])
def test_what_a_solver_would_fail_on_obscurely_is_refused_by_kind(name):
    model = Model()
    x = model.add_variables("x", 2, lower=1, upper=2)
    for indefinite in (quadratic_form(x, [[1, 3], [3, 1]]), -sum_squares(x), sum_log(x)):
        model.minimize(indefinite)
        with pytest.raises(SolverUnavailableError, match=r"nonconvex.*choose 'pyomo:scip'"):
            model.solve(name)
    if name != "cvxpy":
        model.minimize(sum_squares(x - model.add_variables("whole", integer=True)))
        with pytest.raises(SolverUnavailableError, match="nonlinear-integer"):
            model.solve(name)


class TestCvxpy:
    def test_an_inaccurate_optimum_is_not_taken_at_its_word(self, monkeypatch):
        monkeypatch.setitem(cvxpy_backend._OPTIONS, "SCS", {"max_iters": 3})
        tall = band(40, 4, 0)
        assert installed("cvxpy:SCS").solve(tall).quality in (Quality.INACCURATE, Quality.NONE)
        assert solve(tall, "cvxpy:SCS").exact == solve(tall, "exact").exact

    def test_zeros_at_a_time_limit_are_no_point(self):
        hard = market_split()
        hard = replace(hard, upper=program([0] * hard.width, upper=1.0 * hard.integer).upper)
        found = solve(hard, installed("cvxpy:HIGHS"), time_limit=0.3, verify=False)
        assert (found.stop, found.quality, found.point) == (Stop.TIME_LIMIT, Quality.NONE, None)

    def test_infeasible_inaccurate_is_no_proof(self, monkeypatch):
        monkeypatch.setattr("cvxpy.Problem.status", "infeasible_inaccurate")
        assert installed("cvxpy").solve(probe(1)).stop is Stop.FAILED

    def test_a_bare_value_error_is_a_failure(self, monkeypatch):
        monkeypatch.setitem(cvxpy_backend._OPTIONS, "HIGHS", {"no_such_option": 1})
        assert installed("cvxpy:HIGHS").solve(probe(1)).stop is Stop.FAILED

    def test_a_quadratic_does_not_go_to_a_five_digit_solver(self):
        model = Model()
        x = model.add_variables("x", 2)
        model.add(x[0] + 3 * x[1] >= 1)
        model.minimize(sum_squares(x))
        assert model.solve("cvxpy").objective == pytest.approx(0.1, abs=2e-8)


@pytest.mark.parametrize("name", ["cvxpy:SCIP", "pyomo:scip"])
def test_scips_own_duals_are_not_used(name):
    backend = installed(name)
    assert Capability.DUALS not in backend.capabilities()
    assert workshop().solve(backend, verify=False).duals == {}
    assert workshop().solve(backend).duals["plants"].tolist() == [0, 1.5, 1]


def test_scips_point_is_put_back_in_its_box_and_valued_there():
    model, matrix = Model(), np.random.default_rng(1).normal(size=(6, 6))
    x = model.add_variables("x", 6, lower=-1, upper=1)
    model.maximize(sum_squares(matrix @ x))
    corners = np.array(list(itertools.product([-1, 1], repeat=6)))
    best = ((corners @ matrix.T) ** 2).sum(axis=1).max()
    found = model.solve(installed("pyomo:scip"))
    assert violation(model.compile(), found.values["x"]) == 0
    assert best * (1 - 1e-6) <= found.objective <= best * (1 + 1e-14)
    assert not found.verified


def test_a_breakdown_of_glpk_is_not_read_as_infeasible():
    noise = np.random.default_rng(0).uniform(-0.0095, 0.0095, 60)
    readings = enumerate(20 + 1e-3 * np.arange(60) + noise)
    rows = [(y - 0.01, [1, 1.7e9 + 10 * k], y + 0.01) for k, y in readings]
    found = installed("pyomo:glpk").solve(program([0, 0], rows))
    assert found.stop in (Stop.OPTIMAL, Stop.FAILED)


def test_cbcs_eight_digits_become_the_exact_answer():
    found = solve(program([1], [(1, [3], INF)]), Solver(installed("pyomo:cbc"), scaling=False))
    assert (3 * found.exact, found.fallback) == (1, None)


@pytest.mark.parametrize("name", ["pyomo", "pyomo:glpk"])
def test_pyomo_serves_threads_and_leaves_output_as_it_was(name):
    installed(name)
    before = sys.stdout, sys.stderr, logging.getLogger("pyomo").level
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda unit: workshop(unit).solve(name), range(1, 9)))
    assert [(each.exact, each.fallback) for each in found] == [(36 * k, None) for k in range(1, 9)]
    assert (sys.stdout, sys.stderr, logging.getLogger("pyomo").level) == before
