"""Exact coefficient matrices, dense or sparse, made of pieces that are never copied."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from metromodel_solvers.exact_array import ROUNDING, ExactArray, Floats, Indices, Rationals

# Below this many entries a dense array is quicker than importing and building a sparse one.
DENSE_ENTRIES = 400_000


@dataclass(frozen=True, eq=False)
class Terms:
    """Row i is the sum over k of `values[i, k]` times the variable in `columns[i, k]`.

    Where all rows use the same distinct variables, `columns` is a single row: a dense matrix.
    """

    columns: Indices
    values: ExactArray

    @property
    def shared(self) -> bool:
        return self.columns.ndim == 1

    def take(self, rows: Any) -> Terms:
        return Terms(self.columns if self.shared else self.columns[rows], self.values[rows])


@dataclass(frozen=True, eq=False)
class Matrix:
    """The sum of several `Terms` over a program's `width` variables."""

    height: int
    width: int
    terms: tuple[Terms, ...]

    @classmethod
    def from_floats(cls, floats: Floats) -> Matrix:
        height, width = floats.shape
        return cls(height, width, (Terms(np.arange(width), ExactArray(floats)),))

    def take(self, rows: Indices) -> Matrix:
        return Matrix(len(rows), self.width, tuple(terms.take(rows) for terms in self.terms))

    def dense(self, rows: Indices | None = None) -> Floats:
        """The given rows, or all, as floats."""
        result = np.zeros((self.height if rows is None else len(rows), self.width))
        for terms in self.terms:
            floats = terms.values.floats
            _scatter(result, terms, rows, floats if rows is None else floats[rows])
        return result

    def exact(self, rows: Indices | None = None) -> Rationals:
        """The given rows, or all, as `fmpq` values."""
        if len(self.terms) == 1 and self._in_order:
            return self.terms[0].values.exact(rows)
        result = np.full((self.height if rows is None else len(rows), self.width), fmpq(0))
        for terms in self.terms:
            _scatter(result, terms, rows, terms.values.exact(rows))
        return result

    def sparse(self) -> Any:
        """The floats as a SciPy CSR array."""
        from scipy.sparse import coo_array

        rows, columns, values = self.entries()
        result = coo_array((values, (rows, columns)), (self.height, self.width)).tocsr()
        result.eliminate_zeros()
        return result

    def entries(self) -> tuple[Indices, Indices, Floats]:
        """Row, column and value of each non-zero term. A place may occur more than once."""
        parts = [(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))]
        for terms in self.terms:
            rows, places = np.nonzero(terms.values.floats)
            columns = terms.columns[places] if terms.shared else terms.columns[rows, places]
            parts.append((rows, columns, terms.values.floats[rows, places]))
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        return rows, columns, values

    def compressed(self) -> tuple[Indices, Indices, Floats]:
        """Row starts, columns and values: the CSR form that most solvers load."""
        if self.height * self.width > DENSE_ENTRIES:
            sparse = self.sparse()
            return sparse.indptr, sparse.indices, sparse.data
        dense = self.dense()
        rows, columns = np.nonzero(dense)
        return np.searchsorted(rows, np.arange(self.height + 1)), columns, dense[rows, columns]

    def times(self, points: Floats, rows: slice = slice(None)) -> Floats:
        """Each row's value (across) at each of the points (down)."""
        result = None
        for terms in self.terms:
            floats = terms.values.floats[rows]
            if terms.shared:
                part = points[:, terms.columns] @ floats.T
            else:
                part = (points[:, terms.columns[rows]] * floats).sum(axis=2)
            result = part if result is None else result + part
        if result is None:
            return np.zeros((len(points), len(range(self.height)[rows])))
        return result

    @cached_property
    def rounding(self) -> Floats:
        """`rounding @ abs(point)` bounds the error of any row's value computed in floats.

        It covers the coefficients' own error, the point's rounding, and any order of summation.
        """
        steps = self.width + sum(terms.values.shape[1] for terms in self.terms) + 4
        result = np.zeros(self.width)
        for terms in self.terms:
            error = terms.values.error + terms.values.largest * (steps * ROUNDING)
            result[terms.columns] += error if terms.shared else error.sum()
        return result * (1 + steps * ROUNDING)

    @cached_property
    def _in_order(self) -> bool:
        return np.array_equal(self.terms[0].columns, np.arange(self.width))


def _scatter(target: Any, terms: Terms, rows: Indices | None, values: Any) -> None:
    if terms.shared:
        target[:, terms.columns] += values
    else:
        columns = terms.columns if rows is None else terms.columns[rows]
        np.add.at(target, (np.arange(len(target))[:, None], columns), values)
