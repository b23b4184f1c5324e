"""Jacobians: the user's where supplied, and otherwise differences with steps that are checked."""

from dataclasses import dataclass, field

import numpy as np

from metromodel.propagation.indirect.functions import EvaluationError, Function
from metromodel.propagation.indirect.steps import Line, Quotient, search
from metromodel_solvers.exact_array import ROUNDING, Floats, Indices

_RELATIVE_STEP = 1e-6
# A step is in doubt if it changes the values by a share outside this range,
_LEAST_EFFECT, _MOST_EFFECT = 2e-9, 1e-3
# or if the second difference is more than this share of the first.
_MOST_BEND = 1e-4
_GOOD_ERROR, _FINEST_ERROR = 1e-8, 1e-14


@dataclass(frozen=True)
class _Learned:
    """A step found by search, and how it behaved there."""

    step: float
    effect: float
    bend: float
    error: float


@dataclass
class Tangent:
    """The forward model at one point, with as many columns of its Jacobian as were needed."""

    point: Floats
    predicted: Floats
    jacobian: Floats
    steps: Floats
    # For each column that has been checked, its relative error.
    errors: dict[int, float] = field(default_factory=dict)
    supplied: int = 0
    ahead: dict[int, Floats] = field(default_factory=dict)
    sharpened: bool = False

    @property
    def error(self) -> float:
        return max(self.errors.values(), default=ROUNDING)


class Differentiator:
    """Differentiates the forward model, and remembers the steps that took a search to find.

    `weights` put the values on one footing. `columns` are the coordinates that matter.
    """

    def __init__(self, function: Function) -> None:
        self.function = function
        self._learned: dict[int, _Learned] = {}

    def tangent(self, point: Floats, predicted: Floats) -> Tangent:
        supplied = self.function.supplied_jacobian(point, len(predicted))
        jacobian = np.zeros((len(predicted), len(point)))
        count = supplied.shape[1]
        jacobian[:, :count] = supplied
        steps = _RELATIVE_STEP * np.where(np.abs(point) > 1e-100, np.abs(point), 1.0)
        for column, learned in self._learned.items():
            steps[column] = learned.step
        errors = dict.fromkeys(range(count), 4 * ROUNDING)
        return Tangent(point, predicted, jacobian, steps, errors, count)

    def sketch(self, tangent: Tangent, columns: Indices, weights: Floats) -> None:
        """Fill in columns at one call each: enough to steer a fit."""
        size = _largest(weights, tangent.predicted)
        for column in columns.tolist():
            if column in tangent.errors or column in tangent.ahead:
                continue
            line = self._line(tangent, column)
            step = line.exact_step(tangent.steps[column])
            ahead = line.change(step)
            if ahead is not None:
                tangent.ahead[column] = ahead
                tangent.jacobian[:, column] = ahead / step
            if ahead is None or not self._is_fair(column, _share(_largest(weights, ahead), size)):
                self._check(tangent, column, weights)

    def check(self, tangent: Tangent, columns: Indices, weights: Floats) -> None:
        """Make columns central differences, and find another step for any that looks wrong."""
        for column in columns.tolist():
            if column not in tangent.errors:
                self._check(tangent, column, weights)

    def sharpen(self, tangent: Tangent, columns: Indices, weights: Floats) -> None:
        """Find the best step for each column, as nearly dependent columns require."""
        for column in columns.tolist():
            if column >= tangent.supplied and tangent.jacobian[:, column].any():
                self._search(tangent, column, tangent.steps[column], weights, _FINEST_ERROR)
        tangent.sharpened = True

    def _line(self, tangent: Tangent, column: int) -> Line:
        return Line(self.function, tangent.point, tangent.predicted, column)

    def _is_fair(self, column: int, effect: float, bend: float = 0.0) -> bool:
        least, most, bent = _LEAST_EFFECT, _MOST_EFFECT, _MOST_BEND
        if learned := self._learned.get(column):
            least, most = min(least, learned.effect / 10), max(most, learned.effect * 10)
            bent = max(bent, learned.bend * 10)
        return least < effect <= most and bend <= bent

    def _check(self, tangent: Tangent, column: int, weights: Floats) -> None:
        line, step = self._line(tangent, column), tangent.steps[column]
        quotient = line.quotient(step, tangent.ahead.get(column))
        if quotient is None:
            if not self._search(tangent, column, step, weights, _GOOD_ERROR):
                raise _not_differentiable(line, step)
            return
        effect, bend = _behaviour(quotient, tangent.predicted, weights)
        learned = self._learned.get(column)
        error = learned.error if learned else _share(ROUNDING, effect) + bend**2
        tangent.jacobian[:, column] = quotient.slope
        tangent.errors[column] = min(error, _MOST_BEND) if effect else 0.0
        if self._is_fair(column, effect, bend):
            return
        if not (quotient.slope.any() or quotient.bend.any()):
            # No effect at all, or a coordinate so near zero that its size says nothing.
            step = max(abs(tangent.point[column]), 1.0) / 64
            far = line.change(step)
            if far is not None and not far.any():
                return
        self._search(tangent, column, step, weights, _GOOD_ERROR)

    def _search(
        self, tangent: Tangent, column: int, step: float, weights: Floats, goal: float
    ) -> bool:
        found = search(self._line(tangent, column), step, weights, goal)
        if found is not None:
            quotient, error = found
            behaviour = _behaviour(quotient, tangent.predicted, weights)
            self._learned[column] = _Learned(quotient.step, *behaviour, error)
            tangent.jacobian[:, column] = quotient.slope
            tangent.steps[column], tangent.errors[column] = quotient.step, error
        return found is not None


