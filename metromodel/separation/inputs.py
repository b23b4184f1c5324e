"""From a user's table, span and breaks to checked pieces."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from metromodel.separation.piece import Piece
from metromodel.separation.polynomials import ZERO, Span
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Indices
from metromodel_solvers.rationals import nearest, typed

HIGHEST_DEGREE = 8


class RowError(InputError):
    """A fault in one row, which a caller that knows the file can restate with its line."""

    def __init__(self, row: int, fault: str) -> None:
        super().__init__(row, fault)
        self.row, self.fault = row, fault

    def __str__(self) -> str:
        return f"row {self.row + 1} (index {self.row}): {self.fault}"


def vector(values: Any, name: str) -> ExactArray:
    array = ExactArray.of(values, name)
    if array.ndim != 1:
        raise InputError(f"{name} must be a list of numbers, not of shape {array.shape}")
    if not len(array):
        raise InputError(f"{name} is empty")
    return array


def label_of(values: Any, default: str) -> tuple[str, str]:
    """The name and unit of a table's column or a pandas series."""
    name, unit = getattr(values, "name", None), getattr(values, "unit", None)
    return name if isinstance(name, str) and name else default, unit if isinstance(
        unit, str
    ) else ""


def shown(value: fmpq) -> str:
    return f"{nearest(value):.15g}"


def checked_degree(degree: Any) -> int:
    whole = isinstance(degree, numbers.Integral) and not isinstance(degree, bool)
    if not (whole and 0 <= int(degree) <= HIGHEST_DEGREE):
        raise InputError(
            f"degree must be a whole number from 0 to {HIGHEST_DEGREE}, not {degree!r}"
        )
    return int(degree)


def require_positive(bounds: ExactArray) -> None:
    if bounds.floats.min() <= bounds.error and np.any(bad := bounds.signs() <= 0):
        row = int(bad.argmax())
        raise RowError(
            row,
            f"the bound is {bounds.floats[row]:g}, but an error bound must be above zero; for a "
            "signed error give its size, and for a zero give half the last digit",
        )


def checked_span(span: Any, x: ExactArray) -> Span:
    """The span as given, which must hold every x, or else the range of x."""
    if span is None:
        return _extreme(x, np.min), _extreme(x, np.max)
    ends = ExactArray.of(span, "span")
    if ends.shape != (2,):
        raise InputError("span must be two numbers, its lower and its upper end")
    lower, upper = ends.exact()
    if lower >= upper:
        raise InputError(f"span must run upward, not from {shown(lower)} to {shown(upper)}")
    if (row := first_outside(x, (lower, upper))) is not None:
        raise RowError(
            row, f"x = {x.floats[row]:.15g} is outside the span {shown(lower)} to {shown(upper)}"
        )
    return lower, upper


def first_outside(x: ExactArray, span: Span) -> int | None:
    if not x.size:
        return None
    low, high, slack = x.floats.min(), x.floats.max(), 2 * x.error
    if nearest(span[0]) < low - slack and high + slack < nearest(span[1]):
        return None
    outside = exceeds(x, span[1]) | exceeds(-x, -span[0])
    return int(outside.argmax()) if outside.any() else None


def exceeds(x: ExactArray, limit: fmpq) -> NDArray[np.bool_]:
    """Whether each x is above the limit, exactly."""
    rounded = nearest(limit)
    above = x.floats > rounded
    with np.errstate(over="ignore"):
        close = np.flatnonzero(np.abs(x.floats - rounded) <= 2 * x.error)
    if len(close):
        chosen, back = _alike(x, close)
        above[close] = (x.exact(chosen) > limit)[back]
    return above


def _extreme(x: ExactArray, choose: Any) -> fmpq:
    value = float(choose(x.floats))
    if x.is_plain:
        return typed(value)
    return choose(x.exact(np.flatnonzero(np.abs(x.floats - value) <= 2 * x.error)))


def _alike(x: ExactArray, rows: Indices) -> tuple[Indices, Indices | slice]:
    """Rows that stand for all the given ones, and which of them stands for each."""
    if not x.is_plain or len(rows) < 16:
        return rows, slice(None)
    _, first, back = np.unique(x.floats[rows], return_index=True, return_inverse=True)
    return rows[first], back


def folded(span: Span) -> Span:
    """The span of |x|."""
    lower, upper = span
    return max(lower, -upper, ZERO), max(upper, -lower)


def piece_numbers(x: ExactArray, breaks: Sequence[fmpq]) -> Indices:
    """The sub-range of each x. A break belongs to the sub-range below it."""
    owners = np.zeros(len(x), np.intp)
    for limit in breaks:
        owners += exceeds(x, limit)
    return owners


def split(x: ExactArray, bounds: ExactArray, span: Span, breaks: Any, degree: int) -> list[Piece]:
    limits = [] if breaks is None else ExactArray.of(breaks, "breaks").exact().ravel().tolist()
    if not limits:
        pieces = [Piece(x, bounds, span, degree)]
    else:
        spans = list(pairwise([span[0], *sorted(limits), span[1]]))
        if any(lower >= upper for lower, upper in spans):
            raise InputError(
                "breaks must differ from each other and lie strictly inside the span "
                f"{shown(span[0])} to {shown(span[1])}"
            )
        owners = piece_numbers(x, limits)
        members = (np.flatnonzero(owners == number) for number in range(len(spans)))
        pieces = [
            Piece(x[rows], bounds[rows], part, degree, rows)
            for rows, part in zip(members, spans, strict=True)
        ]
    for piece in pieces:
        _require_enough_points(piece)
    return pieces


def _require_enough_points(piece: Piece) -> None:
    needed = piece.degree + 1
    if len(set(piece.x.exact(range(min(needed, len(piece)))))) == needed:
        return
    if len(piece) and np.sum(np.diff(np.sort(piece.x.floats)) > 2 * piece.x.error) >= piece.degree:
        return
    if (count := len(set(piece.exact_x))) < needed:
        lower, upper = map(shown, piece.span)
        place = "there" if piece.rows is None else f"in the sub-range {lower} to {upper} there"
        raise InputError(
            f"degree {piece.degree} needs bounds at {needed} different x, but {place} "
            f"{'is' if count == 1 else 'are'} {count}"
        )
