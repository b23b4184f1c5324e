"""The admissible coefficients: the measurements together with whatever the user added."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from metromodel.fitting.sample import Sample
from metromodel.fitting.statement import (
    COEFFICIENTS,
    FROM_ABOVE,
    MEASUREMENTS,
    SIGNS,
    add_measurements,
    sign_patterns,
    unused_name,
)
from metromodel.model import Model
from metromodel.model.answers import Bounds, Member, Optimum, gather_bounds
from metromodel.model.constraints import Constraint
from metromodel.model.expressions import Expression, Variables
from metromodel.model.layout import Layout
from metromodel_solvers.certificates import satisfied
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import Indices
from metromodel_solvers.registry import SolverChoice
from metromodel_solvers.solution import Stop
from metromodel_solvers.system import System, Vector


@dataclass(frozen=True, eq=False)
class Region:
    """`measurements` is the constraint that was stated for the sample; with errors in x, None."""

    sample: Sample
    model: Model
    measurements: Constraint | None

    @classmethod
    def of(cls, sample: Sample, additions: Model) -> Region:
        if sample.uncertain:
            return cls(sample, SignedModel(additions, sample), None)
        model = add_measurements(Model.copy(additions), sample)
        return cls(sample, model, model.constraints[MEASUREMENTS])

    @property
    def coefficients(self) -> Variables:
        return self.model.variables[COEFFICIENTS]

    @property
    def is_plain(self) -> bool:
        """Whether the model is the measurements and nothing else, as shortcuts require."""
        constraints, variables = self.model.constraints, self.model.variables
        return self.measurements is not None and (
            len(constraints) == len(variables) == 1 and self._has_own_measurements
        )

    @property
    def _has_own_measurements(self) -> bool:
        return self.model.constraints.get(MEASUREMENTS) is self.measurements

    def additions(self) -> Model:
        """A new model with all but the measurements."""
        if not self._has_own_measurements:
            raise InputError(
                f"this question varies the rows, and {MEASUREMENTS!r} was removed from the model"
            )
        model = Model.copy(self.model)
        if self.measurements is not None:
            model.remove(MEASUREMENTS)
        return model

    def snapshot(self) -> Region:
        """A copy for a result, which must not follow later changes to the user's model."""
        return replace(self, model=self.model.copy())

    def take(self, places: Indices) -> Region:
        return Region.of(self.sample.take(places), self.additions())

    def given(self, values: Mapping[int, Any]) -> Region:
        """The section in which some coefficients have these values."""
        model = self.model.copy()
        for place, value in values.items():
            name = f"given {self.sample.dependence.names[place]}"
            model.add(self.coefficients[place] == value, unused_name(model, name))
        return replace(self, model=model)

    @property
    def pieces(self) -> list[Model]:
        """Models whose feasible sets make up the region. Without errors in x there is one."""
        if not self.sample.uncertain:
            return [self.model]
        patterns = sign_patterns(self.sample)
        return [add_measurements(self.additions(), self.sample, signs) for signs in patterns]

    def bounds(self, expression: Expression, solver: SolverChoice, deadline: Deadline) -> Bounds:
        each = [piece.bounds(expression, solver, time_limit=deadline) for piece in self.pieces]
        if len(each) == 1:
            return each[0]
        verified = all(found.verified for found in each)
        left = [found for found in each if found.consistent is not False]
        if not left:
            conflict = self._joined(found.conflict for found in each)
            return replace(each[0], verified=verified, conflict=conflict)
        lowest = [min(o, key=_bound) for o in zip(*(f.at_lower for f in left), strict=True)]
        highest = [max(o, key=_bound) for o in zip(*(f.at_upper for f in left), strict=True)]
        consistent = True if any(found.consistent for found in left) else None
        whole = gather_bounds(lowest, highest, expression.shape)
        verdict: dict[str, Any] = {"verified": verified, "consistent": consistent}
        return _UnionBounds(**vars(whole) | verdict, _pieces=tuple(each))

    def any_point(self, solver: SolverChoice, deadline: Deadline) -> Verdict:
        """Whether the region is empty: a point in it, or a conflict."""
        answers = []
        for piece in self.pieces:
            feasibility = Model.copy(piece)
            feasibility.minimize(0)
            answers.append(feasibility.solve(solver, time_limit=deadline))
            if answers[-1].objective is not None:
                return Verdict(True, answers[-1].verified, answers[-1])
        if any(answer.stop is not Stop.INFEASIBLE for answer in answers):
            return Verdict(None, False)
        conflict = self._joined(answer.conflict for answer in answers)
        return Verdict(False, all(answer.verified for answer in answers), conflict=conflict)

    def holds(self, point: Vector, solver: SolverChoice, deadline: Deadline) -> bool | None:
        """Whether these coefficients are admissible; None if that could not be settled."""
        if len(self.model.variables) == 1 and not self.sample.uncertain:
            program = self.model.compile()
            if not program.cones:
                return satisfied(System(program), [point])[0]
        return self.given(dict(enumerate(point))).any_point(solver, deadline).consistent

    def minimal(
        self, conflict: tuple[Member, ...], solver: SolverChoice, deadline: Deadline
    ) -> tuple[Member, ...]:
        """Conflicts of several pieces may hold rows and constraints that the whole can spare."""
        if not (self.sample.uncertain and conflict):
            return conflict
        kept = list(dict.fromkeys(map(_whole, conflict)))
        for spared in [each for each in kept if each not in self.model.variables]:
            rest = [each for each in kept if each != spared]
            additions = self.additions()
            for name in set(additions.constraints).difference(rest):
                additions.remove(name)
            rows = np.array([each for each in rest if isinstance(each, int)], dtype=np.intp)
            trial = Region.of(self.sample.take(rows), additions)
            if trial.any_point(solver, deadline).consistent is False:
                kept = rest
        return tuple(member for member in conflict if _whole(member) in kept)

    def in_users_rows(self, members: Sequence[Member]) -> tuple[Member, ...]:
        """The members with each measurement under its row in the data that the user gave."""
        return tuple(
            member if member.name != MEASUREMENTS else self._in_users_row(member)
            for member in self._joined([members])
        )

    def _in_users_row(self, member: Member) -> Member:
        if not self._has_own_measurements:
            return replace(member, name=f"{MEASUREMENTS} (replaced)")
        return replace(member, index=int(self.sample.original(member.index)))

    def _joined(self, groups: Iterable[Sequence[Member]]) -> tuple[Member, ...]:
        members = [member for group in groups for member in group]
        if self.sample.uncertain:
            members = [
                replace(member, name=MEASUREMENTS) if member.name == FROM_ABOVE else member
                for member in members
                if member.name != SIGNS
            ]
        return tuple(dict.fromkeys(members))


