"""The checks that earn `verified`. They use the original data and trust no solver at all."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from flint import fmpq, fmpq_mat

from metromodel_solvers.deadline import Deadline
from metromodel_solvers.solution import Certificate, Stop
from metromodel_solvers.system import ZERO, System, Vector, as_matrix, broken_side, dot


def proved_bound(system: System, cost: Vector, multipliers: Mapping[int, fmpq]) -> fmpq | None:
    """The lower bound on `cost @ x` that the multipliers prove, or None if they prove nothing."""
    if not all(0 <= number < system.width + system.height for number in multipliers):
        return None
    # A wide program's multipliers are mostly on variables' bounds, which need no rows.
    numbers = [number for number in multipliers if number >= system.width]
    rows = system.rows(numbers)
    weights = fmpq_mat(1, len(rows), [multipliers[number] for number in numbers])
    combination = (weights * as_matrix(rows, system.width)).entries()
    sides = {number: (row.lower, row.upper) for number, row in zip(numbers, rows, strict=True)}
    total = ZERO
    for number, weight in multipliers.items():
        if number < system.width:
            combination[number] += weight
        lower, upper = system.bounds[number] if number < system.width else sides[number]
        side = lower if weight > 0 else upper
        if side is None:
            return None
        total += weight * side
    return total if combination == list(cost) else None


def satisfied(
    system: System,
    points: Sequence[Vector],
    *,
    rays: bool = False,
    deadline: Deadline | None = None,
) -> list[bool]:
    """Whether each point meets every constraint; for rays, whether no constraint ever stops it."""
    if not points:
        return []
    breaches = system.breaches(points, rays=rays, deadline=deadline)
    return [
        breach is None
        and not any(broken_side(*pair, rays) for pair in zip(point, system.bounds, strict=True))
        for point, breach in zip(points, breaches, strict=True)
    ]


def confirm(
    system: System,
    claims: Sequence[tuple[Stop, Vector, Certificate]],
    deadline: Deadline | None = None,
) -> list[bool]:
    """Whether each certificate proves its stop reason for minimising its cost.

    Claims come together because one pass over a tall program serves all their points.
    """
    holds = [_reasoning_holds(system, *claim) for claim in claims]
    points = {
        index: certificate.point
        for index, (_, _, certificate) in enumerate(claims)
        if holds[index] and certificate.point is not None
    }
    verdicts = satisfied(system, list(points.values()), deadline=deadline)
    for index, feasible in zip(points, verdicts, strict=True):
        holds[index] = feasible
    return holds


def _reasoning_holds(system: System, stop: Stop, cost: Vector, certificate: Certificate) -> bool:
    point, multipliers, ray = certificate.point, certificate.multipliers, certificate.ray
    if any(vector is not None and len(vector) != system.width for vector in (point, ray)):
        return False
    if stop is Stop.INFEASIBLE and multipliers is not None:
        contradiction = proved_bound(system, [ZERO] * system.width, multipliers)
        return contradiction is not None and contradiction > 0
    if point is None or any(point[j].q != 1 for j in system.program.integer.nonzero()[0]):
        return False
    if stop is Stop.OPTIMAL and multipliers is not None:
        bound = proved_bound(system, cost, multipliers)
        return bound is not None and bound == dot(cost, point)
    if stop is Stop.UNBOUNDED and ray is not None:
        return dot(cost, ray) < 0 and satisfied(system, [ray], rays=True)[0]
    return False
