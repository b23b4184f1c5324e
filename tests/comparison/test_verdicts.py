"""What a run says of a claim. These run in this process; test_isolation.py has the subprocess."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import metromodel as mm
from metromodel.comparison import Comparison, SolverRun, isolation, suite
from metromodel.comparison.workloads import KINDS, workload_of
from metromodel.model import norm
from metromodel_solvers import Solution, Stop
from metromodel_solvers.backends.highs import HighsBackend
from solver_support import SOLVERS, Faulty, installed, workshop

ONCE = {"repeats": 1, "scaling": True, "row_generation": True}


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr(isolation, "can_travel", lambda _: False)


class Says(HighsBackend):
    name = "says"

    def __init__(self, point):
        self.point, self.heights = point, []

    def solve(self, program, time_limit=None):
        self.heights.append(program.height)
        if self.point is None:
            return HighsBackend().solve(program)
        return Solution(Stop.OPTIMAL, point=self.point, message="sure")


def test_one_row_a_run_in_order():
    study = mm.compare({"a": workshop(), "b": workshop(2)}, ["highs", "exact"], repeats=3)
    settings = [(True, True), (True, False), (False, True), (False, False)]
    entrants = [("highs", *setting) for setting in settings] + [("exact", False, False)]
    assert [(r.problem, r.solver, r.scaling, r.row_generation) for r in study.runs] == [
        (problem, *entrant) for problem in "ab" for entrant in entrants
    ]
    for run in study.runs:
        assert (run.stop, run.verdict, run.repeats) == ("optimal", "right", 3)
        assert run.verified == {"a": 36, "b": 72}[run.problem] == pytest.approx(run.claimed)
        assert run.version == installed(run.solver).version()
        assert 0 < run.fastest_seconds <= run.seconds <= run.slowest_seconds
        assert min(run.build_seconds, run.solve_seconds) > 0


def test_the_claim_is_kept_apart_from_the_verified_value():
    (run,) = mm.compare(workshop(), mm.Solver(Says([4, 6]), scaling=False)).runs
    assert (run.stop, run.message, run.verdict, run.repeats) == ("optimal", "sure", "wrong", 1)
    assert (run.claimed, run.verified, run.error, run.violation) == (42, 36, 6, 6)
    assert run.relative_error == pytest.approx(1 / 6)


def test_a_right_value_at_a_point_outside_is_not_right():
    (run,) = mm.compare(workshop(), mm.Solver(Says([12, 0]), scaling=False)).runs
    assert (run.error, run.violation, run.verdict) == (0, 18, "inaccurate")


@pytest.mark.parametrize(
    ("fault", "stop", "verdict"),
    [
        ("says infeasible", "infeasible", "wrong"),
        ("says unbounded", "unbounded", "wrong"),
        ("raises", "failed", "no answer"),
    ],
)
def test_the_exact_backend_does_not_cover_for_a_solver(fault, stop, verdict):
    (run,) = mm.compare(workshop(), Faulty(fault), **ONCE).runs
    assert (run.stop, run.verdict, run.verified) == (stop, verdict, 36)
    assert run.claimed != 36


def test_an_interval_is_judged_by_its_width():
    fit = mm.Fit(None, [1e6 + 0.25], error=0.25)
    (run,) = mm.compare(fit, mm.Solver(Says([1e6 + 0.125]), scaling=False)).runs
    assert (run.objectives, run.verified, run.relative_error) == (2, 1e6 + 0.5, 0.75)
    assert mm.compare(fit, mm.Solver(Says([1e6 + 0.125]), False), tolerance=0.8).runs[0].solved


def test_the_settings_reach_the_solver():
    study = mm.compare("fit/picoamperes", "highs", repeats=1, row_generation=True)
    assert [(run.scaling, run.verdict) for run in study.runs] == [(True, "right"), (False, "wrong")]
    for generate, everything in [(True, False), (False, True)]:
        mm.compare("fit/tall", spy := Says(None), **ONCE | {"row_generation": generate})
        assert (max(spy.heights) == 4000) == everything


def test_a_cone_is_unchecked_and_unfit_solvers_say_why():
    model = mm.Model()
    x = model.add_variables("x", 2)
    model.add(norm(x) <= 1)
    model.maximize([3, 4] @ x)
    study = mm.compare(model, ["cvxpy", "highs"], **ONCE)
    conic, linear = study.runs
    assert (conic.verdict, conic.verified, conic.error) == ("unchecked", None, None)
    assert conic.claimed == pytest.approx(5)
    assert (linear.verdict, linear.message) == ("unfit", "it does not take second-order")
    assert [dict(each.mean_seconds).keys() for each in study.standings] == [{"convex"}, set()]
    assert "does not take" in str(mm.compare(model, "highs", **ONCE))


def test_what_the_user_added_is_compared_too():
    problem = mm.QuadraticRange([1, 1], [[0, 1], [0, 0]], [(0, 2), (0, 2)])
    problem.model.add(problem.x.sum() <= 3)
    (run,) = mm.compare(problem, installed("pyomo:scip"), **ONCE).runs
    assert (run.kind, run.solved) == ("nonconvex", True)
    assert run.claimed == pytest.approx(5.25, rel=1e-5)


def test_a_function_is_recorded_once_and_replayed():
    calls = []

    def question(solver):
        calls.append(workshop().solve(solver).exact)
        workshop(Fraction(1, 2)).solve(solver)

    study = mm.compare(question, ["highs", "exact"])
    assert calls == [36]
    assert {(run.objectives, run.verdict) for run in study.runs} == {(2, "right")}


def test_the_suite_covers_every_family_and_follows_its_seed():
    def drawn(name, seed):
        return [workload_of(*entry, 10) for entry in suite.chosen(name, seed).items()]

    whole = drawn(None, 0)
    families = {"fit", "plan", "separation", "range", "propagation", "indirect", "pavement"}
    assert {each.name.partition("/")[0] for each in whole} == families
    assert {each.kind for each in whole} == set(KINDS)
    unchecked = {w.name for w in whole for group in w.groups if None in group.references}
    assert unchecked == {"separation/convex", "range/semidefinite"}
    assert drawn("plan", 0) == [each for each in whole if each.name.startswith("plan/")]
    assert drawn("fit/line", 1)[0].digest != whole[0].digest


@pytest.mark.parametrize("name", SOLVERS)
def test_with_scaling_each_solver_is_right_on_the_hard_fits(name):
    problems = ["fit/picoamperes", "fit/unix-times", "fit/inconsistent"]
    study = mm.compare(problems, installed(name), **ONCE)
    assert [run.verdict for run in study.runs] == ["right"] * 3


def test_the_nonlinear_references_agree_with_the_solvers():
    problems = ["plan/ellipsoid", "separation/global", "range/global"]
    study = mm.compare(problems, installed("pyomo:scip"), **ONCE)
    assert [run.verdict for run in study.runs] == ["right"] * 3


def test_means_and_ratios_by_hand():
    blank = SolverRun("", "linear", 1, "", True, True, "", "right", "optimal")
    table = [
        *(("p", "a", 0.03, "right"), ("p", "b", 0.09, "right")),
        *(("q", "a", 0.001, "wrong"), ("q", "b", 0.39, "unchecked")),
    ]
    runs = [replace(blank, problem=p, solver=s, seconds=t, verdict=v) for p, s, t, v in table]
    runs += [replace(blank, problem="r", kind="integer", solver="a", seconds=2.0)]
    runs += [replace(blank, problem="r", kind="integer", solver="b", verdict="unfit")]
    study = Comparison(tuple(runs), 8.99, 1e-4)
    first, second = study.standings
    assert first.mean_seconds == pytest.approx({"linear": 0.59, "integer": 2})
    assert second.mean_seconds == pytest.approx({"linear": 0.19})
    assert (study.profiled, first.verdicts) == (("p", "q"), {"wrong": 1, "right": 2})
    np.testing.assert_allclose([first.ratios, second.ratios], [[1, math.inf], [3, 1]])
    assert study.to_dict()["standings"][0]["ratios"] == [1, None]

    from matplotlib.figure import Figure

    lines = study.plot(Figure().subplots()).lines
    np.testing.assert_allclose(lines[1].get_xdata()[:3], [1, 1, 3])
    assert [line.get_ydata()[-1] for line in lines] == pytest.approx([0.5, 1], abs=0.02)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"problems": []}, "no problems"),
        ({"problems": 3}, "must be a Model"),
        ({"problems": "fits"}, "the suite has no 'fits'; it has fit/line"),
        ({"problems": lambda solver: None}, "gave no program"),
        ({"solvers": []}, "no solvers"),
        ({"solvers": ["highs", "HiGHS"]}, "listed twice"),
        ({"solvers": "nothing"}, "there is no solver 'nothing'"),
        ({"repeats": 0}, "repeats must be"),
        ({"seed": -1}, "seed must be"),
        ({"time_limit": math.inf}, "time_limit must be"),
        ({"tolerance": math.nan}, "tolerance must be"),
        ({"scaling": "yes"}, "scaling must be"),
    ],
)
def test_bad_input(arguments, cause):
    with pytest.raises(mm.InputError, match=cause):
        mm.compare(**{"problems": workshop(), "solvers": "highs"} | arguments)
