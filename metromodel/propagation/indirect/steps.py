"""The search for a step at which a difference quotient can be trusted.

Too short a step drowns in rounding or in the model's own noise, and too long a step meets its
curvature. In between, the quotients of neighbouring steps agree.
"""

from dataclasses import dataclass

import numpy as np

from metromodel.propagation.indirect.functions import Function
from metromodel_solvers.exact_array import ROUNDING, Floats

_RUNG = 16.0
_MOST_RUNGS = 16
_NO_AGREEMENT = 0.05


@dataclass(frozen=True)
class Quotient:
    """A derivative from three points, with the second difference that comes with it."""

    step: float
    slope: Floats
    bend: Floats


@dataclass(frozen=True)
class Line:
    """A function along one coordinate, through a point where it has `values`."""

    function: Function
    point: Floats
    values: Floats
    column: int

    def moved(self, step: float) -> Floats:
        point = self.point.copy()
        point[self.column] += step
        return point

    def exact_step(self, step: float) -> float:
        """The nearest step that the coordinate can take without rounding."""
        start = float(self.point[self.column])
        return (start + max(step, 4 * ROUNDING * abs(start))) - start

    def change(self, step: float) -> Floats | None:
        values = self.function.attempt(self.moved(step))
        return None if values is None else values - self.values

    def quotient(self, step: float, ahead: Floats | None = None) -> Quotient | None:
        """Central if it can be, one-sided at the edge of the function's domain."""
        step = self.exact_step(step)
        ahead = self.change(step) if ahead is None else ahead
        behind = self.change(-step)
        if ahead is not None and behind is not None:
            return Quotient(step, (ahead - behind) / (2 * step), ahead + behind)
        near, way = (ahead, step) if behind is None else (behind, -step)
        far = None if near is None else self.change(2 * way)
        if near is None or far is None:
            return None
        return Quotient(step, (4 * near - far) / (2 * way), far - 2 * near)


def search(line: Line, start: float, weights: Floats, goal: float) -> tuple[Quotient, float] | None:
    """The best quotient near the step `start` and its relative error, or None if none agree."""
    rungs: dict[int, Quotient | None] = {}
    errors: dict[int, float] = {}
    size = float(np.abs(weights * line.values).max())

    def error(rung: int) -> float:
        for needed in (rung, rung + 1):
            if needed not in rungs:
                rungs[needed] = line.quotient(start * _RUNG**needed)
        errors[rung] = _disagreement(rungs[rung], rungs[rung + 1], weights, size)
        return errors[rung]

    error(0)
    for way in (1, -1):
        for rung in range(way, way * _MOST_RUNGS, way):
            best = min(errors.values())
            if best <= goal or _is_dead_end(rungs[rung if way > 0 else rung + 1], way, line):
                break
            if error(rung) > best and best < _NO_AGREEMENT:
                break
    chosen = min(errors, key=errors.__getitem__)
    quotient = rungs[chosen]
    return (
        None if quotient is None or errors[chosen] > _NO_AGREEMENT else (quotient, errors[chosen])
    )


def _is_dead_end(last: Quotient | None, way: int, line: Line) -> bool:
    """Whether to stop: a model is not taken further once it fails or changes beyond recognition."""
    if last is None:
        return way > 0
    if way < 0:
        return not (last.slope.any() or last.bend.any())
    change = np.abs(last.slope * last.step).max() + np.abs(last.bend).max()
    return bool(change == 0 or change > np.abs(line.values).max() > 0)


def _disagreement(
    short: Quotient | None, long: Quotient | None, weights: Floats, size: float
) -> float:
    if short is None or long is None:
        return np.inf
    slope = float(np.abs(weights * short.slope).max())
    if slope == 0:
        return np.inf
    difference = float(np.abs(weights * (short.slope - long.slope)).max())
    return (difference + ROUNDING * size / short.step) / slope
