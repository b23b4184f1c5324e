"""The values of x at which some admissible polynomial can give a new reading.

x is ruled out where every admissible polynomial stays below the reading's interval, or above it.
On a stretch of x, a polynomial lies within the range of its Bernstein coefficients. Those are
linear in the fitted coefficients, so a few linear programs rule out a whole stretch. Where they
do not, the polynomials they end on show which part is really possible, and the rest is tried again.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from math import comb

import numpy as np
from flint import fmpq, fmpq_poly

from metromodel.fitting.region import Region
from metromodel.fitting.results import Ends, readable
from metromodel.fitting.witnesses import Vector, witness_of
from metromodel.model import Model
from metromodel.model.answers import Optimum
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.rationals import binary, fraction, round_down, round_up
from metromodel_solvers.registry import SolverChoice

# A stretch of x: open if it is ruled out, closed if it is possible. None is an infinite end.
Stretch = tuple[fmpq | None, fmpq | None]

# What is left undecided after this many stretches stays in the answer, which is then loose.
_MOST_STRETCHES = 400
_FAR, _NARROWEST = fmpq(2) ** 200, fmpq(1, 2**100)
_LAST_DIGITS = fmpq(1, 2**46)


@dataclass
class Inversion:
    """Answers for one region; `verified` and `tight` cover everything asked so far."""

    region: Region
    solver: SolverChoice
    deadline: Deadline
    consistent: bool | None = False
    verified: bool = True
    tight: bool = True

    def possible(self, lowest: fmpq, highest: fmpq) -> list[Stretch]:
        """Disjoint stretches, in order, that hold every x whose value can lie between these."""
        found: list[Stretch] = []
        if self.deadline.passed:
            self.consistent = None
        for piece in self.region.pieces:
            ruled_out = self._ruled_out(piece, 1, lowest) + self._ruled_out(piece, -1, highest)
            found += _complement(ruled_out)
        merged = sorted(found, key=_start)[:1]
        for left, right in sorted(found, key=_start):
            start, end = merged[-1]
            if left is not None and end is not None and end < left:
                merged.append((left, right))
            else:
                merged[-1] = start, None if end is None or right is None else max(end, right)
        return merged

    def _ruled_out(self, model: Model, sign: int, level: fmpq) -> list[Stretch]:
        """Where `sign` times every polynomial is below `sign` times the level."""
        x = self.region.sample.x.floats
        middle = binary(x.min() / 2 + x.max() / 2)
        reach = binary(x.max()) - middle or abs(middle) or fmpq(1)
        narrowest = reach * _NARROWEST
        waiting: list[Stretch] = [(None, middle), (middle, None)]
        proved: list[Stretch] = []
        clear_ends: set[fmpq | None] = set()
        for _ in range(_MOST_STRETCHES):
            if not waiting or self.deadline.passed:
                break
            left, right = stretch = waiting.pop(0)
            optima, excess = self._extremes(model, stretch, sign, level)
            if not optima:
                return [(None, None)]
            if max(excess) <= 0 and min(excess) < 0:
                proved.append(stretch)
                ends = (left, excess[0]), (right, excess[0 if left is None else -1])
                clear_ends.update(end for end, size in ends if size < 0)
                continue
            parts = [stretch]
            for optimum, size in zip(optima, excess, strict=True):
                if size >= 0 and (curve := self._curve(optimum)) is not None:
                    parts = [p for part in parts for p in _negative(sign * (curve - level), part)]
            parts = _halves(stretch, middle, reach) if parts == [stretch] else parts
            waiting += [(a, b) for a, b in parts if a is None or b is None or b - a > narrowest]
        self.tight &= not waiting
        return _joined(proved, clear_ends)

    def _extremes(
        self, model: Model, stretch: Stretch, sign: int, level: fmpq
    ) -> tuple[tuple[Optimum, ...], list[float]]:
        """How far past the level each bounding number can go; nothing for an empty set."""
        dependence = self.region.sample.dependence
        forms = _bounding_forms(stretch, dependence.degree)
        expression = forms[:, 1 - dependence.intercept :] @ self.region.coefficients
        found = model.bounds(
            expression - forms[:, 0] * level, self.solver, time_limit=self.deadline
        )
        self.verified &= found.verified or self.deadline.passed
        if found.consistent is False:
            return (), []
        self.consistent = self.consistent or found.consistent
        optima = found.at_upper if sign > 0 else found.at_lower
        return optima, [sign * optimum.bound for optimum in optima]

    def _curve(self, optimum: Optimum) -> fmpq_poly | None:
        point, ray = witness_of(optimum, len(self.region.coefficients))
        if point is None:
            return None
        if ray is not None:
            step = _FAR * (max(map(abs, point)) or 1) / max(map(abs, ray))
            point = [here + step * ahead for here, ahead in zip(point, ray, strict=True)]
        start: Vector = [] if self.region.sample.dependence.intercept else [fmpq(0)]
        return fmpq_poly([*start, *point])


def outward(stretch: Stretch) -> tuple[float, float]:
    left, right = stretch
    return -np.inf if left is None else round_down(left), np.inf if right is None else round_up(
        right
    )


def ends_of_stretch(stretch: Stretch) -> Ends:
    left, right = (None if end is None else fraction(end) for end in stretch)
    lower, upper = outward(stretch)
    return readable(left, lower), readable(right, upper)


def _bounding_forms(stretch: Stretch, degree: int) -> np.ndarray:
    """Rows that turn a polynomial's coefficients into numbers whose signs bound its own.

    They are its Bernstein coefficients, or its Taylor coefficients towards an infinite end.
    """
    left, right = stretch
    if left is None or right is None:
        x = fmpq_poly([right, -1] if left is None else [left, 1])
        columns = [x**power for power in range(degree + 1)]
        scales = [1] * (degree + 1)
    else:
        x, weight = fmpq_poly([left, right]), fmpq_poly([1, 1])
        columns = [x**power * weight ** (degree - power) for power in range(degree + 1)]
        scales = [comb(degree, k) for k in range(degree + 1)]
    rows = [[column[k] / scale for column in columns] for k, scale in enumerate(scales)]
    return np.array(rows, dtype=object)


def _negative(curve: fmpq_poly, stretch: Stretch) -> list[Stretch]:
    """The parts of the stretch where the curve is negative, less a hair at irrational roots."""
    left, right = stretch
    roots = [] if curve.is_zero() else sorted(_real_roots(curve))
    gaps = zip([None, *(end for _, end in roots)], [*(end for end, _ in roots), None], strict=True)
    parts = []
    for low, high in gaps:
        low = max((end for end in (low, left) if end is not None), default=None)
        high = min((end for end in (high, right) if end is not None), default=None)
        if low is None or high is None:
            inside = high - 1 if low is None else low + 1  # type: ignore[operator]
        elif low < high:
            inside = (low + high) / 2
        else:
            continue
        if curve(inside) < 0:
            parts.append((low, high))
    return parts


def _real_roots(curve: fmpq_poly) -> Iterable[tuple[fmpq, fmpq]]:
    """Each root between two rationals. These only steer the search; nothing rests on them."""
    for factor, _ in curve.factor()[1]:
        if factor.degree() == 1:
            yield (-factor[0] / factor[1],) * 2
            continue
        for root, _ in factor.complex_roots():
            if root.imag.is_zero():
                mantissa, exponent = root.real.mid().man_exp()
                value = mantissa * fmpq(2) ** int(exponent)
                yield value - abs(value) * _LAST_DIGITS, value + abs(value) * _LAST_DIGITS


def _halves(stretch: Stretch, middle: fmpq, reach: fmpq) -> list[Stretch]:
    left, right = stretch
    if left is not None and right is not None:
        near, far = sorted((abs(left - middle) + reach, abs(right - middle) + reach))
        if far < 64 * near:
            return [(left, (left + right) / 2), ((left + right) / 2, right)]
    # Far from the data, steps grow with the distance.
    falling = right is not None and right <= middle
    inner = right if falling else left
    assert inner is not None
    cut = inner + (-3 if falling else 3) * (abs(inner - middle) + reach)
    return [(left, cut), (cut, right)]


def _joined(stretches: list[Stretch], clear_ends: set[fmpq | None]) -> list[Stretch]:
    joined: list[Stretch] = []
    for left, right in sorted(stretches, key=_start):
        if joined and left == joined[-1][1] and left in clear_ends:
            joined[-1] = joined[-1][0], right
        else:
            joined.append((left, right))
    return joined


def _complement(stretches: list[Stretch]) -> list[Stretch]:
    rest: list[Stretch] = []
    start = None
    for left, right in sorted(stretches, key=_start):
        if left is not None and (start is None or start <= left):
            rest.append((start, left))
        if right is None:
            return rest
        start = right if start is None else max(start, right)
    return [*rest, (start, None)]


def _start(stretch: Stretch) -> tuple[bool, fmpq]:
    return stretch[0] is not None, stretch[0] or fmpq(0)
