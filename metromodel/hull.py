"""The upper convex hull of points in the plane: exact in the typed decimals, in N log N time.

Floats propose the hull and settle every sign that they can; the rest are settled exactly.
"""

from __future__ import annotations

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from metromodel.double_floats import two_difference, two_product, typed_excess
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ROUNDING, UNDERFLOW, ExactArray, Floats, Indices

_FEW = 48  # Up to this many points, exact arithmetic alone is quicker than importing SciPy.
_CHUNK = 16_384  # Passes over tall data work in pieces that stay in the cache.
_SAMPLE = 2048
_NEIGHBOURS = np.array([[-1], [0], [1]])
_SHORT_DECIMAL = 1e15  # Decimals of up to 15 digits are the shortest repr of their float.


def upper_hull(x: ExactArray, y: ExactArray) -> Indices:
    """The indices of the strict vertices of the upper convex hull, from left to right.

    x may be unsorted and repeated. Of several equal points, the first stands for them all.
    """
    if x.ndim != 1 or x.shape != y.shape:
        raise InputError(f"x and y must be vectors of one length, not {x.shape} and {y.shape}")
    if len(x) <= _FEW:
        return _exact_hull(x, y)
    with np.errstate(all="ignore"):  # After an overflow, NaN leaves the sign to exact arithmetic.
        points = _in_order(x, y, _shortlist(x, y))
        if len(points) > 2:
            points = _without_dents(_without_covered(points))
    return points.rows


def _exact_hull(x: ExactArray, y: ExactArray) -> Indices:
    highest: dict[fmpq, tuple[fmpq, int]] = {}
    for row, (place, height) in enumerate(zip(x.exact(), y.exact(), strict=True)):
        if place not in highest or height > highest[place][0]:
            highest[place] = height, row
    chain: list[tuple[fmpq, fmpq]] = []
    for place in sorted(highest):
        point = place, highest[place][0]
        while len(chain) > 1 and _lift(*chain[-2], *chain[-1], *point) <= 0:
            chain.pop()
        chain.append(point)
    return np.array([highest[place][1] for place, _ in chain], dtype=np.intp)


def _lift(x0: fmpq, y0: fmpq, x1: fmpq, y1: fmpq, x2: fmpq, y2: fmpq) -> fmpq:
    """Positive where the middle point lies above the chord of the outer two."""
    return (x2 - x0) * (y1 - y0) - (y2 - y0) * (x1 - x0)


class _Points:
    """Some rows of the data, in strictly increasing order of x."""

    def __init__(self, data: tuple[ExactArray, ExactArray], rows: Indices, x: Floats, y: Floats):
        self.data, self.rows, self.x, self.y = data, rows, x, y
        # Whether floats compare as the exact values do.
        self._plain = data[0].is_plain and data[1].is_plain

    def __len__(self) -> int:
        return len(self.rows)

    def only(self, places: Indices | NDArray[np.bool_]) -> _Points:
        return _Points(self.data, self.rows[places], self.x[places], self.y[places])

    def above(self, left: Indices, middle: Indices, right: Indices) -> NDArray[np.bool_]:
        """Whether each middle point lies strictly above the chord from left to right."""
        result = np.empty(len(middle), dtype=bool)
        for start in range(0, len(middle), _CHUNK):
            part = slice(start, start + _CHUNK)
            triple = left[part], middle[part], right[part]
            result[part], doubtful = self._screen(*triple)
            if len(doubtful):
                result[start + doubtful] = self._decide(np.array([p[doubtful] for p in triple]))
        return result

    def peaks(self) -> NDArray[np.bool_]:
        """Whether each point lies strictly above the chord of its neighbours; the ends do."""
        result = np.ones(len(self), dtype=bool)
        for start in range(1, len(self) - 1, _CHUNK):
            stop = min(start + _CHUNK, len(self) - 1)
            triple = (slice(start + shift, stop + shift) for shift in (-1, 0, 1))
            result[start:stop], doubtful = self._screen(*triple)
            if len(doubtful):
                result[start + doubtful] = self._decide(start + doubtful + _NEIGHBOURS)
        return result

    def _screen(self, *triple: Indices | slice) -> tuple[NDArray[np.bool_], Indices]:
        """The floats' verdicts, and the places of those that rounding could have reversed."""
        (x0, x1, x2), (y0, y1, y2) = ([side[p] for p in triple] for side in (self.x, self.y))
        x_error, y_error = float(self.data[0].error), float(self.data[1].error)
        if len(x0) == _CHUNK and self._plain:
            # Data that span many decades are judged by the sizes in this piece alone.
            x_error = max(-x0.min(), x2.max()) * ROUNDING + UNDERFLOW
            y_error = max(max(-side.min(), side.max()) for side in (y0, y1, y2)) * ROUNDING
            y_error += UNDERFLOW
        run, rise, step = x2 - x0, y2 - y0, y1 - y0
        lift = run * step - rise * (x1 - x0)
        margin = (np.abs(rise) + np.abs(step)) * (4 * x_error) + np.abs(run) * (8 * y_error)
        margin += 32 * x_error * y_error + UNDERFLOW
        size = np.abs(lift)
        doubtful = np.flatnonzero(~((size > margin) & (size < np.inf)))
        if len(doubtful) and self.data[1].is_plain:  # Three equal heights leave no doubt.
            doubtful = doubtful[(rise[doubtful] != 0) | (step[doubtful] != 0)]
        return lift > 0, doubtful

    def _decide(self, triples: Indices) -> NDArray[np.bool_]:
        if triples.size > 60 and self._plain:
            x, y = _whole(self.x[triples]), _whole(self.y[triples])
            if x is not None and y is not None:
                # Floats are right about a large lift, and 64 bits, wrapping round, about the rest.
                rough = _lift(x[0], y[0], x[1], y[1], x[2], y[2])
                i, j = x.astype(np.int64), y.astype(np.int64)
                small = _lift(i[0], j[0], i[1], j[1], i[2], j[2])
                return np.where(np.abs(rough) > 2.0**60, rough > 0, small > 0)
            lift, margin = _fine_lift(self.x[triples], self.y[triples])
            result, doubtful = lift > 0, ~(np.abs(lift) > margin)
            result[doubtful] = self._exactly(triples[:, doubtful])
            return result
        return self._exactly(triples)

    def _exactly(self, triples: Indices) -> NDArray[np.bool_]:
        used, places = np.unique(triples, return_inverse=True)
        u, v = (side.exact(self.rows[used])[places.reshape(triples.shape)] for side in self.data)
        return _lift(u[0], v[0], u[1], v[1], u[2], v[2]) > 0


