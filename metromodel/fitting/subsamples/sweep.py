"""The largest subsample of a plain line, in N² log N time however many rows are outliers.

Any admissible line can be lowered until it rests on some row's lower end. Turning about that
pivot, it meets each other row over an interval of slopes, so the best line through the pivot lies
where most of those intervals overlap. Widened floats rule out most pivots; the rest are exact.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metromodel.fitting.overlaps import deepest_points, ranked_ends, ranks, sorted_ranks
from metromodel.fitting.sample import Sample
from metromodel.fitting.subsamples.selection import Selection
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.exact_array import ROUNDING, UNDERFLOW, Floats, Rationals

# For each row, the first and last slope at which the line meets it; never, if first > last.
Slopes = tuple[NDArray[Any], NDArray[Any]]


def sweep_line(sample: Sample, deadline: Deadline) -> Selection:
    sweep, count = _Sweep(sample), len(sample)
    ceilings = np.full(count, count)
    for pivot in range(count):
        ceilings[pivot] = _depths(sweep.widened(pivot))[1].max()
        if deadline.passed:
            break
    seen = np.argsort(-ceilings[: pivot + 1], kind="stable")
    size, best = 0, dict[bytes, NDArray[np.bool_]]()
    for pivot in seen.tolist():
        if ceilings[pivot] < size + (len(best) > 1) or (best and deadline.passed):
            break
        if any(group.tobytes() not in best for group in _groups(sweep.widened(pivot), size)):
            for group in _groups(sweep.exact(pivot), size):
                if group.sum() > size:
                    size, best = int(group.sum()), {}
                best[group.tobytes()] = group
        ceilings[pivot] = 0
    rest = int(ceilings.max())
    unique = None if rest >= size + (len(best) > 1) else len(best) == 1
    return Selection(next(iter(best.values())), max(size, rest), unique)


class _Sweep:
    def __init__(self, sample: Sample) -> None:
        self._x, (self._lower, self._upper) = sample.x[:, 0], sample.ends
        self._columns, self._ends = ranks(self._x), ranked_ends(sample)
        self._rise_error = 4 * float(self._lower.error + self._upper.error)
        self._run_error = 4 * float(self._x.error)

    def widened(self, pivot: int) -> Slopes:
        """Intervals in floats that hold the exact ones."""
        height = self._lower.floats[pivot]
        with np.errstate(all="ignore"):
            run = self._x.floats - self._x.floats[pivot]
            low = (self._lower.floats - height - self._rise_error) / run
            high = (self._upper.floats - height + self._rise_error) / run
            first, last = np.minimum(low, high), np.maximum(low, high)
            share = 2 * self._run_error / np.abs(run) + 8 * ROUNDING
            first = first - np.abs(first) * share - UNDERFLOW
            last = last + np.abs(last) * share + UNDERFLOW
        unsure = ~((share < 0.5) & np.isfinite(first) & np.isfinite(last) & np.isfinite(run))
        first[unsure], last[unsure] = -np.inf, np.inf
        return self._with_own_column(first, last, pivot)

    def exact(self, pivot: int) -> Slopes:
        """The ranks of the exact slopes."""
        x, lower, upper = self._exact
        others = np.flatnonzero(self._columns != self._columns[pivot])
        run = x[others] - x[pivot]
        slopes = np.concatenate([(end[others] - lower[pivot]) / run for end in (lower, upper)])
        both = sorted_ranks(slopes.tolist()).reshape(2, len(others))
        first, last = np.zeros(len(x)), np.zeros(len(x))
        first[others], last[others] = both.min(axis=0), both.max(axis=0)
        return self._with_own_column(first, last, pivot)

    @cached_property
    def _exact(self) -> tuple[Rationals, Rationals, Rationals]:
        return self._x.exact(), self._lower.exact(), self._upper.exact()

    def _with_own_column(self, first: Floats, last: Floats, pivot: int) -> Slopes:
        """A row at the pivot's own x is met at every slope, or at none."""
        same = np.flatnonzero(self._columns == self._columns[pivot])
        starts, ends = self._ends
        met = (starts[same] <= starts[pivot]) & (starts[pivot] <= ends[same])
        first[same] = np.where(met, -np.inf, np.inf)
        last[same] = -first[same]
        return first, last


def _depths(slopes: Slopes) -> tuple[NDArray[Any], NDArray[Any]]:
    ever = slopes[0] <= slopes[1]
    return deepest_points(slopes[0][ever], slopes[1][ever])


def _groups(slopes: Slopes, least: int) -> Iterator[NDArray[np.bool_]]:
    """The largest groups of rows that one slope meets, if they have at least this many."""
    points, sizes = _depths(slopes)
    for point in points[sizes >= max(least, sizes.max())][:3]:
        yield (slopes[0] <= point) & (point <= slopes[1])
