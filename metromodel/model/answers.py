"""What solving a model gives, under the user's names and in the user's units."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from metromodel.model.expressions import as_expression
from metromodel.model.layout import Layout
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import Floats
from metromodel_solvers.program import Affine, Capability, Objective
from metromodel_solvers.rationals import fraction
from metromodel_solvers.solution import Outcome, Quality, Stop

_FINISHED = (Stop.OPTIMAL, Stop.UNBOUNDED, Stop.INFEASIBLE)


@dataclass(frozen=True)
class Member:
    """One side of one constraint, or of one variable's own bounds.

    `index` counts from 0 through the flattened constraint, and is None for a scalar one.
    """

    name: str
    index: int | None
    side: str

    def __str__(self) -> str:
        return self.name if self.index is None else f"{self.name}[{self.index}]"


class Entry(NamedTuple):
    """One entry of a vector as an objective: +1 to minimise it, -1 to maximise it."""

    values: Affine
    row: int
    sign: int

    def objective(self) -> Objective:
        row = np.array([self.row])
        linear = Affine(self.values.matrix.take(row), self.values.constant[row])
        return Objective(linear, self.sign < 0)


@dataclass(frozen=True, eq=False)
class Optimum:
    """The answer for one objective.

    `stop` is why the search ended, `quality` how far to trust it, `message` the solver's words.
    `objective` is attained at `values`; `bound` is what nothing beats, rounded outward.
    `fallback` says why the exact backend took over, if it did.
    """

    stop: Stop
    quality: Quality
    objective: float | None
    bound: float
    solver: str
    message: str
    fallback: str | None
    _outcome: Outcome = field(repr=False)
    _layout: Layout = field(repr=False)
    _aim: Objective | Entry = field(repr=False)

    @classmethod
    def _of(cls, outcome: Outcome, layout: Layout, aim: Objective | Entry) -> Optimum:
        return cls(
            outcome.stop,
            outcome.quality,
            outcome.objective,
            float(outcome.bound),
            outcome.solver,
            outcome.message,
            outcome.fallback,
            outcome,
            layout,
            aim,
        )

    @property
    def verified(self) -> bool:
        """Whether exact arithmetic confirmed what is stated here."""
        return self.quality is Quality.VERIFIED

    @property
    def exact(self) -> Fraction | None:
        """The optimal value itself, where it was verified."""
        return None if self._outcome.exact is None else fraction(self._outcome.exact)

    @cached_property
    def values(self) -> Mapping[str, Any]:
        """The best point, by the variables' names; empty if there is none."""
        point = self._outcome.point
        if point is None:
            return {}
        return {
            block.name: _shaped(point[start : start + block.size].copy(), block.shape)
            for block, start in self._layout.offsets.items()
        }

    def value(self, expression: Any) -> Any:
        """An expression at the best point, in floats; None if there is no point."""
        if self._outcome.point is None:
            return None
        if hasattr(expression, "__nonlinear__"):
            return self._layout.objective(expression, False).at(self._outcome.point)
        expression = as_expression(expression)
        return _shaped(self._layout.affine(expression).at(self._outcome.point), expression.shape)

    def exact_value(self, expression: Any) -> Any:
        """An expression at the verified point, in Fractions; None if there is no such point."""
        certificate = self._outcome.certificate
        if certificate is None or certificate.point is None:
            return None
        expression = as_expression(expression)
        affine = self._layout.affine(expression)
        values = affine.matrix.exact() @ np.array(certificate.point) + affine.constant.exact()
        return _shaped(np.array([fraction(v) for v in values], dtype=object), expression.shape)

    @cached_property
    def duals(self) -> Mapping[str, Any]:
        """By name: the derivative of the optimal value with respect to the right-hand side.

        For a range that is the active side; a block of variables has the duals of its bounds.
        `norm(e - b) <= r` has them for r and then for b, and `semidefinite(m - b)` for b.
        Empty if the solver gives none.
        """
        if self._outcome.duals is None or self.stop is not Stop.OPTIMAL:
            return {}
        layout = self._layout
        flat = np.zeros(layout.width + layout.program.height)
        flat[list(self._outcome.duals)] = list(self._outcome.duals.values())
        result = {
            name: _shaped(flat[first : first + math.prod(shape)], shape)
            for name, (first, shape) in layout.spans.items()
        }
        for cone, dual in zip(layout.program.cones, self._outcome.cone_duals or (), strict=False):
            if cone.kind is Capability.SECOND_ORDER:
                # A backend's dual is for what is taken from an entry, and the radius is added.
                dual = np.append(-dual[0], dual[1:])
            result[cone.name] = dual.reshape(layout.constraints[cone.name].shape)
        return result

    @property
    def conflict(self) -> tuple[Member, ...]:
        """Constraints that cannot all hold, though they could without any one of them."""
        return self._members() if self.stop is Stop.INFEASIBLE else ()

    @property
    def deciding(self) -> tuple[Member, ...]:
        """Constraints that are enough, alone, to prove the bound."""
        return () if self.stop is Stop.INFEASIBLE else self._members()

    def save_certificate(self, path: str | PathLike[str]) -> None:
        """Save the constraints and the exact evidence, for `check_certificate`."""
        _save_certificate([self], path)

    def _members(self) -> tuple[Member, ...]:
        certificate = self._outcome.certificate
        members = []
        for number, weight in sorted(((certificate and certificate.multipliers) or {}).items()):
            name, shape, place = self._layout.locate(number)
            members.append(
                Member(name, place if shape else None, "lower" if weight > 0 else "upper")
            )
        return tuple(members)