def target_gradients(target: Function, tangent: Tangent, values: Floats, spreads: Floats) -> Floats:
    """The targets' Jacobian, for the coordinates whose `spreads` say that they can move.

    It starts from the forward model's points, so a user's cache can serve both. An entry's error
    is judged beside all that its target owes to the spreads.
    """
    supplied = target.supplied_jacobian(tangent.point, len(values))
    gradients = np.zeros((len(values), len(spreads)))
    gradients[:, : supplied.shape[1]] = supplied
    doubts = np.zeros_like(gradients)
    for column in np.flatnonzero(spreads).tolist():
        if column < supplied.shape[1]:
            continue
        line = Line(target, tangent.point, values, column)
        quotient = line.quotient(tangent.steps[column])
        if quotient is None:
            doubts[:, column] = np.inf
            continue
        gradients[:, column] = quotient.slope
        rounding = ROUNDING * np.abs(values) / _GOOD_ERROR / 10
        doubts[:, column] = (rounding + np.abs(quotient.bend) / _MOST_BEND) / quotient.step

    totals = np.abs(gradients) @ spreads
    scales = np.where(totals > 0, totals, np.where(values != 0, np.abs(values), 1.0))
    for column in np.flatnonzero((doubts * spreads > totals[:, None]).any(axis=0)).tolist():
        line = Line(target, tangent.point, values, column)
        found = search(line, spreads[column] / 4096, 1 / scales, _GOOD_ERROR)
        if found is not None:
            gradients[:, column] = found[0].slope
        elif np.isinf(doubts[0, column]):
            raise _not_differentiable(line, tangent.steps[column])
    return gradients


def _behaviour(quotient: Quotient, values: Floats, weights: Floats) -> tuple[float, float]:
    """The share by which a step changes the values, and its second difference over its first."""
    change = _largest(weights, quotient.slope) * quotient.step
    return _share(change, _largest(weights, values)), _share(
        _largest(weights, quotient.bend), change
    )


def _largest(weights: Floats, values: Floats) -> float:
    return float(np.abs(weights * values).max())


def _share(part: float, whole: float) -> float:
    return part / max(whole, part) if part else 0.0


def _not_differentiable(line: Line, step: float) -> EvaluationError:
    step = line.exact_step(step)
    for way in (step, -step, 2 * step, -2 * step):
        try:
            line.function(line.moved(way))
        except EvaluationError as error:
            return error
    place = line.function.describe(line.point)
    return EvaluationError(f"{line.function.name} fails now and then near {place}")
