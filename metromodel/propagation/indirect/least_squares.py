"""The back-calculation: Levenberg-Marquardt in a box.

It differs from a general-purpose routine in what the error estimates need. It stops by how the
next step compares with the scatter, whatever the parameters' sizes; it steps back from points
where the model fails; and it ends on a checked Jacobian, which is then used again.
"""

import math
from dataclasses import dataclass

import numpy as np

from metromodel.propagation.indirect.functions import EvaluationError
from metromodel.propagation.indirect.jacobians import Tangent
from metromodel.propagation.indirect.rank import NOISE_MARGIN, least_singular_value, unit_columns
from metromodel.propagation.indirect.setting import Setting
from metromodel.propagation.indirect.weighting import Weighting
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.exact_array import ROUNDING, Floats

_MOST_ITERATIONS = 1000
# Steps are measured in sigmas of the estimate.
_CONVERGED, _NEAR_ENOUGH = 3e-6, 0.02
# A model that gives few digits, as its Jacobian's error shows, hides the gain of a short step.
_COARSE_ERROR, _NEAR_ENOUGH_IF_COARSE = 1e-4, 0.25
_SKETCH_ERROR = 1e-9
# Steps that remove less than this share of the squares creep along the edge of a model's domain.
_CREEPING = 1e-6
ILL_CONDITIONED = 1e-4


@dataclass(frozen=True)
class Fitted:
    """Where a back-calculation ended. `weighting` is None for the user's own."""

    tangent: Tangent
    weighting: Weighting | None
    converged: bool = True


def fit(setting: Setting, weighting: Weighting, start: Tangent, deadline: Deadline) -> Fitted:
    """Minimise the weighted residuals, from `start`."""
    return _Search(setting, weighting, start).run(deadline)


