"""The best coefficients met so far, and what a search hands back."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from metromodel.separation.piece import Estimate
from metromodel.separation.region import NEAR, Region
from metromodel.separation.rows import Name, Row, Vector
from metromodel_solvers.solution import Stop

if TYPE_CHECKING:
    from metromodel.separation.results import Candidate


class Standings:
    """Feasible vectors of the least entropy. Vertices are compared exactly."""

    def __init__(self, region: Region) -> None:
        self.region = region
        self.entropies: dict[Vector, Estimate] = {}
        self.approximate: set[Vector] = set()
        # The least entropy of a vertex just outside the region, for which a neighbour stood in.
        self.floor = math.inf
        self._settled: set[Vector] = set()

    @property
    def ceiling(self) -> float:
        return min((entropy.upper for entropy in self.entropies.values()), default=math.inf)

    @property
    def bound(self) -> float:
        """What nothing beats, once the whole region has been searched."""
        return min([self.floor, *(entropy.lower for entropy in self.entropies.values())])

    @property
    def is_exact(self) -> bool:
        return self.floor > self.ceiling and self.approximate.isdisjoint(self.entropies)

    def ranked(self) -> list[Vector]:
        """The tied leaders, in an order that no method's path can change."""
        return sorted(self.entropies)

    def offer(self, vector: Vector, entropy: Estimate | None = None, exact: bool = True) -> None:
        if vector in self.entropies:
            return
        entropy = entropy or self.region.entropy(vector)
        for rival, other in list(self.entropies.items()):
            order = entropy.value - other.value
            if exact and rival not in self.approximate:
                if abs(order) <= entropy.error + other.error:
                    order = self.region.compare(vector, rival)
            elif abs(order) <= NEAR * len(self.region):
                if not self._alike(vector, rival):
                    continue
                # Two sightings of one optimum: an exact one stands, or else the better.
                order = -1 if exact else (order or 1) if rival in self.approximate else 1
            if order > 0:
                return
            if order < 0:
                del self.entropies[rival]
        self.entropies[vector] = entropy
        if not exact:
            self.approximate.add(vector)

    def settle(self, vertices: Mapping[Vector, Estimate], cutting: bool = True) -> list[Row]:
        """Offer the best vertices of the polyhedron. At one outside the region, return its cuts."""
        for vertex, entropy in sorted(vertices.items(), key=lambda item: item[1].value):
            if entropy.lower > self.ceiling + NEAR * len(self.region):
                break
            if vertex in self._settled:
                continue
            if not (cuts := self.region.cuts(vertex)):
                self.offer(vertex, entropy)
            elif neighbour := self.region.repaired(vertex, cuts):
                self.offer(neighbour, exact=False)
                self.floor = min(self.floor, entropy.lower)
            elif cutting:
                return cuts
            self._settled.add(vertex)
        return []

    def _alike(self, first: Vector, second: Vector) -> bool:
        pairs = zip(self.region.values(first), self.region.values(second), strict=True)
        return all(abs(a / b - 1) * 100 < 1 for a, b in pairs)


@dataclass
class Search:
    """How a search ended. `bound` is given if the search was cut short, or made by a solver."""

    standings: Standings
    stop: Stop = Stop.OPTIMAL
    bound: float | None = None
    # Whether the leaders, or the conflict, were checked in exact arithmetic.
    verified: bool = True
    programs: int = 0
    solver: str = ""
    conflict: tuple[Name, ...] = ()
    candidates: list[Candidate] = field(default_factory=list)
