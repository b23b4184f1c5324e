"""Following a curved valley to its end, by SciPy's quasi-Newton method.

Linear programs reach an extreme that is a vertex in a few steps. Where curvature decides it they
zigzag with ever shorter steps, and can seem to settle far from it.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from metromodel.propagation.indirect.extremes import Question, Sense
from metromodel.propagation.indirect.functions import EvaluationError
from metromodel.propagation.indirect.linearisation import Linearisation, linearise
from metromodel.propagation.indirect.setting import Setting
from metromodel_solvers.exact_array import Floats

_MOST_STEPS = 100
# As a share of what the target owes to the spreads.
_TOLERANCE = 1e-6


class _OutOfTimeError(Exception):
    pass


class Valley:
    """One search from an admissible point. It knows nothing of additions to the model.

    Steps are measured in spreads, and inputs in error bounds, which they may pass by `slack`.
    """

    def __init__(
        self,
        setting: Setting,
        question: Question,
        start: Linearisation,
        target: int,
        sense: Sense,
        slack: float,
    ) -> None:
        self._setting, self._deadline = setting, question.deadline
        self._limits, self._slack = question.frame.limits, slack
        self._start = self._linear = self._best = start
        self._target, self._sense = target, sense
        self._columns = start.columns[start.spreads[start.columns] > 0]
        self._scales = start.spreads[self._columns]
        self._size = np.abs(start.gradients[target]) @ start.spreads or 1.0
        self._last = start.point, start.inputs

    def follow(self) -> tuple[Linearisation, bool]:
        """The farthest admissible point met, and whether the search converged."""
        from scipy.optimize import minimize  # Slow to import, and seldom needed.

        setting, start, columns = self._setting, self._start, self._columns
        count, limits = len(setting.measured), self._limits
        # Known values are kept within their errors at every step, as the parameters are boxed.
        lower, upper = setting.lower.copy(), setting.upper.copy()
        lower[setting.parameter_count :] = (limits.middle - limits.half)[count:]
        upper[setting.parameter_count :] = (limits.middle + limits.half)[count:]
        box = (np.array([lower, upper]) - start.point)[:, columns] / self._scales
        converged = False
        with suppress(EvaluationError, _OutOfTimeError):
            found = minimize(
                self._loss,
                np.zeros(len(columns)),
                jac=self._loss_gradient,
                method="SLSQP",
                bounds=box.T,
                constraints={"type": "ineq", "fun": self._room, "jac": self._room_jacobian},
                options={"maxiter": _MOST_STEPS, "ftol": _TOLERANCE},
            )
            end = self._linearised(found.x)
            converged = found.success and limits.excess(end.inputs) <= self._slack
        return self._best, bool(converged)

    def _loss(self, step: Floats) -> float:
        value = self._setting.target(self._point(step))[self._target]
        return -self._sense * (value - self._start.values[self._target]) / self._size

    def _loss_gradient(self, step: Floats) -> Floats:
        gradient = self._linearised(step).gradients[self._target, self._columns]
        return -self._sense * gradient * self._scales / self._size

    def _room(self, step: Floats) -> Floats:
        limits, rows = self._limits, slice(len(self._setting.measured))
        offsets = self._predicted(self._point(step)) - limits.middle[rows]
        room = (limits.half[rows] + np.array([-offsets, offsets])) / limits.units[rows]
        return room.ravel() + self._slack / 4

    def _room_jacobian(self, step: Floats) -> Floats:
        rows = slice(len(self._setting.measured))
        matrix = self._linearised(step).matrix[rows, self._columns] * self._scales
        matrix /= self._limits.units[rows, None]
        return np.vstack([-matrix, matrix])

    def _point(self, step: Floats) -> Floats:
        if self._deadline.passed:
            raise _OutOfTimeError
        point = self._start.point.copy()
        point[self._columns] += step * self._scales
        return np.clip(point, self._setting.lower, self._setting.upper)

    def _predicted(self, point: Floats) -> Floats:
        if not np.array_equal(point, self._last[0]):
            self._last = point, self._setting.forward(point)
        return self._last[1][: len(self._setting.measured)]

    def _linearised(self, step: Floats) -> Linearisation:
        point, setting = self._point(step), self._setting
        if not np.array_equal(point, self._linear.point):
            tangent = setting.differentiator.tangent(point, self._predicted(point))
            self._linear = linear = linearise(setting, tangent, self._limits.half)
            gain = self._sense * (linear.values - self._best.values)[self._target]
            if gain > 0 and self._limits.excess(linear.inputs) <= self._slack:
                self._best = linear
        return self._linear
