"""Checks of the numbers and names that state a range problem."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray

MOST_VARIABLES = 5000


def checked_arrays(linear: Any, quadratic: Any, box: Any) -> tuple[ExactArray, ...]:
    """The three arrays, with matching shapes and with floats nearest to their exact values."""
    linear = _array(linear, "linear")
    if linear.ndim != 1 or not linear.size:
        raise InputError("linear must be a list of numbers, one for each variable")
    count = len(linear)
    if count > MOST_VARIABLES:
        raise InputError(f"linear has {count:,} entries; the limit is {MOST_VARIABLES:,} variables")
    quadratic, box = _array(quadratic, "quadratic"), _array(box, "box")
    if quadratic.shape != (count, count):
        raise InputError(
            f"quadratic must be a {count} by {count} matrix, to match linear;"
            f" its shape is {quadratic.shape}"
        )
    if box.shape != (count, 2):
        raise InputError(
            f"box must hold one (lower, upper) pair for each of the {count} entries of linear;"
            f" its shape is {box.shape}"
        )
    lower, upper = box.exact().T
    for index in np.flatnonzero(lower > upper):
        low, high = box.floats[index].tolist()
        raise InputError(f"box[{index}] has its lower end {low} above its upper end {high}")
    return linear, quadratic, box


def checked_names(names: Iterable[str] | None, count: int) -> tuple[str, ...]:
    if names is None:
        return tuple(f"x{index + 1}" for index in range(count))
    listed = tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else ()
    if len(listed) != count or not all(isinstance(name, str) and name for name in listed):
        raise InputError(f"names must be a list of {count} texts, one for each variable")
    if len(set(listed)) < count:
        repeated = next(name for name in listed if listed.count(name) > 1)
        raise InputError(f"names holds {repeated!r} more than once")
    return listed


def _array(values: Any, name: str) -> ExactArray:
    if hasattr(values, "toarray"):
        values = values.toarray()
    array = ExactArray.of(values, name)
    # The floats of a computed array may have drifted from its exact values.
    return ExactArray.from_rationals(array.exact()) if array is values else array
