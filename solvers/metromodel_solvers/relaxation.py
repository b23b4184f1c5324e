"""What a backend sees of a linear program: conditioned, and only the rows that matter.

A tall program has few rows that decide anything. The backend starts with a handful. The rest
wait in a small pool that is cheap to test, and the pool is topped up by passes over all rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from metromodel_solvers.backends.protocol import Backend, attempt
from metromodel_solvers.conditioning import Change
from metromodel_solvers.conditioning.choice import spread
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.exact_array import ExactArray, Floats, Indices
from metromodel_solvers.matrix import Matrix
from metromodel_solvers.program import Objective, Program, Rows
from metromodel_solvers.solution import Solution, Stop
from metromodel_solvers.system import System

_WIDEST = 300
_POOL = 1024
_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Attempt:
    """A backend's solution, with the program it solved and what each of its rows stands for."""

    solution: Solution
    program: Program
    numbers: Indices
    factors: Floats
    # False if the clock stopped row generation, so that the point may break rows left out.
    complete: bool = True


class Relaxation:
    def __init__(self, system: System, change: Change, backend: Backend, generate: bool) -> None:
        self._system, self._change, self._backend = system, change, backend
        original, width = system.program, system.width
        lower, upper = change.bounds(original)
        self._program = replace(original, lower=lower, upper=upper, rows=())
        self._numbers, self._factors = np.zeros(0, np.intp), np.zeros(0)
        self._pool = _Pool(width)
        self._tall: list[tuple[Rows, int]] = []
        self._widened = False
        if len(change.mixed) and len((bounds := change.bound_rows(original))[1]):
            self._load(*change.rows(bounds[0]), bounds[1])
        for block, start in zip(original.rows, system.starts, strict=False):
            if generate and width <= _WIDEST and len(block) > max(200, 30 * width):
                self._tall.append((block, start))
                first = len(self._pool.numbers)
                self._offer(block, start, spread(len(block), max(_POOL, 20 * width)))
                self._activate(first + spread(len(self._pool.numbers) - first, 10 * width))
            elif len(block):
                self._load(*change.rows(block), np.arange(start, start + len(block)))

    def solve(self, objective: Objective, deadline: Deadline) -> Attempt:
        """One run of the backend on the rows loaded so far."""
        program = replace(self._program, objective=objective)
        solution = attempt(self._backend, program, deadline)
        return Attempt(solution, program, self._numbers, self._factors)

    def minimize(self, costs: Sequence[Floats], deadline: Deadline) -> list[Attempt]:
        """An attempt for each cost. A lone infeasible one stands for them all."""
        # The first optimum shows which rows lie near the feasible set, for all the others too.
        batches = [costs[:1], costs[1:]] if self._tall else [costs]
        attempts: list[Attempt] = []
        for batch in batches:
            attempts += self._converged([Objective.from_cost(cost) for cost in batch], deadline)
            if attempts and attempts[-1].solution.stop is Stop.INFEASIBLE:
                return attempts[-1:]
        return attempts

    def _converged(self, objectives: list[Objective], deadline: Deadline) -> list[Attempt]:
        attempts: dict[int, Attempt] = {}
        pending = list(range(len(objectives)))
        while pending:
            for index in pending:
                attempts[index] = self._within_pool(objectives[index], deadline)
                if attempts[index].solution.stop is Stop.INFEASIBLE:
                    return [attempts[index]]
            points = {i: z for i in pending if (z := attempts[i].solution.point) is not None}
            if not self._tall or not points:
                break
            if deadline.passed:
                attempts.update((i, replace(attempts[i], complete=False)) for i in pending)
                break
            self._top_up(np.array(list(points.values())))
            pending = [index for index, z in points.items() if len(self._pool.broken(z))]
        return list(attempts.values())

    def _within_pool(self, objective: Objective, deadline: Deadline) -> Attempt:
        earlier = None
        while True:
            found = self.solve(objective, deadline)
            stop, point = found.solution.stop, found.solution.point
            if stop is Stop.TIME_LIMIT and point is None:
                return earlier or found  # A looser relaxation still gives a bound.
            if not self._tall or stop is Stop.INFEASIBLE or deadline.passed:
                return found
            wanted = self._widen() if point is None else self._pool.broken(point)
            if not len(wanted):
                return found
            self._activate(wanted if point is None else wanted[: 5 * self._system.width])
            earlier = found

    def _widen(self) -> Indices:
        """Rows that may stop an unbounded relaxation: the pool, and each column's extremes."""
        if not self._widened:
            self._widened = True
            for block, start in self._tall:
                parts = [terms.values.floats for terms in block.matrix.terms]
                ends = [pick(part, axis=0) for part in parts for pick in (np.argmin, np.argmax)]
                self._offer(block, start, np.unique(np.concatenate([np.zeros(0, np.intp), *ends])))
        return np.flatnonzero(self._pool.waiting)[: 4 * _POOL]

    def _top_up(self, points: Floats) -> None:
        originals = self._change.point(points)
        for block, start in self._tall:
            excess = self._system.excess(block, originals, relative=True)
            known = self._pool.numbers
            excess[known[(known >= start) & (known < start + len(block))] - start] = -np.inf
            if np.any(excess > 0):
                self._offer(block, start, _largest(excess, max(_POOL, 20 * self._system.width)))

    def _offer(self, block: Rows, start: int, places: Indices) -> None:
        places = places[~np.isin(places + start, self._pool.numbers)]
        if len(places):
            self._pool.add(*self._change.rows(block.take(places)), places + start)

    def _activate(self, chosen: Indices) -> None:
        pool = self._pool
        pool.waiting[chosen] = False
        sides = ExactArray(pool.lower[chosen]), ExactArray(pool.upper[chosen])
        rows = Rows("generated", Matrix.from_floats(pool.matrix[chosen]), *sides)
        self._load(rows, pool.factors[chosen], pool.numbers[chosen])

    def _load(self, rows: Rows, factors: Floats, numbers: Indices) -> None:
        self._program = replace(self._program, rows=(*self._program.rows, rows))
        self._numbers = np.concatenate([self._numbers, numbers])
        self._factors = np.concatenate([self._factors, factors])


