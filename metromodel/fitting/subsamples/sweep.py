"""The largest subsample by geometry, in a time that does not depend on the number of outliers.

With p coefficients, the set of a maximal subsample has an edge on which p − 1 rows, the pivots,
sit at an end of their intervals. Along such a line each other row is met over an interval, so the
best point is where most of those overlap. Widened floats rule out most lines; the rest are exact.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import comb

import numpy as np
from flint import fmpq_mat
from numpy.typing import NDArray

from metromodel.fitting.overlaps import deepest_points, sorted_ranks
from metromodel.fitting.sample import Sample
from metromodel.fitting.subsamples import elimination
from metromodel.fitting.subsamples.elimination import Balls, Pivot, Steps
from metromodel.fitting.subsamples.selection import Selection
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.exact_array import Rationals

Mask = NDArray[np.bool_]
_BATCH_VALUES = 30_000
# What one row on one line costs, and one batch of lines. They only choose between methods.
_ROW_SECONDS, _BATCH_SECONDS = 1e-7, 3e-4


def expected_seconds(sample: Sample) -> float:
    count, width = sample.design.shape
    if width > 12:
        return np.inf
    lines, batches = (comb(count, k) * 2**k for k in (width - 1, max(width - 2, 0)))
    return float(min(lines * count, 10**30) * _ROW_SECONDS + min(batches, 10**30) * _BATCH_SECONDS)


def sweep(sample: Sample, deadline: Deadline) -> Selection:
    search = _Sweep(sample)
    for _ in search.steps():
        if deadline.passed:
            return search.selection(finished=False)
    return search.selection(finished=True)


class _Sweep:
    def __init__(self, sample: Sample) -> None:
        self._table = _in_own_basis(sample)
        # Rows of one kind have equal terms, so that fixing one of them fixes all.
        self._kinds = sorted_ranks([tuple(row) for row in self._table[:-2].T.tolist()])
        self._size, self._best = 0, dict[bytes, Mask]()

    def selection(self, finished: bool) -> Selection:
        kept = next(iter(self._best.values()), np.zeros(len(self._kinds), dtype=bool))
        if not finished:
            return Selection(kept, len(kept), None)
        return Selection(kept, self._size, len(self._best) <= 1)

    def steps(self) -> Iterator[None]:
        """Do the search, pausing often enough for the caller to watch the clock."""
        if len(self._table) == 3:
            self._settle(())
        else:
            yield from self._below((), Balls.of(self._table))

    def _below(self, fixed: tuple[Pivot, ...], table: Balls) -> Iterator[None]:
        count, left = len(self._kinds), len(table.middle) - 3
        taken = np.isin(self._kinds, [self._kinds[row] for row, _ in fixed])
        rows = np.flatnonzero(~taken[: count - left + 1])
        rows = rows[rows > fixed[-1][0]] if fixed else rows
        step = max(1, _BATCH_VALUES // (2 * count))
        for start in range(0, len(rows), step):
            pivots = np.repeat(rows[start : start + step], 2)
            ends = np.tile([-2, -1], len(pivots) // 2)
            tables, doubtful = elimination.in_floats(table, pivots, ends)
            chosen = np.arange(len(pivots))
            if left == 1:
                settled = taken | (self._kinds == self._kinds[pivots, None])
                first, last = elimination.widened_steps(tables, settled)
                chosen = chosen[_overlap(first, last, self._wanted)]
            for place in chosen.tolist():
                line = (*fixed, (int(pivots[place]), int(ends[place])))
                if doubtful[place] and not self._are_independent(line):
                    continue
                if left > 1:
                    yield from self._below(line, Balls(*(part[:, place] for part in tables)))
                elif any(
                    g.tobytes() not in self._best for g in self._groups(first[place], last[place])
                ):
                    self._settle(line)
                    yield
            yield

    @property
    def _wanted(self) -> int:
        """The least size that would be news: a tie counts only until one has been seen."""
        return max(self._size + (len(self._best) > 1), 1)

    def _are_independent(self, pivots: tuple[Pivot, ...]) -> bool:
        terms = self._table[:-2, [row for row, _ in pivots]]
        return bool(fmpq_mat(terms.tolist()).rank() == len(pivots))

    def _settle(self, pivots: tuple[Pivot, ...]) -> None:
        for group in self._groups(*elimination.exact_steps(self._table, pivots)):
            if group.sum() > self._size:
                self._size, self._best = int(group.sum()), {}
            self._best[group.tobytes()] = group

    def _groups(self, first: Steps, last: Steps) -> list[Mask]:
        """Up to two of the largest groups of rows that one point meets, if they would be news."""
        ever = first <= last
        points, sizes = deepest_points(first[ever], last[ever])
        best = points[sizes >= max(self._wanted, sizes.max(initial=0))][:2]
        return [(first <= point) & (point <= last) for point in best]


def _in_own_basis(sample: Sample) -> Rationals:
    """Terms and then both ends (down) of each row (across), in terms of some independent rows.

    That leaves out dependent columns, and offsets such as Unix time, which floats cannot bear.
    """
    order = np.random.default_rng(0).permutation(len(sample))
    echelon, rank = fmpq_mat(sample.design.exact(order).T.tolist()).rref()
    terms = np.array(echelon.tolist()[: max(rank, 1)], dtype=object)
    ends = np.array([end.exact(order) for end in sample.ends], dtype=object)
    ends = ends - ends[0, (terms != 0).argmax(axis=1)] @ terms
    ends = ends / (np.abs(ends).max() or 1)
    return np.vstack([terms, ends])[:, np.argsort(order)]


def _overlap(first: Steps, last: Steps, least: int) -> Mask:
    """For each line, whether that many of its intervals have a point in common."""
    never = first > last
    starts, ends = (np.sort(np.where(never, np.nan, side), axis=1) for side in (first, last))
    reached = starts[:, least - 1 :] <= ends[:, : max(ends.shape[1] - least + 1, 0)]
    return np.asarray(reached.any(axis=1))
