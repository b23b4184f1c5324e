"""Linear inequalities that the products of a point's coordinates always obey.

With z₀ = 1 and all |zᵢ| ≤ 1, any i < j < k give 1 ± zᵢzⱼ ± zᵢzₖ ± zⱼzₖ ≥ 0 for an even number
of minus signs: the sum is linear in each coordinate, and is 0 or 4 at every vertex. Those with
i = 0 are McCormick's rows, (1 ± zⱼ)(1 ± zₖ) ≥ 0.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from metromodel_solvers.exact_array import Floats, Indices

_SIGNS = np.array([[1.0, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])


@dataclass(frozen=True, eq=False)
class Triangles:
    """Some of the inequalities, for a matrix of products with `order` rows."""

    order: int
    corners: Indices  # One row (i, j, k) each.
    patterns: Indices  # Rows of _SIGNS.

    @classmethod
    def none(cls, order: int) -> Triangles:
        return cls(order, np.zeros((0, 3), dtype=np.intp), np.zeros(0, dtype=np.intp))

    @classmethod
    def mccormick(cls, order: int) -> Triangles:
        pairs = np.transpose(np.triu_indices(order - 1, 1)) + 1
        corners = np.insert(pairs, 0, 0, axis=1)
        return cls(order, np.repeat(corners, 4, axis=0), np.tile(np.arange(4), len(pairs)))

    def __len__(self) -> int:
        return len(self.patterns)

    def __getitem__(self, chosen: Any) -> Triangles:
        return Triangles(self.order, self.corners[chosen], self.patterns[chosen])

    def __add__(self, other: Triangles) -> Triangles:
        corners = np.vstack([self.corners, other.corners])
        return Triangles(self.order, corners, np.concatenate([self.patterns, other.patterns]))

    @cached_property
    def places(self) -> Indices:
        """Where each one's three products are in the flattened matrix, above the diagonal."""
        return self.corners[:, [0, 0, 1]] * self.order + self.corners[:, [1, 2, 2]]

    @cached_property
    def signs(self) -> Floats:
        return _SIGNS[self.patterns]

    def weighted(self, weights: Floats) -> Floats:
        """The symmetric M for which zᵀMz + Σ weights is the weighted sum of the left sides."""
        terms = (self.signs * weights[:, None]).ravel()
        upper = np.bincount(self.places.ravel(), terms, self.order**2).reshape(self.order, -1)
        return (upper + upper.T) / 2

    def among(self, kept: Indices) -> tuple[Triangles, Indices]:
        """Those within the rows `kept`, numbered anew, and where they stood here."""
        numbers = np.full(self.order, -1)
        numbers[kept] = np.arange(len(kept))
        corners = numbers[self.corners]
        inside = np.flatnonzero((corners >= 0).all(axis=1))
        return Triangles(len(kept), corners[inside], self.patterns[inside]), inside

    def most_violated(self, products: Floats, most: int, least_violation: float) -> Triangles:
        """Up to `most` further inequalities that `products` breaks."""
        later = np.triu_indices(self.order, 1)
        between, found, amounts = products[later], [], []
        for first in range(self.order - 2):
            start = np.searchsorted(later[0], first + 1)
            second, third, row = later[0][start:], later[1][start:], products[first]
            sides = _SIGNS @ np.stack([row[second], row[third], between[start:]])
            pattern, pair = np.nonzero(sides < -1 - least_violation)
            if len(pair) > most:  # Keeps the memory quadratic in the order.
                worst = np.argpartition(sides[pattern, pair], most)[:most]
                pattern, pair = pattern[worst], pair[worst]
            found.append(np.stack([np.full(len(pair), first), second[pair], third[pair], pattern]))
            amounts.append(sides[pattern, pair])
        if not found:
            return Triangles.none(self.order)
        worst = np.hstack(found)[:, np.argsort(np.concatenate(amounts))[: most + len(self)]]
        violated = Triangles(self.order, worst[:3].T, worst[3])
        return violated[np.flatnonzero(~np.isin(violated._keys(), self._keys()))[:most]]

    def _keys(self) -> Indices:
        return (self.places[:, 0] * self.order + self.corners[:, 2]) * 4 + self.patterns
