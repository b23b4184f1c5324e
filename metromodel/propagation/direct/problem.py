"""Errors carried through a function of measured inputs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from metromodel.formulas import Formula
from metromodel.propagation.correlation import correlation_matrix
from metromodel.propagation.direct.black_box import BlackBox
from metromodel.propagation.direct.expansion import finite
from metromodel.propagation.direct.inputs import Inputs
from metromodel.propagation.direct.ranges import propagate_bounds
from metromodel.propagation.direct.results import PropagatedBounds, PropagatedSigma
from metromodel.propagation.direct.setting import Setting
from metromodel.propagation.direct.sigmas import propagate_sigma
from metromodel.propagation.direct.symbolic import Symbolic
from metromodel_solvers.deadline import Deadline, TimeLimit
from metromodel_solvers.errors import InputError


class Propagation:
    """A function and the measured values of its inputs.

    `function` is a formula as text, or a Python callable. `values` maps names to numbers, which
    a callable gets as keywords. It may also be a list: in the order in which a formula first uses
    its names, or for a callable one number an argument, or all as one array if it takes only one.
    A single number is passed as it is.
    """

    def __init__(self, function: str | Formula | Callable[..., Any], values: Any) -> None:
        self._function: Symbolic | BlackBox
        if isinstance(function, str | Formula):
            formula = Formula(function) if isinstance(function, str) else function
            self._function = Symbolic(formula, Inputs.of(values, formula.names))
        elif callable(function):
            self._function = BlackBox(function, values)
        else:
            raise InputError(f"function must be a formula or a callable, not {function!r:.60}")
        self.names = self._function.inputs.names
        self.value = finite(self._function.value)

    def __repr__(self) -> str:
        return f"Propagation({self._function.label!r}, names={self.names}, value={self.value!r})"

    def bounds(
        self, errors: Any, *, order: int = 2, solver: Any = None, time_limit: TimeLimit = None
    ) -> PropagatedBounds:
        """The range of the function when each input is within its error of its value.

        `errors` is a mapping, a list, or one bound for all; a bound is a number or text such as
        "0.1 + 2%". `order=1` leaves out the Taylor quadratic, whose range `solver` may help find.
        """
        deadline = Deadline(time_limit)
        setting = Setting(self._function, self._function.inputs.box(errors), order)
        return propagate_bounds(setting, solver, deadline)

    def sigma(
        self, sigmas: Any, *, correlation: Any = None, order: int = 2, time_limit: TimeLimit = None
    ) -> PropagatedSigma:
        """The standard deviation of the function, given those of the inputs.

        `correlation` is a matrix, a labelled frame or {(name, name): coefficient}.
        """
        deadline = Deadline(time_limit)
        inputs = self._function.inputs
        spreads = zip(inputs.values, inputs.sigmas(sigmas), strict=True)
        box = tuple((value - sigma, value + sigma) for value, sigma in spreads)
        matrix = correlation_matrix(correlation, inputs.names)
        return propagate_sigma(Setting(self._function, box, order), matrix, deadline)
