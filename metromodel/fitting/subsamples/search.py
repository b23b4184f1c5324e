"""Subsamples of any fit, by conflicts: drop a cover of those known, and see what is left.

If the rest is consistent, the cover is a set of outliers. If not, it holds a new conflict.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from metromodel.fitting.region import Region, measured_rows
from metromodel.fitting.subsamples.covers import Covers, Rows, StoppedError
from metromodel.fitting.subsamples.selection import Selection
from metromodel.fitting.subsamples.suspects import Suspects
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.exact_array import Indices
from metromodel_solvers.registry import SolverChoice

# Rows this many half-widths from the robust fit start out as outliers.
_SUSPECT = 1.5
_MOST_DOUBTFUL, _MOST_SEEDED = 50, 5000
_FIRST_SECONDS = 2.0


class Search:
    def __init__(self, region: Region, solver: SolverChoice, deadline: Deadline) -> None:
        self._region, self._solver, self._deadline = region, solver, deadline
        self._count = len(region.sample)
        self._covers, self._suspects = Covers(solver, deadline), Suspects(region.sample)
        self._best = frozenset(range(self._count))
        self._verified = True

    def largest(self) -> Selection:
        return next(self.each())

    def each(self) -> Iterator[Selection]:
        """At the time limit the last one given is the best found, with its bound."""
        try:
            self._start()
            while (better := self._find(len(self._best) - 1)) is not None:
                self._best = better
        except StoppedError:
            yield self._selection(self._best, None, self._covers.least())
            return
        current: Rows | None = self._best
        alone = True
        while current is not None:
            size = len(current)
            self._covers.block(current)
            try:
                rival = self._find(size)
            except StoppedError:
                yield self._selection(current, None if alone else False, size)
                return
            yield self._selection(current, alone and rival is None, size)
            try:
                current, alone = (self._next(size + 1), True) if rival is None else (rival, False)
            except StoppedError:
                yield self._selection(frozenset(range(self._count)), None, self._covers.least())
                return

    def _next(self, least: int) -> Rows | None:
        for size in range(least, self._count):
            if self._covers.exhausted():
                break
            if (found := self._find(size)) is not None:
                return found
        return None

    def _start(self) -> None:
        """A first subsample, which gets a moment even if no time is left, and first conflicts."""
        missed = frozenset(self._suspects.missed().tolist())
        left = self._deadline.remaining
        moment = Deadline(None if left is None else max(left, _FIRST_SECONDS))
        if len(kept := self._kept(missed)):
            verdict = self._region.take(kept).any_point(self._solver, moment)
            if verdict.consistent:
                self._best, self._verified = missed, verdict.verified
        suspects = frozenset(np.flatnonzero(self._suspects.misfit > _SUSPECT).tolist())
        # Each doubtful row can cost a linear program, and the conflicts below cost none.
        if len(missed - suspects) <= _MOST_DOUBTFUL or len(self._best) == self._count:
            self._best = min(self._best, self._completed(suspects), key=len)
        dropped = np.array(sorted(self._best)[:_MOST_SEEDED], dtype=np.intp)
        for conflict in self._suspects.conflicts(self._kept(self._best), dropped, 3):
            self._covers.add(conflict)

    def _find(self, most: int) -> Rows | None:
        """At most this many outliers whose removal leaves a subsample not yet given."""
        while most >= 0 and (cover := self._covers.find(most)) is not None:
            dropped = self._completed(cover)
            if len(dropped) <= most and self._covers.allows(dropped):
                return dropped
        return None

    def _completed(self, dropped: Rows) -> Rows:
        """These rows and as many more as it takes, noting each conflict on the way."""
        while len(kept := self._kept(dropped)):
            verdict = self._region.take(kept).any_point(self._solver, self._deadline)
            if verdict.consistent is None:
                raise StoppedError
            self._verified &= verdict.verified
            if verdict.consistent:
                break
            # A solver that names no conflict has still shown that these rows hold one.
            conflict = kept[measured_rows(verdict.conflict)] if verdict.conflict else kept
            self._covers.add(conflict.tolist())
            if not len(conflict):  # What the user added contradicts itself.
                return frozenset(range(self._count))
            dropped |= {int(conflict[self._suspects.misfit[conflict].argmax()])}
        return dropped

    def _kept(self, dropped: Rows) -> Indices:
        return np.delete(np.arange(self._count), list(dropped))

    def _selection(self, dropped: Rows, unique: bool | None, least: int) -> Selection:
        kept = np.ones(self._count, dtype=bool)
        kept[list(dropped)] = False
        bound = self._count - min(least, len(dropped))
        return Selection(kept, bound, unique, self._verified and self._covers.verified)
