"""A layered pavement under a circular load."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from metromodel.pavement import hankel
from metromodel.pavement.layers import Layers
from metromodel.propagation.indirect.setting import vector
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import Floats

_MOST_LAYERS = 10_000
# The quadrature's work grows with the farthest distance over the top layer's thickness.
MOST_SPAN = 1e4
# A stiff layer on a soft one loses digits in proportion to their ratio. A rigid base loses none.
_MOST_CONTRAST, _MODULUS_LIMITS = 1e12, (1e-30, 1e30)


@dataclass(frozen=True, eq=False)
class Response:
    """Surface deflections, downward, and the two critical strains on the load's axis.

    `tensile_strain` is horizontal, at the bottom of the top layer, and positive in tension.
    `compressive_strain` is vertical, on top of the subgrade, and positive in compression.
    """

    deflection_um: Floats
    tensile_strain: float
    compressive_strain: float


@dataclass(frozen=True, init=False)
class Structure:
    """Bonded elastic layers from the top down. The last is the subgrade, which has no thickness."""

    thickness_mm: tuple[float, ...]
    moduli_mpa: tuple[float, ...]
    poisson: tuple[float, ...]

    def __init__(self, thickness_mm: Any, moduli_mpa: Any, poisson: Any) -> None:
        thickness, moduli = (
            positive(thickness_mm, "thickness_mm"),
            positive(moduli_mpa, "moduli_mpa"),
        )
        if len(moduli) != len(thickness) + 1:
            raise InputError(
                f"{len(moduli)} moduli and {len(thickness)} thicknesses do not match: "
                "every layer has a modulus, and all but the subgrade have a thickness"
            )
        if min(moduli) < _MODULUS_LIMITS[0] or max(moduli) > _MODULUS_LIMITS[1]:
            raise InputError("moduli_mpa must lie between {:g} and {:g}".format(*_MODULUS_LIMITS))
        if (np.maximum.accumulate(moduli) > _MOST_CONTRAST * np.array(moduli)).any():
            raise InputError(
                f"moduli_mpa may fall with depth by a factor of {_MOST_CONTRAST:g} at most"
            )
        object.__setattr__(self, "thickness_mm", thickness)
        object.__setattr__(self, "moduli_mpa", moduli)
        object.__setattr__(self, "poisson", poisson_ratios(poisson, len(moduli)))

    def response(self, pressure_mpa: float, radius_mm: float, offsets_mm: Any = (0,)) -> Response:
        """The response to a uniform pressure on a circle, at these distances from its centre."""
        pressure, radius = (
            one_positive(pressure_mpa, "pressure_mpa"),
            one_positive(radius_mm, "radius_mm"),
        )
        offsets = distances(offsets_mm, radius, self.thickness_mm)
        return respond(self.thickness_mm, self.moduli_mpa, self.poisson, pressure, radius, offsets)


def respond(
    thickness: Any,
    moduli: Any,
    poisson: Any,
    pressure: float,
    radius: float,
    offsets: tuple[float, ...],
) -> Response:
    """`Structure.response` without its checks, for a fit's many calls."""
    if not len(thickness):  # Boussinesq's half-space, whose only boundary is the surface.
        modulus, ratio = moduli[0], poisson[0]
        basin = 2 * (1 - ratio**2) / modulus * hankel.half_space_basin(radius, offsets)
        strain = pressure * (1 + ratio) * (1 - 2 * ratio) / modulus
        return Response(1000 * pressure * basin, -strain / 2, strain)
    layers = Layers(thickness, moduli, poisson, max((radius, *offsets)))
    tensile, compressive = layers.strains(radius)
    deflections = 1000 * pressure * layers.deflections(radius, offsets)
    return Response(deflections, pressure * tensile, pressure * compressive)


def positive(values: Any, name: str) -> tuple[float, ...]:
    numbers = vector(values, name)
    if (numbers <= 0).any():
        raise InputError(f"{name} must be positive, not {numbers.min():g}")
    return tuple(numbers.tolist())


def one_number(value: Any, name: str) -> float:
    numbers = vector(value, name)
    if len(numbers) != 1:
        raise InputError(f"{name} must be one number")
    return float(numbers[0])


def one_positive(value: Any, name: str) -> float:
    return positive(one_number(value, name), name)[0]


def poisson_ratios(values: Any, layers: int) -> tuple[float, ...]:
    """One ratio a layer; a single one serves for all."""
    if layers > _MOST_LAYERS:
        raise InputError(f"a structure may have {_MOST_LAYERS} layers at most, not {layers}")
    ratios = vector(values, "poisson")
    if len(ratios) not in (1, layers):
        raise InputError(f"poisson has {len(ratios)} ratios for {layers} layers, subgrade included")
    for wrong in ratios[(ratios < 0) | (ratios > 0.5)]:
        raise InputError(f"a Poisson ratio must be from 0 to 0.5, not {wrong:g}")
    return tuple((ratios * np.ones(layers)).tolist())


def distances(values: Any, radius: float, thickness: tuple[float, ...]) -> tuple[float, ...]:
    """Distances from the load's centre; a sensor behind the plate may have a negative offset."""
    offsets = tuple(np.abs(vector(values, "offsets_mm")).tolist())
    if thickness and max((radius, *offsets)) > MOST_SPAN * thickness[0]:
        raise InputError(
            f"the top layer is {thickness[0]:g} mm thick, and the radius and offsets may be "
            f"{MOST_SPAN:g} times that at most; are all lengths in mm?"
        )
    return offsets
