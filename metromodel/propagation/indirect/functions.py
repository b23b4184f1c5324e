"""The user's functions of (z, t), checked at every call and counted."""

from collections.abc import Callable
from typing import Any

import numpy as np

from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import Floats

UserFunction = Callable[[Any, Any], Any]


class EvaluationError(InputError):
    """A user's function raised, or gave no finite value. A search may step back from it."""


class Function:
    """A user's function, called on one point: the parameters followed by the known values."""

    def __init__(
        self,
        name: str,
        function: UserFunction,
        derivatives: UserFunction | None,
        parameter_count: int,
        size: int | None = None,
    ) -> None:
        if not callable(function):
            raise InputError(f"{name} must be a function of (z, t), not {function!r}")
        if derivatives is not None and not callable(derivatives):
            raise InputError(f"the Jacobian of {name} must be a function of (z, t)")
        self.name, self.size = name, size
        self.calls = 0
        self.scalar = False
        self._function, self._derivatives = function, derivatives
        self._parameter_count = parameter_count

    def __call__(self, point: Floats) -> Floats:
        self.calls += 1
        values = self._evaluate(self.name, self._function, point)
        self.scalar = values.ndim == 0
        values = values.ravel()
        if self.size is None and len(values):
            self.size = len(values)
        if len(values) != self.size:
            raise InputError(
                f"{self.name} returned {len(values)} values at {self.describe(point)}, "
                f"where {self.size or 'some'} were expected"
            )
        return values

    def attempt(self, point: Floats) -> Floats | None:
        """The values, or None where the function fails."""
        try:
            return self(point)
        except EvaluationError:
            return None

    def supplied_jacobian(self, point: Floats, rows: int) -> Floats:
        """The columns that the user supplies: none, the parameters', or all."""
        if self._derivatives is None:
            return np.empty((rows, 0))
        name = f"the Jacobian of {self.name}"
        matrix = self._evaluate(name, self._derivatives, point)
        if matrix.ndim < 2 and matrix.size % rows == 0:
            matrix = matrix.reshape(rows, -1)
        shapes = dict.fromkeys([(rows, self._parameter_count), (rows, len(point))])
        if matrix.shape not in shapes:
            wanted = " or ".join(map(str, shapes))
            raise InputError(f"{name} must have the shape {wanted}, not {matrix.shape}")
        return matrix

    def describe(self, point: Floats) -> str:
        """The point with all its digits, so that the user can repeat the call."""
        parameters, known = self._split(point)
        return f"z = {parameters.tolist()}" + ("" if known is None else f", t = {known.tolist()}")

    def _split(self, point: Floats) -> tuple[Floats, Floats | None]:
        count = self._parameter_count
        return point[:count].copy(), point[count:].copy() if len(point) > count else None

    def _evaluate(self, name: str, function: UserFunction, point: Floats) -> Floats:
        try:
            with np.errstate(all="ignore"):
                returned = function(*self._split(point))
        except Exception as error:
            raise EvaluationError(
                f"{name} raised {type(error).__name__} ({error}) at {self.describe(point)}"
            ) from error
        values = _as_floats(returned)
        if values is None:
            raise EvaluationError(
                f"{name} returned {returned!r:.60}, not real numbers, at {self.describe(point)}"
            )
        if not np.isfinite(values).all():
            kind = "NaN" if np.isnan(values).any() else "an infinite value"
            raise EvaluationError(f"{name} returned {kind} at {self.describe(point)}")
        return values


def _as_floats(returned: Any) -> Floats | None:
    try:
        if returned is None or np.iscomplexobj(returned):
            return None
        return np.array(returned, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        return None
