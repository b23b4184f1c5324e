"""The errors of the inputs, which are the measurements followed by the known values."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from metromodel.error_bounds import ErrorBound
from metromodel.propagation.indirect.setting import Setting
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ROUNDING, ExactArray, Floats, concatenate

# An exact input has no error to be measured in, so this share of its size stands in.
_EXACT_UNIT = 1e-5


@dataclass(frozen=True)
class Limits:
    """Where the true inputs lie. Only the model needs the ends exactly."""

    measured: tuple[ExactArray, ErrorBound]
    known: tuple[ExactArray, ErrorBound]
    middle: Floats
    half: Floats

    @classmethod
    def of(cls, setting: Setting, measured: ExactArray, errors: Any, known_errors: Any) -> Limits:
        known = ExactArray(setting.known)
        parts = (
            (measured, _bound(errors, measured, "errors")),
            (known, _bound(known_errors, known, "known_errors")),
        )
        middles, halves = zip(*(_middle_and_half(*part) for part in parts), strict=True)
        return cls(*parts, np.concatenate(middles), np.concatenate(halves))

    @cached_property
    def ends(self) -> tuple[ExactArray, ExactArray]:
        parts = [bound.ends(values) for values, bound in (self.measured, self.known) if values.size]
        return concatenate([ends[0] for ends in parts]), concatenate([ends[1] for ends in parts])

    @cached_property
    def units(self) -> Floats:
        """The size against which a departure from each limit is judged."""
        sizes = np.where(self.middle != 0, np.abs(self.middle), np.abs(self.middle).max() or 1.0)
        return np.where(self.half > 0, self.half, _EXACT_UNIT * sizes)

    def excess(self, inputs: Floats) -> float:
        """How far the worst of these inputs is beyond its limit and rounding, in error bounds."""
        room = self.half + 32 * ROUNDING * np.abs(self.middle)
        return float(((np.abs(inputs - self.middle) - room) / self.units).max())


def sigmas_of(sigmas: Any, values: Floats, name: str) -> Floats:
    """One sigma a value, from whatever would serve as an error bound."""
    bound = _bound(sigmas, ExactArray(values), name)
    return np.abs(values) * bound.relative.floats + bound.absolute.floats


def _bound(errors: Any, values: ExactArray, name: str) -> ErrorBound:
    try:
        bound = ErrorBound.of(0 if errors is None else errors, values)
        bound.require_rows(values.size)
    except InputError as error:
        words = str(error).replace("error bound", "sigma") if "sigma" in name else error
        raise InputError(f"{name}: {words}") from None
    if not values.size and (bound.absolute.floats.any() or bound.relative.floats.any()):
        raise InputError(f"{name} is given, but there are no known values")
    return bound


def _middle_and_half(values: ExactArray, bound: ErrorBound) -> tuple[Floats, Floats]:
    if bound.of_true:
        lower, upper = bound.ends(values)
        return (lower.floats + upper.floats) / 2, (upper - lower).floats / 2
    return values.floats, np.abs(values.floats) * bound.relative.floats + bound.absolute.floats
