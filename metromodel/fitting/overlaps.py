"""Which intervals overlap, decided exactly in N log N time."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metromodel.fitting.sample import Sample
from metromodel_solvers.exact_array import ExactArray, Indices, concatenate


def ranked_ends(sample: Sample) -> tuple[Indices, Indices]:
    """Whole numbers that compare as the rows' lower and upper ends do."""
    error, (lower, upper) = sample.error, sample.ends
    back: Any = slice(None)
    if sample.readings.is_plain and not (error.absolute.ndim or error.relative.ndim):
        # An instrument repeats its readings, and each distinct one is ranked once.
        _, first, back = np.unique(sample.readings.floats, return_index=True, return_inverse=True)
        lower, upper = lower[first], upper[first]
    both = _ranks(concatenate([lower, upper]))
    return both[: len(lower)][back], both[len(lower) :][back]


def _ranks(values: ExactArray) -> Indices:
    """Whole numbers in the order of the exact values; equal values get equal numbers."""
    if values.is_plain:
        return np.unique(values.floats, return_inverse=True)[1]
    order = np.argsort(values.floats)
    with np.errstate(over="ignore"):
        apart = np.diff(values.floats[order]) > 4 * values.error
    group = np.concatenate([[0], np.cumsum(apart)])
    crowded = np.bincount(group)[group] > 1
    finer = np.zeros(len(order), np.intp)
    finer[crowded] = sorted_ranks(values.exact(order[crowded]).tolist())
    result = np.empty(len(order), np.intp)
    result[order] = group * len(order) + finer
    return result


def sorted_ranks(values: Sequence[Any]) -> Indices:
    order = sorted(range(len(values)), key=values.__getitem__)
    steps = [values[a] != values[b] for a, b in pairwise(order)]
    result = np.zeros(len(values), np.intp)
    result[order[1:]] = np.cumsum(steps)
    return result


def deepest_points(starts: NDArray[Any], ends: NDArray[Any]) -> tuple[NDArray[Any], Indices]:
    """A point for each maximal group of overlapping closed intervals, and the group's size."""
    starts, ends = np.sort(starts), np.sort(ends)
    closed = np.searchsorted(ends, starts)
    # A group is maximal where some interval closes before the next one opens.
    last = np.flatnonzero(np.diff(closed, append=len(ends)))
    return starts[last], last + 1 - closed[last]


def isolated(starts: Indices, ends: Indices) -> Indices:
    """The intervals that overlap no other."""
    begun = np.searchsorted(np.sort(starts), ends, side="right")
    return np.flatnonzero(begun - np.searchsorted(np.sort(ends), starts) == 1)
