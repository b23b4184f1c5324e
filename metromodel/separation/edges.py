"""The `hull` method: the best line is an edge of the upper convex hull of the bounds.

Costing every edge would take quadratic time, so two facts rule most of them out.

- Weigh each x by 1/line(x). An edge is a local minimum only if the weighted mean of x falls
  under it, and that mean moves right from edge to edge. So no edge between one that was tried
  and its mean can win.
- The edges between two others lie in the triangle that those two make with the chord between
  them, and a concave function is least at a corner.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from functools import cache

import numpy as np
from flint import fmpq

from metromodel.hull import upper_hull
from metromodel.separation.piece import CHUNK, Estimate, Piece
from metromodel.separation.polynomials import ZERO, Polynomial, value_at
from metromodel.separation.region import Region
from metromodel.separation.standings import Search, Standings
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.exact_array import ROUNDING
from metromodel_solvers.rationals import nearest
from metromodel_solvers.solution import Stop

Point = tuple[fmpq, fmpq]


def search_edges(region: Region, deadline: Deadline) -> Search:
    [piece] = region.pieces
    chain = _Chain(piece)
    rough = cache(piece.rough_entropy)
    finalists: list[Polynomial] = []
    ceiling, stretches = math.inf, [(0, chain.edges - 1)]

    def visit(edge: int) -> tuple[int, int]:
        """The first and the last edge that this edge's weighted mean may fall under."""
        nonlocal ceiling
        line = chain.line(edge, edge + 1)
        first, last = chain.edges_over(_weighted_mean(piece, line))
        if first <= edge <= last:
            finalists.append(line)
            ceiling = min(ceiling, rough(line).upper)
        return first, last

    while stretches and not deadline.passed:
        left, right = stretches.pop()
        first = max(left + 1, visit(left)[0])
        if first > right:
            continue
        last = min(right - 1, visit(right)[1])
        if first > last:
            continue
        if 2 * (last - first) <= right - left:
            stretches.append((first, last))
            continue
        sides = [rough(chain.line(edge, edge + 1)) for edge in (left, right)]
        ceiling = min(ceiling, *(side.upper for side in sides))
        if min(corner.lower for corner in [*sides, rough(chain.line(left + 1, right))]) <= ceiling:
            middle = (first + last) // 2
            stretches += (first, middle), (middle + 1, last)

    standings = Standings(region)
    if stretches:
        standings.offer(chain.line(stretches[-1][0], stretches[-1][0] + 1))
    for line in finalists:
        if stretches or rough(line).lower <= ceiling:
            standings.offer(line, rough(line) if piece.accurate(line) else None)
    if stretches:
        return Search(standings, Stop.TIME_LIMIT, piece.own_entropy.lower)
    return Search(standings)


def _weighted_mean(piece: Piece, line: Polynomial) -> Estimate:
    intercept, slope, error = piece.in_floats(line)
    low, high = piece.ends
    size = max(-low, high)
    if error == math.inf or not 1e-150 < size < 1e140:
        return Estimate(0.0, math.inf)
    total = moment = 0.0
    for start in range(0, len(piece), CHUNK):
        x = piece.x.floats[start : start + CHUNK]
        weights = 1 / (x * slope + intercept)
        total += weights.sum()
        moment += (weights * x).sum()
    rounding = (64 + len(piece) / CHUNK) * ROUNDING * size + 4 * float(piece.x.error)
    return Estimate(moment / total, 2 * error * (high - low) + rounding)


def _through(left: Point, right: Point) -> Polynomial:
    slope = (right[1] - left[1]) / (right[0] - left[0])
    return left[1] - slope * left[0], slope


class _Chain:
    """The hull's vertices from left to right, with a bound of zero at each end of the span."""

    def __init__(self, piece: Piece) -> None:
        self._piece, self._rows = piece, upper_hull(piece.x, piece.bounds)
        self._known: dict[int, Point] = {}
        lower, upper = ((end, ZERO) for end in piece.span)
        self._head = [lower] if lower[0] < self._point(self._rows[0])[0] else []
        self._tail = [upper] if upper[0] > self._point(self._rows[-1])[0] else []
        if self._head:
            self._rows = self._rows[self._hidden(lower, 1) :]
        if self._tail:
            self._rows = self._rows[: len(self._rows) - self._hidden(upper, -1)]
        self.edges = len(self._head) + len(self._rows) + len(self._tail) - 1

    def _point(self, row: int) -> Point:
        if row not in self._known:
            self._known[row] = self._piece.x.exact([row])[0], self._piece.bounds.exact([row])[0]
        return self._known[row]

    def _hidden(self, end: Point, step: int) -> int:
        """How many vertices, counted from one side, the line from that end of the span covers."""
        rows = self._rows[::step]

        def stays(place: int) -> bool:
            return value_at(_through(*map(self._point, rows[place : place + 2])), end[0]) > 0

        return (
            0 if len(rows) < 2 or stays(0) else bisect_left(range(len(rows) - 1), True, key=stays)
        )

    def _vertex(self, place: int) -> Point:
        place -= len(self._head)
        if 0 <= place < len(self._rows):
            return self._point(self._rows[place])
        return (self._head if place < 0 else self._tail)[0]

    def _x(self, place: int) -> float:
        inner = place - len(self._head)
        if 0 <= inner < len(self._rows):
            return self._piece.x.floats[self._rows[inner]]
        return nearest(self._vertex(place)[0])

    def line(self, left: int, right: int) -> Polynomial:
        return _through(self._vertex(left), self._vertex(right))

    def edges_over(self, place: Estimate) -> tuple[int, int]:
        """The first and the last edge that may lie over an x."""
        vertices = range(self.edges + 1)
        first = bisect_left(vertices, place.lower, key=self._x)
        if first > self.edges or self._x(first) > place.upper:
            return first - 1, first - 1
        return first - 1, bisect_left(vertices, np.nextafter(place.upper, np.inf), key=self._x) - 1
