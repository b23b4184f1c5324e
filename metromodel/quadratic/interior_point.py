"""The weights b that minimise Σ |Aᵢⱼ - (aᵢbⱼ + aⱼbᵢ)/2|, by a primal-dual interior-point method.

The linear program has n² terms, but each holds two unknowns at most. So Newton's n by n system
is put together in O(n²), where a general solver would work on n² rows or columns.
"""

from __future__ import annotations

import numpy as np

from metromodel_solvers.deadline import Deadline
from metromodel_solvers.exact_array import Floats

_MOST_STEPS = 60
_RELATIVE_GAP = 1e-10


class _Terms:
    """The map from b to the terms on and above the diagonal; those above it count twice."""

    def __init__(self, linear: Floats) -> None:
        self.count = len(linear)
        self.rows, self.columns = np.triu_indices(self.count)
        self.multiplicity = np.where(self.rows == self.columns, 1.0, 2.0)
        self._of_row = linear[self.columns] * self.multiplicity / 2
        self._of_column = linear[self.rows] * self.multiplicity / 2
        self._lengths = np.arange(self.count, 0, -1)
        self._starts = np.cumsum(self._lengths) - self._lengths

    def times(self, weights: Floats) -> Floats:
        by_row = np.repeat(weights, self._lengths)
        return self._of_row * by_row + self._of_column * weights[self.columns]

    def transposed_times(self, values: Floats) -> Floats:
        return self._gathered(self._of_row * values, self._of_column * values)

    def normal_matrix(self, scales: Floats) -> Floats:
        by_row = self._of_row * scales
        upper = np.zeros((self.count, self.count))
        upper[self.rows, self.columns] = by_row * self._of_column
        own = self._gathered(by_row * self._of_row, self._of_column**2 * scales)
        return upper + upper.T + np.diag(own * (1 + 1e-14))

    def _gathered(self, by_row: Floats, by_column: Floats) -> Floats:
        return np.add.reduceat(by_row, self._starts) + np.bincount(self.columns, by_column)


def fit_weights(linear: Floats, matrix: Floats, deadline: Deadline) -> Floats:
    """The best weights, or the best so far at the deadline."""
    slope, curvature = np.abs(linear).max(initial=0), np.abs(matrix).max(initial=0)
    if not curvature or slope <= 1e-100 * curvature:
        return np.zeros(len(linear))
    terms = _Terms(linear / slope)
    wanted = matrix[terms.rows, terms.columns] * terms.multiplicity / curvature
    with np.errstate(all="ignore"):
        return _least_deviations(terms, wanted, deadline) * (curvature / slope)


def _least_deviations(terms: _Terms, wanted: Floats, deadline: Deadline) -> Floats:
    """Mehrotra's predictor and corrector.

    A residual is `over - under`, both positive. Its dual u lies in (-1, 1), and is held as
    `above` = 1 + u and `below` = 1 - u. The optimum has over·below = under·above = 0.
    """
    size = len(wanted)
    above, below = np.ones(size), np.ones(size)
    weights = _solved(terms.normal_matrix(above), terms.transposed_times(wanted))
    residual = wanted - terms.times(weights)
    margin = np.abs(residual).mean()
    over, under = np.maximum(residual, 0) + margin, np.maximum(-residual, 0) + margin
    best: Floats = np.zeros(terms.count)
    least = np.abs(wanted).sum()
    enough = 1e-15 * least
    for _ in range(_MOST_STEPS):
        residual = over - under
        if (deviation := np.abs(residual).sum()) < least:
            best, least = weights, deviation
        gap = (over * below + under * above).sum()
        if not gap > _RELATIVE_GAP * least + enough or deadline.passed:
            break
        over_rate, under_rate = over / below, under / above
        scales = 1 / (over_rate + under_rate)
        normal = terms.normal_matrix(scales)
        move = _solved(normal, terms.transposed_times(scales * residual + above - 1))
        turn = scales * (residual - terms.times(move))
        over_move, under_move = over_rate * turn - over, -under_rate * turn - under
        # The predictor's relative changes are all ±turn/side, or that less 1.
        to_top, to_bottom = turn / below, -turn / above
        dual_step = 1 / max(1, to_top.max(), to_bottom.max())
        step = 1 / max(1, 1 - to_top.min(), 1 - to_bottom.min())
        predicted = (over + step * over_move) * (below - dual_step * turn)
        predicted += (under + step * under_move) * (above + dual_step * turn)
        centre = (predicted.sum() / gap) ** 2 * gap / (2 * size)
        over_aim = (centre + over_move * turn) / below
        under_aim = (centre - under_move * turn) / above
        aim = residual - over_aim + under_aim
        move = _solved(normal, terms.transposed_times(scales * aim + above - 1))
        turn = scales * (aim - terms.times(move))
        over_move = over_aim + over_rate * turn - over
        under_move = under_aim - under_rate * turn - under
        dual_step = 0.9995 / max(0.9995, (turn / below).max(), -(turn / above).min())
        step = 0.9995 / max(0.9995, -(over_move / over).min(), -(under_move / under).min())
        turn *= dual_step
        above += turn
        below -= turn
        over += step * over_move
        under += step * under_move
        weights = weights + step * move
    return best


def _solved(matrix: Floats, right: Floats) -> Floats:
    """NaN for a singular matrix, which ends the iteration with the best weights so far."""
    try:
        return np.asarray(np.linalg.solve(matrix, right), dtype=np.float64)
    except np.linalg.LinAlgError:
        return np.full(len(right), np.nan)