def _fine_lift(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The lift of each column's typed decimals to about 28 digits, and a bound on its error."""
    highs, lows = [], []
    for side in x, y:
        high, low = two_difference(side[1:], side[:1])
        excess = typed_excess(side)
        highs.append(high)
        lows.append(low + (excess[1:] - excess[:1]))
    run, rise, run_low, rise_low = highs[0][::-1], highs[1], lows[0][::-1], lows[1]
    high, low = two_product(run, rise)
    low += run * rise_low + run_low * (rise + rise_low)
    margin = np.abs(x).max(axis=0) * np.abs(y).max(axis=0) * 2.0**-88
    return (high[0] - high[1]) + (low[0] - low[1]), margin


def _whole(values: Floats) -> Floats | None:
    """The typed decimals times one power of ten, if that makes them all short whole numbers."""
    largest = np.abs(values).max()
    if largest >= _SHORT_DECIMAL:
        return None
    scale = float(10 ** int(min(22, np.log10(_SHORT_DECIMAL / largest) - 1e-9)))
    whole = np.rint(values * scale)
    return whole if np.array_equal(whole / scale, values) else None


def _shortlist(x: ExactArray, y: ExactArray) -> Indices | None:
    """The rows not clearly under the hull of a sample, if leaving the rest out saves sorting."""
    if len(x) < 16 * _SAMPLE:
        return None
    sample = np.arange(0, len(x), len(x) // _SAMPLE)
    sample = sample[np.argsort(x.floats[sample])]
    sample = sample[np.append(True, np.diff(x.floats[sample]) > 0)]
    if len(sample) < 3:
        return None
    corners = sample[_guess(x.floats[sample], y.floats[sample])]
    knots, heights = x.floats[corners], y.floats[corners]
    # The true hull is concave, so it is nowhere under the chords between these points.
    slopes = np.abs(np.diff(heights) / np.diff(knots))
    if np.any((slopes < 1e-290) & (np.diff(heights) != 0)):
        return None  # A slope near underflow has lost its digits.
    floor = heights - 16 * (y.error + slopes.max() * x.error)
    first, last = knots[0] + 4 * x.error, knots[-1] - 4 * x.error

    def kept(part: slice) -> NDArray[np.bool_]:
        place = x.floats[part]
        return ~(
            (y.floats[part] < np.interp(place, knots, floor)) & (place > first) & (place < last)
        )

    if not np.isfinite(np.diff(floor)).all() or kept(slice(_SAMPLE)).mean() > 0.5:
        return None
    starts = range(0, len(x), _CHUNK)
    return np.concatenate([s + np.flatnonzero(kept(slice(s, s + _CHUNK))) for s in starts])


def _in_order(x: ExactArray, y: ExactArray, rows: Indices | None) -> _Points:
    """The highest point at each x, from left to right."""
    rows = np.argsort(x.floats) if rows is None else rows[np.argsort(x.floats[rows])]
    places = x.floats[rows]
    # Whether each point may share its x with the one before it.
    tied = places[1:] == places[:-1] if x.is_plain else ~(np.diff(places) > 2 * x.error)
    if tied.any():
        tied = np.append(False, tied)
        if not x.is_plain:
            _settle_order(x, rows, tied)
        rows = _highest(y, rows, tied)
        places = x.floats[rows]
    return _Points((x, y), rows, places, y.floats[rows])


def _settle_order(x: ExactArray, rows: Indices, tied: NDArray[np.bool_]) -> None:
    """Put rows that floats cannot tell apart in exact order, and keep only the true ties."""
    close = np.flatnonzero(tied | np.roll(tied, -1))
    values = x.exact(rows[close])
    order = np.argsort(values, kind="stable")
    rows[close], values = rows[close[order]], values[order]
    tied[close[1:]] = values[1:] == values[:-1]


def _highest(y: ExactArray, rows: Indices, tied: NDArray[np.bool_]) -> Indices:
    """Of each run of tied rows, the first with the greatest y."""
    starts, run = np.flatnonzero(~tied), np.cumsum(~tied) - 1
    heights = y.floats[rows]
    near = heights >= np.maximum.reduceat(heights, starts)[run] - (0 if y.is_plain else 4 * y.error)
    if not y.is_plain:
        rivals = np.flatnonzero(near & (np.add.reduceat(near, starts, dtype=np.intp) > 1)[run])
        if len(rivals):
            values = y.exact(rows[rivals])
            fresh = np.append(True, np.diff(run[rivals]) > 0)
            tops = np.maximum.reduceat(values, np.flatnonzero(fresh))
            near[rivals] = values == tops[np.cumsum(fresh) - 1]
    return np.minimum.reduceat(np.where(near, rows, len(y)), starts)


def _guess(x: Floats, y: Floats) -> Indices:
    """The hull as floats see it: pooling adjacent slopes until they fall takes linear time."""
    from scipy.optimize import isotonic_regression

    runs = np.fmax(x[1:] - x[:-1], UNDERFLOW)
    return isotonic_regression((y[:-1] - y[1:]) / runs, weights=runs).blocks.astype(np.intp)


def _without_covered(points: _Points) -> _Points:
    """Drop the points that lie on or under the guessed hull, be the guess right or wrong."""
    if len(points) > _CHUNK:
        pieces = [slice(s, s + _CHUNK + 1) for s in range(0, len(points) - 1, _CHUNK)]
        guesses = [part.start + _guess(points.x[part], points.y[part])[1:] for part in pieces]
        corners = np.concatenate([[0], *guesses])
        if not _falling(points.x[corners], points.y[corners]):
            corners = corners[_guess(points.x[corners], points.y[corners])]
    else:
        corners = _guess(points.x, points.y)
    if len(corners) == len(points):
        return points
    kept = np.zeros(len(points), dtype=bool)
    kept[corners] = True
    others = np.flatnonzero(~kept)
    edges = others - np.arange(len(others))  # How many corners lie to the left of each.
    kept[others] = points.above(corners[edges - 1], others, corners[edges])
    return points.only(kept)


def _falling(x: Floats, y: Floats) -> bool:
    slopes = np.diff(y) / np.diff(x)
    return bool(np.all(slopes[1:] < slopes[:-1]))


def _without_dents(points: _Points) -> _Points:
    """Drop points that are not above their neighbours' chord, until there are none."""
    while not (kept := points.peaks()).all():
        dents = np.flatnonzero(~kept)
        if len(dents) < len(points) / 16:
            return points.only(_unravel(points, dents.tolist()))
        points = points.only(kept)
    return points


def _unravel(points: _Points, suspects: list[int]) -> NDArray[np.bool_]:
    """Follow up a few dents one by one, so that a long cascade costs no pass over all points."""
    kept = np.ones(len(points), dtype=bool)
    before: dict[int, int] = {}
    after: dict[int, int] = {}
    known: dict[int, tuple[fmpq, fmpq]] = {}

    def exact(place: int) -> tuple[fmpq, fmpq]:
        if place not in known:
            x, y = (side.exact(points.rows[place : place + 1])[0] for side in points.data)
            known[place] = x, y
        return known[place]

    while suspects:
        middle = suspects.pop()
        if kept[middle] and 0 < middle < len(points) - 1:
            left, right = before.get(middle, middle - 1), after.get(middle, middle + 1)
            if _lift(*exact(left), *exact(middle), *exact(right)) <= 0:
                kept[middle], after[left], before[right] = False, right, left
                suspects += left, right
    return kept
