"""The ends of a linearised target: by exchange in the plain case, and otherwise from the model."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from metromodel.propagation.indirect.exchange import Slabs, Vertex
from metromodel.propagation.indirect.formulation import Frame, bounds_model, factor_model, slack
from metromodel.propagation.indirect.linearisation import Linearisation
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import SolverError
from metromodel_solvers.exact_array import Floats
from metromodel_solvers.solution import Stop

if TYPE_CHECKING:
    from metromodel_solvers.registry import SolverChoice

EXCHANGE = "exchange method"
Sense = Literal[-1, 1]


@dataclass(frozen=True)
class End:
    """The least or greatest value. `slopes` say how it widens with each input's error bound."""

    stop: Stop
    value: float
    solver: str
    point: Floats | None = None
    slopes: Floats | None = None
    deciding: tuple[str, ...] = ()
    vertex: Vertex | None = None


@dataclass(frozen=True)
class Question:
    """What stays the same while the point of linearisation moves."""

    frame: Frame
    solver: SolverChoice
    deadline: Deadline


class Extremes:
    """The linear program at one point, optionally within `reach` of it in each coordinate."""

    def __init__(
        self, question: Question, linear: Linearisation, reach: Floats | None = None
    ) -> None:
        self.question, self.linear, self.reach = question, linear, reach
        self._exchange = _Exchange.of(question, linear, reach)
        self._stated: tuple[Any, Any] | None = None

    def end(self, target: int, sense: Sense) -> End:
        found = self._exchange and self._exchange.end(target, sense, self.linear.inputs, None)
        return found or self._solved(self._model(), target, sense)

    def corrected(self, target: int, sense: Sense, end: End, inputs: Floats) -> End:
        """The end again, once the linear inputs are shifted to be the true `inputs` at `end`."""
        linear = self.linear
        assert end.point is not None
        shifted = inputs - linear.matrix @ (end.point - linear.point)
        if found := self._exchange and self._exchange.end(target, sense, shifted, end.vertex):
            return found
        stated = bounds_model(self.question.frame, replace(linear, inputs=shifted), self.reach)
        return self._solved(stated, target, sense)

    def least_factor(self) -> tuple[float | None, Floats | None, tuple[str, ...], str]:
        """The factor, its point, the rows that decide it, and the solver; None if out of time."""
        model = factor_model(self.question.frame, self.linear, self.reach)
        result = self._solve(model)
        if result.stop is Stop.OPTIMAL:
            return result.objective, self._point(result), self._deciding(result), result.solver
        if result.stop is Stop.INFEASIBLE:
            return math.inf, None, self._conflict(result), result.solver
        return None, None, (), result.solver

    def _model(self) -> tuple[Any, Any]:
        if self._stated is None:
            self._stated = bounds_model(self.question.frame, self.linear, self.reach)
        return self._stated

    def _solved(self, stated: tuple[Any, Any], target: int, sense: Sense) -> End:
        model, targets = stated
        (model.maximize if sense > 0 else model.minimize)(targets[target])
        result = self._solve(model)
        if result.stop is Stop.INFEASIBLE:
            return End(result.stop, math.nan, result.solver, deciding=self._conflict(result))
        if result.stop is not Stop.OPTIMAL:
            return End(result.stop, result.bound, result.solver)
        frame = self.question.frame
        sizes = {
            "measurements": len(frame.measurement_names),
            "known values": len(frame.known_names),
        }
        slopes = [result.duals.get(name, np.zeros(size)) for name, size in sizes.items()]
        return End(
            result.stop,
            result.bound,
            result.solver,
            self._without_wandering(self._point(result), target),
            np.abs(np.concatenate(slopes)),
            self._deciding(result),
        )

    def _solve(self, model: Any) -> Any:
        result = model.solve(solver=self.question.solver, time_limit=self.question.deadline)
        if result.stop is Stop.FAILED:
            raise SolverError(f"{result.solver} failed on the linear program: {result.message}")
        return result

    def _point(self, result: Any) -> Floats:
        frame, values = self.question.frame, result.values
        point = np.concatenate([values["parameters"], values["known"] if frame.known_names else []])
        return np.clip(point, frame.lower, frame.upper)

    def _without_wandering(self, point: Floats, target: int) -> Floats:
        """Undo any move that neither the predictions nor the target see.

        A solver goes any distance that way, and the true model would not follow it.
        """
        frame, linear, rank = self.question.frame, self.linear, self.linear.rank
        gradient = linear.gradients[[target], : linear.parameter_count]
        if frame.constrained or self.reach is not None or rank.unseen(gradient)[0]:
            return point
        nearer = point.copy()
        nearer[rank.basic] += rank.shares @ (point - linear.point)[rank.spare]
        nearer[rank.spare] = linear.point[rank.spare]
        return nearer if ((frame.lower <= nearer) & (nearer <= frame.upper)).all() else point

    def _deciding(self, result: Any) -> tuple[str, ...]:
        rows = [
            (name, index) for name, duals in result.duals.items() for index in np.flatnonzero(duals)
        ]
        return self._named(rows)

    def _conflict(self, result: Any) -> tuple[str, ...]:
        return self._named([(member.name, member.index) for member in result.conflict])

    def _named(self, rows: list[tuple[str, Any]]) -> tuple[str, ...]:
        frame = self.question.frame
        names = dict.fromkeys(frame.name_of(*row) for row in rows if "trust region" not in row[0])
        inputs = [name for name in frame.measurement_names + frame.known_names if name in names]
        return tuple(dict.fromkeys([*inputs, *names]))


