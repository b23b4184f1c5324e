"""Arrays of affine functions of the variables, with NumPy's operators and exact coefficients."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from metromodel.model import terms as algebra
from metromodel.model.blocks import Block, Shape, common_shape, flattened
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Indices
from metromodel_solvers.matrix import Terms

if TYPE_CHECKING:
    from metromodel.model.constraints import Constraint
    from metromodel.model.objectives import Nonlinear

Parts = tuple[tuple[Block, Terms], ...]


class Expression:
    """An array of `coefficients @ variables + constant`. Numbers mean the decimals typed."""

    # NumPy, pandas and ExactArray leave mixed arithmetic to us.
    __array_ufunc__ = None
    __array_priority__ = __pandas_priority__ = 10_000
    __affine__ = True

    def __init__(self, shape: Shape, parts: Parts, constant: ExactArray | None = None) -> None:
        """The entries are held flat, and a constant of None is zero."""
        self.shape, self._parts, self._constant = shape, parts, constant

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a scalar expression has no length")
        return self.shape[0]

    def __iter__(self) -> Iterator[Expression]:
        return (self[index] for index in range(len(self)))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        # One opaque object makes SciPy's sparse arrays hand `matrix @ expression` to us.
        wrapped = np.empty((), dtype=object)
        wrapped[()] = self
        return wrapped

    def __repr__(self) -> str:
        from metromodel.model.printing import expression_text

        return expression_text(self)

    def __getitem__(self, key: Any) -> Expression:
        return self._taken(self._places()[key])

    def reshape(self, *shape: Any) -> Expression:
        return Expression(self._places().reshape(*shape).shape, self._parts, self._constant)

    @property
    def T(self) -> Expression:
        return self._taken(self._places().T)

    def sum(self, axis: int | None = None) -> Expression:
        if axis is None or self.ndim == 1:
            return self.reshape(-1).__rmatmul__(np.ones(self.size))
        places = np.moveaxis(self._places(), axis, -1)
        return self._gathered(places.reshape(-1, places.shape[-1]), None, places.shape[:-1])

    def __add__(self, other: Any) -> Expression:
        if hasattr(other, "__nonlinear__"):
            return NotImplemented
        other = as_expression(other)
        shape = common_shape(self.shape, other.shape)
        left, right = self._broadcast(shape), other._broadcast(shape)
        constants = [part for part in (left._constant, right._constant) if part is not None]
        constant = sum(constants[1:], constants[0]) if constants else None
        return Expression(shape, left._parts + right._parts, constant)

    __radd__ = __add__

    def __pos__(self) -> Expression:
        return self

    def __neg__(self) -> Expression:
        return self._mapped(lambda values: -values)

    def __sub__(self, other: Any) -> Expression:
        return self + -(other if hasattr(other, "__nonlinear__") else as_expression(other))

    def __rsub__(self, other: Any) -> Expression:
        return -self + other

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Expression):
            return self._product(other, 0)
        return self._scaled(ExactArray.__mul__, ExactArray.of(other, "the factor"))

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Expression:
        if isinstance(other, Expression):
            raise InputError("an expression cannot be divided by another; multiply it out")
        return self._scaled(ExactArray.__truediv__, ExactArray.of(other, "the divisor"))

    def __pow__(self, exponent: Any) -> Nonlinear:
        if exponent != 2:
            raise InputError("the only power is 2; for more, use to_cvxpy() or to_pyomo()")
        return self._product(self, 0)

    def __rmatmul__(self, other: Any) -> Expression:
        if hasattr(other, "tocsr") and self.ndim == 1:
            return self._after_sparse(other.tocsr())
        matrix = ExactArray.of(other.toarray() if hasattr(other, "tocsr") else other, "the matrix")
        if not (0 < matrix.ndim <= 2 and 0 < self.ndim <= 2 and matrix.shape[-1] == len(self)):
            raise InputError(f"the shapes {matrix.shape} and {self.shape} do not match for @")
        shape = matrix.shape[:-1] + self.shape[1:]
        matrix = matrix.reshape((math.prod(matrix.shape[:-1]), len(self)))
        if self.ndim == 2:
            rows = np.tile(self._places().T, (len(matrix), 1))
            weights = matrix[np.repeat(np.arange(len(matrix)), self.shape[1])]
            return self._gathered(rows, weights, shape)
        parts = [(b, new) for b, old in self._parts for new in algebra.multiplied(matrix, old)]
        constant = None if self._constant is None else matrix @ self._constant
        return Expression(shape, tuple(parts), constant)

    def __matmul__(self, other: Any) -> Any:
        if isinstance(other, Expression):
            return self._product(other, 1)
        if hasattr(other, "tocsr"):
            return self.T.__rmatmul__(other.T).T
        return (ExactArray.of(other, "the matrix").transpose() @ self.T).T

    def between(self, lower: Any, upper: Any) -> Constraint:
        """The constraint `lower <= self <= upper`. Either side may be None or infinite."""
        from metromodel.model.constraints import linear

        return linear(self, lower, upper)

    def __le__(self, other: Any) -> Constraint:
        left, right = self._against(other)
        return left.between(None, right)

    def __ge__(self, other: Any) -> Constraint:
        if hasattr(other, "__norm__"):
            return NotImplemented
        left, right = self._against(other)
        return left.between(right, None)

    def __eq__(self, other: Any) -> Constraint:  # type: ignore[override]
        left, right = self._against(other)
        return left.between(right, right)

    def __lt__(self, other: Any) -> Constraint:
        raise InputError("a strict inequality cannot be a constraint; use <= or >=")

    __gt__ = __lt__

    def _against(self, other: Any) -> tuple[Expression, Any]:
        if hasattr(other, "__nonlinear__") or hasattr(other, "__norm__"):
            raise InputError("a constraint is linear, `norm(...) <= ...` or `semidefinite(...)`")
        if isinstance(other, Expression):
            return self - other, 0
        return self, ExactArray.of(other, "the constraint's side", infinite=True)

    def _product(self, other: Expression, ndim: int) -> Nonlinear:
        from metromodel.model.objectives import Nonlinear

        if self.ndim != ndim or other.shape != self.shape:
            raise InputError("expressions multiply as scalars by *, or as equal vectors by @")
        return Nonlinear(as_expression(0), ((self, other),))

    def _places(self) -> Indices:
        return np.arange(self.size).reshape(self.shape)

    def _mapped(self, change: Callable[[ExactArray], ExactArray]) -> Expression:
        parts = tuple((b, Terms(terms.columns, change(terms.values))) for b, terms in self._parts)
        return Expression(
            self.shape, parts, None if self._constant is None else change(self._constant)
        )

    def _scaled(self, operation: Callable[..., ExactArray], factor: ExactArray) -> Expression:
        if factor.ndim == 0:
            return self._mapped(lambda values: operation(values, factor))
        shape = common_shape(self.shape, factor.shape)
        flat = flattened(factor, shape)
        column = flat.reshape((len(flat), 1))
        return self._broadcast(shape)._mapped(
            lambda v: operation(v, column if v.ndim == 2 else flat)
        )

    def _taken(self, places: Any) -> Expression:
        rows = np.ravel(places)
        parts = tuple((block, terms.take(rows)) for block, terms in self._parts)
        constant = None if self._constant is None else self._constant[rows]
        return Expression(np.shape(places), parts, constant)

    def _broadcast(self, shape: Shape) -> Expression:
        if shape == self.shape:
            return self
        if self.size != 1:
            return self._taken(np.broadcast_to(self._places(), shape))
        count = math.prod(shape)
        parts = tuple((block, algebra.repeated(terms, count)) for block, terms in self._parts)
        constant = None if self._constant is None else self._constant.broadcast((count,))
        return Expression(shape, parts, constant)

    def _gathered(self, rows: Indices, weights: ExactArray | None, shape: Shape) -> Expression:
        parts = tuple((b, algebra.gathered(terms, rows, weights)) for b, terms in self._parts)
        if self._constant is None:
            return Expression(shape, parts)
        constants = self._constant[rows.ravel()].reshape(rows.shape)
        constants = constants if weights is None else constants * weights
        return Expression(shape, parts, constants @ np.ones(rows.shape[1]))

    def _after_sparse(self, matrix: Any) -> Expression:
        if matrix.shape[1] != len(self):
            raise InputError(f"the shapes {matrix.shape} and {self.shape} do not match for @")
        lengths = np.diff(matrix.indptr)
        filled = np.arange(lengths.max(initial=1)) < lengths[:, None]
        rows, weights = np.zeros(filled.shape, np.intp), np.zeros(filled.shape, matrix.dtype)
        rows[filled], weights[filled] = matrix.indices, matrix.data
        return self._gathered(rows, ExactArray.of(weights, "the matrix"), matrix.shape[:1])


class Variables(Expression):
    """A named block of variables, which is an expression like any other."""

    def __init__(self, block: Block) -> None:
        terms = Terms(np.arange(block.size)[:, None], ExactArray(np.ones((block.size, 1))))
        super().__init__(block.shape, ((block, terms),))
        self.name, self._block = block.name, block

    def _places(self) -> Indices:
        # Indexing in a loop must not cost a pass over the whole block each time.
        return self._parts[0][1].columns.reshape(self.shape)

    def __getitem__(self, key: Any) -> Expression:
        """By NumPy's rules, or by label."""
        if not isinstance(key, str):
            return super().__getitem__(key)
        if key not in (labels := self._block.labels or ()):
            raise InputError(
                f"{self.name!r} has no label {key!r}; it has {', '.join(labels) or 'none'}"
            )
        return self.reshape(-1)[labels.index(key)]


def as_expression(value: Any) -> Expression:
    """An expression as it is; numbers as a constant one."""
    if isinstance(value, Expression):
        return value
    if isinstance(value, list | tuple) and any(isinstance(entry, Expression) for entry in value):
        return stacked([as_expression(entry) for entry in value])
    constant = ExactArray.of(value, "the constant")
    return Expression(constant.shape, (), constant.reshape((constant.size,)))


def stacked(pieces: list[Expression]) -> Expression:
    """Expressions of one shape, along a new first axis."""
    if any(piece.shape != pieces[0].shape for piece in pieces):
        raise InputError("the expressions in a list must all have one shape")
    return concatenated(pieces).reshape(len(pieces), *pieces[0].shape)


def concatenated(pieces: list[Expression]) -> Expression:
    """All entries of the pieces, in order, as one vector."""
    flat = [piece.reshape(-1) for piece in pieces if piece.size]
    if len(flat) == 1:
        return flat[0]
    size, start = sum(piece.size for piece in flat), 0
    total = Expression((size,), ())
    for piece in flat:
        places = np.arange(size) - start
        inside = (places >= 0) & (places < piece.size)
        total += piece._taken(np.where(inside, places, 0)) * inside
        start += piece.size
    return total
