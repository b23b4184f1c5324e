"""Boxes and ellipsoids of x values. Each is {centre + S·u}, for u in the unit ball of a norm.

So slopes s change y over it by at most the dual norm of Sᵀs, which is all that a plan needs.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from flint import fmpq, fmpq_mat

from metromodel.model import Model, norm
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Rationals

if TYPE_CHECKING:
    from metromodel.model import Expression

_ROOT_BITS = 128


class Box:
    kind = "box"

    def __init__(self, box: Any) -> None:
        ends = ExactArray.of(box, "box")
        if ends.shape == (2,):
            ends = ends.reshape((1, 2))
        if ends.ndim != 2 or ends.shape[1] != 2 or not ends.size:
            raise InputError("box must hold one (lower, upper) pair for each variable")
        self.ends = ends.exact()
        lower, upper = self.ends.T
        for index in np.flatnonzero(lower > upper):
            low, high = ends.floats[index].tolist()
            raise InputError(f"box[{index}] has its lower end {low} above its upper end {high}")
        self.centre, self.half_widths = (lower + upper) / 2, (upper - lower) / 2

    def rise(self, slopes: Rationals) -> tuple[fmpq, Rationals]:
        """The most that slopes·(x − centre) can be, and the x where it is."""
        steps = np.where(slopes >= 0, self.half_widths, -self.half_widths)
        return slopes @ steps, self.centre + steps

    def add_rise(self, model: Model, slopes: Expression, name: str) -> Expression:
        """An expression that is at least `rise`, and can equal it."""
        changes = slopes * ExactArray.from_rationals(self.half_widths)
        sizes = model.add_variables(f"{name}_sizes", len(self.centre), lower=0)
        model.add(changes <= sizes, name=f"{name}_rising")
        model.add(-changes <= sizes, name=f"{name}_falling")
        return sizes.sum()

    def reach(self, offset: Rationals) -> fmpq | None:
        """The factor by which the region must grow to hold centre + offset; None if none does."""
        pairs = [(abs(o), half) for o, half in zip(offset, self.half_widths, strict=True) if o]
        if any(not half for _, half in pairs):
            return None
        return max((size / half for size, half in pairs), default=fmpq(0))


class Ellipsoid:
    """{centre + L·u : ‖u‖ ≤ 1}. Square roots that are not rational are rounded up."""

    kind = "ellipsoid"

    def __init__(self, ellipsoid: Any) -> None:
        if not isinstance(ellipsoid, list | tuple) or len(ellipsoid) != 2:
            raise InputError("ellipsoid must be a pair: its centre, and its semi-axes or matrix")
        centre = ExactArray.of(ellipsoid[0], "the ellipsoid's centre")
        shape, count = ExactArray.of(ellipsoid[1], "the ellipsoid's axes").exact(), centre.size
        if centre.ndim != 1 or not count or shape.shape not in ((count,), (count, count)):
            raise InputError(
                "an ellipsoid needs n numbers for its centre, and n or n by n for axes"
            )
        self.centre = centre.exact()
        self.matrix = shape if shape.ndim == 2 else np.diag(shape) + fmpq(0)
        try:
            self._inverse = np.array(fmpq_mat(self.matrix.tolist()).inv().tolist(), dtype=object)
        except ZeroDivisionError:
            raise InputError("the ellipsoid is flat: its axes must span all variables") from None
        self.half_widths = np.array([_length(row) for row in self.matrix], dtype=object)

    def rise(self, slopes: Rationals) -> tuple[fmpq, Rationals]:
        direction = slopes @ self.matrix
        length = _length(direction)
        return length, self.centre + self.matrix @ direction / (length or 1)

    def add_rise(self, model: Model, slopes: Expression, name: str) -> Expression:
        length = model.add_variables(f"{name}_length", (), lower=0)
        changes = ExactArray.from_rationals(self.matrix.T) @ slopes
        model.add(norm(changes) <= length, name=f"{name}_cone")
        return length

    def reach(self, offset: Rationals) -> fmpq | None:
        return _length(self._inverse @ offset)


def _length(vector: Rationals) -> fmpq:
    square = vector @ vector
    scaled = square.p * square.q << 2 * _ROOT_BITS
    root = scaled.isqrt()
    return fmpq(root + int(root * root < scaled), square.q << _ROOT_BITS)
