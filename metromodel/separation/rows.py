"""Constraints on the coefficients, in exact arithmetic."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from flint import fmpq

from metromodel.separation.polynomials import ZERO
from metromodel_solvers.rationals import binary, nearest

# The coefficients of one polynomial, or of several sub-ranges' polynomials one after another.
Vector: TypeAlias = tuple[fmpq, ...]
# The index of a row of the table, or the words for another constraint.
Name: TypeAlias = int | str


def dot(left: Sequence[fmpq], right: Sequence[fmpq]) -> fmpq:
    return sum(map(fmpq.__mul__, left, right), ZERO)


class Row(NamedTuple):
    """`coefficients · vector ≥ lower`. For a cut, `room` is a comfortable excess over `lower`."""

    coefficients: Sequence[fmpq]
    lower: fmpq
    name: Name
    room: fmpq = ZERO

    def holds(self, vector: Vector) -> bool:
        return dot(self.coefficients, vector) >= self.lower


class Ball(NamedTuple):
    """A second-order cone. Each entry, the radius first, ends with its constant term."""

    entries: Sequence[Sequence[fmpq]]
    name: str

    def cut(self, vector: Vector) -> Row | None:
        """A tangent plane that the vector breaks, or None if the vector is inside."""
        radius, *rest = (dot(entry, vector) + entry[-1] for entry in self.entries)
        if radius >= 0 and dot(rest, rest) <= radius**2:
            return None
        size = max(map(abs, (radius, *rest)))
        floats = [nearest(value / size) for value in rest]
        # Any direction no longer than 1 gives a valid plane.
        length = math.hypot(*floats) * (1 + 1e-15) or 1.0
        weights = [fmpq(1), *(-binary(value / length) for value in floats)]
        *plane, constant = (dot(weights, column) for column in zip(*self.entries, strict=True))
        return Row(plane, -constant, self.name, size)
