"""Arrays of exact numbers that cost no more than floats until a row's exact value is needed."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, Protocol, TypeAlias

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from metromodel_solvers import exact_rows
from metromodel_solvers.errors import InputError
from metromodel_solvers.rationals import all_typed, nearest, rational

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Rationals: TypeAlias = NDArray[np.object_]
# Gives the exact values of some rows, or of the whole array for None. Sources are partials of
# module-level functions, never closures, so that arrays can be sent to other processes.
Source: TypeAlias = Callable[[Indices | None], Rationals]

# Twice the unit roundoff: the spare half covers rounding in the error bounds themselves.
ROUNDING = 2.0**-52
UNDERFLOW = 2.0**-1060
_GROWTH = 1 + 2.0**-48
# Tiny arrays are worked out at once, so that 0.1 + 0.2 - 0.3 is a true zero for solvers too;
# so are long chains of operations, which would otherwise overflow the stack.
_EAGER_SIZE = 4
_DEEPEST = 40


class Texts(Protocol):
    """The typed digits of a column, one row at a time."""

    def __getitem__(self, row: int, /) -> str: ...


class ExactArray:
    """Exact numbers, held as floats with a rigorous error bound and a way to get each exactly.

    Tall data are screened in floats; only rows that the floats cannot decide are made exact.
    An infinite entry (a missing bound) lives in `floats` alone, and its exact value means nothing.
    """

    __array_ufunc__ = None  # NumPy leaves `array + exact` to us.

    def __init__(
        self, floats: Any, source: Source | None = None, error: Any = None, depth: int = 0
    ) -> None:
        """Take over `floats` unchecked. With no source, each float means its shortest repr."""
        self.floats: Floats = np.asarray(floats, dtype=np.float64)
        self._source = source
        self._inherited_error = error
        self._depth = depth

    @classmethod
    def of(cls, values: Any, name: str = "values", *, infinite: bool = False) -> ExactArray:
        """Copy and check a user's numbers; errors call them `name`."""
        if hasattr(values, "__exact_array__"):
            values = values.__exact_array__()
        result = values if isinstance(values, ExactArray) else _convert(values, name)
        if not result.is_finite:
            bad = np.isnan(result.floats) if infinite else ~np.isfinite(result.floats)
            if bad.any():
                place = np.unravel_index(np.argmax(bad), bad.shape)
                kind = "NaN" if np.isnan(result.floats[place]) else "infinite or too large"
                raise InputError(f"{_entry_name(name, place)} is {kind}")
        return result

    @classmethod
    def from_rationals(cls, values: Any) -> ExactArray:
        """From `fmpq` values."""
        values = np.asarray(values, dtype=object)
        floats = np.array([nearest(value) for value in values.flat]).reshape(values.shape)
        return cls(_in_range(floats), partial(exact_rows.stored, values))

    @classmethod
    def from_decimals(cls, floats: Floats, texts: Texts) -> ExactArray:
        """From a column's correctly rounded floats and the plain decimals they were read from."""
        return cls(floats, partial(exact_rows.parsed, texts, len(floats)))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.floats.shape

    @property
    def ndim(self) -> int:
        return self.floats.ndim

    @property
    def size(self) -> int:
        return self.floats.size

    @property
    def is_plain(self) -> bool:
        """Whether each float simply means its shortest repr, so that equal floats are equal."""
        return self._source is None

    def __len__(self) -> int:
        return len(self.floats)

    def __repr__(self) -> str:
        return f"ExactArray({self.floats!r})"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.floats, dtype=dtype)

    @cached_property
    def _extent(self) -> Floats:
        return _column_extent(self.floats)

    @cached_property
    def is_finite(self) -> bool:
        if self.size == 1:
            return math.isfinite(self.floats.item())
        return bool(np.isfinite(self._extent).all())

    @cached_property
    def largest(self) -> Floats:
        """The largest finite magnitude in each column."""
        if self.is_finite:
            return self._extent
        return _column_extent(np.where(np.isfinite(self.floats), self.floats, 0.0))

    @cached_property
    def error(self) -> Floats:
        """For each column, a bound on the distance between a float and its exact value."""
        own = self.largest * ROUNDING + UNDERFLOW
        return own if self._inherited_error is None else own + self._inherited_error * _GROWTH

    def exact(self, rows: Any = None) -> Rationals:
        """The `fmpq` values of the given rows (indices from 0), or of everything."""
        if rows is not None:
            rows = np.asarray(rows, dtype=np.intp)
        if self._source is not None:
            return np.asarray(self._source(rows), dtype=object)
        floats = self.floats if rows is None else self.floats[rows]
        return exact_rows.objects(all_typed(floats.ravel())).reshape(floats.shape)

    def item(self) -> fmpq:
        """The exact value of an array with one entry."""
        return self.exact().item()

    def signs(self) -> Floats:
        """The exact sign of every entry."""
        signs = np.array(np.sign(self.floats), ndmin=1)
        if self._source is not None:
            doubtful = np.array(np.abs(self.floats) <= self.error, ndmin=1)
            rows = np.flatnonzero(doubtful.any(axis=tuple(range(1, doubtful.ndim))))
            if len(rows):
                values = self.exact(rows if self.ndim else None)
                exact = 1.0 * (values > 0) - 1.0 * (values < 0)
                signs[rows] = np.where(doubtful[rows], exact, signs[rows])
        return signs.reshape(self.shape)

    def __getitem__(self, key: Any) -> ExactArray:
        """Rows by NumPy's rules, optionally followed by a choice of columns."""
        if self._source is None:
            return ExactArray(self.floats[key])
        first, rest = (key[0], key[1:]) if isinstance(key, tuple) else (key, ())
        if isinstance(first, int | np.integer):
            row = self[[first]]
            chosen = row.reshape(row.shape[1:])
            return chosen[rest] if rest else chosen
        rows = np.arange(len(self))[first] if isinstance(first, slice) else np.asarray(first)
        if rows.dtype == bool:
            rows = np.flatnonzero(rows)
        rows = rows.astype(np.intp, copy=False)
        rows = np.where(rows < 0, rows + len(self), rows)
        floats = self.floats[first if isinstance(first, slice) else rows][(slice(None), *rest)]
        error = self._inherited_error
        if error is not None:
            error = np.broadcast_to(error, self.shape[1:])[rest]
        return _derived(floats, partial(exact_rows.taken, self, rows, rest), error, [self])

    def reshape(self, shape: tuple[int, ...]) -> ExactArray:
        floats = self.floats.reshape(shape)
        if floats.shape == self.shape:
            return self
        if self._source is None:
            return ExactArray(floats)
        error = None if self._inherited_error is None else np.max(self._inherited_error, initial=0)
        return _derived(floats, partial(exact_rows.reshaped, self, floats.shape), error, [self])

    def broadcast(self, shape: tuple[int, ...]) -> ExactArray:
        """Repeat entries by NumPy's rules, without copying them."""
        if shape == self.shape:
            return self
        floats = np.broadcast_to(self.floats, shape)
        source = self._source and partial(exact_rows.elementwise, np.positive, [self], shape)
        result = ExactArray(floats, source, self._inherited_error, self._depth + 1)
        result._extent = np.broadcast_to(self._extent, shape[1:])
        return result

    def transpose(self) -> ExactArray:
        if self._source is None or self.ndim < 2:
            return ExactArray(self.floats.T) if self.ndim > 1 else self
        return ExactArray.from_rationals(self.exact().T)

    def __neg__(self) -> ExactArray:
        return self._sign_changed(np.negative)

    def __abs__(self) -> ExactArray:
        return self._sign_changed(np.absolute)

    def _sign_changed(self, operation: np.ufunc) -> ExactArray:
        if self._source is None:
            return ExactArray(operation(self.floats))
        return _apply(operation, [self], self._inherited_error)

    def __add__(self, other: Any) -> ExactArray:
        return self._summed(np.add, other)

    def __sub__(self, other: Any) -> ExactArray:
        return self._summed(np.subtract, other)

    def __rsub__(self, other: Any) -> ExactArray:
        return self._summed(np.subtract, other, swapped=True)

    def _summed(self, operation: np.ufunc, other: Any, swapped: bool = False) -> ExactArray:
        if hasattr(other, "__affine__"):
            return NotImplemented
        other = ExactArray.of(other, infinite=True)
        if not swapped and other._is_lone(0) and other.ndim <= self.ndim:
            return self
        operands = [other, self] if swapped else [self, other]
        return _apply(operation, operands, self.error + other.error)

    def __mul__(self, other: Any) -> ExactArray:
        if hasattr(other, "__affine__"):
            return NotImplemented
        other = ExactArray.of(other)
        # A variable times a number is most of what a model built in loops does.
        if self._is_lone(1) and other.size == 1 and other.ndim <= self.ndim:
            return other.reshape(self.shape)
        return _apply(np.multiply, [self, other], _product_error(self, other))

    def _is_lone(self, value: int) -> bool:
        return self._source is None and self.size == 1 and self.floats.item() == value

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> ExactArray:
        other = ExactArray.of(other)
        if not other.signs().all():
            raise InputError("division by zero")
        least = np.min(np.abs(other.floats), initial=np.inf) - np.max(other.error) * _GROWTH
        if least <= np.max(other.error):
            return ExactArray.from_rationals(self.exact() / other.exact())
        with np.errstate(over="ignore"):
            error = (self.error + self.largest / least * other.error) / least
        return _apply(np.true_divide, [self, other], error)

    def __matmul__(self, other: Any) -> Any:
        """The product of a matrix with a vector or a matrix; lazy in the rows of the left one."""
        if hasattr(other, "__affine__"):
            return NotImplemented
        other = ExactArray.of(other)
        size = np.abs(other.floats)
        reach = self.largest @ size
        error = (
            self.error @ size
            + (self.largest + self.error).sum() * other.error
            + (reach * ROUNDING + UNDERFLOW) * (len(other) + 1)
        ) * (1 + len(other) * ROUNDING)
        with np.errstate(over="ignore", invalid="ignore"):
            floats = _in_range(self.floats @ other.floats)
        return _derived(floats, partial(exact_rows.multiplied, self, other), error, [self, other])

    def maximum(self, other: Any) -> ExactArray:
        other = ExactArray.of(other)
        return _apply(np.maximum, [self, other], np.maximum(self.error, other.error))

    def minimum(self, other: Any) -> ExactArray:
        other = ExactArray.of(other)
        return _apply(np.minimum, [self, other], np.maximum(self.error, other.error))


