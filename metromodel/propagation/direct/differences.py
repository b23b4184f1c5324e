"""First and second derivatives of a function that can only be called.

Each input is measured in units of its own error, so neither its size nor a value of zero matters.
The noise in the output is measured first. Steps then start just inside the error, grow if the
noise hides their effect, and are halved and extrapolated until noise and truncation balance.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from metromodel_solvers.exact_array import ROUNDING, Floats

# Not a round number: round steps from round values would never show how an output is rounded.
_FIRST_STEP = 0.9371
_PROBES = np.array([-1.0, -0.781, -0.467, -0.293, 0.0, 0.173, 0.521, 0.719, 0.953])
_LEAST_STEP_IN_ULPS = 2**12
_MOST_DOUBLINGS, _MOST_HALVINGS = 16, 24
# As parts of the whole effect of the errors: what is good enough, and what makes steps grow.
_GOAL, _TOLERABLE = 1e-9, 1e-3
# An output that jumps by more than this part of its value is not just rounded.
_COARSEST = 0.02


class Quotient(NamedTuple):
    value: float
    doubt: float


Ladder = Callable[[int], Quotient | None]


class Differences:
    """Derivatives by inputs measured in `units`. `function` gives None where it has no value."""

    def __init__(
        self, function: Callable[[Floats], float | None], centre: Floats, errors: Floats
    ) -> None:
        self._function, self._centre = function, centre
        self._changes: dict[tuple[tuple[int, float], ...], float | None] = {}
        self._value = function(centre) or 0.0
        self.units = np.maximum(errors, _LEAST_STEP_IN_ULPS * np.spacing(np.abs(centre)))
        self._axes = range(len(centre))
        self.noise = self._noise()
        self._effect = sum(map(self._axis_effect, self._axes))
        self._doublings = [self._doublings_needed(axis) for axis in self._axes]
        self.stretched = np.array(self._doublings, dtype=int) > 0

    def slopes(self) -> tuple[Floats, Floats]:
        """The slopes and how far each may be off; NaN where the function cannot be followed."""
        found = [self._limit(partial(self._slope, axis), axis) for axis in self._axes]
        values, doubts = np.reshape(found, (-1, 2)).T
        return values, doubts

    def curvatures(self) -> Floats:
        matrix = np.zeros((len(self._axes),) * 2)
        for row in self._axes:
            matrix[row, row] = self._limit(partial(self._bend, row), row).value
            for column in range(row):
                twist = extrapolate(partial(self._twist, row, column), _GOAL * self._effect)
                matrix[row, column] = matrix[column, row] = twist.value
        return matrix

    def _limit(self, quotient: Ladder, axis: int) -> Quotient:
        top = self._doublings[axis]
        return extrapolate(lambda rung: quotient(rung - top), _GOAL * self._effect)

    def _noise(self) -> float:
        """A bound on the scatter about a smooth curve, along a line on which all inputs move."""
        floor = 2 * ROUNDING * abs(self._value)
        direction = self.units * (0.75 + np.cos(2.4 * np.arange(len(self.units))) / 4)
        direction[1::2] *= -1
        for reach in 2.0 ** np.arange(-12, _MOST_DOUBLINGS, 2):
            values = [self._function(self._centre + reach * t * direction) for t in _PROBES]
            if None in values:
                break
            changes = np.array(values) - self._value
            levels = np.unique(changes)
            if len(levels) == 1:
                continue
            # So few levels show a staircase, whose step is the noise.
            scatter = np.diff(levels).min() if len(levels) < len(_PROBES) else _scatter(changes)
            if reach > 1 and scatter > _COARSEST * abs(self._value):
                break
            return max(floor, float(scatter))
        return floor

    def _axis_effect(self, axis: int) -> float:
        """How much an input's error is sure to change the output, beyond the noise."""
        longer = math.inf
        for rung in range(_MOST_HALVINGS):
            slope, bend = self._slope(axis, rung), self._bend(axis, rung)
            if slope and bend:
                effect = max(abs(slope.value) - slope.doubt, abs(bend.value) / 2 - bend.doubt, 0.0)
                # On a steep function a long step shows far more than the derivatives.
                if not 0 < effect < longer / 2:
                    return longer if longer < math.inf and not effect else effect
                longer = effect
        return 0.0

    def _doublings_needed(self, axis: int) -> int:
        """Grow the step while noise matters, and the slope agrees with all the shorter ones."""
        slopes = [self._slope(axis, 0)]
        while (last := slopes[-1]) and last.doubt > _TOLERABLE * max(self._effect, abs(last.value)):
            longer = self._slope(axis, -len(slopes)) if len(slopes) <= _MOST_DOUBLINGS else None
            if longer is None or not all(_agree(longer, shorter) for shorter in slopes if shorter):
                break
            slopes.append(longer)
        return len(slopes) - 1

    def _step(self, axis: int, rung: int) -> float:
        """A step, in units, that the input can take both ways without rounding."""
        start, unit = abs(float(self._centre[axis])), float(self.units[axis])
        return ((start + _FIRST_STEP * 2.0**-rung * unit) - start) / unit

    def _change(self, *moves: tuple[int, float]) -> float | None:
        if moves not in self._changes:
            point = self._centre.copy()
            for axis, step in moves:
                point[axis] += step * self.units[axis]
            value = self._function(point)
            self._changes[moves] = None if value is None else value - self._value
        return self._changes[moves]

    def _both_ways(self, *moves: tuple[int, float]) -> tuple[float, float, float] | None:
        """The changes ahead and behind, and the noise in each."""
        if not all(step for _, step in moves):
            return None
        ahead, behind = self._change(*moves), self._change(*((a, -step) for a, step in moves))
        if ahead is None or behind is None:
            return None
        return ahead, behind, self.noise + ROUNDING * max(abs(ahead), abs(behind))

    def _slope(self, axis: int, rung: int) -> Quotient | None:
        step = self._step(axis, rung)
        seen = self._both_ways((axis, step))
        return seen and Quotient((seen[0] - seen[1]) / (2 * step), seen[2] / (2 * step))

    def _bend(self, axis: int, rung: int) -> Quotient | None:
        step = self._step(axis, rung)
        seen = self._both_ways((axis, step))
        return seen and Quotient((seen[0] + seen[1]) / step**2, 2 * seen[2] / step**2)

    def _twist(self, row: int, column: int, rung: int) -> Quotient | None:
        first, second = ((a, self._step(a, rung - self._doublings[a])) for a in (row, column))
        both, one, other = (self._both_ways(*m) for m in ((first, second), (first,), (second,)))
        if not (both and one and other):
            return None
        area = 2 * first[1] * second[1]
        total = (both[0] - one[0] - other[0]) + (both[1] - one[1] - other[1])
        return Quotient(total / area, (2 * both[2] + one[2] + other[2]) / area)