@dataclass(frozen=True, eq=False)
class _UnionBounds(Bounds):
    """A bound on a union takes a proof for every piece: its own bound, or that it is empty."""

    _pieces: tuple[Bounds, ...] = ()

    @property
    def deciding_lower(self) -> tuple[tuple[Member, ...], ...]:
        return _together([piece.at_lower for piece in self._pieces])

    @property
    def deciding_upper(self) -> tuple[tuple[Member, ...], ...]:
        return _together([piece.at_upper for piece in self._pieces])


def _together(pieces: list[tuple[Optimum, ...]]) -> tuple[tuple[Member, ...], ...]:
    return tuple(
        tuple(member for optimum in optima for member in optimum.deciding + optimum.conflict)
        for optima in zip(*pieces, strict=True)
    )


@dataclass(frozen=True)
class Verdict:
    """`consistent` is None if the search stopped before it knew."""

    consistent: bool | None
    verified: bool
    point: Optimum | None = None
    conflict: tuple[Member, ...] = ()


class SignedModel(Model):
    """The model of a fit with errors in x. It is one program once the slopes' signs are known."""

    def __init__(self, additions: Model, sample: Sample) -> None:
        self.__dict__.update(Model.copy(additions).__dict__, _sample=sample, _layout=None)
        self._sample: Sample

    def copy(self) -> Model:
        return SignedModel(self, self._sample)

    __copy__ = copy

    def __str__(self) -> str:
        heading = "" if self.constraints else "\nsubject to"
        return (
            f"{super().__str__()}{heading}\n  {MEASUREMENTS}, {len(self._sample)} rows:"
            " |dependence at x − y| ≤ error of y + Σ |slope|·error of x"
        )

    def _laid_out(self) -> Layout:
        if self._layout is None:
            region, signs = Region(self._sample, self, None), sign_patterns(self._sample)[0]
            found = region.bounds(region.coefficients, None, Deadline())
            for place in self._sample.uncertain:
                if found.lower[place] < 0 < found.upper[place]:
                    name = self._sample.dependence.names[place]
                    raise InputError(
                        f"with errors in x the set is not convex, as the slope of {name!r} can "
                        "have either sign; add a constraint on its sign, or ask the Fit itself"
                    )
                signs[place] = 1 if found.lower[place] >= 0 else -1
            self._layout = add_measurements(region.additions(), self._sample, signs)._laid_out()
        return self._layout


def measured_rows(members: Iterable[Member]) -> list[int]:
    return sorted({m.index for m in members if m.name == MEASUREMENTS and m.index is not None})


def _whole(member: Member) -> int | str:
    """A row of the measurements, or the name of any other constraint."""
    return member.index if member.name == MEASUREMENTS and member.index is not None else member.name


def _bound(optimum: Optimum) -> Any:
    return optimum.bound if optimum.exact is None else optimum.exact
