"""What a backend claims (Solution), and what stands once it has been checked (Outcome)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from flint import fmpq

from metromodel_solvers.exact_array import Floats


class Stop(StrEnum):
    """Why the search ended."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time limit"
    WORK_LIMIT = "work limit"
    FAILED = "failed"


class Quality(StrEnum):
    """How far the answer can be trusted, whatever the reason for stopping."""

    VERIFIED = "verified"
    TOLERANCE = "solver tolerance"
    INACCURATE = "inaccurate"
    NONE = "no answer"


@dataclass(frozen=True)
class Certificate:
    """Exact evidence about a linear program, which `certificates` checks without a solver.

    `multipliers` are by constraint number: positive on a lower side, negative on an upper side.
    They add up to the minimised cost (a bound), or to zero with a positive total (a conflict).
    """

    point: tuple[fmpq, ...] | None = None
    multipliers: Mapping[int, fmpq] | None = None
    ray: tuple[fmpq, ...] | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    """A backend's answer to the program it was given. Nothing in it has been checked.

    A dual is the derivative of the optimal value with respect to the constraint's active side,
    for either sense. For an infeasible program `duals` may instead weigh the rows of a conflict.
    """

    stop: Stop
    quality: Quality = Quality.NONE
    message: str = ""
    point: Floats | None = None
    bound: float | None = None
    duals: Floats | None = None
    reduced_costs: Floats | None = None
    cone_duals: tuple[Floats, ...] | None = None


@dataclass(frozen=True, eq=False)
class Outcome:
    """The answer in the program's own units, after checking.

    `objective` is the value at `point`; `bound` is what no feasible point beats, rounded outward.
    """

    stop: Stop
    quality: Quality
    message: str
    solver: str
    bound: float
    objective: float | None = None
    point: Floats | None = None
    # By constraint number, zeros left out. For an infeasible program: the conflict's weights.
    duals: Mapping[int, float] | None = None
    cone_duals: tuple[Floats, ...] | None = None
    # The optimum and the evidence, where exact arithmetic established them.
    exact: fmpq | None = None
    certificate: Certificate | None = field(default=None, repr=False)
    # Why the exact backend took over, if it did.
    fallback: str | None = None
    # What the backend said before any check. It is kept only for an observer.
    claim: Outcome | None = field(default=None, repr=False)

    @property
    def verified(self) -> bool:
        return self.quality is Quality.VERIFIED
