"""The models behind the methods, on each backend."""

import pickle

import numpy as np
import pytest
from flint import fmpq

from metromodel import InputError, QuadraticRange, SolverUnavailableError
from metromodel.quadratic.combination import CombinationFit
from metromodel.quadratic.finding import Claim, Finding
from metromodel.quadratic.interior_point import fit_weights
from metromodel_solvers.deadline import Deadline
from quadratic_cases import dense, true_range
from support import BACKENDS


def remainder(linear, quadratic, weights):
    """The paper's sum (11)."""
    rest = quadratic - np.outer(linear, weights)
    return np.abs(rest + rest.T).sum() / 2


@pytest.mark.parametrize("solver", BACKENDS)
def test_every_backend_fits_the_same_weights(solver):
    linear, quadratic, box = dense(6)
    problem = QuadraticRange(linear, quadratic, box)
    own = problem.bounds("major-combinations")
    found = problem.bounds("major-combinations", solver=solver)
    assert (found.lower, found.upper) == pytest.approx((own.lower, own.upper), rel=1e-6)
    assert found.maximum.solver.startswith(solver) and found.verified
    fit = problem.combination_model.solve(solver=solver)
    assert fit.objective == pytest.approx(remainder(linear, quadratic, fit.values["weights"]))


@pytest.mark.parametrize("spread", [0, 6])
def test_the_interior_point_method_reaches_the_models_optimum(spread):
    linear, quadratic, box = dense(12)
    linear = linear * np.logspace(0, -spread, 12) * (np.arange(12) % 5 > 0)
    weights = fit_weights(linear, (quadratic + quadratic.T) / 2, Deadline())
    best = QuadraticRange(linear, quadratic, box).combination_model.solve()
    assert remainder(linear, quadratic, weights) == pytest.approx(best.objective, rel=1e-8)


def test_what_is_added_to_the_fit_is_honoured():
    problem = QuadraticRange(*dense(5))
    free, model = problem.maximum("major-combinations").bound, problem.combination_model
    model.add(model.variables["weights"] == 0, name="none")
    plain = problem.maximum("straightforward").bound
    assert problem.maximum("major-combinations").bound == pytest.approx(plain) != free
    model.add(model.variables["weights"][0] >= 1, name="contrary")
    with pytest.raises(InputError, match="combination_model"):
        problem.maximum("major-combinations")
    model.remove("none")
    model.remove("contrary")
    assert pickle.loads(pickle.dumps(problem)).maximum("major-combinations").bound == free


@pytest.mark.parametrize("solver", ["cvxpy", "cvxpy:SCS"])
def test_a_backends_relaxation_is_repaired_into_a_bound(solver):
    case = dense(5, shift=-1)
    truth = true_range(*case)[1]
    found = QuadraticRange(*case).maximum("semidefinite", solver=solver)
    assert found.verified and found.solver.startswith("cvxpy")
    assert truth <= found.exact_bound <= truth * 1.001


def test_a_solver_that_cannot_take_the_relaxation_is_refused():
    with pytest.raises(SolverUnavailableError, match="semidefinite"):
        QuadraticRange(*dense(3)).maximum("semidefinite", solver="highs")


@pytest.mark.parametrize(
    ("solver", "proof"),
    [("highs", "solver"), ("pyomo", "solver"), ("pyomo:scip", "solver"), ("cvxpy", "tolerance")],
)
def test_exact_on_a_backend_says_what_its_proof_rests_on(solver, proof):
    problem = QuadraticRange(*dense(11, shift=-1))
    own, found = problem.minimum("exact"), problem.minimum("exact", solver=solver)
    assert found.bound == pytest.approx(own.bound, rel=1e-5) and found.bound <= found.attained
    assert (found.proof, found.verified) == (proof, proof != "solver")
    assert ("Not verified" in str(found)) == (proof == "solver")


@pytest.mark.parametrize("solver", [*BACKENDS, "pyomo:scip"])
def test_with_few_variables_any_solvers_answer_is_proven_exactly(solver):
    case = dense(4, shift=-1)
    found = QuadraticRange(*case).bounds("exact", solver=solver)
    assert (found.minimum.exact_bound, found.maximum.exact_bound) == true_range(*case)


def test_a_solver_out_of_time_leaves_a_verified_bound():
    found = QuadraticRange(*dense(30)).maximum("exact", solver="highs", time_limit=0)
    assert found.verified and not found.proven and found.bound > found.attained


@pytest.mark.parametrize(("claimed", "bound"), [(4, 9), (7, 7)])
def test_a_solvers_optimum_away_from_the_attained_value_is_no_proof(claimed, bound):
    finding = Finding(1, fmpq(1), fmpq(1), {"exact": fmpq(9)}, value=fmpq(5))
    finding.consider(Claim(fmpq(claimed), optimal=True))
    found = finding.result(())
    assert (found.bound, found.proven, found.verified) == (bound, False, bound == 9)


def test_the_model_itself_goes_to_scip():
    case = dense(4)
    result = QuadraticRange(*case, constant=3).model.solve()
    assert result.objective == pytest.approx(3 + float(true_range(*case)[1]), rel=1e-5)


def test_a_named_solver_is_not_asked_to_fit_no_variables():
    # In floats a gap of rounding can stay open after monotonicity has fixed every variable.
    form = QuadraticRange([1], [[0]], [(0, 1)])._function.unit.form.fixed(np.array([1]))
    assert CombinationFit(form).weights("highs", Deadline())[0].size == 0


def test_faces_that_are_cut_short_leave_a_good_bound(monkeypatch):
    from metromodel.quadratic import faces, methods

    def cut_short(best, deadline):
        return faces.enumerate_faces(best, Deadline(0))

    monkeypatch.setattr(methods, "enumerate_faces", cut_short)
    weights = np.arange(1, 15)
    square = QuadraticRange(np.zeros(14), np.outer(weights, weights), [(-1, 1)] * 14)
    assert -1 < square.minimum("exact", solver="exact").bound <= 0
