"""The dual simplex method in rationals, from any starting basis.

Every constraint has two sides: a missing one stands at a distance larger than any number. So
any basis bounds the cost once each of its rows is put on the side that its multiplier asks for,
and no first phase is needed. Each pivot swaps in a constraint that the basis's vertex breaks.
"""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from flint import fmpq

from metromodel_solvers.deadline import Deadline, OverrunError
from metromodel_solvers.exact.basis import Basis, independent
from metromodel_solvers.solution import Certificate, Stop
from metromodel_solvers.system import ONE, ZERO, Breach, Sides, System, Vector, broken_side, dot


@dataclass(frozen=True)
class Answer:
    """The end of an exact search. `bound` is a proved lower bound on the cost, if there is one."""

    stop: Stop
    certificate: Certificate = field(default_factory=Certificate)
    bound: fmpq | None = None
    basis: Mapping[int, int] = field(default_factory=dict)
    work: str = ""


class Simplex:
    """Minimises `cost @ x`. `start` maps likely tight constraints, best first, to their sides."""

    def __init__(
        self,
        system: System,
        cost: Vector,
        start: Mapping[int, int],
        bounds: Sequence[Sides] | None = None,
    ) -> None:
        self._system, self._cost = system, cost
        self._bounds = system.bounds if bounds is None else bounds
        self._pivots, self._deadline = 0, Deadline()
        wanted = list(start)
        try:
            first = wanted[: system.width] if len(wanted) >= system.width else None
            self._basis = Basis(system, first or independent(system, wanted))
            self._multipliers = self._basis.express(cost)
        except ZeroDivisionError:
            self._basis = Basis(system, independent(system, wanted))
            self._multipliers = self._basis.express(cost)
        # +1 lower, -1 upper, 0 for a constraint with no sides that the cost leaves alone.
        self._sides = {n: self._first_side(n, start.get(n, 1)) for n in self._basis.numbers}
        # Multipliers of a random, infinitesimal change of cost. They break ties, so nothing cycles.
        self._nudges = dict.fromkeys(self._sides, ZERO)

    def guess(self) -> Answer | None:
        """The present vertex as the optimum, unchecked; None if it lies at infinity."""
        point, ray = self._vertex()
        return None if ray else self._answer(Stop.OPTIMAL, point)

    def stopped(self) -> Answer:
        """What the present basis proves when time has run out: a bound, if it has one."""
        return self._answer(Stop.TIME_LIMIT, None)

    def run(self, deadline: Deadline) -> Answer:
        chance, self._deadline = random.Random(0), deadline
        while True:
            point, ray = self._vertex()
            try:
                breach, point = self._along(point, ray) if ray else (self._breach(point), point)
            except OverrunError:
                return self.stopped()
            if breach is None:
                if ray and dot(self._cost, ray) < 0:
                    return self._finished(Stop.UNBOUNDED, Certificate(tuple(point), ray=tuple(ray)))
                return self._answer(Stop.OPTIMAL, point)
            if deadline.passed:
                return self.stopped()
            if conflict := self._pivot(breach, chance):
                return self._finished(Stop.INFEASIBLE, Certificate(multipliers=conflict))

    def _limits(self, number: int) -> Sides:
        if number < self._system.width:
            return self._bounds[number]
        row = self._system.rows([number])[0]
        return row.lower, row.upper

    def _limit(self, number: int, side: int) -> fmpq | None:
        return self._limits(number)[side < 0] if side else ZERO

    def _first_side(self, number: int, preferred: int) -> int:
        if multiplier := self._multipliers[number]:
            return 1 if multiplier > 0 else -1
        finite = (side for side in (preferred, 1, -1) if self._limit(number, side) is not None)
        return next((side for side in finite if side), 0)

    def _vertex(self) -> tuple[list[fmpq], list[fmpq] | None]:
        """The vertex, as a point plus infinitely much of a ray if it rests on a missing side."""
        limits = {number: self._limit(number, side) for number, side in self._sides.items()}
        point = self._basis.point({n: ZERO if v is None else v for n, v in limits.items()})
        if all(limit is not None for limit in limits.values()):
            return point, None
        outward = {n: -self._sides[n] * ONE if v is None else ZERO for n, v in limits.items()}
        return point, self._basis.point(outward)

    def _breach(self, vector: Vector, ray: bool = False) -> Breach | None:
        for number, (value, sides) in enumerate(zip(vector, self._bounds, strict=True)):
            if side := broken_side(value, sides, ray):
                return Breach(number, side)
        return self._system.breaches([vector], rays=ray, deadline=self._deadline)[0]

    def _along(self, start: list[fmpq], ray: list[fmpq]) -> tuple[Breach | None, list[fmpq]]:
        """A constraint that is broken however far one goes along the ray, or a feasible point."""
        if breach := self._breach(ray, ray=True):
            return breach, start
        point = start
        while breach := self._breach(point):
            coefficients = self._system.rows([breach.number])[0].coefficients
            if not (speed := dot(coefficients, ray)):
                break
            distance = 2 * (self._limit(*breach) - dot(coefficients, start)) / speed
            point = [here + distance * step for here, step in zip(start, ray, strict=True)]
        return breach, point

    def _pivot(self, entering: Breach, chance: random.Random) -> dict[int, fmpq] | None:
        """Swap the broken constraint in; if nothing can leave, return the conflict's weights."""
        coefficients = self._system.rows([entering.number])[0].coefficients
        rates = {n: entering.side * w for n, w in self._basis.express(coefficients).items() if w}
        steps = []
        for number, rate in rates.items():
            side, (lower, upper) = self._sides[number], self._limits(number)
            if side * rate < 0 or (lower is not None and lower == upper):
                continue
            if not self._multipliers[number] and not self._nudges[number]:
                self._nudges[number] = fmpq(side * chance.randrange(2**30, 2**31))
            steps.append((self._multipliers[number] / rate, self._nudges[number] / rate, number))
        if not steps:
            return {entering.number: entering.side * ONE} | {n: -r for n, r in rates.items()}
        step, nudge, leaving = min(steps)
        for weights, length in ((self._multipliers, step), (self._nudges, nudge)):
            for number, rate in rates.items():
                weights[number] -= length * rate
            del weights[leaving]
            weights[entering.number] = entering.side * length
        del self._sides[leaving]
        self._sides[entering.number] = entering.side
        self._basis = Basis(self._system, list(self._sides))
        self._pivots += 1
        return None

    def _answer(self, stop: Stop, point: list[fmpq] | None) -> Answer:
        multipliers = {number: weight for number, weight in self._multipliers.items() if weight}
        limits = [self._limit(number, self._sides[number]) for number in multipliers]
        if any(limit is None for limit in limits):
            return self._finished(stop, Certificate())
        certificate = Certificate(None if point is None else tuple(point), multipliers)
        return self._finished(stop, certificate, dot(list(multipliers.values()), limits))

    def _finished(self, stop: Stop, certificate: Certificate, bound: fmpq | None = None) -> Answer:
        return Answer(stop, certificate, bound, dict(self._sides), f"{self._pivots} exact pivots")
