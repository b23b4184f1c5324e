"""A function with the box that its inputs lie in, and its expansion there."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from flint import fmpq

from metromodel.propagation.direct.black_box import BlackBox
from metromodel.propagation.direct.expansion import floats
from metromodel.propagation.direct.results import SecondOrderTerm, Singularity
from metromodel.propagation.direct.symbolic import Symbolic
from metromodel.propagation.rigorous.domain import Fault
from metromodel.propagation.rigorous.intervals import Box, Point
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import Floats
from metromodel_solvers.rationals import nearest

MOST_FOR_SECOND_ORDER = 200


class Setting:
    """`names`, `values` and `spreads` cover only the inputs that vary, whose places are `axes`."""

    def __init__(self, function: Symbolic | BlackBox, box: Box, order: int) -> None:
        self.function, self.box = function, box
        self.axes = [axis for axis, (lower, upper) in enumerate(box) if lower < upper]
        if order not in (1, 2):
            raise InputError(f"order must be 1 or 2, not {order!r}")
        if order == 2 and len(self.axes) > MOST_FOR_SECOND_ORDER:
            raise InputError(
                f"{len(self.axes):,} inputs have errors, and the limit for the second order is "
                f"{MOST_FOR_SECOND_ORDER}; ask for order 1"
            )
        centre = function.inputs.values
        self.names = [function.inputs.names[axis] for axis in self.axes]
        self.values = floats([centre[axis] for axis in self.axes])
        self.deviations = [(box[a][0] - centre[a], box[a][1] - centre[a]) for a in self.axes]
        self.spreads = [(forth - back) / 2 for back, forth in self.deviations]
        steps = [min(-back, forth) or forth - back for back, forth in self.deviations]
        self.expansion = function.expand(self.axes, steps, order)

    def moved(self, deviations: Sequence[fmpq]) -> Point:
        """The measured values, with the inputs that vary off by `deviations`."""
        point = list(self.function.inputs.values)
        for axis, deviation in zip(self.axes, deviations, strict=True):
            point[axis] += deviation
        return tuple(point)

    def by_name(self, point: Point) -> dict[str, float]:
        return dict(zip(self.function.inputs.names, map(nearest, point), strict=True))

    def singularity(self, fault: Fault) -> Singularity:
        """A formula's fault in the user's words, at the inputs that its part depends on."""
        assert isinstance(self.function, Symbolic)
        formula, place = self.function.formula, self.by_name(fault.point)
        used = {name: place[name] for name in formula.names_under(fault.node)}
        return Singularity(fault.kind, formula.source(fault.node)[:80], used)

    def second_order_terms(self, square_factor: float) -> tuple[SecondOrderTerm, ...]:
        """Largest first. A product adds its curvature, and a square `square_factor` of it."""
        if self.expansion.hessian is None:
            return ()
        sizes: Floats = np.triu(np.abs(self.expansion.curvatures(self.spreads)))
        sizes[np.diag_indices_from(sizes)] *= square_factor
        terms = [
            SecondOrderTerm((self.names[row], self.names[column]), float(sizes[row, column]))
            for row, column in np.argwhere(sizes)
        ]
        return tuple(sorted(terms, key=lambda term: -term.contribution))
