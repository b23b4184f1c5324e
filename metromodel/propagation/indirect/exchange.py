"""Stiefel's exchange method for a few unknowns between two-sided limits.

It stands beside the model, for the plain case: building and certifying a program costs as much as
a whole back-calculation, and a linearisation gains nothing from a certificate. It steps aside
whenever it meets anything but an ordinary vertex.
"""

from dataclasses import dataclass

import numpy as np

from metromodel_solvers.exact_array import Floats, Indices

_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Vertex:
    """A maximum, with the rows that hold it there."""

    point: Floats
    rows: Indices


class Slabs:
    """The points x with |matrix @ x - middle| <= 1 in every row."""

    def __init__(self, matrix: Floats, middle: Floats) -> None:
        self._scales = np.abs(matrix).max(axis=0, initial=1e-300)
        self._matrix, self._middle = matrix / self._scales, middle
        self._start = _independent_rows(self._matrix)
        if self._start is not None:
            self._inverse = np.linalg.inv(self._matrix[self._start])

    def maximum(self, gradient: Floats) -> Vertex | None:
        """None if there is no point, no maximum, or any numerical doubt."""
        if self._start is None:
            return None
        matrix, middle = self._matrix, self._middle
        rows, inverse = self._start.copy(), self._inverse.copy()
        gradient = gradient / self._scales
        # Any independent rows, each at the limit that the gradient favours, overestimate.
        sides = np.where(gradient @ inverse < 0, -1.0, 1.0)
        for _ in range(50 + 20 * len(rows)):
            point = inverse @ (middle[rows] + sides)
            offsets = matrix @ point - middle
            worst = int(np.abs(offsets).argmax())
            if abs(offsets[worst]) <= 1 + _TOLERANCE:
                return self._checked(point, rows, sides, gradient, gradient @ inverse)
            side = 1.0 if offsets[worst] > 0 else -1.0
            shares = matrix[worst] @ inverse
            rates = side * sides * shares
            able = (rates > _TOLERANCE).nonzero()[0]
            if not len(able):
                return None
            leaving = able[(np.abs(gradient @ inverse)[able] / rates[able]).argmin()]
            column = inverse[:, leaving] / shares[leaving]
            inverse -= column[:, None] * shares
            inverse[:, leaving] = column
            rows[leaving], sides[leaving] = worst, side
        return None

    def _checked(
        self, point: Floats, rows: Indices, sides: Floats, gradient: Floats, multipliers: Floats
    ) -> Vertex | None:
        """Accept a feasible point only if the multipliers show it to be the maximum."""
        basis, forces = self._matrix[rows], multipliers * sides
        slack = _TOLERANCE * np.abs(forces).max()
        if (
            forces.min() < -slack
            or np.abs(multipliers @ basis - gradient).max() > _TOLERANCE * np.abs(gradient).max()
            or np.abs(basis @ point - self._middle[rows] - sides).max() > _TOLERANCE
        ):
            return None
        return Vertex(point / self._scales, np.sort(rows[forces > slack]))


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
