"""The answers of a `QuadraticRange`."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, TypeAlias

from metromodel.results import Result
from metromodel_solvers.exact_array import Floats

if TYPE_CHECKING:
    from metromodel.model import Member

Sense: TypeAlias = Literal["minimum", "maximum"]
Proof: TypeAlias = Literal["exact", "tolerance", "solver"]


@dataclass(frozen=True, eq=False)
class QuadraticExtreme(Result):
    """One end of the range. The true end lies between `attained` and `bound`.

    `proof` is "exact" if the two are one rational, "tolerance" if a verified bound is within
    1e-8 of the range's width of `attained`, and "solver" if only a solver says that they meet.
    """

    topic = "quadratic"

    sense: Sense
    bound: float
    attained: float | None
    gap: float
    proof: Proof | None
    verified: bool
    method: str
    consistent: bool = field(default=True, repr=False)
    point: Floats | None = field(default=None, repr=False)
    names: tuple[str, ...] = field(default=(), repr=False)
    # The bound of each method that ran.
    tried: dict[str, float] = field(default_factory=dict, repr=False)
    # The variables that monotonicity alone puts at an end.
    monotone: tuple[str, ...] = field(default=(), repr=False)
    conflict: tuple[Member, ...] = field(default=(), repr=False)
    solver: str = field(default="", repr=False)
    # Why the search ended short of a proof, where there is more to say than the method's name.
    message: str = field(default="", repr=False)
    exact_bound: Fraction | None = field(default=None, repr=False)
    exact_attained: Fraction | None = field(default=None, repr=False)
    exact_point: tuple[Fraction, ...] | None = field(default=None, repr=False)

    @property
    def proven(self) -> bool:
        """Whether `bound` is the true end, in the sense that `proof` names."""
        return self.proof is not None


@dataclass(frozen=True, eq=False, repr=False)
class QuadraticBounds(Result):
    """Both ends of the range. `linear` is the range of the tangent at the centre: no bound."""

    topic = "quadratic"

    minimum: QuadraticExtreme
    maximum: QuadraticExtreme
    linear: tuple[float, float]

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

    @property
    def consistent(self) -> bool:
        return self.minimum.consistent and self.maximum.consistent

    @property
    def conflict(self) -> tuple[Member, ...]:
        return self.minimum.conflict or self.maximum.conflict

    def __repr__(self) -> str:
        shown = ("lower", "upper", "proven", "verified", "consistent")
        return f"QuadraticBounds({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"
