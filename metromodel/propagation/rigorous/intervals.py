"""Intervals with rational ends. Arithmetic stays exact until an end grows long, then rounds out.

Exact ends are what let sqrt(x - 0.1) be defined on 0.3 ± 0.2. An operation gives None when it
cannot show that it is defined on the whole of its operands.
"""

from typing import TypeAlias

from flint import arb, fmpq, fmpz

Interval: TypeAlias = tuple[fmpq, fmpq]
Point: TypeAlias = tuple[fmpq, ...]
Box: TypeAlias = tuple[Interval, ...]

PRECISION = 192
_LONGEST_EXACT = 1200
# Magnitudes beyond 2 to this power overflow, and those below its inverse round to it or to zero.
_LARGEST_SCALE = 2**16

ZERO, ONE = fmpq(0), fmpq(1)


def middle(interval: Interval) -> fmpq:
    return (interval[0] + interval[1]) / 2


def magnitude(interval: Interval) -> fmpq:
    return max(-interval[0], interval[1])


def holds_zero(interval: Interval) -> bool:
    return interval[0] <= 0 <= interval[1]


def thin(point: Point) -> Box:
    """The box that holds one point."""
    return tuple((value, value) for value in point)


def between(low: arb, high: arb) -> Interval | None:
    """From the bottom of one ball to the top of another."""
    if not (low.is_finite() and high.is_finite()):
        return None
    lower, upper = _end(low.lower(), -1), _end(high.upper(), 1)
    return None if lower is None or upper is None else (lower, upper)


def _end(exact: arb, outward: int) -> fmpq | None:
    mantissa, exponent = exact.man_exp()
    if exponent > _LARGEST_SCALE:
        return None
    if exponent < -_LARGEST_SCALE - PRECISION:
        return fmpq(outward, fmpz(1) << _LARGEST_SCALE) if mantissa * outward > 0 else ZERO
    shift = int(exponent)
    return fmpq(mantissa << shift) if shift >= 0 else fmpq(mantissa, fmpz(1) << -shift)


def shortened(lower: fmpq, upper: fmpq) -> Interval | None:
    if lower.height_bits() <= _LONGEST_EXACT and upper.height_bits() <= _LONGEST_EXACT:
        return lower, upper
    return between(arb(lower), arb(upper))


def add(left: Interval, right: Interval) -> Interval | None:
    return shortened(left[0] + right[0], left[1] + right[1])


def subtract(left: Interval, right: Interval) -> Interval | None:
    return shortened(left[0] - right[1], left[1] - right[0])


def negate(interval: Interval) -> Interval:
    return -interval[1], -interval[0]


def multiply(left: Interval, right: Interval) -> Interval | None:
    (a, b), (c, d) = left, right
    if a >= ZERO:
        return shortened((a if c >= ZERO else b) * c, (b if d >= ZERO else a) * d)
    if b <= ZERO:
        return shortened((a if d >= ZERO else b) * d, (b if c >= ZERO else a) * c)
    return shortened(min(a * d, b * c), max(a * c, b * d))


def divide(left: Interval, right: Interval) -> Interval | None:
    return None if holds_zero(right) else multiply(left, (1 / right[1], 1 / right[0]))


def absolute(interval: Interval) -> Interval:
    return max(interval[0], -interval[1], ZERO), magnitude(interval)


def whole_power(base: Interval, exponent: int) -> Interval | None:
    if exponent < 0:
        power = whole_power(base, -exponent)
        return power and divide((ONE, ONE), power)
    lower, upper = base if exponent % 2 else absolute(base)
    if exponent * max(lower.height_bits(), upper.height_bits()) <= 4 * _LONGEST_EXACT:
        return shortened(lower**exponent, upper**exponent)
    return between(arb(lower) ** exponent, arb(upper) ** exponent)


def square(interval: Interval) -> Interval | None:
    return whole_power(interval, 2)


def maximum(left: Interval, right: Interval) -> Interval:
    return max(left[0], right[0]), max(left[1], right[1])


def minimum(left: Interval, right: Interval) -> Interval:
    return min(left[0], right[0]), min(left[1], right[1])


def sign(gap: Interval) -> Interval:
    """The slopes of |gap|. Touching zero from one side makes no corner inside the box."""
    if gap[0] >= 0 and gap[1] > 0:
        return ONE, ONE
    return (-ONE, -ONE) if gap[1] <= 0 and gap[0] < 0 else (-ONE, ONE)


def corner(gap: Interval) -> Interval | None:
    return None if holds_zero(gap) else (ZERO, ZERO)
