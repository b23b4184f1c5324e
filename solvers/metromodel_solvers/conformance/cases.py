"""Programs whose answers can be worked out by hand."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from metromodel_solvers.conformance.programs import INF, affine, program
from metromodel_solvers.program import Capability, Cone, Program
from metromodel_solvers.solution import Stop


@dataclass(frozen=True)
class Case:
    """`answer` is the optimal value, or the reason why there is none."""

    program: Program
    answer: float | Stop
    duals: Sequence[float] | None = None
    reduced_costs: Sequence[float] | None = None
    cone_duals: Sequence[float] | None = None
    # The numbers are beyond some solvers: to fail is allowed, to answer wrongly is not.
    extreme: bool = False


def known_cases() -> dict[str, Case]:
    return _linear() | _duals() | _extreme() | _integer() | _nonlinear()


def _linear() -> dict[str, Case]:
    corner = [(-INF, [1, 2], 4), (-INF, [3, 1], 7)]
    triangle = [(-INF, [1, 1], 1), (1, [1, -1], INF), (0.5, [0, 1], INF)]
    return {
        "minimum": Case(program([-1, -1], corner), -3),
        "maximum with a constant": Case(program([1, 1], corner, maximize=True, constant=5), 8),
        "no objective": Case(program([0, 0], corner, constant=2), 2),
        "no rows": Case(program([1, -1], (), [-2, 0], [5, 3]), -5),
        "negative and fixed variables": Case(
            program([1, 1, 1], [(-4, [1, 0, 1], INF)], [-INF, -7, 2], [-1, -3, 2]), -11
        ),
        "a variable that appears nowhere": Case(
            program([1, 0], [(1, [1, 0], 2)], [-INF, 3], [INF, 4]), 1
        ),
        "repeated equalities": Case(program([1, 2], [(1, [1, 1], 1), (2, [2, 2], 2)], lower=0), 1),
        "a row with no sides": Case(program([1], [(-INF, [1], INF)], lower=2), 2),
        "an empty row that holds": Case(program([1], [(-1, [0], 1)], lower=2), 2),
        "an empty row that cannot hold": Case(program([1], [(1, [0], 2)], 0), Stop.INFEASIBLE),
        "conflicting rows": Case(program([1, 1], triangle), Stop.INFEASIBLE),
        "a row in conflict with bounds": Case(
            program([1, 1], [(3, [1, 1], INF)], 0, 1), Stop.INFEASIBLE
        ),
        "infeasible, with a direction of descent": Case(
            program([0, 0, -1], [(1, [1, 1, 0], INF), (-INF, [1, 1, 0], 0)]), Stop.INFEASIBLE
        ),
        "unbounded": Case(program([-1, -1], [(-1, [1, -1], 1)], lower=0), Stop.UNBOUNDED),
        "unbounded with no rows": Case(program([1], maximize=True), Stop.UNBOUNDED),
    }


def _duals() -> dict[str, Case]:
    # Each kind of side decides one variable. The fifth row and the first five bounds are slack.
    kinds = [(1, INF), (-INF, 3), (2, 2), (-1, 4), (-9, 9)]
    matrix = np.array([[2, 0, 0, 0, 1], [0, 1, 0, 0, 0], [0, 0, 4, 0, 0], [0, 0, 0, 1, 0], [1] * 5])
    rows = [(low, row, high) for (low, high), row in zip(kinds, matrix, strict=True)]
    cost, lower = np.array([2, -3, 8, -1, 6]), [-INF] * 4 + [1]
    duals, reduced_costs = np.array([1, -3, 2, -1, 0]), np.array([0, 0, 0, 0, 5])
    return {
        f"duals of a {sense}": Case(
            program(sign * cost, rows, lower, maximize=sign < 0),
            sign * -3,
            (sign * duals).tolist(),
            (sign * reduced_costs).tolist(),
        )
        for sense, sign in (("minimum", 1), ("maximum", -1))
    }


def _extreme() -> dict[str, Case]:
    def probe(size: float) -> Program:
        return program([1], [(-INF, [size], size)], 0, 1e6, maximize=True)

    beside = [(-INF, [1e16, 0], 1e16), (-INF, [0, 1], 2)]
    answers = {
        "a coefficient of 1e-10": (probe(1e-10), 1),
        "a coefficient of 1e-13": (probe(1e-13), 1),
        "a coefficient of 1e16": (probe(1e16), 1),
        "a plain row beside a huge one": (program([1, 1], beside, 0, 9, maximize=True), 3),
        "a bound of 1e20": (program([1], (), 0, 1e20, maximize=True), 1e20),
        "a side of 1e20": (program([1], [(0, [1], 1e20)], maximize=True), 1e20),
        "a cost of 1e20": (program([1e20], [(1, [1], 2)]), 1e20),
    }
    return {name: Case(*pair, extreme=True) for name, pair in answers.items()}


def _integer() -> dict[str, Case]:
    sack, values = [(-INF, [5, 7, 4, 3], 14)], [8, 11, 6, 4]
    return {
        "knapsack": Case(program(values, sack, 0, 1, integer=True, maximize=True), 21),
        "knapsack with a constant of 1e8": Case(
            program(values, sack, 0, 1, integer=True, maximize=True, constant=1e8), 1e8 + 21
        ),
        "mixed integer, below zero": Case(
            program([1, 2], [(-7, [2, 2], INF)], [-9, 0], integer=[True, False]), -3
        ),
        "integers with fractional bounds": Case(
            program([1, -1], (), [0.5, -3], [7, 2.5], integer=True), -1
        ),
        "an integer that appears nowhere": Case(
            program([1, 0], [(1, [1, 0], 2)], [-INF, 2.5], [INF, 4], integer=[False, True]), 1
        ),
        "no integer between the bounds": Case(
            program([1], (), 0.25, 0.75, integer=True), Stop.INFEASIBLE
        ),
        "infeasible only in integers": Case(
            program([1, 1], [(1, [2, -2], 1)], 0, 9, integer=True), Stop.INFEASIBLE
        ),
        "integers with an infeasible relaxation": Case(
            program([1, 1], [(3, [1, 1], INF)], 0, 1, integer=True), Stop.INFEASIBLE
        ),
        "unbounded in integers": Case(
            program([-1, -1], [(-1, [1, -1], 1)], 0, integer=True), Stop.UNBOUNDED
        ),
    }


def _nonlinear() -> dict[str, Case]:
    offsets, both = affine(np.eye(2), [-3, -1]), affine(np.eye(2))
    opposite, total = affine(-np.eye(2), [3, 1]), [(2, [1, 1], 2)]
    skew = affine([[2, 1], [0, 1]])
    disc = Cone("disc", Capability.SECOND_ORDER, affine([[0, 0], [1, 0], [0, 1]], [5, -1, -2]))
    above = Cone("above", Capability.SEMIDEFINITE, affine([[1], [0], [0], [1]], [-2, -1, -1, -2]))
    logs, budget = (np.array([1.0, 1.0]), both), [(-INF, [1, 2], 4)]
    return {
        "least squares": Case(program([0, 0], total, products=(offsets, offsets)), 2, [-2]),
        "a concave maximum": Case(
            program([0, 0], total, maximize=True, products=(offsets, opposite)), -2, [2]
        ),
        "a quadratic with a cross term": Case(program([-5, -3], products=(both, skew)), -4),
        "a sum of logarithms": Case(
            program([0, 0], budget, 0.1, maximize=True, logs=logs), math.log(2), [0.5]
        ),
        "a disc": Case(program([3, 4], cones=[disc]), -14, cone_duals=[5, 3, 4]),
        "a disc out of reach": Case(program([3, 4], (), 9, cones=[disc]), Stop.INFEASIBLE),
        "the largest eigenvalue": Case(program([1], cones=[above]), 3, cone_duals=[0.5] * 4),
        "an indefinite maximum": Case(
            program([0, 0], (), -1, 2, maximize=True, products=(both, affine([[1, -3], [0, 1]]))),
            11,
        ),
        "a minimum of logarithms": Case(
            program([0, 0], [(4, [1, 2], INF)], 0.5, 9, logs=logs), math.log(0.875)
        ),
        "least squares in integers": Case(
            program([0, 0], [(1, [1, 1], 1)], -9, 9, integer=True, products=(offsets, offsets)), 5
        ),
    }
