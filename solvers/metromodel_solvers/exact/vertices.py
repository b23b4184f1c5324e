"""Solving a tiny linear program by looking at every vertex."""

from __future__ import annotations

from itertools import combinations, product
from math import comb

from metromodel_solvers.exact.basis import Basis
from metromodel_solvers.system import ZERO, System, Vector, broken_side, dot

FEW_VERTICES = 200


def best_vertex(system: System, cost: Vector) -> dict[int, int] | None:
    """The tight constraints and their sides at a vertex that is feasible and cannot be improved.

    None if there are too many candidates, or if no vertex is optimal.
    """
    bounded = [j for j, sides in enumerate(system.bounds) if sides != (None, None)]
    if comb(len(bounded) + system.height, system.width) * 2**system.width > FEW_VERTICES:
        return None
    numbers = [*bounded, *range(system.width, system.width + system.height)]
    rows = dict(zip(numbers, system.rows(numbers), strict=True))
    for chosen in combinations(numbers, system.width):
        basis = Basis(system, chosen)
        try:
            multipliers = basis.express(cost)
        except ZeroDivisionError:
            continue
        for sides in product((1, -1), repeat=system.width):
            tight = dict(zip(chosen, sides, strict=True))
            limits = {n: rows[n].lower if side > 0 else rows[n].upper for n, side in tight.items()}
            if any(limits[n] is None or multipliers[n] * side < ZERO for n, side in tight.items()):
                continue
            point = basis.point(limits)
            if not any(broken_side(dot(row[0], point), row[1:]) for row in rows.values()):
                return tight
    return None
