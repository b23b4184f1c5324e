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

import numpy as np
from flint import fmpq

from metromodel.hull import upper_hull
from metromodel.separation.piece import CHUNK, Estimate, FloatLine, Piece
from metromodel.separation.polynomials import ZERO, Polynomial, value_at
from metromodel.separation.region import Region
from metromodel.separation.standings import Search, Standings
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.exact_array import ROUNDING, UNDERFLOW
from metromodel_solvers.rationals import nearest, typed
from metromodel_solvers.solution import Stop

Point = tuple[fmpq, fmpq]
_ACCURACY = 1e-7


def search_edges(region: Region, deadline: Deadline) -> Search:
    [piece] = region.pieces
    chain = _Chain(piece)
    finalists: set[int] = set()
    means: dict[int, tuple[int, int]] = {}
    ceiling, stretches = math.inf, [(0, chain.edges - 1)]

    def visit(edge: int) -> tuple[int, int]:
        """The first and the last edge that this edge's weighted mean may fall under."""
        if edge not in means:
            mean = _weighted_mean(piece, chain.in_floats(edge, edge + 1))
            first, last = means[edge] = chain.edges_over(mean)
            if first <= edge <= last:
                finalists.add(edge)
        return means[edge]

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
        sides = [chain.entropy(edge, edge + 1) for edge in (left, right)]
        known = [*sides, *(chain.entropy(edge, edge + 1) for edge in finalists)]
        ceiling = min(ceiling, *(entropy.upper for entropy in known))
        if min(corner.lower for corner in [*sides, chain.entropy(left + 1, right)]) <= ceiling:
            middle = (first + last) // 2
            stretches += (first, middle), (middle + 1, last)

    standings = Standings(region)
    if stretches:
        finalists.add(stretches[-1][0])
    elif len(finalists) > 1:
        ceiling = min(chain.entropy(edge, edge + 1).upper for edge in finalists)
        finalists = {edge for edge in finalists if chain.entropy(edge, edge + 1).lower <= ceiling}
    for edge in finalists:
        standings.offer(chain.line(edge, edge + 1))
    if stretches:
        return Search(standings, Stop.TIME_LIMIT, piece.own_entropy.lower)
    return Search(standings)


def _weighted_mean(piece: Piece, line: FloatLine) -> Estimate:
    intercept, slope, error = line
    low, high = piece.ends
    size = max(-low, high)
    if error == math.inf or not 1e-150 < size < 1e140:
        return Estimate(0.0, math.inf)
    total, moment, places = 0.0, 0.0, piece.x.floats
    for start in range(0, len(places), CHUNK):
        x = places[start : start + CHUNK]
        weights = np.reciprocal(x * slope + intercept)
        total += float(np.add.reduce(weights))
        moment += float(np.add.reduce(weights * x))
    rounding = (64 + len(places) / CHUNK) * ROUNDING * size + 4 * float(piece.x.error)
    return Estimate(moment / total, 2 * error * (high - low) + rounding)


def _through(left: Point, right: Point) -> Polynomial:
    slope = (right[1] - left[1]) / (right[0] - left[0])
    return left[1] - slope * left[0], slope