class _Exchange:
    """The same program as slabs: one for each input that can move, then one for each box."""

    def __init__(self, frame: Frame, linear: Linearisation, reach: Floats | None) -> None:
        self._frame, self._linear = frame, linear
        columns, count = linear.columns, len(frame.names)
        size = len(frame.measurement_names)
        self.rows = np.concatenate([np.arange(size), size - count + columns[count:]])
        self.half = (frame.limits.half + slack(frame, linear))[self.rows]
        self._names = frame.measurement_names + frame.known_names
        lower, upper = (frame.lower - linear.point)[columns], (frame.upper - linear.point)[columns]
        if reach is not None:
            lower, upper = np.maximum(lower, -reach[columns]), np.minimum(upper, reach[columns])
        self._boxed = np.flatnonzero(np.isfinite(upper - lower))
        self._box_half = (upper - lower)[self._boxed] / 2
        self._box_middle = lower[self._boxed] / self._box_half + 1
        margin = 1e-8 * linear.spreads[columns]
        self._lower, self._upper = lower - margin, upper + margin

    @classmethod
    def of(
        cls, question: Question, linear: Linearisation, reach: Floats | None
    ) -> _Exchange | None:
        if question.solver is not None or question.frame.constrained or len(linear.rank.spare):
            return None
        self = cls(question.frame, linear, reach)
        if not question.frame.limits.half[self.rows].all():
            return None
        inputs = linear.matrix[np.ix_(self.rows, linear.columns)] / self.half[:, None]
        boxes = np.eye(len(linear.columns))[self._boxed] / self._box_half[:, None]
        self._slabs = Slabs(np.vstack([inputs, boxes]))
        return self

    _slabs: Slabs

    def end(self, target: int, sense: Sense, inputs: Floats, near: Vertex | None) -> End | None:
        frame, linear, count = self._frame, self._linear, len(self.rows)
        middle = (frame.limits.middle - inputs)[self.rows] / self.half
        gradient = linear.gradients[target, linear.columns]
        vertex = self._slabs.maximum(
            sense * gradient, np.concatenate([middle, self._box_middle]), near
        )
        if vertex == "empty":
            return End(Stop.INFEASIBLE, math.nan, EXCHANGE)
        # A box that is open on one side has no slab, and a very wide one has a loose tolerance.
        if vertex is None or ((vertex.point < self._lower) | (vertex.point > self._upper)).any():
            return None
        point, slopes = linear.point.copy(), np.zeros(len(inputs))
        point[linear.columns] += vertex.point
        point = np.minimum(np.maximum(point, frame.lower), frame.upper)
        slopes[self.rows] = vertex.forces[:count] / self.half
        deciding = [self._names[row] for row in slopes.nonzero()[0].tolist()]
        for column in self._boxed[vertex.forces[count:] > 0].tolist():
            ends = (frame.lower[column], frame.upper[column]) if column < len(frame.names) else ()
            if any(abs(point[column] - end) <= 1e-8 * linear.spreads[column] for end in ends):
                deciding.append(frame.name_of("box", column))
        value = float(linear.values[target] + gradient @ vertex.point)
        return End(Stop.OPTIMAL, value, EXCHANGE, point, slopes, tuple(deciding), vertex)
