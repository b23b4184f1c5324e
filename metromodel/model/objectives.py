"""Objectives beyond the linear: products of expressions, and sums of logarithms."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from metromodel.model.blocks import flattened
from metromodel.model.expressions import Expression, as_expression
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Floats


@dataclass(frozen=True, eq=False, repr=False)
class Nonlinear:
    """A scalar: `linear`, plus each pair's dot product, plus weighted sums of logarithms."""

    linear: Expression
    products: tuple[tuple[Expression, Expression], ...] = ()
    logs: tuple[tuple[Floats, Expression], ...] = ()
    __nonlinear__ = __affine__ = True
    __array_ufunc__ = None

    def __add__(self, other: Any) -> Nonlinear:
        other = as_objective(other)
        return Nonlinear(
            self.linear + other.linear, self.products + other.products, self.logs + other.logs
        )

    def __mul__(self, other: Any) -> Nonlinear:
        if hasattr(other, "__affine__") or (factor := ExactArray.of(other, "the factor")).ndim:
            raise InputError("a quadratic or log term can only be multiplied by a number")
        return Nonlinear(
            self.linear * factor,
            tuple((left * factor, right) for left, right in self.products),
            tuple((weights * factor.floats, arguments) for weights, arguments in self.logs),
        )

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Any) -> Nonlinear:
        return self * (ExactArray(1.0) / other)

    def __neg__(self) -> Nonlinear:
        return self * -1

    def __sub__(self, other: Any) -> Nonlinear:
        return self + -as_objective(other)

    def __rsub__(self, other: Any) -> Nonlinear:
        return -self + other

    def __le__(self, other: Any) -> Any:
        raise InputError(
            "quadratic and log terms can only be objectives; "
            "use norm(...) <= ..., or go through to_cvxpy() or to_pyomo()"
        )

    __ge__ = __le__

    def __repr__(self) -> str:
        from metromodel.model.printing import objective_text

        return objective_text(self)


def as_objective(value: Any) -> Nonlinear:
    if isinstance(value, Nonlinear):
        return value
    linear = as_expression(value)
    if linear.size != 1:
        raise InputError(f"an objective is one number, not of shape {linear.shape}; try .sum()")
    return Nonlinear(linear.reshape(()))


def sum_squares(entries: Any) -> Nonlinear:
    """The sum of the squares of an expression's entries."""
    flat = as_expression(entries).reshape(-1)
    return flat @ flat


def quadratic_form(vector: Any, matrix: Any) -> Nonlinear:
    """`vector @ matrix @ vector`. The matrix need be neither symmetric nor definite."""
    vector = as_expression(vector)
    return vector @ vector.__rmatmul__(matrix)


def sum_log(entries: Any, weights: Any = None) -> Nonlinear:
    """The sum, perhaps weighted, of the natural logarithms of an expression's entries."""
    arguments = as_expression(entries)
    given = ExactArray.of(1 if weights is None else weights, "weights")
    factors = np.array(flattened(given, arguments.shape).floats)
    return Nonlinear(as_expression(0), logs=((factors, arguments.reshape(-1)),))
