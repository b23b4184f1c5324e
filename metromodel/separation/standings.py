"""The best polynomials met so far, and what a search hands back."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from metromodel.separation.piece import Estimate, Piece
from metromodel.separation.polynomials import Polynomial, value_at
from metromodel_solvers.solution import Stop

if TYPE_CHECKING:
    from metromodel.separation.results import Candidate

# How close to the least entropy, for each row, an answer that is no exact vertex must come.
NEAR = 1e-9


class Standings:
    """Feasible polynomials of the least entropy. Vertices are compared exactly."""

    def __init__(self, piece: Piece) -> None:
        self.piece = piece
        self.entropies: dict[Polynomial, Estimate] = {}
        self.approximate: set[Polynomial] = set()

    @property
    def ceiling(self) -> float:
        return min((entropy.upper for entropy in self.entropies.values()), default=math.inf)

    def ranked(self) -> list[Polynomial]:
        """The tied leaders, in an order that no method's path can change."""
        return sorted(self.entropies)

    def offer(
        self, polynomial: Polynomial, entropy: Estimate | None = None, *, exact: bool = True
    ) -> None:
        if polynomial in self.entropies:
            return
        entropy = entropy or self.piece.entropy(polynomial)
        for rival, other in list(self.entropies.items()):
            if exact and rival not in self.approximate:
                close = abs(entropy.value - other.value) <= entropy.error + other.error
                order = self.piece.compare(polynomial, rival) if close else entropy.value - other.value
            else:
                order = entropy.value - other.value
                if abs(order) <= NEAR * len(self.piece):
                    if not self._alike(polynomial, rival):
                        continue
                    # Two sightings of one optimum: an exact one stands, or else the better.
                    order = -1 if exact else (order or 1) if rival in self.approximate else 1
            if order > 0:
                return
            if order < 0:
                del self.entropies[rival]
        self.entropies[polynomial] = entropy
        if not exact:
            self.approximate.add(polynomial)

    def _alike(self, first: Polynomial, second: Polynomial) -> bool:
        ratios = (value_at(first, x) / value_at(second, x) for x in self.piece.exact_x)
        return all(abs(ratio - 1) * 100 < 1 for ratio in ratios)


@dataclass
class Search:
    """How a search of one piece ended. `bound` is None where the leader is exactly optimal."""

    standings: Standings
    stop: Stop = Stop.OPTIMAL
    bound: float | None = None
    # Whether the bound, and the added constraints, hold in exact arithmetic.
    rigorous: bool = True
    programs: int = 0
    linear_programs: int = 0
    solver: str = ""
    candidates: list[Candidate] = field(default_factory=list)
