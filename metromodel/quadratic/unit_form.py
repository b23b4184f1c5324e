"""A quadratic over [-1, 1]ⁿ, to be maximised: the form that every method works on."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from metromodel_solvers.exact_array import ROUNDING, Floats, Indices, Rationals
from metromodel_solvers.rationals import binary, nearest

# Rationals or floats. The same formulas serve both; floats pay an allowance for rounding.
Numbers: TypeAlias = NDArray[Any]

# Covers every underflow in a form whose coefficients add up to about 1.
TINY = 2.0**-900


def to_floats(values: Numbers) -> Floats:
    """The nearest floats."""
    if values.dtype != object:
        return values
    return np.array([nearest(value) for value in values.flat]).reshape(values.shape)


def to_rationals(values: Numbers) -> Rationals:
    """The values that computed floats really hold."""
    if values.dtype == object:
        return values
    exact = (binary(value) for value in values.ravel().tolist())
    return np.fromiter(exact, dtype=object, count=values.size).reshape(values.shape)


def to_rational(value: Any) -> fmpq:
    return binary(value) if isinstance(value, float) else fmpq(value)


def total(values: Numbers) -> fmpq:
    """The sum. Rows come first, so that no float passes through more than 2n additions."""
    return to_rational(values.sum(axis=-1).sum() if values.ndim == 2 else values.sum())


@dataclass(frozen=True, eq=False)
class UnitForm:
    """constant + linear·z + zᵀ·matrix·z, with a symmetric matrix.

    The maximum of the function that it stands for is within `slack` of this one's, and so is
    its value at any point.
    """

    constant: fmpq
    linear: Numbers
    matrix: Numbers
    slack: fmpq = field(default_factory=fmpq)

    def __len__(self) -> int:
        return len(self.linear)

    def __neg__(self) -> UnitForm:
        return UnitForm(-self.constant, -self.linear, -self.matrix, self.slack)

    @property
    def is_exact(self) -> bool:
        return self.linear.dtype == object

    @cached_property
    def rounded(self) -> UnitForm:
        """The same function with float coefficients."""
        if not self.is_exact:
            return self
        form = UnitForm(self.constant, to_floats(self.linear), to_floats(self.matrix))
        slack = self.slack + binary(ROUNDING * form.size + TINY)
        return UnitForm(self.constant, form.linear, form.matrix, slack)

    @cached_property
    def size(self) -> float:
        """The sum of the coefficients' magnitudes."""
        form = self.rounded
        return float(np.abs(form.linear).sum() + np.abs(form.matrix).sum())

    @cached_property
    def allowance(self) -> fmpq:
        """A bound on the rounding error of a sum of coefficients, each weighted by 1 at most."""
        if self.is_exact:
            return fmpq(0)
        return binary(4 * (len(self) + 4) * ROUNDING * self.size + TINY)

    @cached_property
    def least_width(self) -> float:
        """A lower estimate of the range's width, from values at vertices and along the axes."""
        form = self.rounded
        diagonal = form.matrix.diagonal()
        across = np.linalg.norm(form.matrix - np.diag(diagonal))
        return max(
            2 * float(np.abs(form.linear).sum()),
            2 * math.sqrt(2) * float(across),  # Twice the standard deviation over the vertices.
            abs(float(diagonal.sum())),
            float(np.abs(diagonal).max(initial=0)),
        )

    def above(self, variable_part: fmpq) -> fmpq:
        """Turn a computed bound on the terms in z into a rigorous bound on the function."""
        return self.constant + variable_part + self.slack + self.allowance

    def value(self, point: Numbers) -> fmpq:
        """The value at a point of the box: exact for an exact form, and otherwise not above it."""
        point = to_rationals(point) if self.is_exact else to_floats(point)
        computed = total(point * (self.linear + self.matrix @ point)) if len(self) else fmpq(0)
        return self.constant + computed - self.slack - self.allowance

    def fixed(self, ends: Indices) -> UnitForm:
        """What is left when each variable with a nonzero entry of `ends` is put at that end."""
        chosen, kept = np.flatnonzero(ends), np.flatnonzero(ends == 0)
        if not len(chosen):
            return self
        signs = ends[chosen].astype(self.linear.dtype)
        pull = self.matrix[:, chosen] @ signs
        return UnitForm(
            self.constant + total(signs * (self.linear[chosen] + pull[chosen])),
            self.linear[kept] + 2 * pull[kept],
            self.matrix[kept][:, kept],
            self.slack + self.allowance,
        )

    def halved(self, index: int, side: int) -> UnitForm:
        """The half of the box where z[index] has the sign `side`, stretched to [-1, 1] again."""
        linear, matrix = self.linear + side * self.matrix[index], self.matrix.copy()
        gain = side * to_rational(self.linear[index]) / 2 + to_rational(matrix[index, index]) / 4
        linear[index] /= 2
        matrix[index] /= 2
        matrix[:, index] /= 2
        return UnitForm(self.constant + gain, linear, matrix, self.slack + self.allowance)
