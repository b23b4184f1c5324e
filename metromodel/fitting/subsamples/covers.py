"""Few rows whose removal breaks every known conflict: a hitting set, with no big-M anywhere.

    minimise Σ dropped[i]   subject to   Σ dropped[i] over each conflict ≥ 1,   dropped binary

A short search in whole numbers settles easy cases exactly. The solver gets the rest.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterable

import numpy as np

from metromodel.model import Model
from metromodel.model.expressions import Expression
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.program import Capability
from metromodel_solvers.registry import SolverChoice, as_solver, choose_backend
from metromodel_solvers.solution import Stop

Rows = frozenset[int]

# How many conflicts the exact search may look at, summed over its nodes, before the solver does.
_SHORT_SEARCH = 60_000


class StoppedError(Exception):
    """Time ran out, or a solver gave up, before the question was settled."""


class Covers:
    """`verified` stays true until a solver's word is taken that there is no cover."""

    def __init__(self, solver: SolverChoice, deadline: Deadline) -> None:
        self._solver, self._deadline = solver, deadline
        self._conflicts: dict[Rows, None] = {}
        self._blocked: list[Rows] = []
        self._least = 0
        self.verified = True
        needs = frozenset({Capability.LINEAR, Capability.INTEGER})
        backend = as_solver(solver).backend
        linear = choose_backend(backend, frozenset({Capability.LINEAR}))[0]
        self._alone = linear.name == "exact" or not needs <= linear.capabilities()

    def add(self, conflict: Iterable[int]) -> None:
        self._conflicts[frozenset(conflict)] = None

    def block(self, rows: Rows) -> None:
        """From now on, no cover may drop all of these rows."""
        self._blocked.append(rows)

    def allows(self, rows: Rows) -> bool:
        return not any(blocked <= rows for blocked in self._blocked)

    def least(self) -> int:
        """No cover has fewer rows than this."""
        return max(self._least, len(_disjoint(list(self._conflicts))))

    def exhausted(self) -> bool:
        """Whether no cover of any size is left."""
        return self.find(len(frozenset().union(*self._conflicts))) is None

    def find(self, most: int) -> Rows | None:
        """A cover of at most this many rows; None if there is none."""
        if most < self._least or not self.allows(frozenset()):
            return None
        try:
            found = self._by_search(most, math.inf if self._alone else _SHORT_SEARCH)
        except _TooLongError:
            found = self._by_model(most)
        if found is None:
            self._least = most + 1
        return found

    def _by_search(self, most: int, work: float) -> Rows | None:
        """Depth first: the row in most conflicts is dropped, or else is kept for good."""
        stack = [(frozenset[int](), list(self._conflicts))]
        while stack:
            dropped, conflicts = stack.pop()
            while forced := {row for each in conflicts if len(each) == 1 for row in each}:
                dropped, conflicts = dropped | forced, [c for c in conflicts if not c & forced]
            if self._deadline.passed:
                raise StoppedError
            if (work := work - len(conflicts)) < 0:
                raise _TooLongError
            if not (all(conflicts) and self.allows(dropped)):
                continue
            if len(dropped) + len(_disjoint(conflicts)) > most:
                continue
            if not conflicts:
                return dropped
            row = _busiest(conflicts)
            stack.append((dropped, [each - {row} if row in each else each for each in conflicts]))
            stack.append((dropped | {row}, [each for each in conflicts if row not in each]))
        return None

    def _by_model(self, most: int) -> Rows | None:
        rows = sorted(frozenset().union(*self._conflicts, *self._blocked))
        model = Model("outliers")
        dropped = model.add_variables("dropped", len(rows), lower=0, upper=1, integer=True)
        model.add(_sums(self._conflicts, rows, dropped) >= 1, "conflicts")
        if self._blocked:
            sizes = np.array([len(each) for each in self._blocked])
            model.add(_sums(self._blocked, rows, dropped) <= sizes - 1, "found before")
        model.add(dropped.sum() <= most, "fewer")
        model.minimize(dropped.sum())
        best = model.solve(self._solver, time_limit=self._deadline, verify=False)
        if best.stop is Stop.INFEASIBLE:
            self.verified = False
            return None
        if best.objective is None:
            raise StoppedError
        found = frozenset(np.array(rows)[best.values["dropped"] > 0.5].tolist())
        if len(found) > most or not (
            self.allows(found) and all(found & c for c in self._conflicts)
        ):
            raise StoppedError
        if best.stop is Stop.OPTIMAL and len(found) > self.least():
            self._least, self.verified = len(found), False
        return found


class _TooLongError(Exception):
    pass


def _busiest(conflicts: list[Rows]) -> int:
    return Counter(row for each in conflicts for row in each).most_common(1)[0][0]


def _disjoint(conflicts: list[Rows]) -> list[Rows]:
    """Conflicts that share no row, so that each needs a row of its own. Lonely ones go first."""
    uses = Counter(row for each in conflicts for row in each).__getitem__
    taken, used = [], set[int]()
    for each in sorted(conflicts, key=lambda rows: sum(map(uses, rows))):
        if used.isdisjoint(each):
            taken.append(each)
            used |= each
    return taken


def _sums(groups: Collection[Rows], rows: list[int], dropped: Expression) -> Expression:
    from scipy.sparse import csr_array

    columns = np.searchsorted(rows, [row for group in groups for row in group])
    starts = np.cumsum([0, *map(len, groups)])
    return csr_array((np.ones(len(columns)), columns, starts), (len(groups), len(rows))) @ dropped
