"""The bounds that one polynomial must cover, and the entropy of a polynomial over them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpz

from metromodel.separation.polynomials import Polynomial, Span, value_at, values_at
from metromodel_solvers.exact_array import ROUNDING, UNDERFLOW, ExactArray, Floats, Indices
from metromodel_solvers.rationals import nearest

CHUNK = 32_768


class Estimate(NamedTuple):
    """A float, and a bound on its distance from the truth."""

    value: float
    error: float

    @property
    def lower(self) -> float:
        return self.value - self.error

    @property
    def upper(self) -> float:
        return self.value + self.error


class FloatLine(NamedTuple):
    """A line in floats, and a bound on the relative error of its float values at the rows."""

    intercept: float
    slope: float
    error: float


UNKNOWN = Estimate(0.0, math.inf)


@dataclass(frozen=True, eq=False)
class Piece:
    """One sub-range. `rows` are its places in the whole table; None if it is the whole table."""

    x: ExactArray
    bounds: ExactArray
    span: Span
    degree: int
    rows: Indices | None = None

    def __len__(self) -> int:
        return len(self.x)

    def row(self, place: int) -> int:
        return place if self.rows is None else int(self.rows[place])

    @cached_property
    def exact_x(self) -> list[fmpq]:
        return self.x.exact().tolist()

    @cached_property
    def exact_bounds(self) -> list[fmpq]:
        return self.bounds.exact().tolist()

    @cached_property
    def ends(self) -> tuple[float, float]:
        return float(self.x.floats.min()), float(self.x.floats.max())

    @cached_property
    def own_entropy(self) -> Estimate:
        """The sum of the logarithms of the bounds themselves, which no cover can beat."""
        floats = self.bounds.floats
        if self.bounds.is_plain and floats.min() > 1e-300:
            return self._summed(np.log(floats), ROUNDING)
        if self.bounds.error < 1e-9 * floats.min():
            return self._summed(np.log(floats), float(self.bounds.error / floats.min()))
        return self._summed(np.array([_log(bound) for bound in self.exact_bounds]), ROUNDING)

    def entropy(self, polynomial: Polynomial) -> Estimate:
        """The sum of its logarithms over the rows, where it must be positive."""
        # The taller the table, the more rounding is accepted.
        accuracy = min(max(1e-13, len(self) ** 2 * 1e-17), 1e-6)
        if (
            self.degree == 1
            and (line := self.in_floats(*map(nearest, polynomial))).error < accuracy
        ):
            return self.rough_entropy(line)
        logs = [_log(value_at(polynomial, x)) for x in self.exact_x]
        return self._summed(np.array(logs), ROUNDING)

    def in_floats(self, intercept: float, slope: float, doubt: float = 0.0) -> FloatLine:
        """From a line's rounded coefficients, and how far off it may be besides."""
        low, high = self.ends
        size = abs(intercept) + abs(slope) * max(-low, high)
        error = 2 * ROUNDING * size + abs(slope) * float(self.x.error)
        error += doubt + UNDERFLOW * (1 + max(-low, high))
        least = min(intercept + slope * low, intercept + slope * high) - 2 * error
        usable = least > max(100 * error, 1e-150) and size < 1e150
        return FloatLine(intercept, slope, error / least if usable else math.inf)

    def rough_entropy(self, line: FloatLine) -> Estimate:
        """`entropy` of a line in floats alone, however large the error."""
        intercept, slope, error = line
        if error == math.inf:
            return UNKNOWN
        x = self.x.floats
        sums = [np.log(x[s : s + CHUNK] * slope + intercept).sum() for s in range(0, len(x), CHUNK)]
        size = max(abs(math.log(intercept + slope * end)) for end in self.ends)
        return Estimate(math.fsum(sums), self._sum_error(size, error))

    def _summed(self, logs: Floats, error: float) -> Estimate:
        return Estimate(float(logs.sum()), self._sum_error(float(np.abs(logs).max()), error))

    def _sum_error(self, largest_log: float, relative_error: float) -> float:
        # NumPy sums in pairs above blocks of 16 terms, and its logarithm is good to 4 places.
        return len(self) * (1.02 * relative_error + 32 * ROUNDING * largest_log)

    def touching(self, polynomial: Polynomial) -> Iterator[int]:
        """The table's rows whose bound it equals exactly. Lazy, since they may be a million."""
        gaps = values_at(polynomial, self.x) - self.bounds if self.degree == 1 else None
        close = (
            np.arange(len(self)) if gaps is None else np.flatnonzero(abs(gaps.floats) <= gaps.error)
        )
        for start in range(0, len(close), 1024):
            places = close[start : start + 1024]
            rows = zip(
                places.tolist(), self.x.exact(places), self.bounds.exact(places), strict=True
            )
            yield from (self.row(place) for place, x, y in rows if value_at(polynomial, x) == y)


def _log(value: fmpq) -> float:
    rounded = nearest(value)
    if 1e-300 < rounded < math.inf:
        return math.log(rounded)
    shift = value.p.bit_length() - value.q.bit_length()
    return math.log(nearest(value / fmpq(2) ** shift)) + shift * math.log(2)


def product(factors: list[fmpz]) -> fmpz:
    # Multiplying in pairs keeps the work near linear.
    while len(factors) > 1:
        factors = [math.prod(factors[start : start + 2]) for start in range(0, len(factors), 2)]
    return factors[0]
