"""As many independent constraints as there are variables: held tight, they fix one vertex."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from flint import fmpq, fmpq_mat

from metromodel_solvers.system import ZERO, System, Vector, as_matrix


class Basis:
    """Variables' own bounds need no elimination, so only the other rows form a matrix.

    Both solves raise ZeroDivisionError if the constraints are dependent.
    """

    def __init__(self, system: System, numbers: Sequence[int]) -> None:
        self.numbers = list(numbers)
        self._width = system.width
        self._fixed = [number for number in numbers if number < system.width]
        self._core = [number for number in numbers if number >= system.width]
        self._free = sorted(set(range(system.width)).difference(self._fixed))
        rows, size = system.rows(self._core), len(self._core)
        if self._fixed:
            square = [row.coefficients[j] for row in rows for j in self._free]
            beside = [row.coefficients[j] for row in rows for j in self._fixed]
            self._square = fmpq_mat(size, size, square)
            self._beside = fmpq_mat(size, len(self._fixed), beside)
        else:
            self._square = as_matrix(rows, size)

    def express(self, vector: Vector) -> dict[int, fmpq]:
        """The weights with which the constraints' coefficients add up to `vector`."""
        weights = self._square.transpose().solve(_column([vector[j] for j in self._free]))
        result = dict(zip(self._core, weights.entries(), strict=True))
        if self._fixed:
            taken = (weights.transpose() * self._beside).entries()
            result.update((j, vector[j] - part) for j, part in zip(self._fixed, taken, strict=True))
        return result

    def point(self, values: Mapping[int, fmpq]) -> list[fmpq]:
        """The point at which each constraint takes its given value."""
        target = _column([values[number] for number in self._core])
        if self._fixed:
            target -= self._beside * _column([values[j] for j in self._fixed])
        point = [ZERO] * self._width
        for j, value in zip(self._free, self._square.solve(target).entries(), strict=True):
            point[j] = value
        for j in self._fixed:
            point[j] = values[j]
        return point


def independent(system: System, wanted: Sequence[int]) -> list[int]:
    """A basis that prefers the first of the `wanted` constraints, filled up with variables."""
    width = system.width
    fixed = {number for number in wanted[:width] if number < width}
    free = [j for j in range(width) if j not in fixed]
    offered = [number for number in wanted if number >= width][: 3 * len(free)]
    entries = [row.coefficients[j] for row in system.rows(offered) for j in free]
    matrix = fmpq_mat(len(offered), len(free), entries)
    core = [offered[index] for index in _pivots(matrix.transpose())]
    decided = {free[index] for index in _pivots(matrix)}
    return [j for j in range(width) if j not in decided] + core


def _pivots(matrix: fmpq_mat) -> list[int]:
    """The earliest columns that are independent and span the rest."""
    if not matrix.nrows() or not matrix.ncols():
        return []
    echelon, rank = matrix.rref()
    return [next(j for j, value in enumerate(row) if value) for row in echelon.tolist()[:rank]]


def _column(values: list[fmpq]) -> fmpq_mat:
    return fmpq_mat(len(values), 1, values)
