"""The exact backend against Fourier-Motzkin elimination, brute force and published answers."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from metromodel import Model, SolverUnavailableError
from metromodel_solvers import Stop
from metromodel_solvers.conformance.programs import INF, band, market_split, program
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.exact import vertices
from metromodel_solvers.exact.branching import branch_and_bound
from metromodel_solvers.rationals import fraction
from metromodel_solvers.session import solve
from metromodel_solvers.system import System

SMALL = st.integers(-3, 3)


def eliminated(cost, rows):
    """The minimum of `cost @ x` over `row @ x <= side`, by eliminating x from `cost @ x <= t`."""
    system = {(*row, 0, side) for row, side in rows} | {(*cost, -1, 0)}
    for j in range(len(cost)):
        pairs = itertools.product((r for r in system if r[j] > 0), (r for r in system if r[j] < 0))
        sums = {tuple(u * -b[j] + v * a[j] for u, v in zip(a, b, strict=True)) for a, b in pairs}
        system = {row for row in system if not row[j]} | sums
    if any(not row[-2] and row[-1] < 0 for row in system):
        return Stop.INFEASIBLE
    return max((Fraction(row[-1], row[-2]) for row in system if row[-2]), default=Stop.UNBOUNDED)


@st.composite
def sides(draw):
    lower = draw(SMALL)
    upper = lower + draw(st.integers(0, 6))
    return draw(st.sampled_from([(lower, upper), (lower, INF), (-INF, upper), (-INF, INF)]))


@st.composite
def linear_programs(draw):
    """Small integers make for dependent rows, ties and degenerate vertices."""
    width = draw(st.integers(1, 3))
    vector = st.lists(SMALL, min_size=width, max_size=width)
    rows = draw(st.lists(st.tuples(vector, sides()), max_size=5))
    bounds = draw(st.lists(sides(), min_size=width, max_size=width))
    return draw(vector), [(low, row, high) for row, (low, high) in rows], bounds


def answer_of(outcome):
    assert outcome.verified
    return fraction(outcome.exact) if outcome.stop is Stop.OPTIMAL else outcome.stop


@settings(max_examples=200)
@given(linear_programs())
def test_vertices_and_pivots_agree_with_elimination(drawn):
    cost, rows, bounds = drawn
    units = np.eye(len(cost), dtype=int).tolist()
    every = rows + [(low, unit, high) for unit, (low, high) in zip(units, bounds, strict=True)]
    halves = [(row, high) for _, row, high in every if high < INF]
    halves += [([-a for a in row], -low) for low, row, _ in every if low > -INF]
    expected, stated = eliminated(cost, halves), program(cost, rows, *zip(*bounds, strict=True))
    for few in (0, 10**6):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(vertices, "FEW_VERTICES", few)
            assert answer_of(solve(stated, "exact")) == expected
    assert answer_of(solve(stated, "highs")) == expected


@settings(max_examples=100)
@given(linear_programs())
def test_integer_programs_agree_with_brute_force(drawn):
    cost, rows, _ = drawn
    rows = [(low - 0.5, row, high / 2) for low, row, high in rows if low - 0.5 <= high / 2]
    points = np.array(list(itertools.product(range(-3, 3), repeat=len(cost))))
    for low, row, high in rows:
        points = points[(low <= points @ row) & (points @ row <= high)]
    expected = (points @ cost).min() if len(points) else Stop.INFEASIBLE
    for solver in ("exact", "highs"):
        assert answer_of(solve(program(cost, rows, -3.5, 2, integer=True), solver)) == expected


def test_few_vertices_are_enumerated_and_many_are_pivoted_over():
    assert solve(band(4, 2, 0), "exact").message == "0 exact pivots"
    tall = band(1500, 8, 0)
    found, (lower, upper), matrix = solve(tall, "exact"), tall.row_bounds(), tall.matrix().toarray()
    both = np.vstack([matrix, -matrix]), np.concatenate([upper, -lower])
    peer = linprog(tall.objective.polynomial()[1], *both, bounds=(None, None))
    assert found.message != "0 exact pivots"
    assert found.objective == pytest.approx(peer.fun, rel=1e-9)


def test_beales_cycling_example():
    """Beale, "Cycling in the dual simplex algorithm", 1955: the minimum is -1/20."""
    matrix = np.array([[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]])
    cost, limits = [-0.75, 150, -0.02, 6], [0, 0, 1]
    primal = program(cost, list(zip([-INF] * 3, matrix, limits, strict=True)), lower=0)
    rows = list(zip([-INF] * 4, matrix.T, cost, strict=True))
    dual = program(limits, rows, upper=0, maximize=True)
    assert answer_of(solve(primal, "exact")) == answer_of(solve(dual, "exact")) == Fraction(-1, 20)


def test_the_klee_minty_cube():
    size = 12
    rows = [
        (-INF, [2 ** (i - j + 1) * (j < i) + (j == i) for j in range(size)], 5 ** (i + 1))
        for i in range(size)
    ]
    cube = program([2 ** (size - 1 - j) for j in range(size)], rows, lower=0, maximize=True)
    assert answer_of(solve(cube, "exact")) == 5**size


@pytest.mark.parametrize("solver", ["exact", "highs"])
def test_a_hilbert_system_that_floats_cannot_solve(solver):
    size, model = 14, Model()
    x = model.add_variables("x", size)
    model.add([[Fraction(1, i + j + 1) for j in range(size)] for i in range(size)] @ x == 1)
    model.minimize(x.sum())
    # The entries of the inverse of a Hilbert matrix add up to the square of its order.
    assert model.solve(solver).exact == size**2


def test_a_search_that_cannot_end_stops_at_its_work_limit():
    parity = System(program([0, 0], [(1, [2, -2], 1)], integer=True))
    cost = parity.program.objective.linear.matrix.exact()[0].tolist()
    assert branch_and_bound(parity, cost, Deadline(), most_nodes=50).stop is Stop.WORK_LIMIT


def test_a_time_limit_leaves_a_proved_bound():
    found = solve(market_split(), "exact", time_limit=0.3)
    assert found.stop is Stop.TIME_LIMIT
    assert found.bound <= 0
    assert found.exact is None


def test_a_program_beyond_its_reach_is_refused_at_once():
    with pytest.raises(SolverUnavailableError, match=r"up to 150 variables.*choose 'highs'"):
        solve(band(200, 200, 0), "exact")
