"""From the linear extremes to the nonlinear ones, by sequential linear programming.

Every step is pulled back until the true model satisfies the error bounds, so each point on the way
is admissible. The search is local: its ends are attained, and need not be the farthest.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from metromodel.propagation.indirect.extremes import End, Extremes, Question, Sense
from metromodel.propagation.indirect.functions import EvaluationError
from metromodel.propagation.indirect.linearisation import Linearisation, linearise
from metromodel.propagation.indirect.setting import Setting
from metromodel.propagation.indirect.valleys import Valley
from metromodel_solvers.exact_array import ROUNDING, Floats
from metromodel_solvers.solution import Stop

Outcome = Literal["vertex", "stalled", "unsettled"]
_MOST_PROGRAMS, _PROGRAMS_TO_A_VERTEX = 150, 10
_MOST_CORRECTIONS = 8
# In error bounds; and as a share of the way that the target has come.
_ADMISSIBLE, _SETTLED = 1e-4, 1e-4


@dataclass(frozen=True)
class Contradiction:
    """No admissible point was found. The `factor` is None if time ran out."""

    factor: float | None
    conflict: tuple[str, ...]
    solver: str


class Refinement:
    def __init__(self, setting: Setting, question: Question) -> None:
        self._setting, self._question = setting, question
        self._limits = question.frame.limits
        self._failed = False

    def admissible(self, here: Linearisation) -> Linearisation | Contradiction:
        """A point that satisfies all bounds, found by lowering the factor that they would need."""
        # Only a point that a program gave is known to satisfy the user's additions.
        unchecked = self._question.frame.constrained
        excess = math.inf if unchecked else self._limits.excess(here.inputs)
        # A region that is small beside the way to go would promise too little to go on.
        radius = 2 * max(self._limits.excess(here.inputs), 1.0)
        found = Contradiction(None, (), "")
        for _ in range(_MOST_PROGRAMS):
            if excess <= _ADMISSIBLE:
                return here
            reach = None if radius > 1e6 else radius * here.spreads
            factor, point, rows, solver = Extremes(self._question, here, reach).least_factor()
            if point is None:
                if factor is None or reach is None:
                    return Contradiction(factor, rows, solver)
                radius *= 8
                continue
            found = Contradiction(1 + excess, rows or found.conflict, solver)
            assert factor is not None
            promised = 1 + excess - factor
            if promised <= _SETTLED * (1 + excess) < math.inf:
                break
            inputs, length = self._inputs(point), _length(point, here) or radius
            gained = -math.inf if inputs is None else excess - self._limits.excess(inputs)
            if inputs is not None and gained > 0 and (moved := self._moved(point, inputs)):
                here, excess = moved, self._limits.excess(inputs)
            radius = _next_radius(radius, length, gained / promised if promised < math.inf else 1)
        return found

    def extreme(self, here: Linearisation, target: int, sense: Sense) -> tuple[End, bool]:
        """The farthest value reached from an admissible point, and whether the search settled."""
        start, converged = here, False
        # Only the programs honour the user's additions.
        if not self._question.frame.constrained:
            here, end, outcome = self._climb(start, here, target, sense, _PROGRAMS_TO_A_VERTEX)
            if outcome == "vertex":
                return end, True
            valley = Valley(self._setting, self._question, here, target, sense, _ADMISSIBLE)
            here, converged = valley.follow()
        # After a search that converged, the programs only name what decides the end.
        most = 2 if converged else _MOST_PROGRAMS
        here, end, outcome = self._climb(start, here, target, sense, most)
        # On a plateau of the forward model nothing stops the target but the search's tolerance.
        if not end.deciding and here.rank.unseen(here.gradients[:, : here.parameter_count])[target]:
            return end, False
        return end, converged or outcome != "unsettled"

    def _climb(
        self, start: Linearisation, here: Linearisation, target: int, sense: Sense, most: int
    ) -> tuple[Linearisation, End, Outcome]:
        """Solve up to `most` programs. A search that `stalled` ended against its trust region."""
        first, spreads = start.values[target], start.spreads
        floor = 1e-7 * np.abs(start.gradients[target]) @ spreads + 8 * ROUNDING * abs(first)
        radius, last = 4.0, End(Stop.TIME_LIMIT, math.nan, "")
        outcome: Outcome = "unsettled"
        self._failed = False
        for attempt in range(most):
            if self._question.deadline.passed:
                break
            extremes = Extremes(self._question, here, radius * spreads)
            end = extremes.end(target, sense)
            if end.point is None:  # The region has shrunk inside the tolerance, or time is up.
                if end.stop is Stop.INFEASIBLE and not self._failed:
                    outcome = "stalled"
                break
            value, length = here.values[target], _length(end.point, replace(here, spreads=spreads))
            promised, last = sense * (end.value - value), end
            # The first step is tried anyway: the start may be a stationary point of the target.
            if promised <= _SETTLED * abs(value - first) + floor and attempt:
                if not self._failed:
                    outcome = "vertex" if length < 0.99 * radius else "stalled"
                break
            self._failed = False
            reached = self._pulled_back(extremes, target, sense, end)
            values = None if reached is None else self._setting.target.attempt(reached[0])
            self._failed |= reached is not None and values is None
            gained = -math.inf if values is None else sense * (values[target] - value)
            if reached is not None and gained > 0:
                moved = self._moved(*reached)
                here, gained = moved or here, gained if moved else -math.inf
            radius = _next_radius(radius, length or radius, gained / max(promised, floor, 1e-300))
        return here, replace(last, value=float(here.values[target]), point=here.point), outcome

    def _pulled_back(
        self, extremes: Extremes, target: int, sense: Sense, end: End
    ) -> tuple[Floats, Floats] | None:
        """An admissible point near the linear end, with its inputs. The Jacobian is not renewed."""
        before = math.inf
        for _ in range(_MOST_CORRECTIONS):
            if end.point is None or (inputs := self._inputs(end.point)) is None:
                break
            excess = self._limits.excess(inputs)
            if excess <= _ADMISSIBLE:
                return end.point, inputs
            if excess > 0.6 * before:
                break
            end, before = extremes.corrected(target, sense, end, inputs), excess
        return None

    def _inputs(self, point: Floats) -> Floats | None:
        inputs = true_inputs(self._setting, point)
        self._failed |= inputs is None
        return inputs

    def _moved(self, point: Floats, inputs: Floats) -> Linearisation | None:
        setting = self._setting
        try:
            tangent = setting.differentiator.tangent(point, inputs[: len(setting.measured)])
            return linearise(setting, tangent, self._limits.half)
        except EvaluationError:
            self._failed = True
            return None


def true_inputs(setting: Setting, point: Floats) -> Floats | None:
    """The measurements and known values that a point implies; None where the model fails."""
    predicted = setting.forward.attempt(point)
    if predicted is None:
        return None
    return np.concatenate([predicted, point[setting.parameter_count :]])


def _length(point: Floats, here: Linearisation) -> float:
    moving = here.spreads > 0
    return float(np.abs((point - here.point)[moving] / here.spreads[moving]).max())


def _next_radius(radius: float, length: float, share: float) -> float:
    """`share` is how much of the promised gain came true."""
    if share < 0.25:
        return length / 3
    return max(radius, 2 * length) if share > 0.7 else radius
