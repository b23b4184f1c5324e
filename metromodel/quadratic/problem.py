"""The range of constant + linear·x + xᵀ·quadratic·x over a box."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from metromodel.quadratic.combination import CombinationFit
from metromodel.quadratic.function import Function
from metromodel.quadratic.inputs import checked_arrays, checked_names
from metromodel.quadratic.methods import Search, check_method
from metromodel.quadratic.results import QuadraticBounds, QuadraticExtreme
from metromodel.quadratic.unit_form import total
from metromodel_solvers.deadline import Deadline, TimeLimit
from metromodel_solvers.errors import InputError
from metromodel_solvers.rationals import nearest, rational, round_down, round_up
from metromodel_solvers.registry import SolverChoice

if TYPE_CHECKING:
    from metromodel.model import Model, Variables


class QuadraticRange:
    """The range of constant + linear·x + xᵀ·quadratic·x for x in a box.

    `box` holds a (lower, upper) pair for each variable; `quadratic` need not be symmetric.
    The methods are "best", "straightforward", "major-inputs", "major-combinations",
    "monotonicity", "semidefinite" and "exact".
    """

    def __init__(
        self,
        linear: Any,
        quadratic: Any,
        box: Any,
        *,
        constant: Any = 0,
        names: Iterable[str] | None = None,
    ) -> None:
        arrays = checked_arrays(linear, quadratic, box)
        self.names = checked_names(names, len(arrays[0]))
        self._function = Function(rational(constant, "constant"), *arrays)
        unit = self._function.unit
        self._fit = CombinationFit(unit.form, nearest(unit.scale))
        self._x: Variables | None = None

    def __repr__(self) -> str:
        return f"<QuadraticRange in {len(self.names)} variable{'s' * (len(self.names) > 1)}>"

    @cached_property
    def model(self) -> Model:
        """Maximise the function of `x` over the box. Every question honours what is added."""
        from metromodel.model import Model

        model, (lower, upper) = Model("quadratic range"), self._function.ends
        x = model.add_variables("x", len(self.names), lower=lower, upper=upper, labels=self.names)
        model.maximize(self._function.of(x))
        self._x = x
        return model

    @property
    def x(self) -> Variables:
        """The variables of `model`."""
        return self.model.variables["x"]

    @property
    def combination_model(self) -> Model:
        """The fit of the `weights` b of "major-combinations", which honours what is added.

        With x = centre + radius·z, the function is its value at the centre, plus
        (a·z)(1 + b·z), plus quadratic terms whose magnitudes are the `residuals`.
        """
        return self._fit.model

    def linear_range(self) -> tuple[float, float]:
        """The range of the tangent at the box's centre: an approximation, and no bound."""
        unit = self._function.unit
        middle, reach = unit.form.constant, total(np.abs(unit.form.linear))
        return round_down(unit.scale * (middle - reach)), round_up(unit.scale * (middle + reach))

    def maximum(
        self, method: str = "best", *, solver: SolverChoice = None, time_limit: TimeLimit = None
    ) -> QuadraticExtreme:
        """An upper bound, with a value that is attained."""
        return self._extremes([1], method, solver, Deadline(time_limit))[0]

    def minimum(
        self, method: str = "best", *, solver: SolverChoice = None, time_limit: TimeLimit = None
    ) -> QuadraticExtreme:
        """A lower bound, with a value that is attained."""
        return self._extremes([-1], method, solver, Deadline(time_limit))[0]

    def bounds(
        self, method: str = "best", *, solver: SolverChoice = None, time_limit: TimeLimit = None
    ) -> QuadraticBounds:
        """Both ends. They share the time limit."""
        minimum, maximum = self._extremes([-1, 1], method, solver, Deadline(time_limit))
        return QuadraticBounds(minimum, maximum, self.linear_range())

    def _has_additions(self) -> bool:
        if self._x is None:
            return False
        if self.model.variables.get("x") is not self._x:
            raise InputError("the model's variables 'x' were removed; make a new QuadraticRange")
        return bool(self.model.constraints) or len(self.model.variables) > 1

    def _extremes(
        self, signs: list[int], method: str, solver: SolverChoice, deadline: Deadline
    ) -> list[QuadraticExtreme]:
        check_method(method)
        region = None
        if self._has_additions():
            from metromodel.quadratic.constrained import Region

            region = Region(self._function, self.model, self._fit, solver, deadline)
            if not region.consistent:
                return [region.emptiness(sign, method, self.names) for sign in signs]
        extremes: list[QuadraticExtreme] = []
        for sign in signs:
            remaining = deadline.remaining
            share = Deadline(remaining and remaining / (len(signs) - len(extremes)))
            if region:
                finding = region.search(sign, method, share)
            else:
                finding = Search(self._function.unit, sign, self._fit, solver, share).run(method)
            extremes.append(finding.result(self.names))
        return extremes
