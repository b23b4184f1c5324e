"""A program's linear constraints under one numbering: screened in floats, decided exactly."""

from __future__ import annotations

from bisect import bisect_right
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat

from metromodel_solvers.deadline import Deadline, OverrunError
from metromodel_solvers.exact_array import ROUNDING, UNDERFLOW, ExactArray, Floats, Indices
from metromodel_solvers.program import Program, Rows
from metromodel_solvers.rationals import nearest

Vector: TypeAlias = Sequence[fmpq]
Sides: TypeAlias = tuple[fmpq | None, fmpq | None]

ZERO, ONE = fmpq(0), fmpq(1)
_SHORT = 1024  # Up to this many rows are screened in one piece.
_CHUNK_VALUES = 65_536  # A pass over a tall block works in pieces that stay in the cache.
_REMEMBERED_ROWS, _REMEMBERED_POINTS = 20_000, 32
_SMALLEST_NORMAL = 2.0**-1022


class Row(NamedTuple):
    coefficients: list[fmpq]
    lower: fmpq | None
    upper: fmpq | None


class Breach(NamedTuple):
    """A constraint that a point breaks: at its lower side (+1) or its upper side (-1)."""

    number: int
    side: int


class Screen(NamedTuple):
    """Some rows as dense floats, with bounds on how far floats can be wrong about them."""

    numbers: Indices
    matrix: Floats
    lower: Floats
    upper: Floats
    rounding: Floats
    side_error: Floats
    weight: Floats


