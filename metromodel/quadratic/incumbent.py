"""What is known of a unit form's maximum so far."""

from __future__ import annotations

from flint import fmpq

from metromodel.quadratic.unit_form import Numbers, UnitForm, to_rationals


class Incumbent:
    """The best point found, and a value that the function reaches there."""

    def __init__(self, form: UnitForm, point: Numbers) -> None:
        self.form = form
        self.point = to_rationals(point)
        self.value: fmpq = form.value(point)

    def offer(self, point: Numbers) -> None:
        value = self.form.value(point)
        if value > self.value:
            self.point, self.value = to_rationals(point), value
