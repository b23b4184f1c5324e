"""What is known of a unit form's maximum so far."""

from __future__ import annotations

from flint import fmpq

from metromodel.quadratic.local_search import made_exact
from metromodel.quadratic.unit_form import Numbers, UnitForm, to_rationals
from metromodel_solvers.exact_array import Floats


class Incumbent:
    """The best point found, and a value that the function reaches there."""

    def __init__(self, form: UnitForm, point: Numbers, tolerance: fmpq) -> None:
        self.form = form
        self.point = to_rationals(point)
        self.value: fmpq = form.value(point)
        self.tolerance = tolerance

    @property
    def target(self) -> fmpq:
        """A bound this low ends the search."""
        return self.value + self.tolerance

    def offer(self, point: Numbers) -> None:
        value = self.form.value(point)
        if value > self.value:
            self.point, self.value = to_rationals(point), value

    def offer_floats(self, point: Floats) -> None:
        """Rational arithmetic is spent only on a point that looks better in floats."""
        if self.form.rounded.value(point) > self.value:
            self.offer(made_exact(self.form, point))
