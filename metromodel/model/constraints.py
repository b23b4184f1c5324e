"""Constraints: linear rows, second-order cones and semidefinite matrices."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from metromodel.model.blocks import Shape, common_shape, flat_sides, require_ordered
from metromodel.model.expressions import Expression, as_expression, concatenated
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray
from metromodel_solvers.program import Capability


@dataclass(frozen=True, eq=False, repr=False)
class Constraint:
    """`lower <= expression <= upper` with flat sides; or, with no sides, membership of a cone."""

    kind: Capability
    expression: Expression
    sides: tuple[ExactArray, ExactArray] | None = None

    @property
    def shape(self) -> Shape:
        return self.expression.shape

    def __bool__(self) -> bool:
        # Python would silently keep only half of `low <= x <= high`.
        raise InputError("a constraint is neither true nor false; for a range, use x.between(a, b)")

    def __repr__(self) -> str:
        from metromodel.model.printing import constraint_lines

        return "\n".join(constraint_lines(self))


@dataclass(frozen=True, eq=False)
class Norm:
    """The Euclidean length of an expression, waiting for its upper bound."""

    entries: Expression
    __norm__ = True
    __array_ufunc__ = None

    def __le__(self, radius: Any) -> Constraint:
        radius = as_expression(radius)
        if radius.size != 1:
            raise InputError(f"a norm is bounded by one number, not by shape {radius.shape}")
        return Constraint(Capability.SECOND_ORDER, concatenated([radius, self.entries]))

    def __ge__(self, other: Any) -> Constraint:
        raise InputError("a norm can only be bounded from above")


def norm(entries: Any) -> Norm:
    """For the second-order cone constraint `norm(entries) <= radius`."""
    return Norm(as_expression(entries))


def semidefinite(matrix: Any) -> Constraint:
    """The constraint that the symmetric part of a square expression is positive semidefinite."""
    square = as_expression(matrix)
    if square.ndim != 2 or square.shape[0] != square.shape[1]:
        raise InputError(f"a semidefinite constraint needs a square matrix, not {square.shape}")
    return Constraint(Capability.SEMIDEFINITE, square)


def linear(expression: Expression, lower: Any, upper: Any) -> Constraint:
    if isinstance(lower, Expression) or isinstance(upper, Expression):
        raise InputError("the sides of `between` are numbers; add two constraints instead")
    same = lower is upper
    lower, upper = (
        None if side is None else ExactArray.of(side, "the constraint's side", infinite=True)
        for side in (lower, upper)
    )
    shapes = [side.shape for side in (lower, upper) if side is not None]
    shape = common_shape(expression.shape, *shapes)
    sides = flat_sides(lower, upper, shape, "the constraint")
    if len(shapes) == 2 and not same:
        require_ordered(*sides, "the constraint")
    expression = expression._broadcast(shape)
    if (constant := expression._constant) is not None:
        sides = sides[0] - constant, sides[1] - constant
    return Constraint(Capability.LINEAR, Expression(shape, expression._parts), sides)
