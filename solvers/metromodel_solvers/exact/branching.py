"""Integer programs in rationals: enumeration that skips what an exact relaxation rules out."""

from __future__ import annotations

import heapq
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count

from flint import fmpq

from metromodel_solvers.deadline import Deadline
from metromodel_solvers.exact.simplex import Answer, Simplex
from metromodel_solvers.solution import Certificate, Stop
from metromodel_solvers.system import ZERO, Sides, System, Vector, dot

MOST_NODES = 100_000


def branch_and_bound(
    system: System,
    cost: Vector,
    deadline: Deadline,
    guess: Sequence[float] | None = None,
    most_nodes: int = MOST_NODES,
) -> Answer:
    """Minimise `cost @ x`. The integers of `guess`, if they are feasible, start the search."""
    root = Simplex(system, cost, {}).run(deadline)
    if root.stop is Stop.UNBOUNDED:
        # With rational data, one integer point and a ray of the relaxation make it unbounded.
        found = branch_and_bound(system, [ZERO] * system.width, deadline, guess, most_nodes)
        if found.stop is not Stop.OPTIMAL:
            return replace(found, bound=None)
        return replace(root, certificate=replace(root.certificate, point=found.certificate.point))
    if root.stop is not Stop.OPTIMAL:
        return root
    return _Search(system, cost, deadline, root).run(guess, most_nodes)


class _Search:
    def __init__(self, system: System, cost: Vector, deadline: Deadline, root: Answer) -> None:
        self._system, self._cost, self._deadline, self._root = system, cost, deadline, root
        self._integers: list[int] = system.program.integer.nonzero()[0].tolist()
        # A cost that only takes whole values lets every bound round up.
        self._whole = all(
            value.q == 1 if integer else not value
            for value, integer in zip(cost, system.program.integer, strict=True)
        )
        self._best: Answer | None = None
        self._order = count()

    def run(self, guess: Sequence[float] | None, most_nodes: int) -> Answer:
        bounds = list(self._system.bounds)
        if guess is not None:
            self._try_rounding(bounds, [fmpq(round(guess[j])) for j in self._integers])
        # Lowest bound first, and among equals the newest, which dives towards a solution.
        nodes = [(self._rounded(self._root.bound), 0, bounds, self._root.basis)]
        solved = 0
        while nodes and self._promising(nodes[0][0]):
            if solved >= most_nodes:
                return self._answer(Stop.WORK_LIMIT, nodes[0][0], solved)
            floor, _, bounds, basis = heapq.heappop(nodes)
            answer = self._relaxed(bounds, basis)
            solved += 1
            if answer.stop is Stop.TIME_LIMIT:
                return self._answer(Stop.TIME_LIMIT, floor, solved)
            if answer.stop is Stop.OPTIMAL and self._promising(self._rounded(answer.bound)):
                for child in self._children(answer, bounds):
                    node = self._rounded(answer.bound), -next(self._order), child, answer.basis
                    heapq.heappush(nodes, node)
        if self._best is None:
            return self._answer(Stop.INFEASIBLE, None, solved)
        return self._answer(Stop.OPTIMAL, self._best.bound, solved)

    def _relaxed(self, bounds: list[Sides], basis: Mapping[int, int]) -> Answer:
        return Simplex(self._system, self._cost, basis, bounds).run(self._deadline)

    def _try_rounding(self, bounds: list[Sides], values: list[fmpq]) -> None:
        for j, value in zip(self._integers, values, strict=True):
            narrowed = _narrowed(bounds, j, value, value)
            if narrowed is None:
                return
            bounds = narrowed
        answer = self._relaxed(bounds, dict.fromkeys(self._integers, 1))
        if answer.stop is Stop.OPTIMAL:
            self._best = answer

    def _children(self, answer: Answer, bounds: list[Sides]) -> list[list[Sides]]:
        point = answer.certificate.point or ()
        fractional = [j for j in self._integers if point[j].q != 1]
        if not fractional:
            self._best = answer
            return []
        j = min(fractional, key=lambda j: abs(2 * (point[j] - point[j].floor()) - 1))
        below = fmpq(point[j].floor())
        children = _narrowed(bounds, j, None, below), _narrowed(bounds, j, below + 1, None)
        return [child for child in children if child is not None]

    def _rounded(self, bound: fmpq) -> fmpq:
        return fmpq(bound.ceil()) if self._whole else bound

    def _promising(self, bound: fmpq) -> bool:
        return self._best is None or bound < self._best.bound

    def _answer(self, stop: Stop, bound: fmpq | None, solved: int) -> Answer:
        point = self._best.certificate.point if self._best else None
        assert point is None or bound is None or bound <= dot(self._cost, point)
        return Answer(stop, Certificate(point), bound, work=f"{solved} exact nodes")


def _narrowed(
    bounds: list[Sides], variable: int, lower: fmpq | None, upper: fmpq | None
) -> list[Sides] | None:
    lower = max((v for v in (lower, bounds[variable][0]) if v is not None), default=None)
    upper = min((v for v in (upper, bounds[variable][1]) if v is not None), default=None)
    if lower is not None and upper is not None and lower > upper:
        return None
    return [*bounds[:variable], (lower, upper), *bounds[variable + 1 :]]
