"""One drop of a falling weight, as an indirect measurement."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any

import numpy as np

from metromodel.error_bounds import ErrorBound
from metromodel.pavement.life import Law, LifeLaws
from metromodel.pavement.structure import (
    MOST_SPAN,
    Response,
    distances,
    one_number,
    one_positive,
    poisson_ratios,
    positive,
    respond,
)
from metromodel.propagation.indirect import Indirect
from metromodel.propagation.indirect.setting import vector
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import Floats

MODULUS_RANGE_MPA = (5.0, 100_000.0)


@dataclass(frozen=True, kw_only=True)
class Tolerances:
    """Error bounds, or sigmas: each a number, a text such as "2 + 2%", or a list of numbers.

    Deflections are in µm, thicknesses in mm, and the load is its pressure in MPa.
    """

    deflection: Any = "2 + 2%"
    thickness: Any = "5%"
    poisson: Any = 0.05
    load: Any = "2%"

    def __post_init__(self) -> None:
        for each in fields(self):
            value = getattr(self, each.name)
            try:
                bound = ErrorBound.of(value)
            except InputError as error:
                raise InputError(f"{each.name}: {error}") from None
            if bound.of_true:
                raise InputError(f"{each.name}: give the percentage of the reading, not of true")
            object.__setattr__(self, each.name, bound)

    def scaled(self, factor: float) -> Tolerances:
        return Tolerances(**{e.name: getattr(self, e.name).scaled(factor) for e in fields(self)})


@dataclass(frozen=True, init=False)
class Basin:
    """The deflections of one drop, and the structure they were measured on.

    A layer of thickness 0 is absent. A sensor whose deflection is None or NaN is left out.
    """

    deflection_um: tuple[float | None, ...]
    offsets_mm: tuple[float, ...]
    thickness_mm: tuple[float, ...]
    pressure_mpa: float
    radius_mm: float
    poisson: tuple[float, ...]
    name: str
    position_m: float | None

    def __init__(
        self,
        deflection_um: Any,
        offsets_mm: Any,
        thickness_mm: Any,
        pressure_mpa: float,
        radius_mm: float,
        poisson: Any = 0.35,
        *,
        name: str = "",
        position_m: float | None = None,
    ) -> None:
        thickness = vector(thickness_mm, "thickness_mm")
        present = positive(thickness[thickness != 0], "thickness_mm")
        if not present:
            raise InputError("there must be a layer above the subgrade")
        radius, offsets = one_positive(radius_mm, "radius_mm"), vector(offsets_mm, "offsets_mm")
        distances(offsets, radius, present)
        readings = np.ravel(np.array(deflection_um, dtype=object)).tolist()
        if len(readings) != len(offsets):
            raise InputError(f"there are {len(readings)} deflections for {len(offsets)} offsets")
        deflections = tuple(
            None
            if reading is None or reading != reading
            else one_positive(reading, f"the deflection at {offset:g} mm")
            for reading, offset in zip(readings, offsets, strict=True)
        )
        count = sum(reading is not None for reading in deflections)
        if count <= len(present):
            raise InputError(f"{count} deflections cannot determine {len(present) + 1} moduli")
        values = {
            "deflection_um": deflections,
            "offsets_mm": tuple(offsets.tolist()),
            "thickness_mm": tuple(thickness.tolist()),
            "pressure_mpa": one_positive(pressure_mpa, "pressure_mpa"),
            "radius_mm": radius,
            "poisson": poisson_ratios(poisson, len(thickness) + 1),
            "name": str(name),
            "position_m": None if position_m is None else one_number(position_m, "position_m"),
        }
        for key, value in values.items():
            object.__setattr__(self, key, value)

    def indirect(
        self,
        *,
        laws: LifeLaws | None = None,
        modulus_range_mpa: Any = MODULUS_RANGE_MPA,
        weights: Any = None,
    ) -> Indirect:
        """The basin as a problem to extend. By default it is fitted on relative residuals.

        z is the natural logarithms of the moduli in MPa, and t is the thicknesses, the Poisson
        ratios and the pressure. The targets are the logarithms of both lives, followed by z.
        """
        return Drop(self, laws or LifeLaws()).indirect(modulus_range_mpa, weights)


class Drop:
    """A basin's layers and sensors that are present, and its forward model."""

    def __init__(self, basin: Basin, laws: LifeLaws) -> None:
        self.basin, self.fatigue, self.rutting = basin, Law.fatigue(laws), Law.rutting(laws)
        self.layers = [*np.flatnonzero(basin.thickness_mm).tolist(), len(basin.thickness_mm)]
        self.sensors = [row for row, value in enumerate(basin.deflection_um) if value is not None]
        self.measured = np.array([basin.deflection_um[row] for row in self.sensors])
        self.offsets = tuple(abs(basin.offsets_mm[row]) for row in self.sensors)
        thickness = [basin.thickness_mm[layer] for layer in self.layers[:-1]]
        poisson = [basin.poisson[layer] for layer in self.layers]
        self.known = np.array([*thickness, *poisson, basin.pressure_mpa])
        self.layer_names = [f"layer {layer + 1}" for layer in self.layers[:-1]] + ["subgrade"]
        # The target is asked for at the very points where the deflections were.
        self._respond = lru_cache(maxsize=8 * len(self.layers) + 32)(self._uncached)

    def indirect(self, modulus_range_mpa: Any, weights: Any) -> Indirect:
        box = np.log(modulus_ranges(modulus_range_mpa, len(self.basin.poisson))[self.layers])
        moduli = [f"ln modulus of {name}" for name in self.layer_names]
        sensors = [f"deflection at {self.basin.offsets_mm[row]:g} mm" for row in self.sensors]
        if len(set(sensors)) < len(sensors):
            sensors = [
                f"{name} ({row + 1})" for name, row in zip(sensors, self.sensors, strict=True)
            ]
        return Indirect(
            lambda z, t: self.response(z, t).deflection_um,
            self._targets,
            self.measured,
            np.clip(self._guess(), *box.T),
            self.known,
            weights=1 / self.measured if weights is None else weights,
            box=box,
            names=moduli,
            known_names=[
                *(f"thickness of {name}" for name in self.layer_names[:-1]),
                *(f"Poisson ratio of {name}" for name in self.layer_names),
                "load",
            ],
            measurement_names=sensors,
            target_names=["ln fatigue life", "ln rutting life", *moduli],
        )

    def spreads(self, tolerances: Tolerances) -> tuple[Floats, Floats]:
        """The tolerances of the deflections and of the known values that are present."""
        basin = self.basin
        readings = [reading or 0.0 for reading in basin.deflection_um]
        known = [
            _at(tolerances, "thickness", basin.thickness_mm)[self.layers[:-1]],
            _at(tolerances, "poisson", basin.poisson)[self.layers],
            _at(tolerances, "load", [basin.pressure_mpa]),
        ]
        return _at(tolerances, "deflection", readings)[self.sensors], np.concatenate(known)

    def response(self, z: Floats, t: Floats) -> Response:
        return self._respond(*z.tolist(), *t.tolist())

    def _uncached(self, *point: float) -> Response:
        count, radius = len(self.layers), self.basin.radius_mm
        thickness, poisson = point[count : 2 * count - 1], point[2 * count - 1 : -1]
        if min(thickness) <= 0 or 2 * MOST_SPAN * thickness[0] < max(radius, *self.offsets):
            raise ValueError("a layer has no thickness left")
        moduli = [math.exp(power) for power in point[:count]]
        return respond(thickness, moduli, poisson, point[-1], radius, self.offsets)

    def _targets(self, z: Floats, t: Floats) -> list[float]:
        response = self.response(z, t)
        fatigue = self.fatigue.log_life(response.tensile_strain, math.exp(z[0]))
        return [fatigue, self.rutting.log_life(response.compressive_strain), *z.tolist()]

    def _guess(self) -> Floats:
        """A half-space's modulus from the far sensor, and stiffer layers as the near one shows."""
        basin, offsets = self.basin, np.array(self.offsets)
        shape = respond((), (1.0,), (0.35,), basin.pressure_mpa, basin.radius_mm, self.offsets)
        apparent = np.log(shape.deflection_um / self.measured)
        subgrade, surface = apparent[offsets.argmax()], apparent[offsets.argmin()]
        return np.linspace(max(surface, subgrade) + math.log(10), subgrade, len(self.layers))


def modulus_ranges(ranges: Any, layers: int | None = None) -> Floats:
    """One (lower, upper) pair a layer; a single pair serves for all."""
    try:
        pairs = np.array(ranges, dtype=np.float64, ndmin=2)
    except (TypeError, ValueError):
        pairs = np.zeros(0)
    if pairs.shape[1:] != (2,):
        raise InputError("a modulus range is a pair (lower, upper), in MPa")
    if not ((pairs[:, 0] >= 0.01) & (pairs[:, 0] < pairs[:, 1]) & (pairs[:, 1] <= 1e7)).all():
        raise InputError("a modulus range must rise, and lie between 0.01 and 1e7 MPa")
    if layers is None:
        return pairs
    if len(pairs) not in (1, layers):
        raise InputError(f"there are {len(pairs)} modulus ranges for {layers} layers")
    return pairs * np.ones((layers, 1))


def _at(tolerances: Tolerances, name: str, values: Any) -> Floats:
    bound: ErrorBound = getattr(tolerances, name)
    if bound.absolute.ndim and len(bound.absolute) != len(values):
        raise InputError(f"{name} has {len(bound.absolute)} tolerances for {len(values)} values")
    return np.array(values) * bound.relative.floats + bound.absolute.floats
