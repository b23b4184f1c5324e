"""The way from a Program to checked Outcomes, the same for every backend."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from metromodel_solvers import claims, nonlinear, verification
from metromodel_solvers.backends import exact
from metromodel_solvers.backends.protocol import Backend
from metromodel_solvers.conditioning import Change, choose_change
from metromodel_solvers.deadline import Deadline, TimeLimit
from metromodel_solvers.exact.simplex import Answer
from metromodel_solvers.program import Affine, Capability, Objective, Program
from metromodel_solvers.registry import SolverChoice, as_solver, choose_backend
from metromodel_solvers.relaxation import Attempt, Relaxation
from metromodel_solvers.solution import Outcome, Quality, Stop
from metromodel_solvers.system import System
from metromodel_solvers.verification import Goal, Settled

# An entry of a vector of objectives, and +1 to minimise it or -1 to maximise it.
Aim = tuple[int, int]


def solve(
    program: Program, solver: SolverChoice = None, time_limit: TimeLimit = None, verify: bool = True
) -> Outcome:
    return Session(program, solver).solve(program.objective, time_limit, verify)


class Session:
    """One feasible set and many objectives. The backend and its rows stay warm between them."""

    def __init__(self, program: Program, solver: SolverChoice = None) -> None:
        program.validate()
        self.system = System(program)
        self._program, self._settings = program, as_solver(solver)
        self._basis: Mapping[int, int] = {}

    def solve(
        self, objective: Objective, time_limit: TimeLimit = None, verify: bool = True
    ) -> Outcome:
        deadline = Deadline(time_limit)
        if objective.is_linear:
            return self.optimize(objective.linear, [(0, objective.sign)], deadline, verify)[0]
        program = replace(self._program, objective=objective)
        return self._observed(program, self._nonlinear(program, deadline))

    def optimize(
        self, values: Affine, aims: Sequence[Aim], time_limit: TimeLimit = None, verify: bool = True
    ) -> list[Outcome]:
        """Minimise or maximise several linear objectives: the entries of `values`."""
        deadline = Deadline(time_limit)
        if self._program.cones:
            outcomes = [self._nonlinear(self._aimed(values, aim), deadline) for aim in aims]
        elif isinstance(self._backend[0], exact.ExactBackend):
            outcomes = self._exactly(_goals(values, aims), deadline)
        else:
            outcomes = self._linear(values, aims, deadline, verify)
        # A conflict ends the search, and answers every objective alike.
        if len(outcomes) < len(aims):
            outcomes = [replace(outcomes[-1], bound=sign * np.inf) for _, sign in aims]
        if self._settings.observer:
            for aim, outcome in zip(aims, outcomes, strict=True):
                self._observed(self._aimed(values, aim), outcome)
        return outcomes

    @cached_property
    def _backend(self) -> tuple[Backend, str | None]:
        integer = {Capability.INTEGER} if self._program.integer.any() else set()
        return choose_backend(self._settings.backend, frozenset({Capability.LINEAR, *integer}))

    @cached_property
    def _change(self) -> Change:
        if not self._settings.scaling:
            return Change.none(self._program.width)
        return choose_change(self._program)

    @cached_property
    def _relaxation(self) -> Relaxation:
        generate = self._settings.row_generation
        return Relaxation(self.system, self._change, self._backend[0], generate)

    def _aimed(self, values: Affine, aim: Aim) -> Program:
        row = np.array([aim[0]])
        linear = Affine(values.matrix.take(row), values.constant[row])
        return replace(self._program, objective=Objective(linear, aim[1] < 0))

    def _observed(self, program: Program, outcome: Outcome) -> Outcome:
        if self._settings.observer:
            self._settings.observer(program, outcome)
        return outcome

    def _exactly(self, goals: Sequence[Goal], deadline: Deadline) -> list[Outcome]:
        answers = []
        for goal in goals:
            if deadline.overrun:
                answers.append(Answer(Stop.TIME_LIMIT))
                continue
            answers.append(exact.minimize(self.system, goal.cost, deadline, self._basis))
            self._basis = answers[-1].basis
            if answers[-1].stop is Stop.INFEASIBLE:
                break
        pairs = list(zip(goals, answers, strict=False))
        if not self._program.integer.any():
            verification.require_confirmed(self.system, pairs)
        return [
            verification.outcome_of(goal, Settled(answer, self._backend[1]), "exact", answer.work)
            for goal, answer in pairs
        ]

    def _linear(
        self, values: Affine, aims: Sequence[Aim], deadline: Deadline, verify: bool
    ) -> list[Outcome]:
        costs, scales, offsets = self._change.costs(values)
        attempts = self._relaxation.minimize([sign * costs[row] for row, sign in aims], deadline)
        name = self._backend[0].name

        def claimed(attempt: Attempt, aim: Aim) -> Outcome:
            (row, sign), program = aim, self._aimed(values, aim)
            claim = claims.restored(
                attempt, program, self._change, name, sign * scales[row], offsets[row]
            )
            return self._if_all_rows_hold(claim, attempt)

        # A claim of infeasibility that turns out wrong leaves every objective to be solved.
        shared = attempts * len(aims) if len(attempts) < len(aims) else attempts
        failed = any(attempt.solution.stop is Stop.FAILED for attempt in attempts)
        if not (verify or failed) or not exact.within_reach(self._program):
            return list(map(claimed, shared, aims))
        goals = _goals(values, aims)
        if self._program.integer.any():
            outcomes = [
                verification.settle_integer(self.system, goal, claimed(attempt, aim), deadline)
                for goal, attempt, aim in zip(goals, shared, aims, strict=True)
            ]
        else:
            outcomes = self._settled(goals[: len(attempts)], attempts, deadline)
            if outcomes[-1].stop is not Stop.INFEASIBLE and len(outcomes) < len(aims):
                outcomes += self._settled(goals[1:], shared[1:], deadline)
        if self._settings.observer:
            said = map(claimed, shared, aims)
            return [replace(o, claim=claim) for o, claim in zip(outcomes, said, strict=False)]
        return outcomes

    def _settled(
        self, goals: Sequence[Goal], attempts: Sequence[Attempt], deadline: Deadline
    ) -> list[Outcome]:
        hints = [(attempt.solution, claims.likely_basis(attempt)) for attempt in attempts]
        settled = verification.settle(self.system, goals, hints, deadline)
        return [
            verification.outcome_of(goal, each, self._backend[0].name, attempt.solution.message)
            for goal, each, attempt in zip(goals, settled, attempts, strict=True)
        ]

    def _if_all_rows_hold(self, claim: Outcome, attempt: Attempt) -> Outcome:
        """Row generation cut short by the clock leaves a bound, and a point that is none."""
        if attempt.complete or claim.point is None:
            return claim
        return Outcome(Stop.TIME_LIMIT, Quality.TOLERANCE, claim.message, claim.solver, claim.bound)

    def _nonlinear(self, program: Program, deadline: Deadline) -> Outcome:
        program.validate()
        backend = choose_backend(self._settings.backend, program.needs())[0]
        outcome = nonlinear.solve(program, backend, self._settings.scaling, deadline)
        if outcome.stop is Stop.INFEASIBLE and exact.within_reach(program):
            # If the linear constraints alone conflict, that can be proved and named.
            plain = replace(
                program, cones=(), objective=Objective.from_cost(np.zeros(program.width))
            )
            if (proof := solve(plain, None, deadline)).stop is Stop.INFEASIBLE:
                return replace(
                    proof, solver=outcome.solver, message=outcome.message, bound=outcome.bound
                )
        return outcome


def _goals(values: Affine, aims: Sequence[Aim]) -> list[Goal]:
    rows, constants = values.matrix.exact(), values.constant.exact()
    return [Goal((sign * rows[row]).tolist(), sign, constants[row]) for row, sign in aims]
