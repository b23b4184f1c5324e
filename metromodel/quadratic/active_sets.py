"""The exact maximum of a quadratic over a small polyhedron, by going through its faces.

Some maximiser is the only stationary point of its face, and the face is where some independent
rows hold with equality. So solve the optimality conditions of every such choice, in rationals.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from flint import fmpq, fmpq_mat

from metromodel.quadratic.function import Function
from metromodel_solvers.exact_array import Rationals
from metromodel_solvers.system import Row, broken_side


def count_faces(rows: Sequence[Row], width: int) -> int:
    """How many choices `stationary_points` goes through."""
    ways = [1] + [0] * width
    for row in rows:
        ends = len(_ends(row))
        ways = [1, *(ways[size] + ends * ways[size - 1] for size in range(1, width + 1))]
    return sum(ways)


def stationary_points(
    function: Function, rows: Sequence[Row], width: int
) -> Iterator[list[Rationals]]:
    """The feasible ones, for each choice of rows. The function is of the leading variables."""
    count, zero = len(function.linear), fmpq(0)
    hessian, slope = np.full((width, width), zero), np.full(width, zero)
    hessian[:count, :count], slope[:count] = function.hessian, function.linear.exact()
    rows = [row for row in rows if _ends(row)]
    normals = np.array([row.coefficients for row in rows], dtype=object)
    every = fmpq_mat(normals.tolist())
    for size in range(width + 1):
        for chosen in itertools.combinations(range(len(rows)), size):
            active = normals[list(chosen)]
            system = np.block([[hessian, active.T], [active, np.full((size, size), zero)]])
            sides = [
                [*-slope, *ends] for ends in itertools.product(*(_ends(rows[i]) for i in chosen))
            ]
            try:
                solved = fmpq_mat(system.tolist()).solve(fmpq_mat(sides).transpose())
            except ZeroDivisionError:
                yield []
                continue
            points = fmpq_mat(solved.tolist()[:width])
            pairs = zip(
                points.transpose().tolist(), (every * points).transpose().tolist(), strict=True
            )
            yield [np.array(point[:count]) for point, values in pairs if _meets(rows, values)]


def _ends(row: Row) -> set[fmpq]:
    return {end for end in (row.lower, row.upper) if end is not None}


def _meets(rows: Sequence[Row], values: Sequence[fmpq]) -> bool:
    pairs = zip(rows, values, strict=True)
    return not any(broken_side(value, (row.lower, row.upper)) for row, value in pairs)
