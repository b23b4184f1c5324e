"""The Taylor polynomial of a function about the measured values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import Floats, Rationals
from metromodel_solvers.rationals import nearest


@dataclass(frozen=True)
class Expansion:
    """The value and its derivatives by the inputs that vary; None where there are none.

    The entries are rationals, whose size has no limit: a derivative may be past the range of a
    float while its product with an error is not. `noise` is the scatter seen in a black box.
    """

    value: fmpq
    gradient: Rationals | None
    hessian: Rationals | None
    noise: float = 0.0
    warnings: tuple[str, ...] = ()

    def slopes(self, spreads: Sequence[fmpq]) -> Floats:
        """The first derivatives, for inputs measured in their spreads."""
        assert self.gradient is not None
        return floats(self.gradient * rationals(spreads))

    def curvatures(self, spreads: Sequence[fmpq]) -> Floats:
        """The second derivatives, for inputs measured in their spreads."""
        assert self.hessian is not None
        return floats(self.hessian * np.outer(rationals(spreads), rationals(spreads)))


def rationals(values: Sequence[fmpq]) -> Rationals:
    return np.fromiter(values, dtype=object, count=len(values))


def floats(values: Rationals | Sequence[fmpq]) -> Floats:
    array = values if isinstance(values, np.ndarray) else rationals(values)
    return np.array([finite(value) for value in array.flat]).reshape(array.shape)


def finite(value: fmpq) -> float:
    result = nearest(value)
    if not abs(result) < 1e307:  # Leaves room for the sums that follow.
        raise InputError("a computed value is outside the range of a float; use other units")
    return result
