"""The answers of a `Propagation`."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from metromodel.propagation.budget import Budget
from metromodel.quadratic import QuadraticRange
from metromodel.results import Result
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import Floats


class Range(NamedTuple):
    lower: float
    upper: float


@dataclass(frozen=True)
class Singularity:
    """A place where `part` of the function has no value. An undecided one may not be real."""

    kind: Literal["pole", "domain", "undecided"]
    part: str
    point: dict[str, float]

    def __str__(self) -> str:
        place = ", ".join(f"{name} = {value:.9g}" for name, value in self.point.items())
        return {
            "pole": f"{self.part} has a pole at {place}",
            "domain": f"{self.part} has a domain error at {place}",
            "undecided": f"{self.part} could not be shown to be defined and finite near {place}",
        }[self.kind]


@dataclass(frozen=True)
class SecondOrderTerm:
    """What the product of two inputs' errors, or the square of one, adds on its own."""

    names: tuple[str, str]
    contribution: float


@dataclass(frozen=True, eq=False)
class PropagatedBounds(Result):
    """The range of a function whose inputs have bounded errors.

    `lower` and `upper` are `guaranteed` for a formula, and an approximation for a black box;
    `verified` tells which. `proven` says that they are also attained, to 1e-7 of the width.
    """

    topic = "propagation"

    value: float
    lower: float
    upper: float
    verified: bool
    proven: bool
    linear: Range | None
    quadratic: Range | None
    guaranteed: Range | None
    attained: Range
    singularity: Singularity | None
    function: str = field(repr=False)
    at_lower: dict[str, float] = field(repr=False)
    at_upper: dict[str, float] = field(repr=False)
    budget: Budget = field(repr=False)
    second_order: tuple[SecondOrderTerm, ...] = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    taylor: QuadraticRange | None = field(repr=False)


@dataclass(frozen=True, eq=False)
class PropagatedSigma(Result):
    """The standard deviation of a function of random inputs.

    `sigma` is that of its tangent plane. The two second-order figures are those of its Taylor
    quadratic, for normal inputs.
    """

    topic = "propagation"

    value: float
    sigma: float
    sigma_second_order: float | None
    mean_second_order: float | None
    function: str = field(repr=False)
    budget: Budget = field(repr=False)
    second_order: tuple[SecondOrderTerm, ...] = field(repr=False)
    correlation: Floats = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)

    def correlation_with(self, other: PropagatedSigma) -> float:
        """The first-order correlation with another function of the same inputs."""
        places = {line.name: place for place, line in enumerate(other.budget)}
        order = [places.get(line.name, 0) for line in self.budget]
        if _inputs(self) != _inputs(other) or not np.array_equal(
            self.correlation, other.correlation[np.ix_(order, order)]
        ):
            raise InputError("both results need the same inputs, sigmas and correlations")
        if not (self.sigma and other.sigma):
            return math.nan
        return float(np.clip(_parts(self) @ self.correlation @ _parts(other)[order], -1, 1))


def _inputs(result: PropagatedSigma) -> set[tuple[str, float, float]]:
    return {(line.name, line.value, line.spread) for line in result.budget}


def _parts(result: PropagatedSigma) -> Floats:
    return np.array([line.sensitivity * line.spread / result.sigma for line in result.budget])
