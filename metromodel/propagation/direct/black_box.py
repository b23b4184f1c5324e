"""A Python function of the inputs: how it is called, and what it returned."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from flint import fmpq

from metromodel.propagation.direct.differences import Differences
from metromodel.propagation.direct.expansion import Expansion, floats, rationals
from metromodel.propagation.direct.inputs import Inputs, listed
from metromodel.propagation.rigorous.intervals import Point
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import Floats
from metromodel_solvers.rationals import typed

_NOTABLE_DOUBT = 0.01


class _UndefinedError(InputError):
    """The function has no value at a point, and a search may step back from it."""


class BlackBox:
    """Named values go in as keywords, a number as itself, a list as an array or one by one."""

    def __init__(self, function: Callable[..., Any], values: Any) -> None:
        self._function = function
        self.label = getattr(function, "__name__", type(function).__name__)
        parameters = _required_parameters(function)
        self._apart = len(parameters) > 1 or not np.iterable(values)
        self.inputs = Inputs.of(values, parameters if self._apart else None)
        if self.inputs.named:
            _check_keywords(function, self.label, self.inputs.names)
        self._centre = floats(self.inputs.values)
        self.value = typed(self._call(self._centre))

    def attempt(self, point: Point) -> fmpq | None:
        """The value at a point, or None where there is none."""
        value = self._attempt(floats(point))
        return None if value is None else typed(value)

    def expand(self, axes: Sequence[int], steps: Sequence[fmpq], order: int) -> Expansion:
        """Derivatives by differences. `steps` are how far the inputs `axes` may be off."""

        def moved(coordinates: Floats) -> float | None:
            point = self._centre.copy()
            point[list(axes)] = coordinates
            return self._attempt(point)

        found = Differences(moved, self._centre[list(axes)], floats(steps))
        names = np.array([self.inputs.names[axis] for axis in axes], dtype=object)
        (slopes, doubts), units = found.slopes(), _exact(found.units)
        if np.isnan(slopes).any():
            rough = listed(list(names[np.isnan(slopes)]))
            warning = f"{self.label} is not defined on both sides of the measured {rough}."
            return Expansion(self.value, None, None, warnings=(warning,))
        warnings, hessian = [], None
        if found.stretched.any():
            warnings.append(
                f"The output is coarse, in steps of about {found.noise:.1g}, so {self.label} was "
                f"called beyond the errors of {listed(list(names[found.stretched]))}."
            )
        if doubts.sum() > _NOTABLE_DOUBT * np.abs(slopes).sum() > 0:
            warnings.append(
                f"The output is too coarse or rough for good derivatives: the first-order figures "
                f"may be off by about {doubts.sum() / np.abs(slopes).sum():.0%}."
            )
        if order == 2:
            curvatures = found.curvatures()
            if np.isnan(curvatures).any():
                warnings.append("No second derivative was found at the measured values.")
            else:
                hessian = _exact(curvatures) / np.outer(units, units)
        return Expansion(self.value, _exact(slopes) / units, hessian, found.noise, tuple(warnings))

    def _attempt(self, point: Floats) -> float | None:
        try:
            return self._call(point)
        except _UndefinedError:
            return None

    def _call(self, point: Floats) -> float:
        try:
            with np.errstate(all="ignore"):
                if self.inputs.named:
                    result = self._function(**self._by_name(point))
                elif self._apart:
                    result = self._function(*point.tolist())
                else:
                    result = self._function(point.copy())
        except (ArithmeticError, ValueError) as error:
            # Any other exception is a fault in the function, and goes to its author as it is.
            fault = f"raised {type(error).__name__} ({error})"
            raise _UndefinedError(self._message(fault, point)) from error
        try:
            number = complex(np.asarray(result, dtype=object).item())
        except (TypeError, ValueError, OverflowError):
            fault = f"must return one number, but returned {result!r:.60}"
            raise InputError(self._message(fault, point)) from None
        if number.imag or not np.isfinite(number.real):
            raise _UndefinedError(self._message(f"returned {result!r:.60}", point))
        return number.real

    def _by_name(self, point: Floats) -> dict[str, float]:
        return dict(zip(self.inputs.names, point.tolist(), strict=True))

    def _message(self, fault: str, point: Floats) -> str:
        place = listed([f"{name} = {value!r}" for name, value in self._by_name(point).items()])
        return f"{self.label} {fault} at {place}"


def _exact(values: Floats) -> Any:
    return rationals([typed(value) for value in values.ravel().tolist()]).reshape(values.shape)


def _required_parameters(function: Callable[..., Any]) -> list[str]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        parameter.name
        for parameter in parameters
        if parameter.default is parameter.empty and parameter.kind < parameter.VAR_POSITIONAL
    ]


def _check_keywords(function: Callable[..., Any], label: str, names: Sequence[str]) -> None:
    try:
        inspect.signature(function).bind(**dict.fromkeys(names))
    except ValueError:
        return  # Some compiled functions have no signature to check.
    except TypeError as error:
        raise InputError(f"{label} cannot take the inputs {listed(names)}: {error}") from None