class System:
    """Constraints 0 to width - 1 are the variables' bounds; the blocks of rows follow."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.width = program.width
        self.starts = list(accumulate(map(len, program.rows), initial=self.width))
        self.height = self.starts[-1] - self.width
        self._rows: dict[int, Row] = {}
        self._suspects = np.zeros(0, np.intp)
        self._cleared: deque[tuple[bool, list[fmpq]]] = deque(maxlen=_REMEMBERED_POINTS)

    @cached_property
    def bounds(self) -> list[Sides]:
        lower, upper = (_sides(side, None) for side in (self.program.lower, self.program.upper))
        return list(zip(lower, upper, strict=True))

    def locate(self, number: int) -> tuple[Rows, int]:
        """The block that holds a row, and its place there."""
        block = bisect_right(self.starts, number) - 1
        return self.program.rows[block], number - self.starts[block]

    def split(self, numbers: Indices) -> Iterator[tuple[Rows, Indices]]:
        """Sorted row numbers as blocks, each with places in that block."""
        cuts = np.searchsorted(numbers, self.starts).tolist()
        for index, block in enumerate(self.program.rows):
            if cuts[index] < cuts[index + 1]:
                yield block, numbers[cuts[index] : cuts[index + 1]] - self.starts[index]

    def rows(self, numbers: Iterable[int]) -> list[Row]:
        """The exact constraints with these numbers."""
        numbers = list(numbers)
        try:
            return [self._rows[number] for number in numbers]
        except KeyError:
            pass
        if len(self._rows) > _REMEMBERED_ROWS:
            self._rows.clear()
        missing = sorted({number for number in numbers if number not in self._rows})
        fetched = [self._unit_row(number) for number in missing if number < self.width]
        for block, places in self.split(np.array(missing)):
            sides = _sides(block.lower, places), _sides(block.upper, places)
            fetched += map(Row, block.matrix.exact(places).tolist(), *sides)
        self._rows.update(zip(missing, fetched, strict=True))
        return [self._rows[number] for number in numbers]

    def _unit_row(self, variable: int) -> Row:
        coefficients = [ZERO] * self.width
        coefficients[variable] = ONE
        return Row(coefficients, *self.bounds[variable])

    def excess(self, block: Rows, points: Floats, *, relative: bool = False) -> Floats:
        """How far the worst of the points lies outside each row, in floats; negative inside.

        The rounding margin is taken off a relative excess, which is a share of the row's width,
        so positive means broken. It is added to a plain one, so negative means satisfied.
        """
        result = np.empty(len(block))
        step = max(256, _CHUNK_VALUES // max(len(points), 4))
        with np.errstate(all="ignore"):
            margin = _reach(points).max(axis=0) @ block.matrix.rounding + _side_error(block)
            for start in range(0, len(block), step):
                part = slice(start, start + step)
                values = block.matrix.times(points, part)
                lower, upper = block.lower.floats[part], block.upper.floats[part]
                worst = np.maximum(lower - values.min(axis=0), values.max(axis=0) - upper)
                if relative:
                    width = upper - lower
                    result[part] = (worst - margin) / np.where(width < np.inf, width + margin, 1)
                else:
                    result[part] = worst + margin
        return result

    def breaches(
        self, points: Sequence[Vector], *, rays: bool = False, deadline: Deadline | None = None
    ) -> list[Breach | None]:
        """For each point a row that it breaks, if any; None is a rigorous verdict on all rows.

        With `rays` they are directions, which break a row by heading for one of its finite sides.
        Raises OverrunError if many rows are still in doubt when the deadline is overrun.
        """
        if self.height <= _SHORT:
            return self._breaches(points, rays, None)
        # A ray along dependent columns, or a point on every row at once, leaves all rows to exact
        # arithmetic, and comes up again and again. Rationals compare far faster than they hash.
        keys = [(rays, _direction(point) if rays else list(point)) for point in points]
        new = [key for at, key in enumerate(keys) if key not in (*self._cleared, *keys[:at])]
        found = self._breaches([vector for _, vector in new], rays, deadline)
        self._cleared.extend(key for key, breach in zip(new, found, strict=True) if not breach)
        return [found[new.index(key)] if key in new else None for key in keys]

    def _breaches(
        self, points: Sequence[Vector], rays: bool, deadline: Deadline | None
    ) -> list[Breach | None]:
        if not points:
            return []
        floats = np.array([[nearest(value) for value in point] for point in points])
        floats = floats.reshape(len(points), self.width)
        found: list[Breach | None] = [None] * len(points)
        for screen in self._screens(floats, rays):
            if deadline and len(screen.numbers) == _SHORT and deadline.overrun:
                raise OverrunError
            open_points = [index for index, breach in enumerate(found) if breach is None]
            excess, margin, sides = _screened(screen, floats[open_points], rays)
            broken, doubtful = excess > margin, ~(excess < -margin)
            self.rows(screen.numbers[doubtful[~broken.any(axis=1)].any(axis=0)].tolist())
            for place, index in enumerate(open_points):
                if broken[place].any():
                    with np.errstate(over="ignore"):
                        size = np.where(broken[place], excess[place] * screen.weight, -1.0)
                    worst = int(size.argmax())
                    found[index] = Breach(int(screen.numbers[worst]), int(sides[place, worst]))
                elif doubtful[place].any():
                    chosen = doubtful[place]
                    found[index] = self._exact_breach(
                        screen.numbers[chosen].tolist(), screen.weight[chosen], points[index], rays
                    )
            if None not in found:
                break
        return found

    def _exact_breach(
        self, numbers: list[int], weights: Floats, point: Vector, ray: bool
    ) -> Breach | None:
        rows = self.rows(numbers)
        values = (as_matrix(rows, self.width) * fmpq_mat(self.width, 1, list(point))).entries()
        worst, found = -1.0, None
        for number, weight, row, value in zip(numbers, weights, rows, values, strict=True):
            if side := broken_side(value, (row.lower, row.upper), ray):
                limit = ZERO if ray else row.lower if side > 0 else row.upper
                size = abs(nearest(value - limit)) * float(weight)
                if not size <= worst:
                    worst, found = size, Breach(number, side)
        return found

    def _screens(self, points: Floats, rays: bool) -> Iterator[Screen]:
        """Screens that between them hold every row the points may break, likeliest first."""
        if self.height <= _SHORT:
            if self.height:
                yield self._whole
            return
        # Successive simplex pivots break the same few rows, and need no pass over the rest.
        if len(self._suspects):
            yield self._screen(self._suspects)
        for block, start in zip(self.program.rows, self.starts, strict=False):
            if not len(block):
                continue
            excess = self.excess(_recession(block) if rays else block, points)
            places = np.flatnonzero(~(excess < 0))
            places = places[np.argsort(-excess[places], kind="stable")]
            for first in range(0, len(places), _SHORT):
                numbers = np.sort(places[first : first + _SHORT]) + start
                if first == 0 and len(points) == 1:
                    kept = self._suspects if len(self._suspects) < 4 * _SHORT else numbers[:0]
                    self._suspects = np.union1d(kept, places[:128] + start)
                yield self._screen(numbers)

    @cached_property
    def _whole(self) -> Screen:
        return self._screen(np.arange(self.width, self.starts[-1]))

    def _screen(self, numbers: Indices) -> Screen:
        parts = [
            (
                block.matrix.dense(places),
                block.lower.floats[places],
                block.upper.floats[places],
                np.repeat(block.matrix.rounding[None], len(places), axis=0),
                np.full(len(places), _side_error(block)),
            )
            for block, places in self.split(numbers)
        ]
        matrix, lower, upper, rounding, side_error = map(np.concatenate, zip(*parts, strict=True))
        with np.errstate(all="ignore"):
            width = upper - lower
            size = np.where((width > 0) & (width < np.inf), width, np.abs(matrix).sum(axis=1))
            weight = 1 / np.clip(size, 1e-300, 1e300)
        return Screen(numbers, matrix, lower, upper, rounding, side_error, weight)


def broken_side(value: fmpq, sides: Sides, ray: bool = False) -> int:
    """+1 if the value is below its lower side, -1 if above its upper side, else 0."""
    lower, upper = sides
    if lower is not None and value < (ZERO if ray else lower):
        return 1
    if upper is not None and value > (ZERO if ray else upper):
        return -1
    return 0


def as_matrix(rows: Sequence[Row], width: int) -> fmpq_mat:
    return fmpq_mat(len(rows), width, [value for row in rows for value in row.coefficients])


def dot(left: Vector, right: Vector) -> fmpq:
    return sum((a * b for a, b in zip(left, right, strict=True) if a), ZERO)


def _direction(ray: Vector) -> list[fmpq]:
    size = max(map(abs, ray)) or ONE
    return [value / size for value in ray]


def _sides(side: ExactArray, places: Indices | None) -> list[fmpq | None]:
    finite = np.isfinite(side.floats if places is None else side.floats[places])
    if not finite.any():
        return [None] * len(finite)
    return [v if known else None for v, known in zip(side.exact(places), finite, strict=True)]


def _reach(points: Floats) -> Floats:
    # The small term covers a coordinate that underflowed when it was rounded to a float.
    return np.abs(points) + _SMALLEST_NORMAL


def _side_error(block: Rows) -> float:
    error = max(block.lower.error, block.upper.error)
    return float(error * (1 + 8 * ROUNDING) + UNDERFLOW * block.matrix.width)


def _recession(block: Rows) -> Rows:
    lower, upper = (_at_zero(side.floats) for side in (block.lower, block.upper))
    return Rows(block.name, block.matrix, ExactArray(lower), ExactArray(upper))


def _at_zero(side: Floats) -> Floats:
    return np.where(np.isfinite(side), 0.0, side)


def _screened(screen: Screen, points: Floats, rays: bool) -> tuple[Floats, Floats, Indices]:
    lower, upper = screen.lower, screen.upper
    if rays:
        lower, upper = _at_zero(lower), _at_zero(upper)
    with np.errstate(all="ignore"):
        values = points @ screen.matrix.T
        below, above = lower - values, values - upper
        margin = _reach(points) @ screen.rounding.T + screen.side_error
        # After an overflow the floats say nothing, and NaN leaves the row in doubt.
        excess = np.where(np.isfinite(values), np.maximum(below, above), np.nan)
    return excess, margin, np.where(below > above, 1, -1)