@dataclass(frozen=True, eq=False)
class Bounds:
    """The least and the greatest value of each entry of an expression, rounded outward.

    `consistent` is None if the search stopped before it knew. An empty set has the bounds inf and
    -inf. `at_lower` and `at_upper` hold each entry's two optima.
    """

    lower: Any
    upper: Any
    consistent: bool | None
    verified: bool
    stop: Stop
    solver: str
    fallback: str | None
    conflict: tuple[Member, ...]
    at_lower: tuple[Optimum, ...] = field(repr=False)
    at_upper: tuple[Optimum, ...] = field(repr=False)

    @property
    def deciding_lower(self) -> tuple[tuple[Member, ...], ...]:
        """For each entry, the constraints that decide its lower bound."""
        return tuple(optimum.deciding for optimum in self.at_lower)

    @property
    def deciding_upper(self) -> tuple[tuple[Member, ...], ...]:
        return tuple(optimum.deciding for optimum in self.at_upper)

    def save_certificate(self, path: str | PathLike[str]) -> None:
        """Save the constraints and the exact evidence for every bound, for `check_certificate`."""
        pairs = zip(self.at_lower, self.at_upper, strict=True)
        _save_certificate([optimum for pair in pairs for optimum in pair], path)


def gather_bounds(lowest: list[Optimum], highest: list[Optimum], shape: tuple[int, ...]) -> Bounds:
    optima = [*lowest, *highest]
    refuted = [each for each in optima if each.stop is Stop.INFEASIBLE]
    feasible = any(each.stop is Stop.UNBOUNDED or each.objective is not None for each in optima)
    stops = [each.stop for each in optima if each.stop not in _FINISHED]
    stops += [Stop.INFEASIBLE] * len(refuted)
    stops += [each.stop for each in optima if each.stop is Stop.UNBOUNDED]
    return Bounds(
        _shaped(np.array([each.bound for each in lowest]), shape),
        _shaped(np.array([each.bound for each in highest]), shape),
        False if refuted else True if feasible else None,
        all(each.verified and each.stop in _FINISHED for each in optima),
        stops[0] if stops else Stop.OPTIMAL,
        optima[0].solver,
        next((each.fallback for each in optima if each.fallback), None),
        refuted[0].conflict if refuted else (),
        tuple(lowest),
        tuple(highest),
    )


def _save_certificate(optima: Sequence[Optimum], path: str | PathLike[str]) -> None:
    from metromodel_solvers.formats import write_certificate

    if len({optimum._layout for optimum in optima}) != 1:
        raise InputError("this answer has no certificate: it does not come from one program")
    results = [
        (each._aim.objective() if isinstance(each._aim, Entry) else each._aim, each._outcome)
        for each in optima
    ]
    write_certificate(optima[0]._layout.program, results, path)


def _shaped(flat: Floats, shape: tuple[int, ...]) -> Any:
    return flat.reshape(shape) if shape else flat.item()
