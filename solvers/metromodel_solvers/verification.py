"""From a backend's claims about a linear program to answers that exact arithmetic has checked."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from flint import fmpq

from metromodel_solvers.certificates import confirm, proved_bound
from metromodel_solvers.deadline import Deadline, OverrunError
from metromodel_solvers.errors import SolverError
from metromodel_solvers.exact.branching import branch_and_bound
from metromodel_solvers.exact.simplex import Answer, Simplex
from metromodel_solvers.rationals import nearest, round_down
from metromodel_solvers.solution import Outcome, Quality, Solution, Stop
from metromodel_solvers.system import ZERO, System, Vector, dot

# Proving an integer optimum again is worth this many exact relaxations, at this size.
_NODES, _MOST_INTEGERS = 300, 100


@dataclass(frozen=True)
class Goal:
    """To minimise `cost @ x`. The user's objective is `sign` times that, plus `constant`."""

    cost: Vector
    sign: int
    constant: fmpq


@dataclass(frozen=True)
class Settled:
    """An exact answer, and why it is not simply the backend's."""

    answer: Answer
    fallback: str | None = None


def settle(
    system: System,
    goals: Sequence[Goal],
    claims: Sequence[tuple[Solution, Mapping[int, int]]],
    deadline: Deadline,
) -> list[Settled]:
    """Check each claimed basis exactly; where that fails, pivot on from it."""
    # Exact rows are far cheaper fetched together.
    width = system.width
    system.rows(n for _, basis in claims for n in islice(basis, width) if n >= width)
    searches, guesses = {}, {}
    for index, (goal, (solution, basis)) in enumerate(zip(goals, claims, strict=True)):
        if deadline.overrun:
            break
        searches[index] = Simplex(system, _cost(goal, solution), basis)
        if solution.stop is Stop.OPTIMAL and (guess := searches[index].guess()):
            guesses[index] = guess
    evidence = [(Stop.OPTIMAL, goals[i].cost, guess.certificate) for i, guess in guesses.items()]
    try:
        holds = dict(zip(guesses, confirm(system, evidence, deadline), strict=True))
    except OverrunError:
        holds = {}
    results, unchecked = [], []
    for index, (solution, _) in enumerate(claims):
        if holds.get(index):
            results.append(Settled(guesses[index]))
            continue
        if index not in searches or (deadline.overrun and solution.stop is Stop.INFEASIBLE):
            results.append(Settled(Answer(Stop.TIME_LIMIT)))
            continue
        answer = searches[index].stopped() if deadline.overrun else searches[index].run(deadline)
        if solution.stop is Stop.INFEASIBLE and answer.stop is not Stop.INFEASIBLE:
            answer = Simplex(system, goals[index].cost, answer.basis).run(deadline)
        results.append(Settled(answer, _reason(solution, guesses.get(index), answer)))
        unchecked.append((goals[index], answer))
    require_confirmed(system, unchecked)
    return results


def require_confirmed(system: System, answers: Sequence[tuple[Goal, Answer]]) -> None:
    """Our own simplex is checked like any other solver."""
    finished = [
        (a.stop, g.cost, a.certificate) for g, a in answers if a.stop is not Stop.TIME_LIMIT
    ]
    partial = [(g, a) for g, a in answers if a.stop is Stop.TIME_LIMIT and a.bound is not None]
    if not all(confirm(system, finished)) or any(
        proved_bound(system, goal.cost, answer.certificate.multipliers or {}) != answer.bound
        for goal, answer in partial
    ):
        raise SolverError("the exact solver's certificate failed its check; please report this")


def settle_integer(system: System, goal: Goal, claim: Outcome, deadline: Deadline) -> Outcome:
    """Prove a small integer program again exactly. A larger one keeps the solver's word."""
    guess = None if claim.point is None else claim.point.tolist()
    if claim.stop is Stop.FAILED:
        answer = branch_and_bound(system, goal.cost, deadline)
        reason = f"{claim.solver} failed ({claim.message})"
        return outcome_of(goal, Settled(answer, reason), claim.solver, claim.message)
    if system.program.integer.sum() > _MOST_INTEGERS or deadline.passed:
        return claim
    answer = branch_and_bound(system, goal.cost, deadline, guess, _NODES)
    if answer.stop in (Stop.TIME_LIMIT, Stop.WORK_LIMIT):
        if answer.certificate.point is None or claim.stop is Stop.UNBOUNDED:
            return claim
        found = outcome_of(goal, Settled(answer), claim.solver, claim.message)
        if claim.stop is Stop.INFEASIBLE:
            return replace(found, fallback=f"{claim.solver} said infeasible, which is wrong")
        bound = goal.sign * min(goal.sign * claim.bound, goal.sign * (found.objective or 0.0))
        return replace(claim, bound=bound, objective=found.objective, point=found.point)
    found = outcome_of(goal, Settled(answer), claim.solver, claim.message)
    if found.stop is claim.stop and math.isclose(found.bound, claim.bound, rel_tol=1e-6):
        return found
    return replace(found, fallback=f"the answer of {claim.solver} did not pass the exact check")


def outcome_of(goal: Goal, settled: Settled, solver: str, message: str) -> Outcome:
    """An exact answer in the user's sense, with its bound rounded outward."""
    answer, sign = settled.answer, goal.sign
    stop, certificate = answer.stop, answer.certificate
    point = objective = exact = duals = None
    if certificate.point is not None:
        point = np.array([nearest(value) for value in certificate.point])
    if certificate.point is not None and stop is not Stop.UNBOUNDED:
        value = sign * dot(goal.cost, certificate.point) + goal.constant
        objective, exact = nearest(value), value if stop is Stop.OPTIMAL else None
    if certificate.multipliers is not None:
        factor = 1 if stop is Stop.INFEASIBLE else sign
        duals = {n: factor * nearest(weight) for n, weight in certificate.multipliers.items()}
    if answer.bound is not None and stop is not Stop.INFEASIBLE:
        bound = sign * round_down(answer.bound + sign * goal.constant) + 0.0
    else:
        bound = (sign if stop is Stop.INFEASIBLE else -sign) * math.inf
    nothing = stop in (Stop.TIME_LIMIT, Stop.WORK_LIMIT) and answer.bound is None and point is None
    return Outcome(
        stop,
        Quality.NONE if nothing else Quality.VERIFIED,
        message,
        solver,
        bound,
        objective,
        point,
        duals,
        exact=exact,
        certificate=certificate,
        fallback=settled.fallback,
    )


def _cost(goal: Goal, solution: Solution) -> Vector:
    return [ZERO] * len(goal.cost) if solution.stop is Stop.INFEASIBLE else goal.cost


def _reason(solution: Solution, guess: Answer | None, answer: Answer) -> str | None:
    """None where the backend was right, and pivots only completed its certificate."""
    if answer.stop is Stop.TIME_LIMIT:
        return None
    if solution.stop is not answer.stop:
        said = f"failed ({solution.message})" if solution.stop is Stop.FAILED else None
        return f"the solver {said or f'said {solution.stop}'}, and the program is {_state(answer)}"
    if answer.stop is Stop.OPTIMAL and (guess is None or guess.bound != answer.bound):
        return f"the solver's basis was not exactly optimal ({answer.work} more)"
    return None


def _state(answer: Answer) -> str:
    return "solvable" if answer.stop is Stop.OPTIMAL else answer.stop.value