def extrapolate(ladder: Ladder, goal: float) -> Quotient:
    """The limit of quotients whose step halves at each rung, by Richardson's table.

    The entry of least estimated error wins. One lost in its noise is 0; with none at all, NaN.
    """
    best, least = Quotient(math.nan, 0.0), math.inf
    above: list[Quotient] = []
    for rung in range(_MOST_HALVINGS):
        quotient = ladder(rung)
        if quotient is None:
            above = []
            continue
        row = [quotient]
        for level, coarse in enumerate(above[:6], start=1):
            fine, weight = row[-1], 1 / (4**level - 1)
            gap = fine.value - coarse.value
            better = Quotient(fine.value + gap * weight, fine.doubt + weight * 2 * fine.doubt)
            row.append(better)
            # A gap that noise can explain says nothing against the longer step.
            error = coarse.doubt + max(abs(gap) - fine.doubt, 0.0) * (1 + weight)
            if error < least:
                best, least = (coarse if abs(gap) <= better.doubt else better), error
        if least <= max(goal, 2 * quotient.doubt):
            break
        above = row
    return Quotient(0.0 if abs(best.value) <= best.doubt else best.value, least)


def _agree(one: Quotient, other: Quotient) -> bool:
    return abs(one.value - other.value) <= one.doubt + other.doubt


def _scatter(changes: Floats) -> float:
    """About the full width of the noise: five times the deviation from a cubic."""
    size = np.abs(changes).max()
    cubic = np.polynomial.Polynomial.fit(_PROBES, changes / size, 3)
    residuals = changes / size - cubic(_PROBES)
    return float(5 * size * np.sqrt(residuals @ residuals / (len(_PROBES) - 4)))
