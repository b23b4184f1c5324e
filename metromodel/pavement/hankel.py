"""Quadrature for the Hankel integrals of a circular load.

The layers' response is smooth in the logarithm of the wavenumber; only the Bessel functions
oscillate. So the response is interpolated on a few nodes an octave, and the Bessel functions go
into weights that are worked out once for a plate and its sensors.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from metromodel_solvers.exact_array import Floats

_ORDER = 12
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1))
# What the top layer lets through falls as exp(-wavenumber * thickness).
_DECAY = 32.0
# A stiff layer on a soft one acts over distances this many times its depth.
_REACH = 2.0**14


def octaves(top_thickness: float, extent: float) -> range:
    """The powers of two between which the wavenumbers matter."""
    return range(
        math.floor(-math.log2(extent * _REACH)), math.ceil(math.log2(_DECAY / top_thickness)) + 1
    )


@lru_cache(maxsize=64)
def wavenumbers(powers: range) -> Floats:
    """The nodes at which to give the layers' response."""
    return np.concatenate([_spread(*ends, _NODES) for ends in _panels(powers)])


@lru_cache(maxsize=64)
def deflection_weights(powers: range, radius: float, offsets: tuple[float, ...]) -> Floats:
    """A row for each offset r, which integrates f(m) a J1(m a) J0(m r) / m."""
    return np.hstack([_panel_weights(*ends, radius, offsets) for ends in _panels(powers)])


@lru_cache(maxsize=64)
def strain_weights(powers: range, radius: float) -> Floats:
    """The weights that integrate f(m) a J1(m a)."""
    return deflection_weights(powers, radius, (0.0,))[0] * wavenumbers(powers)


@lru_cache(maxsize=64)
def half_space_basin(radius: float, offsets: tuple[float, ...]) -> Floats:
    """The integral for f = 1, in closed form: the shape of Boussinesq's basin."""
    ratios = np.array(offsets) / radius
    shape = np.empty(len(ratios))
    inside = ratios <= 1
    shape[inside] = 2 / np.pi * special.ellipe(ratios[inside] ** 2)
    # The usual difference of two elliptic integrals cancels far from the load; this does not.
    shape[~inside] = special.hyp2f1(0.5, 0.5, 2, ratios[~inside] ** -2) / (2 * ratios[~inside])
    return radius * shape


def _panels(powers: range) -> list[tuple[float, float]]:
    return [(0.0 if power == powers[0] else 2.0 ** (power - 1), 2.0**power) for power in powers]


def _spread(start: float, end: float, unit: Floats) -> Floats:
    return (start + end) / 2 + (end - start) / 2 * unit


@lru_cache(maxsize=1024)
def _panel_weights(start: float, end: float, radius: float, offsets: tuple[float, ...]) -> Floats:
    rows = []
    for offset in offsets:
        pieces = math.ceil((end - start) * (radius + offset) / (2 * math.pi))
        unit = ((2 * np.arange(pieces)[:, None] + 1 + _NODES) / pieces - 1).ravel()
        fine = _spread(start, end, unit)
        weights = np.tile(_WEIGHTS, pieces) * (end - start) / (2 * pieces)
        bessel = radius * special.j1(fine * radius) * special.j0(fine * offset) / fine
        rows.append((weights * bessel) @ legendre.legvander(unit, _ORDER - 1) @ _TO_LEGENDRE)
    return np.array(rows).reshape(len(offsets), _ORDER)
