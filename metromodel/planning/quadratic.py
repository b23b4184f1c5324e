"""A quadratic dependence over a box, where no finite list of points is known to be enough.

The model holds the rows of some points. The exact range of a solution finds the point where it
passes the tolerance most, and that point joins the others.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from flint import fmpq

from metromodel.planning.bands import Excess, PointBand
from metromodel.planning.regions import Box
from metromodel.planning.terms import Terms
from metromodel.planning.tolerance import Tolerance
from metromodel.quadratic import QuadraticExtreme, QuadraticRange
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Rationals
from metromodel_solvers.rationals import rational

MOST_VARIABLES = 12
_MOST_FOR_FULL_GRID = 5
# New points lie on a grid of this many steps a side, so that their digits stay few.
_GRID = 10**5


class QuadraticBand(PointBand):
    kind = "box"

    def __init__(
        self, terms: Terms, box: Box, tolerance: Tolerance, points: Rationals | None = None
    ) -> None:
        if len(box.centre) > MOST_VARIABLES:
            raise InputError(
                f"a quadratic plan over a box takes at most {MOST_VARIABLES} variables"
            )
        self.terms, self.box = terms, box
        self._absolute, share = tolerance.parts()
        self._share: Rationals | None
        self._share, least = (None, 0) if share is None else self._made_positive(share)
        self._least = self._absolute + least
        points = _first_points(box) if points is None else points
        super().__init__(terms, ExactArray.from_rationals(points), tolerance)

    def with_points(self, points: Sequence[Rationals]) -> QuadraticBand | None:
        """The band with these points too; None if it has them all."""
        known = [tuple(point) for point in self.points.exact()]
        grown = list(dict.fromkeys([*known, *map(self._snapped, points)]))
        if len(grown) == len(known):
            return None
        return QuadraticBand(self.terms, self.box, self.tolerance, np.array(grown, dtype=object))

    def excess(self, deviations: Rationals, solver: Any, deadline: Deadline) -> Excess:
        sides = self.both_sides(deviations, solver, deadline)
        if max(side.attained for side in sides) <= 0 < max(side.bound for side in sides):
            # A search that ends within a tolerance cannot tell touching from passing.
            sides = self.both_sides(deviations, "exact", deadline)
        worst = max(sides, key=lambda side: side.attained)
        return worst._replace(bound=max(side.bound for side in sides))

    def both_sides(self, deviations: Rationals, solver: Any, deadline: Deadline) -> list[Excess]:
        share = 0 if self._share is None else self._share
        sides = []
        for signed in (deviations, -deviations):
            found = self._maximum(signed - share, solver, deadline)
            attained, bound = rational(found.exact_attained), rational(found.exact_bound)
            point = np.array([*map(rational, found.exact_point or ())])
            sides.append(Excess(attained - self._absolute, bound - self._absolute, point))
        return sides

    def shrinking(self, excess: fmpq) -> fmpq:
        """A factor that brings deviations with this excess within the band."""
        return fmpq(1) if excess <= 0 else self._least / (self._least + excess)

    def simple_members(self) -> Iterator[Rationals]:
        """Deviations within the band at which the usual coefficients are extreme.

        They are the tolerance times 1, u, 2u² − 1 and uv, for u and v running from −1 to 1.
        """
        if not self.terms.intercept:
            return
        pairs = enumerate(zip(self.box.centre, self.box.half_widths, strict=True))
        units: list[dict[tuple[int, ...], fmpq]] = [
            {(): -centre / half, (axis,): 1 / half} for axis, (centre, half) in pairs if half
        ]
        one: dict[tuple[int, ...], fmpq] = {(): fmpq(1)}
        for first, second in itertools.combinations_with_replacement([one, *units], 2):
            product = dict.fromkeys(self.terms.factors, fmpq(0))
            for (left, a), (right, b) in itertools.product(first.items(), second.items()):
                product[tuple(sorted(left + right))] += a * b * (2 if first is second else 1)
            product[()] -= int(first is second)
            yield np.array(list(product.values()), dtype=object) * self._absolute

    def _maximum(
        self, coefficients: Rationals, solver: Any, deadline: Deadline
    ) -> QuadraticExtreme:
        constant, linear, matrix = self.terms.quadratic(coefficients)
        problem = QuadraticRange(linear, matrix, self.box.ends, constant=constant)
        found = problem.maximum("exact", solver=solver, time_limit=deadline)
        return found if found.verified else problem.maximum("exact", time_limit=deadline)

    def _made_positive(self, share: Rationals) -> tuple[Rationals, fmpq]:
        """The relative part of the tolerance, and its least value."""
        for signed in (share, -share):
            least = -rational(self._maximum(-signed, "exact", Deadline()).exact_bound)
            if least >= 0:
                return signed, least
        raise InputError(
            "with a relative error, a quadratic's nominal y must keep its sign over the box; "
            "list the measuring points instead"
        )

    def _snapped(self, point: Rationals) -> tuple[fmpq, ...]:
        return tuple(
            low + (high - low) * fmpq(((x - low) / (high - low) * _GRID).round(), _GRID)
            if low < high
            else low
            for x, (low, high) in zip(point, self.box.ends, strict=True)
        )


def _first_points(box: Box) -> Rationals:
    """A three-level design, and the box's point nearest to zero, where the intercept is read."""
    count = len(box.centre)
    if count <= _MOST_FOR_FULL_GRID:
        units = list(itertools.product((-1, 0, 1), repeat=count))
    else:
        units = [
            tuple(levels[axes.index(axis)] if axis in axes else 0 for axis in range(count))
            for axes in itertools.combinations(range(count), 2)
            for levels in itertools.product((-1, 0, 1), repeat=2)
        ]
    points = [tuple(box.centre + box.half_widths * np.array(unit, dtype=object)) for unit in units]
    points.append(tuple(min(max(fmpq(0), low), high) for low, high in box.ends))
    return np.array(list(dict.fromkeys(points)), dtype=object)
