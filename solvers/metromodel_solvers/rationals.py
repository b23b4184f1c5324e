"""Single exact numbers: what a typed number means, and rounding back to floats."""

import math
import numbers
import sys
from datetime import UTC, datetime, timedelta
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq, fmpz
from numpy.typing import NDArray

from metromodel_solvers.errors import InputError

# Past these, one number could stall exact arithmetic, and no float could stand in for it.
MOST_DIGITS = 1000
LARGEST_EXPONENT = 324
_FEW = 32
_POWERS = [fmpz(10**exponent) for exponent in range(23)]
_FLOAT_POWERS = np.array([float(int(power)) for power in _POWERS])


def rational(value: Any, name: str = "the value") -> fmpq:
    """The exact meaning of a finite number: the decimal typed, or a float's shortest repr.

    A time is its seconds since 1970, as for NumPy's.
    """
    if isinstance(value, fmpq):
        return value
    if isinstance(value, int | fmpz):
        return fmpq(value)
    if isinstance(value, numbers.Rational):
        return fmpq(int(value.numerator), int(value.denominator))
    if isinstance(value, np.bool_):
        return fmpq(int(value))
    if isinstance(value, datetime) and value == value:  # pandas' missing time is unequal to itself.
        elapsed = value - datetime(1970, 1, 1, tzinfo=value.tzinfo and UTC)
        seconds = fmpq(elapsed // timedelta(microseconds=1), 10**6)
        return seconds + fmpq(getattr(value, "nanosecond", 0), 10**9)
    if not isinstance(value, float | np.floating | str | Decimal):
        raise InputError(f"{name} is not a number: {value!r:.60}")
    try:
        decimal = Decimal(str(value))
    except InvalidOperation:
        raise InputError(f"{name} is not a number: {str(value)!r:.60}") from None
    if not decimal.is_finite():
        raise InputError(f"{name} is {'NaN' if decimal.is_nan() else 'infinite'}")
    if not decimal:
        return fmpq(0)
    if abs(decimal.adjusted()) > LARGEST_EXPONENT:
        raise InputError(f"{name} is outside the range of a float: {decimal:.3e}")
    if len(decimal.as_tuple().digits) > MOST_DIGITS:
        raise InputError(f"{name} has more than {MOST_DIGITS} digits")
    return fmpq(*decimal.as_integer_ratio())


def typed(value: float) -> fmpq:
    """`rational` for a finite Python float, without the checks."""
    return fmpq(*Decimal(repr(value)).as_integer_ratio())


def all_typed(values: NDArray[np.float64]) -> list[fmpq]:
    """`typed` for each entry of a vector, and 0 for one that is not finite."""
    if len(values) < _FEW:
        return [typed(v) if math.isfinite(v) else fmpq(0) for v in values.tolist()]
    # No two decimals of up to 15 digits share a float, so one that rounds to it is its repr.
    # Both parts of the quotient are exact in floats, so the division rounds as parsing would.
    with np.errstate(all="ignore"):
        places = np.nan_to_num(14 - np.floor(np.log10(np.abs(values))), posinf=0)
        places = places.clip(0, len(_POWERS) - 1).astype(np.intp)
        digits = np.rint(values * _FLOAT_POWERS[places])
        short = (np.abs(digits) < 1e15) & (digits / _FLOAT_POWERS[places] == values)
    wholes = np.where(short, digits, 0).astype(np.int64).tolist()
    result = list(map(fmpq, wholes, map(_POWERS.__getitem__, places.tolist())))
    for index in np.flatnonzero(~short & np.isfinite(values)).tolist():
        result[index] = typed(values.item(index))
    return result


def binary(value: float) -> fmpq:
    """The value a finite float really holds: for computed numbers, which nobody typed."""
    return fmpq(*float(value).as_integer_ratio())


def fraction(value: fmpq) -> Fraction:
    """The same number in the standard library's type, which is what results hand to users."""
    return Fraction(int(value.p), int(value.q))


def nearest(value: fmpq) -> float:
    """The nearest float; infinite past the largest one."""
    try:
        return int(value.p) / int(value.q)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def round_up(value: fmpq) -> float:
    """The least float that is not below `value`, whether read as binary or as printed."""
    result = max(nearest(value), -sys.float_info.max)
    while result != math.inf and (binary(result) < value or typed(result) < value):
        result = math.nextafter(result, math.inf)
    return result + 0.0


def round_down(value: fmpq) -> float:
    """The greatest float that is not above `value`, whether read as binary or as printed."""
    return 0.0 - round_up(-value)