class _Chain:
    """The hull's vertices from left to right, with a bound of zero at each end of the span."""

    def __init__(self, piece: Piece) -> None:
        self._piece, self._rows = piece, upper_hull(piece.x, piece.bounds)
        lower, upper = map(nearest, piece.span)
        self._x = np.concatenate([[lower], piece.x.floats[self._rows], [upper]])
        self._x_error = float(piece.x.error) + ROUNDING * max(-lower, upper)
        self._y_error, self._width = float(piece.bounds.error), upper - lower
        self._entropies: dict[tuple[int, int], Estimate] = {}
        # Vertices are numbered with both ends counted. These lists hold the ones that remain.
        self._last = len(self._rows) + 1
        self._head, self._tail, self._inner = [0], [self._last], range(1, self._last)
        if self._at_end(0, 1):
            self._head = []
        else:
            self._inner = self._inner[self._hidden(0, self._inner) :]
        if self._at_end(self._last, self._last - 1):
            self._tail = []
        else:
            self._inner = self._inner[
                : len(self._inner) - self._hidden(self._last, self._inner[::-1])
            ]
        self.edges = len(self._head) + len(self._inner) + len(self._tail) - 1
        inner = self._x[self._inner.start : self._inner.stop]
        self._places = np.concatenate([self._x[self._head], inner, self._x[self._tail]])

    def _at_end(self, end: int, vertex: int) -> bool:
        close = abs(self._floats(end)[0] - self._floats(vertex)[0]) <= 2 * self._x_error
        return close and self._exact(end)[0] == self._exact(vertex)[0]

    def _hidden(self, end: int, vertices: range) -> int:
        """How many vertices, counted from one side, the line from that end of the span covers."""

        def stays(place: int) -> bool:
            pair = sorted(vertices[place : place + 2])
            (intercept, slope, doubt), x = self._rough(*pair), self._floats(end)[0]
            doubt += 2 * ROUNDING * (abs(intercept) + abs(slope * x)) + abs(slope) * self._x_error
            if doubt < abs(value := intercept + slope * x) < math.inf:
                return value > 0
            return value_at(_through(*map(self._exact, pair)), self._exact(end)[0]) > 0

        if len(vertices) < 2 or stays(0):
            return 0
        return bisect_left(range(len(vertices) - 1), True, lo=1, key=stays)

    def _floats(self, vertex: int) -> tuple[float, float]:
        if vertex in (0, self._last):
            return self._x.item(vertex), 0.0
        return self._x.item(vertex), self._piece.bounds.floats.item(self._rows.item(vertex - 1))

    def _exact(self, vertex: int) -> Point:
        if vertex in (0, self._last):
            return self._piece.span[vertex > 0], ZERO
        row, sides = self._rows.item(vertex - 1), (self._piece.x, self._piece.bounds)
        x, y = (typed(s.floats.item(row)) if s.is_plain else s.exact([row])[0] for s in sides)
        return x, y

    def _rough(self, left: int, right: int) -> tuple[float, float, float]:
        """The line through two vertices' floats, and how far it may be off anywhere on the span."""
        (x0, y0), (x1, y1) = self._floats(left), self._floats(right)
        if not 4 * self._x_error < x1 - x0 < math.inf:
            return 0.0, 0.0, math.inf
        slope = (y1 - y0) / (x1 - x0)
        shift = self._y_error + abs(slope) * self._x_error
        tilt = 4 * shift / (x1 - x0) + 2 * ROUNDING * abs(slope) + UNDERFLOW
        return y0 - slope * x0, slope, 2 * shift + 2 * tilt * self._width

    def _vertex(self, place: int) -> int:
        place -= len(self._head)
        return 0 if place < 0 else self._inner[place] if place < len(self._inner) else self._last

    def line(self, left: int, right: int) -> Polynomial:
        return _through(self._exact(self._vertex(left)), self._exact(self._vertex(right)))

    def in_floats(self, left: int, right: int) -> FloatLine:
        """`line` in floats. It is rounded from the exact line if the vertices lie too close."""
        line = self._piece.in_floats(*self._rough(self._vertex(left), self._vertex(right)))
        if line.error < _ACCURACY:
            return line
        return self._piece.in_floats(*map(nearest, self.line(left, right)))

    def entropy(self, left: int, right: int) -> Estimate:
        if (left, right) not in self._entropies:
            self._entropies[left, right] = self._piece.rough_entropy(self.in_floats(left, right))
        return self._entropies[left, right]

    def edges_over(self, place: Estimate) -> tuple[int, int]:
        """The first and the last edge that may lie over an x."""
        first = int(self._places.searchsorted(place.lower - self._x_error))
        return first - 1, int(self._places.searchsorted(place.upper + self._x_error, "right")) - 1
