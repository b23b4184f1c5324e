"""From the user's box and units to [-1, 1]ⁿ and coefficients that add up to about 1."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from metromodel.quadratic.unit_form import Numbers, UnitForm, to_floats, to_rationals, total
from metromodel_solvers.exact_array import ROUNDING, ExactArray, Rationals
from metromodel_solvers.rationals import binary

# Up to this many variables the coefficients stay rational.
MOST_EXACT = 128
# Floats may do the centring if they lose no more than this share of the coefficients.
_LARGEST_LOSS = 1e-10


@dataclass(frozen=True, eq=False)
class Normalisation:
    """f(centre + radius·z) = scale·form(z)."""

    centre: Rationals
    radius: Rationals
    scale: fmpq
    form: UnitForm

    def point(self, unit_point: Numbers) -> Rationals:
        return self.centre + self.radius * to_rationals(unit_point)


def normalise(
    constant: fmpq, linear: ExactArray, quadratic: ExactArray, box: ExactArray
) -> Normalisation:
    """The floats of `linear` and `quadratic` must be the nearest to their exact values."""
    lower, upper = box.exact().T
    centre, radius = (lower + upper) / 2, (upper - lower) / 2
    large = len(linear) > MOST_EXACT
    if large and (found := _in_floats(constant, linear, quadratic, centre, radius)):
        return found
    offset, first, second = _centred(linear.exact(), quadratic.exact(), centre, radius)
    size = total(np.abs(first)) + total(np.abs(second))
    scale = fmpq(2) ** (size.p.bit_length() - size.q.bit_length()) if size else fmpq(1)
    form = UnitForm((constant + offset) / scale, first / scale, second / scale)
    return Normalisation(centre, radius, scale, form.rounded if large else form)


def _centred(
    linear: Numbers, quadratic: Numbers, centre: Numbers, radius: Numbers
) -> tuple[fmpq, Numbers, Numbers]:
    symmetric = (quadratic + quadratic.T) / 2
    pull = symmetric @ centre
    offset = total(centre * (linear + pull))
    return offset, radius * (linear + 2 * pull), symmetric * np.outer(radius, radius)


def _in_floats(
    constant: fmpq, linear: ExactArray, quadratic: ExactArray, centre: Rationals, radius: Rationals
) -> Normalisation | None:
    """None where cancellation or extreme magnitudes would make floats lose too much."""
    middle, half = to_floats(centre), to_floats(radius)
    reach = np.abs(middle) + half
    if max(reach.max(), linear.largest.max(), quadratic.largest.max()) > 1e60:
        return None
    offset, first, second = _centred(linear.floats, quadratic.floats, middle, half)
    size = np.abs(first).sum() + np.abs(second).sum()
    terms = float(reach @ (np.abs(linear.floats) + np.abs(quadratic.floats) @ reach))
    error = 2 * (len(first) + 8) * ROUNDING * terms + 1e-180  # The last term covers underflow.
    if error > _LARGEST_LOSS * size:
        return None
    unit = 2.0 ** math.frexp(size)[1]
    scale = binary(unit)
    form = UnitForm((constant + offset) / scale, first / unit, second / unit, binary(error / unit))
    return Normalisation(centre, radius, scale, form)
