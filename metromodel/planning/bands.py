"""The condition that deviations of the coefficients change y by no more than its tolerance.

A band writes that condition into a model, and works out what it can without one.
"""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from metromodel.model import Expression, Model
from metromodel.planning.regions import Box, Ellipsoid
from metromodel.planning.terms import Terms
from metromodel.planning.tolerance import Tolerance
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.exact_array import ExactArray, Rationals

WITHIN = "within"
_SIDES = {"above": 1, "below": -1}
_NEGLIGIBLE = fmpq(1, 10**7)


class Excess(NamedTuple):
    """The most by which a change in y passes the tolerance lies from `attained` to `bound`."""

    attained: fmpq
    bound: fmpq
    point: Rationals


class PointBand:
    """|terms(x)·deviations| ≤ tolerance at each listed point x."""

    kind = "points"
    has_closed_form = False

    def __init__(self, terms: Terms, points: ExactArray, tolerance: Tolerance) -> None:
        self.terms, self.points, self.tolerance = terms, points, tolerance
        self.rows = terms.at(points)
        self.widths = tolerance.at(self.rows)
        self.extent = np.column_stack([points.floats.min(axis=0), points.floats.max(axis=0)])

    def add_to(
        self, model: Model, deviations: Expression, scale: Any = None, slack: Any = 0
    ) -> None:
        """With the variable `scale`, the tolerance is scale times its own, plus `slack`."""
        changes: Any = self.rows @ deviations
        if scale is None:
            model.add(changes.between(-self.widths, self.widths), name=WITHIN)
        else:
            model.add(changes <= scale * self.widths + slack, name=f"{WITHIN}_above")
            model.add(-changes <= scale * self.widths + slack, name=f"{WITHIN}_below")

    def excess(self, deviations: Rationals, solver: Any, deadline: Deadline) -> Excess | None:
        over = abs(self.rows @ ExactArray.from_rationals(deviations)) - self.widths
        rivals = np.flatnonzero(over.floats >= over.floats.max() - 2 * over.error)
        exact = over.exact(rivals)
        best = int(np.argmax(exact))
        return Excess(exact[best], exact[best], self.points.exact(rivals[[best]])[0])


class RegionBand:
    """A linear dependence over a box or ellipsoid: |change at the centre| + rise ≤ tolerance."""

    def __init__(self, terms: Terms, region: Box | Ellipsoid, tolerance: Tolerance) -> None:
        self.terms, self.region, self.tolerance, self.kind = terms, region, tolerance, region.kind
        self._absolute, self._share = tolerance.parts()
        self.has_closed_form = self._share is None and terms.intercept
        self._centre = terms.at(ExactArray.from_rationals([region.centre])).exact()[0]
        self._slopes = slice(int(terms.intercept), None)
        ends = [region.centre - region.half_widths, region.centre + region.half_widths]
        self.extent = ExactArray.from_rationals(np.column_stack(ends)).floats
        self.crosses_zero = False
        if self._share is not None:
            if self._greatest(self._share)[0] <= 0:
                self._share = -self._share
            self.crosses_zero = self._greatest(-self._share)[0] > 0

    def closed_form(self, weights: Rationals) -> fmpq | None:
        """The accuracy of weights·coefficients; None if it is unbounded."""
        reach = self.region.reach(weights[1:] - self.region.centre * weights[0])
        return None if reach is None else self._absolute * max(abs(weights[0]), reach)

    def add_to(
        self, model: Model, deviations: Expression, scale: Any = None, slack: Any = 0
    ) -> None:
        scale = ExactArray.of(1) if scale is None else scale
        limit = scale * ExactArray.from_rationals(self._absolute) + slack
        middle = deviations @ ExactArray.from_rationals(self._centre)
        if self._share is not None:
            self._add_relative(model, deviations[self._slopes], middle, limit, scale)
            return
        rise = self.region.add_rise(model, deviations[self._slopes], WITHIN)
        model.add(middle + rise <= limit, name=f"{WITHIN}_above")
        model.add(-middle + rise <= limit, name=f"{WITHIN}_below")

    def _add_relative(
        self, model: Model, slopes: Expression, middle: Expression, limit: Any, scale: Any
    ) -> None:
        """Rows in units of the largest tolerance: a cone's solver needs numbers near 1."""
        assert self._share is not None
        unit = self._absolute + self._greatest(self._share)[0] or fmpq(1)
        per_unit = ExactArray.from_rationals(1 / unit)
        # Far from zero the terms of this change cancel, so they are summed in one row only.
        change = model.add_variables(f"{WITHIN}_centre", ())
        model.add(middle * per_unit - change == 0, name=f"{WITHIN}_at_centre")
        level = self._centre @ self._share / unit
        if self.kind == "ellipsoid" and abs(level) < _NEGLIGIBLE:
            level = fmpq(0)  # It would mislead the scaling, and the cone's solver cannot see it.
        tilt = ExactArray.from_rationals(self._share[self._slopes] / unit)
        parts = {"_positive": 1, "_negative": -1} if self.crosses_zero else {"": 1}
        for (part, sign), (side, direction) in itertools.product(parts.items(), _SIDES.items()):
            name, weight = f"{WITHIN}_{side}{part}", scale * sign
            if self.crosses_zero:
                # Only where y has this sign does the row count: a Lagrange multiplier says so.
                weight = weight - model.add_variables(f"{name}_multiplier", (), lower=0) * sign
            rise = self.region.add_rise(model, slopes * per_unit * direction - weight * tilt, name)
            over = change * direction - weight * ExactArray.from_rationals(level) + rise
            model.add(over <= limit * per_unit, name=name)

    def excess(self, deviations: Rationals, solver: Any, deadline: Deadline) -> Excess | None:
        """None where it takes the model."""
        if self.crosses_zero:
            return None
        share = 0 if self._share is None else self._share
        sides = (self._greatest(signed - share) for signed in (deviations, -deviations))
        value, point = max(sides, key=lambda side: side[0])
        return Excess(value - self._absolute, value - self._absolute, point)

    def _greatest(self, coefficients: Rationals) -> tuple[fmpq, Rationals]:
        rise, point = self.region.rise(coefficients[self._slopes])
        return self._centre @ coefficients + rise, point
