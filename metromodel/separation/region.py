"""The coefficients that are allowed, for one piece or for pieces that a constraint links."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

from flint import fmpq

from metromodel.separation.additions import Additions
from metromodel.separation.inputs import shown
from metromodel.separation.piece import Estimate, Piece, product
from metromodel.separation.polynomials import ONE, ZERO, Polynomial, dips, powers, value_at
from metromodel.separation.rows import Name, Row, Vector
from metromodel_solvers.exact_array import ROUNDING
from metromodel_solvers.rationals import binary, nearest

# How close to the least entropy, for each row, an answer that is no exact vertex must come.
NEAR = 1e-9


class Region:
    """A polyhedron of `rows`, less what `cuts` take off: dips below zero, and added cones."""

    def __init__(self, pieces: Sequence[Piece], additions: Additions) -> None:
        self.pieces, self.additions = pieces, additions
        self.order = pieces[0].degree + 1
        self.size = self.order * len(pieces)
        # With additions: a vector that is well inside the region, once one is found.
        self.anchor: Vector | None = None

    def __len__(self) -> int:
        return sum(map(len, self.pieces))

    def parts(self, vector: Vector) -> Iterator[tuple[Piece, Polynomial]]:
        for number, piece in enumerate(self.pieces):
            yield piece, vector[number * self.order : (number + 1) * self.order]

    def values(self, vector: Vector) -> list[fmpq]:
        return [value_at(part, x) for piece, part in self.parts(vector) for x in piece.exact_x]

    def entropy(self, vector: Vector) -> Estimate:
        return total([piece.entropy(part) for piece, part in self.parts(vector)])

    @property
    def own_entropy(self) -> Estimate:
        return total([piece.own_entropy for piece in self.pieces])

    def compare(self, first: Vector, second: Vector) -> int:
        """The exact sign of the first one's entropy minus the second's."""
        ratios = [a / b for a, b in zip(self.values(first), self.values(second), strict=True)]
        above, below = product([r.p for r in ratios]), product([r.q for r in ratios])
        return (above > below) - (above < below)

    def _at(self, number: int, x: fmpq, lower: fmpq, name: Name) -> Row:
        before = [ZERO] * (number * self.order)
        after = [ZERO] * (self.size - len(before) - self.order)
        return Row([*before, *powers(x, self.order - 1), *after], lower, name)

    @cached_property
    def covers(self) -> list[Row]:
        """One row for each row of the table."""
        return [
            self._at(number, x, bound, piece.row(place))
            for number, piece in enumerate(self.pieces)
            for place, (x, bound) in enumerate(zip(piece.exact_x, piece.exact_bounds, strict=True))
        ]

    @cached_property
    def ends(self) -> list[Row]:
        return [
            self._at(number, end, ZERO, f"zero at {shown(end)}")
            for number, piece in enumerate(self.pieces)
            for end in piece.span
        ]

    def rows(self) -> list[Row]:
        """In the published order: a zero at each end of the span, and the table between them."""
        return [self.ends[0], *self.covers, *self.ends[1:], *self.additions.rows]

    def zero_at(self, number: int, x: fmpq) -> Row:
        """The cut that keeps one piece's polynomial from being negative at x."""
        piece = self.pieces[number]
        share = (x - piece.span[0]) / (piece.span[1] - piece.span[0])
        room = binary(nearest(share * (1 - share)) * piece.bounds.floats.max())
        return self._at(number, x, ZERO, f"zero at {shown(x)}")._replace(room=room)

    def cuts(self, vector: Vector) -> list[Row]:
        """Valid rows that cut off a point of the polyhedron. None if it is in the region."""
        found = [
            self.zero_at(number, x)
            for number, (piece, part) in enumerate(self.parts(vector))
            for x in dips(part, piece.span)
        ]
        return found + [cut for ball in self.additions.balls if (cut := ball.cut(vector))]

    def flat(self) -> Vector:
        """Each piece's greatest bound as a constant: in the region, if nothing was added."""
        return self._constants([max(piece.exact_bounds) for piece in self.pieces])

    def _constants(self, levels: Sequence[fmpq]) -> Vector:
        return tuple(each for level in levels for each in (level, *[ZERO] * (self.order - 1)))

    def repaired(self, vector: Vector, cuts: Sequence[Row]) -> Vector | None:
        """A point of the region next to a point of the polyhedron, if there is one that near."""
        if self.anchor is None:
            way = self._constants([ONE] * len(self.pieces))
        else:
            way = tuple(there - here for there, here in zip(self.anchor, vector, strict=True))
        moves = zip(self.values(way), self.values(vector), strict=True)
        speed = sum(abs(move / value) for move, value in moves) / len(self)
        reach = binary(NEAR / 4) / speed
        step = min(ONE, fmpq(2) ** (reach.p.bit_length() - reach.q.bit_length()))
        moved = tuple(here + step * move for here, move in zip(vector, way, strict=True))
        return moved if all(cut.holds(moved) for cut in cuts) and not self.cuts(moved) else None


def total(parts: Sequence[Estimate]) -> Estimate:
    value = math.fsum(part.value for part in parts)
    return Estimate(value, sum(part.error for part in parts) + ROUNDING * abs(value))
