"""The range of a function over a box: of its tangent, of its Taylor quadratic, and its own."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from metromodel.propagation.budget import Budget, bounds_budget
from metromodel.propagation.direct.expansion import finite, floats
from metromodel.propagation.direct.results import PropagatedBounds, Range, Singularity
from metromodel.propagation.direct.setting import Setting
from metromodel.propagation.direct.symbolic import Symbolic
from metromodel.propagation.rigorous.domain import make_safe
from metromodel.propagation.rigorous.effort import Effort
from metromodel.propagation.rigorous.enclosure import enclose
from metromodel.propagation.rigorous.intervals import ZERO, Point
from metromodel.quadratic import QuadraticRange
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.rationals import binary, nearest, round_down, round_up

_EVERYTHING = Range(-math.inf, math.inf)
# A black box is called far from quadratic if the two differ by this part of the width.
_MOST_MISMATCH = 0.05


@dataclass
class _Witnesses:
    """Points worth a call, since an approximation or a search has an extreme there."""

    setting: Setting

    def __post_init__(self) -> None:
        function = self.setting.function
        self.lowest = self.highest = (function.value, function.inputs.values)
        self.undefined: Point | None = None

    def visit(self, point: Point) -> None:
        value = self.setting.function.attempt(point)
        if value is None:
            self.undefined = point
        else:
            self.lowest = min(self.lowest, (value, point), key=lambda pair: pair[0])
            self.highest = max(self.highest, (value, point), key=lambda pair: pair[0])

    @property
    def attained(self) -> Range:
        return Range(nearest(self.lowest[0]), nearest(self.highest[0]))


def propagate_bounds(setting: Setting, solver: Any, deadline: Deadline) -> PropagatedBounds:
    function, warnings = setting.function, list(setting.expansion.warnings)
    value = finite(function.value)
    witnesses = _Witnesses(setting)
    linear, budget = _linear(setting, witnesses)
    taylor = _taylor(setting)
    quadratic = linear if setting.expansion.hessian is not None else None
    if taylor is not None:
        # The guaranteed range matters more, so half of the time is kept for it.
        seconds = deadline.remaining
        ends = taylor.bounds(solver=solver, time_limit=seconds and seconds / 2)
        quadratic = Range(ends.lower, ends.upper)
        for end in (ends.minimum, ends.maximum):
            assert end.point is not None  # A box is never empty.
            witnesses.visit(_inside(setting, [binary(entry) for entry in end.point]))
    if isinstance(function, Symbolic):
        guaranteed, proven, singularity = _guaranteed(setting, function, witnesses, deadline)
        answer = guaranteed or _EVERYTHING
    else:
        guaranteed, proven = None, False
        answer, singularity = _approximate(setting, quadratic or linear, witnesses, warnings)
    return PropagatedBounds(
        value=value,
        lower=answer.lower,
        upper=answer.upper,
        verified=guaranteed is not None and singularity is None,
        proven=proven,
        linear=linear,
        quadratic=quadratic,
        guaranteed=guaranteed,
        attained=witnesses.attained,
        singularity=singularity,
        function=function.label,
        at_lower=setting.by_name(witnesses.lowest[1]),
        at_upper=setting.by_name(witnesses.highest[1]),
        budget=budget,
        second_order=setting.second_order_terms(square_factor=0.5),
        warnings=tuple(warnings),
        taylor=taylor,
    )


def _linear(setting: Setting, witnesses: _Witnesses) -> tuple[Range | None, Budget]:
    gradient = setting.expansion.gradient
    if gradient is None:
        return None, ()
    ends = []
    for upward in (False, True):
        sides = zip(gradient, setting.deviations, strict=True)
        corner = [side[(slope >= 0) == upward] for slope, side in sides]
        witnesses.visit(setting.moved(corner))
        ends.append(setting.expansion.value + sum(gradient * corner, ZERO))
    spreads = floats(setting.spreads)
    setting.expansion.slopes(setting.spreads)  # Refuses contributions that no float holds.
    _, budget = bounds_budget(setting.names, setting.values, spreads, floats(gradient))
    return Range(round_down(ends[0]), round_up(ends[1])), budget


def _taylor(setting: Setting) -> QuadraticRange | None:
    """The Taylor quadratic, in the inputs' deviations from their measured values."""
    expansion = setting.expansion
    if expansion.hessian is None or not setting.axes:
        return None
    floats(expansion.hessian)  # Refuses curvatures that no float holds.
    return QuadraticRange(
        expansion.gradient,
        expansion.hessian / 2,
        setting.deviations,
        constant=expansion.value,
        names=setting.names,
    )


def _inside(setting: Setting, deviations: list[fmpq]) -> Point:
    """A point given in floats, with a coordinate at an end put exactly on it."""
    exact = [
        back
        if entry <= binary(nearest(back))
        else forth
        if entry >= binary(nearest(forth))
        else entry
        for entry, (back, forth) in zip(deviations, setting.deviations, strict=True)
    ]
    return setting.moved(exact)


def _guaranteed(
    setting: Setting, function: Symbolic, witnesses: _Witnesses, deadline: Deadline
) -> tuple[Range, bool, Singularity | None]:
    effort, names = Effort(deadline), function.inputs.names
    tree, fault = make_safe(function.formula.tree, names, setting.box, effort)
    singularity = fault and setting.singularity(fault)
    if tree is None:
        return _EVERYTHING, False, singularity
    enclosure = enclose(tree, names, setting.box, effort)
    witnesses.visit(enclosure.lowest)
    witnesses.visit(enclosure.highest)
    ends = Range(round_down(enclosure.lower), round_up(enclosure.upper))
    return ends, enclosure.closed and fault is None and all(map(math.isfinite, ends)), singularity


def _approximate(
    setting: Setting, model: Range | None, witnesses: _Witnesses, warnings: list[str]
) -> tuple[Range, Singularity | None]:
    """The polynomial's range, widened to every value that was seen."""
    function = setting.function
    if model is None:
        for end in (0, 1):
            witnesses.visit(setting.moved([side[end] for side in setting.deviations]))
    if witnesses.undefined is not None or model is None:
        place = setting.by_name(witnesses.undefined or function.inputs.values)
        kind: Any = "undecided" if witnesses.undefined is None else "domain"
        return _EVERYTHING, Singularity(kind, function.label, place)
    seen = witnesses.attained
    mismatch = max(abs(seen.lower - model.lower), abs(seen.upper - model.upper))
    if mismatch > _MOST_MISMATCH * (model.upper - model.lower) + 2 * setting.expansion.noise:
        warnings.append(
            f"The polynomial is off by {mismatch:.2g} at an end of its range, so {function.label} "
            "is far from it, and the true range may be much wider."
        )
    return Range(min(model.lower, seen.lower), max(model.upper, seen.upper)), None
