"""Arithmetic on pairs of floats: twice the digits, far quicker than fractions."""

from __future__ import annotations

from fractions import Fraction
from functools import cache

import numpy as np

from metromodel_solvers.exact_array import Floats

_EXPONENTS = 130  # Inside 1e±130, neither a product of two values nor its low part is out of range.


def two_difference(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """The rounded difference, and exactly what rounding lost (Knuth)."""
    high = left - right
    taken = left - high
    return high, (left - (high + taken)) + (taken - right)


def two_product(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """The rounded product, and exactly what rounding lost (Dekker)."""
    high = left * right
    (a, b), (c, d) = _halves(left), _halves(right)
    return high, ((a * c - high) + a * d + b * c) + b * d


def _halves(values: Floats) -> tuple[Floats, Floats]:
    spread = values * (2.0**27 + 1)
    high = spread - (spread - values)
    return high, values - high


@cache
def _powers_of_ten() -> Floats:
    """For each decade, the power that makes 15 digits whole, as a high and a low part."""
    powers = [Fraction(10) ** (14 - decade) for decade in range(-_EXPONENTS, _EXPONENTS + 1)]
    return np.array([(float(p), float(p - Fraction(float(p)))) for p in powers]).T.copy()


def typed_excess(values: Floats) -> Floats:
    """Each float's shortest repr minus the float, to 1e-13 of its last place; NaN where unsure.

    The repr is the nearest decimal of 15, 16 or 17 digits, whichever first reads back the same.
    """
    size = np.where(values == 0, 1.0, np.abs(values))
    decade = np.clip(np.floor(np.log10(size)), -_EXPONENTS, _EXPONENTS).astype(np.intp)
    scale, scale_low = (part[decade + _EXPONENTS] for part in _powers_of_ten())
    high, low = two_product(size, scale)
    fraction = (high - np.rint(high)) + (low + size * scale_low)
    reach = np.spacing(size) / 2 * scale
    excess = np.full(values.shape, np.nan)
    for places in (100, 10, 1):
        step = np.rint(fraction * places) / places - fraction
        distance = np.abs(step)
        excess = np.where(distance < reach, step, excess)
        halfway = (distance < reach) & (distance * places > 0.5 - 1e-9)
        excess[halfway | (np.abs(distance - reach) < 1e-12)] = np.nan
    # Below a power of two the floats lie closer together, so the reach is not the same both ways.
    lopsided = (np.frexp(size)[0] == 0.5) & (distance > reach / 4)
    excess[lopsided | ~((high >= 1e14) & (high < 1e15)) | ((high == 1e14) & (low < 0))] = np.nan
    return excess / scale * np.sign(values)
