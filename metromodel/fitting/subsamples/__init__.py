"""Consistent parts of inconsistent data. Each way of searching gives a `Selection`."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from metromodel.fitting.overlaps import deepest_points, ranked_ends
from metromodel.fitting.region import Region
from metromodel.fitting.subsamples.search import Search
from metromodel.fitting.subsamples.selection import Selection
from metromodel.fitting.subsamples.sweep import sweep_line
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.registry import SolverChoice

__all__ = ["Selection", "largest", "maximal"]

# The sweep of a line takes about this long for each pair of rows, however many are outliers.
_SWEEP_SECONDS = 1.5e-7
_ALWAYS_SWEPT = 1000


def largest(region: Region, solver: SolverChoice, deadline: Deadline) -> Selection:
    sample = region.sample
    if solver is None and region.is_plain and sample.dependence.is_line:
        if len(sample) <= _ALWAYS_SWEPT:
            return sweep_line(sample, deadline)
        # A few outliers among many rows are proved far sooner by their conflicts.
        patience = min(_SWEEP_SECONDS * len(sample) ** 2, deadline.remaining or np.inf)
        first = Search(
            region, solver, deadline if deadline.passed else Deadline(patience)
        ).largest()
        if first.unique is not None or deadline.passed:
            return first
        return first.improved_by(sweep_line(sample, deadline))
    return next(maximal(region, solver, deadline))


def maximal(region: Region, solver: SolverChoice, deadline: Deadline) -> Iterator[Selection]:
    """Every consistent subsample that no row can join, largest first."""
    if solver is None and region.is_plain and region.sample.dependence.is_constant:
        return _groups_of_constant(region)
    return Search(region, solver, deadline).each()


def _groups_of_constant(region: Region) -> Iterator[Selection]:
    starts, ends = ranked_ends(region.sample)
    points, sizes = deepest_points(starts, ends)
    equals = np.bincount(sizes)
    for group in np.argsort(-sizes, kind="stable"):
        size, point = int(sizes[group]), points[group]
        yield Selection((starts <= point) & (point <= ends), size, bool(equals[size] == 1))
