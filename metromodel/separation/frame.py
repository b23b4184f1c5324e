"""The region in coordinates that suit floats, with each row kept exactly beside its floats.

A coordinate is the polynomial's value at one x of the table, over its value in a rough answer.
So every feasible point is positive, and the optimum is near (1, ..., 1) in any units.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from flint import fmpq, fmpq_mat

from metromodel.separation.polynomials import ONE
from metromodel.separation.region import Region
from metromodel.separation.rows import Row, Vector, dot
from metromodel_solvers.exact_array import Floats
from metromodel_solvers.rationals import nearest

# Far above the rounding of a sum of a few products, as a share of the sum of their sizes.
MARGIN = 1e-13


class Frame:
    """Rows `table @ (y, 1) ≥ 0`. The first are the table's: value ≥ bound, as shares of `rough`."""

    def __init__(self, region: Region, rough: Vector) -> None:
        self.size, self.count = region.size, len(region)
        scales = region.values(rough)
        shares = [
            [value / scale for value in (*row.coefficients, -row.lower)]
            for row, scale in zip(region.covers, scales, strict=True)
        ]
        design = fmpq_mat([row[:-1] for row in shares])
        self.nodes = _spread_rows(design)
        self._basis = fmpq_mat([shares[node][:-1] for node in self.nodes]).inv()
        moved = (design * self._basis).tolist()
        self.exact = [[*row, share[-1]] for row, share in zip(moved, shares, strict=True)]
        self.table = _floats(self.exact)
        self.values, self.bounds = self.table[:, :-1], -self.table[:, -1]
        # Add this to the sum of the logarithms of `values @ y` to get the entropy.
        self.offset = region.entropy(rough)
        self.add([*region.ends, *region.additions.rows])

    def add(self, rows: Sequence[Row]) -> range:
        """Add rows on the coefficients, and return their numbers."""
        moved = (fmpq_mat([row.coefficients for row in rows]) * self._basis).tolist()
        return self.append([[*left, -row.lower] for left, row in zip(moved, rows, strict=True)])

    def append(self, rows: Sequence[Sequence[fmpq]]) -> range:
        """Add rows that are in these coordinates already."""
        start = len(self.exact)
        self.exact += map(normalised, rows)
        self.table = np.concatenate([self.table, _floats(self.exact[start:])])
        return range(start, len(self.exact))

    def coefficients(self, point: Sequence[fmpq]) -> Vector:
        return tuple((self._basis * fmpq_mat(self.size, 1, list(point))).entries())

    def broken(self, point: Sequence[fmpq]) -> int | None:
        """The row that a point (y, 1) or a ray (y, 0) breaks most, if any: decided exactly."""
        floats = _floats([normalised(point)])[0]
        slack, doubt = self.table @ floats, MARGIN * (np.abs(self.table) @ np.abs(floats)) + 1e-300
        if (slack + doubt).min() < 0:
            return int((slack + doubt).argmin())
        close = np.flatnonzero(slack <= doubt).tolist()
        least, row = min(((dot(self.exact[row], point), row) for row in close), default=(0, 0))
        return row if least < 0 else None


def normalised(values: Sequence[fmpq]) -> list[fmpq]:
    size = max(map(abs, values)) or ONE
    return [value / size for value in values]


def _floats(rows: Sequence[Sequence[fmpq]]) -> Floats:
    return np.array([[nearest(value) for value in row] for row in rows])


def _spread_rows(design: fmpq_mat) -> list[int]:
    """Rows in terms of which the others are small: exact elimination with row pivoting."""
    chosen = []
    for column in range(design.ncols()):
        entries = [design[row, column] for row in range(design.nrows())]
        chosen.append(max(range(len(entries)), key=lambda row: abs(entries[row])))
        pivot = [design[chosen[-1], j] / entries[chosen[-1]] for j in range(design.ncols())]
        design = design - fmpq_mat(len(entries), 1, entries) * fmpq_mat([pivot])
    return chosen
