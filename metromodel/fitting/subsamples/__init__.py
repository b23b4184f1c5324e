"""Consistent parts of inconsistent data. Each way of searching gives a `Selection`."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from metromodel.fitting.overlaps import deepest_points, ranked_ends
from metromodel.fitting.region import Region
from metromodel.fitting.subsamples.search import Search
from metromodel.fitting.subsamples.selection import Selection
from metromodel.fitting.subsamples.sweep import expected_seconds, sweep
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.registry import SolverChoice

__all__ = ["Selection", "largest", "maximal"]

# In expected seconds: a sweep that is always worth it, and one that never is.
_QUICK_SWEEP, _LONGEST_SWEEP = 0.3, 600.0
# The time that a named solver has for the model before the sweep takes over.
_SOLVERS_TURN = 10.0


def largest(region: Region, solver: SolverChoice, deadline: Deadline) -> Selection:
    """A few outliers are proved soonest by their conflicts, and many by the sweep."""
    sample = region.sample
    seconds = expected_seconds(sample) if region.is_plain else np.inf
    if seconds > _LONGEST_SWEEP or (solver is None and sample.dependence.is_constant):
        return next(maximal(region, solver, deadline))
    if solver is None and seconds <= _QUICK_SWEEP and deadline.remaining is None:
        return sweep(sample, deadline)
    patience = max(seconds / 3, 0.0 if solver is None else _SOLVERS_TURN)
    if (left := deadline.remaining) is not None:
        patience = min(patience, left) if left > 1.5 * seconds else left
    first = Search(region, solver, Deadline(patience)).largest()
    if first.unique is not None or deadline.passed:
        return first
    return first.improved_by(sweep(sample, deadline))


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