def concatenate(parts: Sequence[ExactArray]) -> ExactArray:
    """Join arrays along their rows."""
    if len(parts) == 1:
        return parts[0]
    floats = np.concatenate([part.floats for part in parts])
    if all(part._source is None for part in parts):
        return ExactArray(floats)
    error = np.max([np.broadcast_to(part.error, floats.shape[1:]) for part in parts], axis=0)
    return _derived(floats, partial(exact_rows.concatenated, parts), error, parts)


def column_stack(parts: Sequence[ExactArray]) -> ExactArray:
    """Set vectors and matrices side by side."""
    floats = np.column_stack([part.floats for part in parts])
    if all(part._source is None for part in parts):
        result = ExactArray(floats)
        if len(floats) == 1:  # One row is quicker to measure again than its many parts.
            return result
    else:
        errors = [np.broadcast_to(part.error, part.shape[1:] or 1) for part in parts]
        result = _derived(floats, partial(exact_rows.stacked, parts), np.concatenate(errors), parts)
    result._extent = np.hstack([part._extent for part in parts])
    return result


def _convert(values: Any, name: str) -> ExactArray:
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries; leave those rows out first")
    if hasattr(values, "columns") and len(set(map(str, values.dtypes))) > 1:
        # One array for a whole frame would turn its integers and float32s into other numbers.
        return column_stack([ExactArray.of(v, f"{name}[{key!r}]") for key, v in values.items()])
    try:
        array = np.asarray(values)
    except (ValueError, TypeError):
        raise InputError(f"{name} is not a regular array of numbers") from None
    kind = array.dtype.kind
    if array.dtype == np.float64:
        listed = isinstance(values, list | tuple) and np.any(np.abs(array) >= 2**53)
        if not listed:  # A list may mix floats with integers that no float holds.
            return ExactArray(np.array(array, order="C"))
        array = np.array(values, dtype=object)
    elif kind in "biu" and np.all(np.abs(array.astype(np.float64)) < 2**53):
        return ExactArray(array.astype(np.float64))
    elif kind == "f" and array.itemsize < 8:
        return ExactArray(array.astype(str).astype(np.float64))
    elif kind in "mM":
        if np.isnat(array).any():
            raise InputError(f"{name} has a missing time (NaT)")
        unit, count = np.datetime_data(array.dtype)
        if unit in ("Y", "M"):
            return _convert(array.astype(f"{kind}8[s]"), name)
        tick, second = np.array(count, f"m8[{unit}]"), np.timedelta64(1, "s")
        seconds = fmpq(int(tick // second)) if tick >= second else fmpq(1, int(second // tick))
        return _convert(array.astype(np.int64), name) * seconds
    exact, floats = np.empty(array.shape, dtype=object), np.empty(array.shape)
    for place in np.ndindex(array.shape):
        value = array[place]
        if isinstance(value, float | np.floating) and not np.isfinite(value):
            exact[place], floats[place] = fmpq(0), value
        else:
            exact[place] = rational(value, _entry_name(name, place))
            floats[place] = nearest(exact[place])
            if math.isinf(floats[place]):
                raise InputError(f"{_entry_name(name, place)} is outside the range of a float")
    return ExactArray(floats, partial(exact_rows.stored, exact))


def _entry_name(name: str, place: tuple[Any, ...]) -> str:
    return f"{name}[{', '.join(map(str, place))}]" if place else name


def _column_extent(floats: Floats) -> Floats:
    if floats.ndim == 0:
        return np.abs(floats)
    if floats.size < 4096:
        return np.abs(floats).max(axis=0, initial=0.0)
    if floats.ndim == 2 and floats.flags.c_contiguous and len(floats) > 256:
        # NumPy reduces long rows many times faster than short ones.
        whole = len(floats) // 128 * 128
        folded = floats[:whole].reshape(-1, 128 * floats.shape[1])
        extremes = np.stack([folded.max(axis=0), folded.min(axis=0)])
        floats = np.vstack([extremes.reshape(-1, floats.shape[1]), floats[whole:]])
    return np.maximum(floats.max(axis=0), -floats.min(axis=0))


def _in_range(floats: Floats) -> Floats:
    if not np.isfinite(floats).all():
        raise InputError("a computed value is outside the range of a float; use other units")
    return floats


def _product_error(left: ExactArray, right: ExactArray) -> Floats:
    with np.errstate(over="ignore"):
        return left.error * (right.largest + right.error) + right.error * left.largest


def _derived(floats: Floats, source: Source, error: Any, parts: Sequence[ExactArray]) -> ExactArray:
    depth = 1 + max(part._depth for part in parts)
    if np.size(floats) > _EAGER_SIZE and depth <= _DEEPEST:
        return ExactArray(floats, source, error, depth)
    result = ExactArray.from_rationals(source(None))
    result.floats = np.where(np.isinf(floats), floats, result.floats)
    return result


def _apply(operation: np.ufunc, operands: Sequence[ExactArray], error: Any) -> ExactArray:
    try:
        with np.errstate(over="raise", invalid="raise", under="ignore"):
            floats = operation(*(operand.floats for operand in operands))
    except FloatingPointError:
        floats = _in_range(np.array(np.inf))
    except ValueError:
        shapes = " and ".join(str(operand.shape) for operand in operands)
        raise InputError(f"the shapes {shapes} do not match") from None
    return _derived(
        floats, partial(exact_rows.elementwise, operation, operands, floats.shape), error, operands
    )
