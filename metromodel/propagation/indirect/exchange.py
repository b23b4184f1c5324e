"""Stiefel's exchange method for a few unknowns between two-sided limits.

It stands beside the model, for the plain case: building and certifying a program costs as much as
a whole back-calculation, and a linearisation gains nothing from a certificate. It steps aside
whenever it meets anything but an ordinary vertex.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from metromodel_solvers.exact_array import Floats, Indices

_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Vertex:
    """A maximum. `forces` are the rows' multipliers, taken positive; the rest can restart it."""

    point: Floats
    forces: Floats
    rows: Indices
    inverse: Floats


class Slabs:
    """The points x with |matrix @ x - middle| <= 1 in every row."""

    def __init__(self, matrix: Floats) -> None:
        self._scales = np.abs(matrix).max(axis=0, initial=1e-300)
        self._matrix = matrix / self._scales
        self._start = _independent_rows(self._matrix)
        if self._start is not None:
            self._inverse = np.linalg.inv(self._matrix[self._start])

    def maximum(
        self, gradient: Floats, middle: Floats, near: Vertex | None = None
    ) -> Vertex | Literal["empty"] | None:
        """None if there is no maximum, or any numerical doubt."""
        if self._start is None:
            return None
        rows, inverse = (self._start, self._inverse) if near is None else (near.rows, near.inverse)
        matrix, rows, gradient = self._matrix, rows.copy(), gradient / self._scales
        # Any independent rows, each at the limit that the gradient favours, overestimate.
        multipliers = gradient @ inverse
        sides = np.copysign(1.0, multipliers)
        for _ in range(50 + 20 * len(rows)):
            point = inverse @ (middle[rows] + sides)
            offsets = matrix @ point - middle
            worst = np.abs(offsets).argmax()
            if abs(offsets[worst]) <= 1 + _TOLERANCE:
                if not self._is_maximum(offsets[rows] - sides, rows, sides, gradient, multipliers):
                    return None
                forces = np.zeros(len(middle))
                forces[rows] = np.abs(multipliers)
                forces[forces <= _TOLERANCE * forces.max()] = 0.0
                return Vertex(point / self._scales, forces, rows, inverse)
            side = 1.0 if offsets[worst] > 0 else -1.0
            shares = matrix[worst] @ inverse
            leaving = _leaving(
                abs(offsets[worst]) - 1, (side * sides * shares).tolist(), multipliers, sides
            )
            if leaving is None:
                return "empty"
            column = inverse[:, leaving] / shares[leaving]
            inverse = inverse - column[:, None] * shares
            inverse[:, leaving] = column
            rows[leaving], sides[leaving] = worst, side
            multipliers = gradient @ inverse
        return None

    def _is_maximum(
        self, gaps: Floats, rows: Indices, sides: Floats, gradient: Floats, multipliers: Floats
    ) -> bool:
        """A feasible point is the maximum if rows that it touches add up to the gradient."""
        forces = (multipliers * sides).tolist()
        rest = multipliers @ self._matrix[rows] - gradient
        return bool(
            min(forces) >= -_TOLERANCE * max(forces)
            and rest @ rest <= _TOLERANCE**2 * (gradient @ gradient)
            and gaps @ gaps <= _TOLERANCE**2
        )


def _leaving(excess: float, rates: list[float], multipliers: Floats, sides: Floats) -> int | None:
    """The row that gives way to a violated one. Those passed on the way change their `sides`."""
    forces = multipliers.tolist()
    able = [(abs(forces[row]) / rate, row) for row, rate in enumerate(rates) if rate > _TOLERANCE]
    for _, row in sorted(able):
        excess -= 2 * rates[row]
        if excess <= _TOLERANCE:
            return row
        sides[row] = -sides[row]
    return None


def _independent_rows(matrix: Floats) -> Indices | None:
    """As many rows as columns, by elimination with partial pivoting; None if they are too near."""
    rest, rows = matrix.copy(), []
    for column in range(matrix.shape[1]):
        row = int(np.abs(rest[:, column]).argmax())
        if abs(rest[row, column]) < 1e-7:
            return None
        rest -= rest[:, column, None] * (rest[row] / rest[row, column])
        rows.append(row)
    return np.array(rows, dtype=np.intp)
