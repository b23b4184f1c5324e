"""The relaxation and the branching, against face enumeration and published optima."""

import csv
from fractions import Fraction

import numpy as np
import pytest
import threadpoolctl
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from metromodel import QuadraticRange
from metromodel.quadratic.branching import branch
from metromodel.quadratic.dual_bound import repaired_bound, tangent_bound
from metromodel.quadratic.incumbent import Incumbent
from metromodel.quadratic.inputs import checked_arrays
from metromodel.quadratic.normalisation import normalise
from metromodel.quadratic.relaxation import Splitting, low_rank_bound
from metromodel.quadratic.threads import one_thread
from metromodel.quadratic.triangles import Triangles
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.rationals import fraction
from quadratic_cases import dense, quadratics, true_range
from support import public_data


def unit_of(case):
    return normalise(fmpq(0), *checked_arrays(*case))


@given(quadratics(most=3), st.integers(0, 99), st.sampled_from([0, 1e-9, 1, 1e9, np.nan]))
def test_any_dual_however_wrong_gives_a_valid_bound(case, seed, size):
    unit, random, count = unit_of(case), np.random.default_rng(seed), len(case[0])
    cuts = Triangles.mccormick(count + 1)
    diagonal, weights = (size * random.normal(size=n) for n in (count + 1, len(cuts)))
    bounds = [
        repaired_bound(unit.form, diagonal, cuts, weights),
        tangent_bound(unit.form, random.uniform(-1, 1, count)),
        low_rank_bound(unit.form, Deadline(), steps=seed)[0],
    ]
    assert fraction(min(bounds) * unit.scale) >= true_range(*case)[1]


def test_no_point_of_the_box_breaks_a_triangle_but_a_false_matrix_does():
    random = np.random.default_rng(0)
    for point in [*random.uniform(-1, 1, (10, 5)), *random.choice([-1.0, 1], (10, 5))]:
        lifted = np.array([1, *point])
        assert not len(Triangles.none(6).most_violated(np.outer(lifted, lifted), 99, 1e-12))
    false = 1.5 * np.eye(3) - 0.5
    found = Triangles.none(3).most_violated(false, 99, 1e-12)
    assert len(found) == 1 and not len(found.most_violated(false, 99, 1e-12))


@pytest.mark.parametrize("shift", [0, -1.5, -4])
def test_branching_meets_face_enumeration(shift):
    problem = QuadraticRange(*dense(11, seed=3, shift=shift))
    found, exact = problem.maximum("exact"), problem.maximum("exact", solver="exact")
    assert exact.proof == "exact" and found.proof == "tolerance"
    assert found.exact_attained == exact.exact_bound <= found.exact_bound


class Lazy(Splitting):
    """Never better than the term-by-term bound, so that only branching can close the gap."""

    def improve(self, deadline):
        return fmpq(10**9)

    def restricted(self, form, embedding, kept):
        return Lazy(form)


@pytest.mark.parametrize("seed", range(4))
def test_branching_alone_finds_the_maximum_from_a_bad_start(seed):
    case = dense(4, seed, shift=-1)
    unit, truth = unit_of(case), true_range(*case)[1]
    best = Incumbent(unit.form, np.zeros(4), fmpq(1, 10**6))
    bound = branch(Lazy(unit.form), best, Deadline())
    assert fraction(best.value * unit.scale) <= truth <= fraction(bound * unit.scale)
    assert bound <= best.target


@pytest.mark.parametrize("time_limit", [0, 0.05])
def test_a_time_limit_leaves_a_bound_a_point_and_the_gap(time_limit):
    linear, quadratic, box = dense(90)
    found = QuadraticRange(linear, quadratic, box).maximum("exact", time_limit=time_limit)
    assert found.verified and not found.proven and "time limit" in found.message
    assert found.gap == pytest.approx(found.bound - found.attained) and found.gap > 0
    assert found.point @ (linear + quadratic @ found.point) == pytest.approx(found.attained)


def test_faces_stopped_at_once_still_enclose():
    case = dense(5)
    found = QuadraticRange(*case).maximum("exact", time_limit=0)
    assert not found.proven and Fraction(found.bound) > true_range(*case)[1]


@pytest.mark.parametrize("name", ["spar020-100-1", "spar030-080-1", "spar050-050-1"])
def test_published_optima_are_proven(name):
    numbers = np.array(public_data(f"boxqp/{name}.in").read_text().split(), dtype=float)
    with public_data("boxqp/optimal_values.csv").open() as file:
        optimum = next(float(row[2]) for row in csv.reader(file) if row[0] == name)
    count = int(numbers[0])
    matrix = numbers[count + 1 :].reshape(count, count) / 2
    found = QuadraticRange(numbers[1 : count + 1], matrix, [(0, 1)] * count).maximum("exact")
    assert found.proven and found.verified
    assert (found.attained, found.bound) == pytest.approx((optimum, optimum), rel=1e-7)


def test_overlapping_searches_give_the_blas_threads_back():
    def threads():
        return [each["num_threads"] for each in threadpoolctl.threadpool_info()]

    with threadpoolctl.threadpool_limits(2):
        before, first, second = threads(), one_thread(), one_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert 1 in threads()
        second.__exit__(None, None, None)
        assert threads() == before
