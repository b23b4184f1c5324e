"""What a user adds to the model."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from matplotlib.figure import Figure

from metromodel import InputError, QuadraticRange
from metromodel.model import norm
from quadratic_cases import METHODS, dense, fractions, quadratics, true_range
from support import BACKENDS


def product():
    return QuadraticRange([0, 0], [[0, 1], [0, 0]], [(0, 1), (0, 1)], names=["a", "b"])


@pytest.mark.parametrize("solver", [None, *BACKENDS])
def test_a_row_gives_an_exact_range(solver):
    problem = product()
    assert problem.maximum().bound == 1
    problem.model.add(problem.x["a"] + 2 * problem.x["b"] <= 0.7, name="budget")
    found = problem.bounds(solver=solver)
    assert found.maximum.exact_bound == Fraction(49, 800) and found.lower == 0
    assert found.maximum.exact_point == (Fraction(7, 20), Fraction(7, 40)) and found.proven
    problem.model.remove("budget")
    assert problem.maximum().bound == 1


@settings(max_examples=15)
@given(quadratics(most=2))
def test_tying_variables_together_is_like_substituting_them(case):
    # Each variable gets a twin that takes over the right-hand factor of every product.
    linear, quadratic, box = case
    count, (lower, upper) = len(linear), true_range(*case)
    problem = QuadraticRange(linear + [0] * count, np.kron([[0, 1], [0, 0]], quadratic), box * 2)
    problem.model.add(problem.x[:count] == problem.x[count:], name="twins")
    for method in METHODS:
        found = problem.bounds(method)
        assert found.verified
        assert found.minimum.exact_bound <= lower <= found.minimum.exact_attained
        assert found.maximum.exact_attained <= upper <= found.maximum.exact_bound
        if found.maximum.proven:
            assert found.maximum.exact_bound - upper <= (upper - lower) / 10**8
        assert found.maximum.exact_point[:count] == found.maximum.exact_point[count:]
    assert (found.minimum.exact_bound, found.maximum.exact_bound) == (lower, upper)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gains_from_a_row_that_leaves_the_box_as_it_is(method):
    problem = QuadraticRange([1, 1, 1], np.full((3, 3), 0.01), [(-1, 1)] * 3)
    problem.model.add(problem.x.sum() <= 1)
    assert 1.01 <= problem.maximum(method).bound < 1.3


@pytest.mark.parametrize("seed", range(4))
def test_the_relaxation_with_rows_lies_close_outside_the_exact_range(seed):
    problem = QuadraticRange(*dense(4, seed))
    spare = problem.model.add_variables("spare", lower=0, upper=0.5)
    rows = np.random.default_rng(seed).integers(-3, 4, (2, 4))
    problem.model.add(rows @ problem.x - spare <= -1)
    relaxed, exact = problem.bounds("semidefinite"), problem.bounds("exact")
    assert exact.proven and exact.verified and relaxed.verified
    assert relaxed.minimum.exact_bound <= exact.minimum.exact_bound
    assert exact.maximum.exact_bound <= relaxed.maximum.exact_bound
    assert relaxed.upper - relaxed.lower < 1.1 * (exact.upper - exact.lower)


def test_added_variables_are_honoured():
    problem = product()
    shared = problem.model.add_variables("shared", lower=0, upper=0.5)
    problem.model.add(problem.x <= shared)
    assert problem.maximum("exact").exact_bound == Fraction(1, 4)


def test_a_free_added_variable_does_not_fake_a_proof():
    problem = product()
    problem.model.add_variables("unused")
    problem.model.add(problem.x.sum() <= 1)
    found = problem.maximum()
    assert found.attained <= 0.25 <= found.bound
    assert problem.maximum("exact").bound == pytest.approx(0.25, rel=1e-5)


def test_integers_are_honoured():
    problem = QuadraticRange([2.8], [[-1]], [(0, 3)])
    problem.model.add(problem.x == problem.model.add_variables("steps", integer=True))
    found = problem.maximum("exact")
    assert found.proven and (found.bound, *found.point) == pytest.approx((1.8, 1), rel=1e-5)


def test_a_cone_is_honoured_and_not_called_verified():
    problem = QuadraticRange([3, 4], np.zeros((2, 2)), [(-1, 1)] * 2)
    problem.model.add(norm(problem.x) <= 1)
    found = problem.maximum()
    assert found.bound == pytest.approx(5, rel=1e-6) and not found.verified
    assert found.exact_bound is None


def test_many_variables_go_to_scip_and_the_verified_bound_agrees():
    linear, quadratic, box = dense(13)
    problem = QuadraticRange(linear, quadratic, box)
    problem.model.add(problem.x.sum() >= 7.5)
    rough, exact = problem.maximum(), problem.maximum("exact")
    assert rough.verified and sum(rough.exact_point) >= fractions(7.5)
    assert (exact.proof, exact.verified) == ("solver", False)
    assert rough.attained <= exact.bound <= rough.bound < 1.1 * exact.bound


def test_contradictory_additions_are_a_result_with_names():
    problem = product()
    problem.model.add(problem.x.sum() >= 1.5, name="much")
    problem.model.add(problem.x[0] <= 0.25, name="little")
    found = problem.bounds()
    assert not found.consistent and found.verified and found.lower > found.upper
    assert {"much", "little"} <= {member.name for member in found.conflict}
    assert "much" in str(found) and found.to_dict()["upper"] is None
    assert "No point" in found.plot(Figure().subplots()).get_title()


def test_no_time_still_gives_a_bound():
    problem = product()
    problem.model.add(problem.x.sum() <= 1)
    found = problem.bounds("exact", time_limit=0)
    assert found.lower <= 0 and found.upper >= 0.25 and "function stays" in str(found)


def test_removing_the_variables_is_refused():
    problem = product()
    problem.model.remove("objective")
    problem.model.remove("x")
    with pytest.raises(InputError, match="were removed"):
        problem.maximum()
