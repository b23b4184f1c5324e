"""The answers of a `Plan`."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING

from metromodel.error_bounds import ErrorBound
from metromodel.results import Result
from metromodel_solvers.exact_array import Floats

if TYPE_CHECKING:
    from metromodel.planning.question import Question


@dataclass(frozen=True, eq=False)
class PlanAccuracy(Result):
    """The greatest half-width that each quantity's interval can have once it is measured.

    `verified`: no half-width can be greater. `proven`: none is overstated by more than 1e-6 of
    itself. `points` are the measurements that decide them, where a list of points does.
    `consistent` is false only if constraints added to the model allow no deviation at all.
    """

    topic = "planning"

    names: tuple[str, ...]
    accuracy: Floats
    consistent: bool
    verified: bool
    proven: bool
    solver: str
    points: Floats | None = field(repr=False)
    exact: tuple[Fraction | None, ...] = field(repr=False)
    _question: Question = field(repr=False)


@dataclass(frozen=True, eq=False)
class RequiredError(Result):
    """The plan's error bound may be `factor` times as large, which makes it `error`.

    A factor of 0 means that no instrument will do, and infinity that any will; `error` is then
    None. `deciding` names the wanted accuracy that is the hardest to reach.
    """

    topic = "planning"

    factor: float
    error: ErrorBound | None
    deciding: str
    verified: bool
    exact: Fraction | None = field(repr=False)
    _question: Question = field(repr=False)


@dataclass(frozen=True, eq=False)
class PlanMembership(Result):
    """Whether deviations of the coefficients are within the possible uncertainty.

    `excess` is the most by which they change y beyond its tolerance, and is not positive if they
    do not; `point` is where. `within` is None if the time ran out before that was settled.
    """

    topic = "planning"

    within: bool | None
    excess: float
    point: Floats | None
    verified: bool
    deviations: Floats = field(repr=False)
    _question: Question = field(repr=False)

    def __bool__(self) -> bool:
        return bool(self.within)


@dataclass(frozen=True, eq=False)
class PlanAnswers(Result):
    """All that one run of the command asked for."""

    topic = "planning"

    coefficients: PlanAccuracy
    combinations: PlanAccuracy | None = None
    predictions: PlanAccuracy | None = None
    required_error: RequiredError | None = None
    membership: PlanMembership | None = None