class _Search:
    def __init__(self, setting: Setting, weighting: Weighting, start: Tangent) -> None:
        self.setting, self.weighting, self.tangent = setting, weighting, start
        self.columns = weighting.columns(setting.parameter_count)
        self.lower, self.upper = setting.lower[self.columns], setting.upper[self.columns]
        self.residuals = self._residuals(start.point, start.predicted)
        # Readings of zero can be met by parameters of zero, and then nothing else sets a scale.
        self.floor = 0.0 if setting.measured.any() else ROUNDING**2 * _length(self.residuals)
        self.scales = np.zeros(len(self.columns))
        self.radius = math.inf
        self.careful = False
        self.failure: EvaluationError | None = None
        self.idle_steps = 0

    def run(self, deadline: Deadline) -> Fitted:
        for _ in range(_MOST_ITERATIONS):
            if deadline.passed:
                break
            self._linearise()
            reach = self._reach()
            if reach > self._negligible(_CONVERGED) and self._advance():
                continue
            if self._take_more_care():
                continue
            # Where no parameter has any effect, as with a·b from zeros, there is no way to start.
            stuck = not self.design.any() and self.residuals.any()
            converged = reach <= self._hidden_by_noise() and not stuck
            if not converged and self.failure is not None:
                raise EvaluationError(f"the fit cannot go on: {self.failure}") from self.failure
            return Fitted(self.tangent, self.weighting, converged)
        return Fitted(self.tangent, self.weighting, converged=False)

    def _residuals(self, point: Floats, predicted: Floats) -> Floats:
        adjusted = self.weighting.adjusted
        shifts = self.setting.known[adjusted] - point[self.setting.parameter_count + adjusted]
        return self.weighting.apply(np.concatenate([self.setting.measured - predicted, shifts]))

    def _linearise(self) -> None:
        differentiator, weights = self.setting.differentiator, self.weighting.measurement_weights
        fill = differentiator.check if self.careful else differentiator.sketch
        fill(self.tangent, self.columns, weights)
        self.design = self.weighting.design(self.tangent.jacobian, self.setting.parameter_count)
        self.unit, self.lengths = unit_columns(self.design)
        # A parameter whose effect has faded must not be allowed ever longer steps.
        self.scales = np.maximum(self.scales / 2, self.lengths * self.design.any(axis=0))
        self.size = _length(weights * self.tangent.predicted) + _length(
            self.lengths * self.tangent.point[self.columns] * self.design.any(axis=0)
        )
        self._free_directions()

    def _free_directions(self) -> None:
        """Hold the parameters that press against the box."""
        place = self.tangent.point[self.columns]
        self.at_lower, self.at_upper = place <= self.lower, place >= self.upper
        self.free = ~self._leaves(self.residuals @ self.unit)

    def _leaves(self, direction: Floats) -> np.ndarray:
        return (self.at_lower & (direction < 0)) | (self.at_upper & (direction > 0))

    def _reach(self) -> float:
        """How much of the residuals a full step would remove."""
        left, values, _ = np.linalg.svd(self.unit[:, self.free], full_matrices=False)
        noise = NOISE_MARGIN * self.tangent.error if self.careful else _SKETCH_ERROR
        self.rank = int((values > noise).sum())
        return _length(self.residuals @ left[:, : self.rank])

    def _negligible(self, sigmas: float) -> float:
        freedom = max(len(self.residuals) - len(self.columns), 1)
        scatter = _length(self.residuals) / math.sqrt(freedom)
        return max(sigmas * scatter, ROUNDING * self.size, self.floor)

    def _hidden_by_noise(self) -> float:
        """The reach that may be left when no step brings a gain."""
        if self.tangent.error >= _COARSE_ERROR:
            return max(self._negligible(_NEAR_ENOUGH_IF_COARSE), _COARSE_ERROR * self.size)
        return max(self._negligible(_NEAR_ENOUGH), 1e-7 * self.size)

    def _take_more_care(self) -> bool:
        """Improve the Jacobian, if that is still possible and called for."""
        self.radius, self.idle_steps = math.inf, 0
        if not self.careful:
            self.careful = True
            return True
        count = self.setting.parameter_count
        if self.tangent.sharpened or least_singular_value(self.design[:, :count]) > ILL_CONDITIONED:
            return False
        weights = self.weighting.measurement_weights
        self.setting.differentiator.sharpen(self.tangent, self.columns[:count], weights)
        return True

    def _advance(self) -> bool:
        """Move to a better point, shortening the step until one is found or none can be."""
        length = _length(self.residuals)
        noise = 8 * ROUNDING * (1 + self.size / length)
        while self.idle_steps < 3:
            point, step_length = self._trial()
            step = (point - self.tangent.point)[self.columns]
            change = self.design @ step / length
            promised = float(change @ (2 * self.residuals / length - change))
            gained, predicted, residuals = self._outcome(point, length, promised)
            if 0 < promised < noise:
                self.idle_steps += 1
                gained = promised if gained > -noise else gained
            elif step_length <= noise * length / 8:
                break
            if gained <= promised / 4 or promised <= 0:
                self.radius = step_length / (2 if gained > 0 else 4)
            elif gained > promised * 3 / 4:
                self.radius = max(self.radius, 3 * step_length)
            if gained > 1e-4 * promised > 0:
                if promised >= _CREEPING:
                    self.failure = None
                sharpened = self.tangent.sharpened
                self.tangent = self.setting.differentiator.tangent(point, predicted)
                self.tangent.sharpened, self.residuals = sharpened, residuals
                return True
        return False

    def _outcome(
        self, point: Floats, length: float, promised: float
    ) -> tuple[float, Floats, Floats]:
        """The share of the sum of squares that a move removes, with its predictions."""
        if promised > 0:
            try:
                predicted = self.setting.forward(point)
            except EvaluationError as error:
                self.failure = error
            else:
                with np.errstate(over="ignore", invalid="ignore"):
                    residuals = self._residuals(point, predicted)
                    ratio = _length(residuals) / length
                return (1 - ratio**2 if ratio < 1e6 else -math.inf), predicted, residuals
        return -math.inf, self.tangent.predicted, self.residuals

    def _trial(self) -> tuple[Floats, float]:
        """The best point of the linear model within the radius, and its scaled distance."""
        free = self.free & (self.scales > 0)
        while True:
            scaled = np.zeros(len(free))
            matrix = self.design[:, free] / self.scales[free]
            scaled[free] = _damped_step(matrix, self.residuals, self.radius, self.rank)
            if not self._leaves(scaled).any():
                break
            free = free & ~self._leaves(scaled)
        scaled[free] /= self.scales[free]
        point = self.tangent.point.copy()
        point[self.columns] = np.clip(point[self.columns] + scaled, self.lower, self.upper)
        return point, _length(scaled * self.scales)


def _damped_step(matrix: Floats, residuals: Floats, radius: float, rank: int) -> Floats:
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    rank = min(rank, int((values > 1e-30).sum()))
    scale = _length(residuals)
    pulls = values[:rank] * (residuals @ left[:, :rank]) / scale
    squares, radius = values[:rank] ** 2, radius / scale
    step = pulls / squares
    for _ in range(20):  # Newton's method on 1 / length, which is nearly linear in the damping.
        length = _length(step)
        if length <= 1.1 * radius:
            break
        squares = squares + (length / radius - 1) / ((step / length) ** 2 / squares).sum()
        step = pulls / squares
    return scale * step @ right[:rank]


def _length(vector: Floats) -> float:
    return float(np.hypot.reduce(vector, initial=0.0))
