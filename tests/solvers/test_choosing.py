"""Which backend runs, what is said when it cannot, and who takes over when it goes wrong."""

import subprocess
import sys
from importlib.metadata import EntryPoint

import pytest

from metromodel import InputError, Model, SolverUnavailableError
from metromodel.model import norm, sum_squares
from metromodel_solvers import Solution, registry
from metromodel_solvers.backends.highs import HighsBackend
from solver_support import Faulty, workshop
from support import run_command

FAULTS = [
    *("raises", "returns nothing", "fails", "says infeasible", "says unbounded"),
    *("gives no point", "gives NaN", "gives a short point", "turns the objective round"),
]


def knapsack():
    model = Model()
    take = model.add_variables("take", 4, lower=0, upper=1, integer=True)
    model.add([5, 7, 4, 3] @ take <= 14)
    model.maximize([8, 11, 6, 4] @ take)
    return model


@pytest.fixture
def plug_ins(monkeypatch):
    points = {
        "mine": "metromodel_solvers.backends.highs:HighsBackend",
        "broken": "no_such_module:Backend",
        "odd": "builtins:dict",
        "unlicensed": f"{__name__}:Unlicensed",
    }
    found = [EntryPoint(name, value, registry.ENTRY_POINT_GROUP) for name, value in points.items()]
    monkeypatch.setattr("importlib.metadata.entry_points", lambda group: found)


class Unlicensed(HighsBackend):
    def version(self):
        raise OSError("the licence has expired")


@pytest.mark.parametrize("fault", FAULTS)
def test_the_exact_backend_takes_over_from_a_faulty_one_and_says_so(fault):
    for model, optimum in [(workshop(), 36), (knapsack(), 21)]:
        found = model.solve(Faulty(fault))
        assert (found.exact, found.verified, found.solver) == (optimum, True, fault)
        assert found.fallback


def test_the_default_failing_is_recorded_with_its_words(monkeypatch):
    monkeypatch.setattr(HighsBackend, "_run", lambda *_: 1 / 0)
    model = workshop()
    found = model.bounds(model.variables["made"])
    assert (found.upper.tolist(), found.verified) == ([4, 6], True)
    assert "ZeroDivisionError" in found.fallback


def test_without_highs_the_exact_backend_is_the_default(monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    for model, optimum in [(workshop(), 36), (knapsack(), 21)]:
        found = model.solve()
        assert (found.exact, found.solver) == (optimum, "exact")
        assert found.fallback == "HiGHS is not installed"
    with pytest.raises(SolverUnavailableError, match="pip install highspy"):
        workshop().solve("highs")


def test_nothing_can_take_over_a_cone():
    model = Model()
    model.add(norm(model.add_variables("x", 2)) <= 1)
    with pytest.raises(SolverUnavailableError, match="second-order; choose 'cvxpy'"):
        model.solve("exact")


def test_a_failure_that_nothing_can_repair_is_a_stop_reason():
    model = Model()
    model.minimize(sum_squares(model.add_variables("x", 2) - 1))
    found = model.solve(Faulty("raises"))
    assert (found.stop, found.objective, found.verified) == ("failed", None, False)
    assert found.message == "RuntimeError: no licence"


def test_a_backend_cannot_award_itself_verified():
    assert workshop().solve(Faulty("says verified"), verify=False).quality == "solver tolerance"


def test_a_backend_may_answer_in_plain_lists_and_words():
    class Plain(HighsBackend):
        def solve(self, program, time_limit=None):
            return Solution("optimal", point=super().solve(program).point.tolist())

    found = workshop().solve(Plain())
    assert (found.exact, found.fallback) == (36, None)


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("hihgs", r"no solver 'hihgs'; did you mean 'highs'\?"),
        ("glpk", r"did you mean 'pyomo:glpk'\?"),
        ("scs", r"did you mean 'cvxpy:SCS'\?"),
        ("", "choose one of highs, exact"),
        ("highs:ipm", "choose one of highs, exact"),
        ("cvxpy:nothing", "choose one of cvxpy:"),
        ("cvxpy:MOSEK", "pip install mosek"),
        ("pyomo:nothing", "Pyomo finds no solver 'nothing'"),
    ],
)
def test_a_missing_solver_gets_advice(name, advice, capsys):
    if name == "cvxpy:MOSEK" and registry.list_solvers([name])[0].installed:
        pytest.skip("MOSEK is installed")
    with pytest.raises(SolverUnavailableError, match=advice):
        workshop().solve(name)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("thing", [3, HighsBackend, object()])
def test_what_is_no_backend_is_refused(thing):
    with pytest.raises(InputError, match="or a Backend"):
        workshop().solve(thing)


def test_a_name_may_be_in_any_case():
    assert workshop().solve(" HiGHS ").solver == "highs"
    assert workshop().solve("CVXPY:clarabel").solver == "cvxpy:CLARABEL"


def test_plug_ins_are_found_by_entry_point_and_a_bad_one_harms_no_other(plug_ins):
    assert workshop().solve("mine").exact == 36
    listed = {entry["name"]: entry for entry in run_command("solvers", "--json").json["solvers"]}
    assert listed["mine"]["installed"]
    for name, cause in [
        ("broken", "no_such_module"),
        ("odd", "no Backend"),
        ("unlicensed", "expired"),
    ]:
        assert not listed[name]["installed"]
        assert cause in listed[name]["detail"]


def test_the_command_lists_what_is_there_and_what_is_not(monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    present, absent = run_command("solvers").output.split("Not installed:")
    assert "python-flint" in present
    assert "linear, integer, duals" in present
    assert "pip install highspy" in absent


def test_the_command_runs_the_conformance_suite(monkeypatch):
    done = run_command("solvers", "--check", "--solver", "exact", "--json")
    (entry,) = done.json["solvers"]
    assert (done.status, entry["conformance"]["failed"]) == (0, {})
    assert "minimum" in entry["conformance"]["passed"]
    monkeypatch.setattr(HighsBackend, "_run", lambda *_: 1 / 0)
    done = run_command("solvers", "--check", "--solver", "highs")
    assert done.status == 1
    assert "FAILED minimum" in done.output


def test_the_names_for_authors_load_no_solver():
    script = """if True:
        import sys, metromodel_solvers
        assert "numpy" not in sys.modules
        from metromodel_solvers import *
        import metromodel_solvers.conformance
        assert Backend and Capability and Program and Quality and Solution and Stop
        assert not {"highspy", "cvxpy", "pyomo", "scipy", "metromodel"} & set(sys.modules)
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
