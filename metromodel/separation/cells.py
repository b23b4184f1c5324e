"""A cell of shapes: its convex program, and a bound on its entropy that needs no solver.

A cell is the cone over a simplex, one corner a row. Write a point of it as shape / u, where the
shape is a mixture of the corners. The entropy is then −n·ln u, which is convex, plus the shape's
own entropy, which is concave and so no less than the same mixture of the corners' entropies.
"""

from __future__ import annotations

import math

import numpy as np

from metromodel.model import Model, sum_log
from metromodel.separation.frame import MARGIN, Frame
from metromodel.separation.statement import times
from metromodel_solvers.exact_array import Floats, Indices

# A row whose value varies more than this over a cell counts with its own bound instead.
_WIDEST = 8.0
# The price of breaking a row, which keeps every program feasible, so that each has multipliers.
# Solvers stall on a high price, so it rises only in cells where a row was broken.
LEAST_PENALTY, _MOST_PENALTY = 20.0, 1e7


class Cell:
    def __init__(self, frame: Frame, corners: Floats, penalty: float) -> None:
        self._frame, self.corners, self.penalty = frame, corners, penalty
        values = frame.values @ corners.T
        self._values = values - MARGIN * (np.abs(frame.values) @ corners.T)
        least = self._values.min(axis=1)
        self._positive = np.flatnonzero(least > 1e-290)
        self._logs = np.log(self._values[self._positive])
        self._steady = np.ptp(self._logs, axis=1) < math.log(_WIDEST)

    @property
    def has_program(self) -> bool:
        return bool(self._steady.any())

    def program(self, rows: Indices) -> tuple[Model, Floats, float]:
        """The convex program over some of the frame's rows, their divisors, and the unit of u."""
        frame = self._frame
        tallest = self._values.max(axis=1)
        unit = float((tallest / frame.bounds)[tallest > 0].min())
        table = frame.table[rows]
        matrix = np.column_stack([table[:, :-1] @ self.corners.T, table[:, -1] * unit])
        sizes = np.maximum(np.abs(matrix).max(axis=1), 1e-300)
        matrix /= sizes[:, None]
        entropies = self._logs[self._steady].mean(axis=0)

        model = Model("cell")
        mixture = model.add_variables("mixture", frame.size, lower=0)
        shrink = model.add_variables("u", 1)
        excess = model.add_variables("excess", lower=0)
        model.add(mixture.sum() == 1, name="simplex")
        sides = times(matrix[:, :-1], mixture) + times(matrix[:, -1:], shrink)
        model.add(sides + excess >= 0, name="rows")
        linear = (entropies - entropies.min()) @ mixture + self.penalty * excess
        model.minimize(linear - sum_log(shrink))
        return model, sizes, unit

    def reprice(self, excess: float | None) -> None:
        """Set the penalty for this cell's halves from its program's excess; None if it failed."""
        if excess is None:
            self.penalty = max(self.penalty / 10, LEAST_PENALTY)
        elif excess > 1e-7:
            self.penalty = min(self.penalty * 4, _MOST_PENALTY)

    def bound(self, planes: Floats) -> float:
        """No point of the cell with `planes @ y ≥ 1` has less entropy, rounding included.

        The geometric mean of positive values is concave and grows in step with y, so on the far
        side of a plane it is least where the plane meets one of the cell's edges.
        """
        frame = self._frame
        floors = np.log(frame.bounds)
        heights = planes @ self.corners.T * (1 + MARGIN)
        if len(planes) and heights.max(axis=1).min() <= 0:
            return math.inf
        gain = 0.0
        if len(planes) and len(self._positive):
            spare = self._logs - floors[self._positive, None]
            reach = np.log(np.maximum(heights, 1e-300))
            # Any choice of rows gives a bound, with the others at their own bounds.
            for chosen in slice(None), self._steady:
                gains = (spare[chosen].sum(axis=0) - len(spare[chosen]) * reach).min(axis=1)
                helpful = spare[(spare - reach[gains.argmax()]).min(axis=1) > 0]
                surest = (helpful.sum(axis=0) - len(helpful) * reach).min(axis=1)
                gain = max(gain, gains.max(), surest.max())
        rounding = MARGIN * (np.abs(floors).sum() + gain) + 1e-11 * frame.count
        return float(frame.offset.lower + floors.sum() + gain - rounding)

    def halves(self) -> list[Floats]:
        """Split the edge along which the values change most."""
        sizes = np.maximum(np.abs(self._values).max(axis=1, keepdims=True), 1e-300)
        shares = self._values / sizes
        products = shares.T @ shares
        lengths = products.diagonal() + products.diagonal()[:, None] - 2 * products
        ends = np.unravel_index(lengths.argmax(), lengths.shape)
        halves = [self.corners.copy() for _ in set(ends)]
        for half, end in zip(halves, ends, strict=False):
            half[end] = (self.corners[ends[0]] + self.corners[ends[1]]) / 2
        return halves
