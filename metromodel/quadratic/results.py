"""The answers of a `QuadraticRange`."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from metromodel_solvers.exact_array import Floats


@dataclass(frozen=True, eq=False)
class QuadraticExtreme:
    """One end of the range. The true end lies between `attained` and `bound`."""

    sense: Literal["minimum", "maximum"]
    bound: float
    attained: float
    gap: float
    proof: Literal["exact", "tolerance", "solver"] | None
    verified: bool
    method: str
    point: Floats = field(repr=False)
    names: tuple[str, ...] = field(repr=False)
    exact_bound: Fraction | None = field(repr=False)
    exact_attained: Fraction | None = field(repr=False)
    exact_point: tuple[Fraction, ...] | None = field(repr=False)

    @property
    def proven(self) -> bool:
        return self.proof is not None


@dataclass(frozen=True, eq=False)
class QuadraticBounds:
    """Both ends of the range."""

    minimum: QuadraticExtreme
    maximum: QuadraticExtreme

    @property
    def lower(self) -> float:
        return self.minimum.bound

    @property
    def upper(self) -> float:
        return self.maximum.bound

    @property
    def proven(self) -> bool:
        return self.minimum.proven and self.maximum.proven

    @property
    def verified(self) -> bool:
        return self.minimum.verified and self.maximum.verified
