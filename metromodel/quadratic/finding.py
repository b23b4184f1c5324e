"""What a search has established about a maximum, and its translation into a result."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from flint import fmpq

from metromodel.quadratic.results import Proof, QuadraticExtreme, Sense
from metromodel.quadratic.unit_form import to_floats
from metromodel_solvers.exact_array import Rationals
from metromodel_solvers.rationals import fraction, round_down, round_up

# The share of the range's width by which a proven bound may exceed the attained value.
TOLERANCE = fmpq(1, 10**8)
# The same for a solver's word, as a share of the width over the box that it worked in.
_SOLVERS_LEEWAY = fmpq(1, 10**5)


@dataclass(frozen=True)
class Claim:
    """A bound that rests on a solver's tolerance, and whether the solver calls it optimal."""

    bound: fmpq
    optimal: bool


@dataclass(eq=False)
class Finding:
    """For the maximum of sign·f, in the units of f."""

    sign: int
    # Lower estimates of the range's width: within the user's constraints, and over the box.
    width: fmpq
    box_width: fmpq
    # Rigorous bounds, by method, in the order they ran.
    bounds: dict[str, fmpq] = field(default_factory=dict)
    claim: Claim | None = None
    point: Rationals | None = None
    value: fmpq | None = None
    value_is_exact: bool = True
    # False if the bounds or the point lean on a solver for the user's constraints.
    verified: bool = True
    monotone: tuple[int, ...] = ()
    solver: str = ""
    message: str = ""

    @property
    def bound(self) -> fmpq:
        return min(self.bounds.values())

    @property
    def closed(self) -> bool:
        return self.value is not None and self.bound <= self.value + TOLERANCE * self.width

    def record(self, method: str, bound: fmpq) -> None:
        self.bounds[method] = min(bound, self.bounds.get(method, bound))

    def consider(self, claim: Claim | None) -> None:
        """A claim below an attained value is refuted; an "optimum" well above it is no proof."""
        if claim is None or self.value is None:
            return
        allowed = _SOLVERS_LEEWAY * self.box_width
        if claim.bound < self.value - allowed:
            self.message = f"the bound of {self.solver} cut off a value that is attained"
        else:
            self.claim = Claim(claim.bound, claim.optimal and claim.bound <= self.value + allowed)

    def result(self, names: tuple[str, ...]) -> QuadraticExtreme:
        sign, value = self.sign, self.value
        sense: Sense = "maximum" if sign > 0 else "minimum"
        outward, inward = (round_up, round_down)[::sign]
        tried, verified = dict(self.bounds), self.verified
        proof: Proof | None = None
        if self.closed:
            proof = "solver" if not verified else "exact" if self.bound == value else "tolerance"
        elif self.claim and (self.claim.optimal or self.claim.bound < self.bound):
            tried["exact"], verified = min(self.claim.bound, self.bound), False
            proof = "solver" if self.claim.optimal and value is not None else None
        if value is not None and not verified:
            tried = {method: max(bound, value) for method, bound in tried.items()}
        method = min(tried, key=tried.__getitem__)
        bound, exact = tried[method], verified and self.value_is_exact
        point = None if self.point is None else to_floats(self.point)
        if point is not None:
            point.flags.writeable = False
        return QuadraticExtreme(
            sense=sense,
            bound=outward(sign * bound),
            attained=None if value is None else inward(sign * value),
            gap=math.inf if value is None else round_up(bound - value),
            proof=proof,
            verified=verified,
            method=method,
            point=point,
            names=names,
            tried={name: outward(sign * each) for name, each in tried.items()},
            monotone=tuple(names[index] for index in self.monotone),
            solver=self.solver,
            message="" if proof else self.message,
            exact_bound=fraction(sign * bound) if verified else None,
            exact_attained=fraction(sign * value) if exact and value is not None else None,
            exact_point=None if self.point is None else tuple(map(fraction, self.point)),
        )
