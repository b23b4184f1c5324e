"""Numbers for people: few digits, and never rounded into what is guaranteed.

A float stands for its shortest repr, as everywhere. Pass a Fraction where the exact value is known.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

Number: TypeAlias = float | Fraction
_MOST_DIGITS = 20
_POINT_DIGITS = 12


def interval(lower: Number, upper: Number, digits: int = 3) -> tuple[str, str]:
    """Both ends rounded outward, at the place that shows `digits` digits of the width."""
    if not (_finite(lower) and _finite(upper)):
        return down(lower, 6), up(upper, 6)
    low, high = _exact(lower), _exact(upper)
    size = _magnitude(max(abs(low), abs(high)))
    if low == high:
        place = size - _POINT_DIGITS + 1
        return _rounded(low, place, math.floor, True), _rounded(high, place, math.ceil, True)
    place = max(_magnitude(high - low) - digits + 1, size - _MOST_DIGITS + 1)
    return _rounded(low, place, math.floor, size=size), _rounded(high, place, math.ceil, size=size)


def up(value: Number, digits: int = 3) -> str:
    """At most `digits` significant digits, and not below the value."""
    return _significant(value, digits, math.ceil)


def down(value: Number, digits: int = 3) -> str:
    """At most `digits` significant digits, and not above the value."""
    return _significant(value, digits, math.floor)


def near(value: Number, error: Number | None = None, digits: int = 3) -> str:
    """The nearest number at the place that shows `digits` digits of `error`; else six digits."""
    if not _finite(value) or not error or not _finite(error):
        return _significant(value, 6 if error is None else _POINT_DIGITS, round)
    exact, spread = _exact(value), abs(_exact(error))
    size = _magnitude(max(abs(exact), spread))
    place = max(_magnitude(spread) - digits + 1, size - _MOST_DIGITS + 1)
    return _rounded(exact, place, round, size=size)


def _significant(value: Number, digits: int, rounding: Callable[[Fraction], int]) -> str:
    if not _finite(value):
        return "nan" if value != value else "inf" if value > 0 else "-inf"
    exact = _exact(value)
    return _rounded(exact, _magnitude(exact) - digits + 1, rounding, True)


def _finite(value: Number) -> bool:
    return isinstance(value, Fraction) or math.isfinite(value)


def _exact(value: Number) -> Fraction:
    return value if isinstance(value, Fraction) else Fraction(repr(float(value)))


def _magnitude(value: Fraction) -> int:
    """The power of ten of the leading digit; 0 for zero."""
    if not value:
        return 0
    guess = math.floor(math.log10(abs(value.numerator)) - math.log10(value.denominator)) - 1
    while abs(value) >= Fraction(10) ** (guess + 1):
        guess += 1
    return guess


def _rounded(
    value: Fraction,
    place: int,
    rounding: Callable[[Fraction], int],
    trim: bool = False,
    size: int | None = None,
) -> str:
    """A multiple of 10**place. `size` picks the notation, so that two ends look alike."""
    count = rounding(value / Fraction(10) ** place)
    if not count:
        return "0"
    while trim and count % 10 == 0:
        count, place = count // 10, place + 1
    number = Decimal(f"{count}e{place}")
    size = number.adjusted() if size is None else size
    plain = size >= -5 and (size < 7 or (place <= 0 and size < 16))
    return f"{number:f}" if plain else f"{number:e}".replace("e+", "e")