def _largest(values: Floats, count: int) -> Indices:
    """The places of the largest values, in order. A sample shows which need a closer look."""
    sample = values[:: max(1, len(values) // (16 * count))]
    floor = np.partition(sample, -count)[-count] if len(sample) > count else -np.inf
    near = np.flatnonzero(~(values < floor))
    count = min(count, len(near))
    return np.sort(near[np.argpartition(values[near], -count)[-count:]])


class _Pool:
    """Conditioned rows of tall blocks; those `waiting` have not gone to the backend."""

    def __init__(self, width: int) -> None:
        self.matrix, self.numbers = np.zeros((0, width)), np.zeros(0, np.intp)
        self.lower = self.upper = self.factors = np.zeros(0)
        self.waiting = np.zeros(0, dtype=bool)

    def add(self, rows: Rows, factors: Floats, numbers: Indices) -> None:
        self.matrix = np.concatenate([self.matrix, rows.matrix.dense()])
        self.lower = np.concatenate([self.lower, rows.lower.floats])
        self.upper = np.concatenate([self.upper, rows.upper.floats])
        self.factors = np.concatenate([self.factors, factors])
        self.numbers = np.concatenate([self.numbers, numbers])
        self.waiting = np.concatenate([self.waiting, np.ones(len(rows), dtype=bool)])

    def broken(self, point: Floats) -> Indices:
        """The waiting rows that the point breaks, worst first."""
        values = self.matrix @ point
        excess = np.maximum(self.lower - values, values - self.upper)
        found = np.flatnonzero((excess > _TOLERANCE) & self.waiting)
        return found[np.argsort(-excess[found])]
