"""The sources of an ExactArray: how each operation gives the exact values of some rows, or all."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import fmpq

from metromodel_solvers.rationals import rational

if TYPE_CHECKING:
    from metromodel_solvers.exact_array import ExactArray, Indices, Rationals, Texts


def objects(values: list[Any]) -> Rationals:
    return np.fromiter(values, dtype=object, count=len(values))


def stored(values: Rationals, rows: Indices | None) -> Rationals:
    return values if rows is None else values[rows]


def parsed(texts: Texts, count: int, rows: Indices | None) -> Rationals:
    return objects([rational(texts[i]) for i in (range(count) if rows is None else rows.tolist())])


def taken(array: ExactArray, chosen: Indices, rest: tuple, rows: Indices | None) -> Rationals:
    return array.exact(chosen if rows is None else chosen[rows])[(slice(None), *rest)]


def reshaped(array: ExactArray, shape: tuple[int, ...], rows: Indices | None) -> Rationals:
    if rows is None:
        return array.exact().reshape(shape)
    if array.shape[:1] == shape[:1]:
        return array.exact(rows).reshape((len(rows), *shape[1:]))
    return array.exact().reshape(shape)[rows]


def elementwise(
    operation: np.ufunc, operands: Sequence[ExactArray], shape: tuple, rows: Indices | None
) -> Rationals:
    values = [
        operand.exact(
            rows if operand.ndim == len(shape) and operand.shape[:1] == shape[:1] else None
        )
        for operand in operands
    ]
    result = np.asarray(operation(*values), dtype=object)
    return np.broadcast_to(result, shape if rows is None else (len(rows), *shape[1:]))


def multiplied(left: ExactArray, right: ExactArray, rows: Indices | None) -> Rationals:
    return left.exact(rows) @ right.exact() + fmpq(0)


def stacked(parts: Sequence[ExactArray], rows: Indices | None) -> Rationals:
    return np.column_stack([part.exact(rows) for part in parts])


def concatenated(parts: Sequence[ExactArray], rows: Indices | None) -> Rationals:
    if rows is None:
        return np.concatenate([part.exact() for part in parts])
    result = np.empty((len(rows), *parts[0].shape[1:]), dtype=object)
    start = 0
    for part in parts:
        inside = (rows >= start) & (rows < start + len(part))
        result[inside] = part.exact(rows[inside] - start)
        start += len(part)
    return result
