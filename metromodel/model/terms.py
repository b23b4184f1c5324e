"""Linear algebra on the terms of one block of variables, exact and without needless copies."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from metromodel_solvers.exact_array import ExactArray, Indices, column_stack
from metromodel_solvers.matrix import Terms


def repeated(terms: Terms, count: int) -> Terms:
    """A single row, `count` times."""
    columns = terms.columns.ravel()
    values = terms.values.broadcast((count, len(columns)))
    return Terms(_shared_if_distinct(columns, count), values)


def multiplied(matrix: ExactArray, terms: Terms) -> list[Terms]:
    """The rows of `matrix @ terms`."""
    if terms.shared:
        return [Terms(terms.columns, matrix @ terms.values)]
    result = []
    for place in range(terms.columns.shape[1]):
        weights = terms.values[:, place]
        plain = weights.is_plain and bool(np.all(weights.floats == 1))
        columns = _shared_if_distinct(terms.columns[:, place], len(matrix))
        result.append(Terms(columns, matrix if plain else matrix * weights))
    return result


def gathered(terms: Terms, rows: Indices, weights: ExactArray | None) -> Terms:
    """Row i is the sum over k of `weights[i, k]` times row `rows[i, k]`."""
    chosen = terms.take(rows.ravel())
    values = chosen.values if weights is None else chosen.values * weights.reshape((rows.size, 1))
    shape = len(rows), rows.shape[1] * values.shape[1]
    return Terms(_by_row(chosen).reshape(shape), values.reshape(shape))


def joined(parts: Sequence[Terms]) -> Terms:
    """The sum of several terms as one."""
    columns = np.hstack([_by_row(part) for part in parts])
    return Terms(columns, column_stack([part.values for part in parts]))


def _by_row(terms: Terms) -> Indices:
    shape = terms.values.shape
    return terms.columns if terms.columns.shape == shape else np.broadcast_to(terms.columns, shape)


def _shared_if_distinct(columns: Indices, count: int) -> Indices:
    if len(set(columns.tolist())) == len(columns):
        return columns
    return np.broadcast_to(columns, (count, len(columns)))
