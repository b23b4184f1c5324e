"""Reading a backend's unchecked answer: its likely basis, and its meaning in the user's units."""

from __future__ import annotations

import math

import numpy as np

from metromodel_solvers.conditioning import Change
from metromodel_solvers.exact_array import Floats
from metromodel_solvers.program import Capability, Program
from metromodel_solvers.relaxation import Attempt
from metromodel_solvers.solution import Outcome, Quality, Stop

# The most by which a conditioned constraint may be broken, as a share of the point's size.
_TOLERANCE = 1e-5


def likely_basis(attempt: Attempt) -> dict[int, int]:
    """Constraints that seem tight, likeliest first, with their sides: +1 lower, -1 upper."""
    solution, program = attempt.solution, attempt.program
    width, duals = program.width, _all_duals(attempt)
    if solution.point is None:
        if duals is None:
            return {}
        score, sides = np.where(duals != 0, -np.abs(duals), np.inf), np.sign(duals)
    else:
        below, above = _slacks(program, solution.point)
        score, sides = np.minimum(below, above), np.where(below <= above, 1, -1)
        if duals is not None:
            score = score - np.abs(duals)
    order = np.argsort(score, kind="stable")[: 4 * width + 1]
    order = order[score[order] < np.inf]
    numbers = np.concatenate([np.arange(width), attempt.numbers])[order]
    return dict(zip(numbers.tolist(), sides[order].astype(int).tolist(), strict=True))


def restored(
    attempt: Attempt, original: Program, change: Change, solver: str, scale: float, offset: float
) -> Outcome:
    """The claim in original units: the objective is `scale` times the backend's, + `offset`."""
    solution, sign = attempt.solution, original.objective.sign
    stop, quality, message = solution.stop, solution.quality, solution.message
    bound = -sign * math.inf if solution.bound is None else scale * solution.bound + offset
    if stop in (Stop.INFEASIBLE, Stop.UNBOUNDED):
        bound = (sign if stop is Stop.INFEASIBLE else -sign) * math.inf
        return Outcome(stop, Quality.TOLERANCE, message, solver, bound)
    if solution.point is None:
        return Outcome(stop, Quality.NONE, message, solver, bound)
    size = max(1.0, np.abs(solution.point).max(initial=0))
    if not violation(attempt.program, solution.point) <= _TOLERANCE * size:
        if stop is not Stop.OPTIMAL:  # At a limit, some solvers hand back zeros.
            return Outcome(stop, Quality.NONE, message, solver, bound)
        quality = Quality.INACCURATE
    # Solvers step slightly outside, where the objective is better than can be attained.
    point = change.point(solution.point)
    point = np.where(original.integer, np.round(point), point)
    point = np.clip(point, original.lower.floats, original.upper.floats)
    value = original.objective.at(point)
    if stop is Stop.OPTIMAL and (solution.bound is None or sign * (bound - value) > 0):
        bound = value
    duals = _restored_duals(attempt, change, scale) if stop is Stop.OPTIMAL else None
    return Outcome(stop, quality, message, solver, bound, value, point, duals)


def violation(program: Program, point: Floats) -> float:
    """The most by which the point breaks any constraint, in floats and in the program's units."""
    amounts = [0.0, -np.minimum(*_slacks(program, point)).min(initial=0)]
    amounts.append(np.abs(point - np.round(point))[program.integer].max(initial=0))
    for cone in program.cones:
        entries = cone.entries.at(point)
        if cone.kind is Capability.SECOND_ORDER:
            amounts.append(np.linalg.norm(entries[1:]) - entries[0])
        else:
            square = entries.reshape(math.isqrt(len(entries)), -1)
            amounts.append(-np.linalg.eigvalsh((square + square.T) / 2)[0])
    return float(np.max(amounts))


def _slacks(program: Program, point: Floats) -> tuple[Floats, Floats]:
    values = np.concatenate([point, *(b.matrix.times(point[None])[0] for b in program.rows)])
    lower = np.concatenate([program.lower.floats, *(b.lower.floats for b in program.rows)])
    upper = np.concatenate([program.upper.floats, *(b.upper.floats for b in program.rows)])
    return values - lower, upper - values


def _all_duals(attempt: Attempt) -> Floats | None:
    solution = attempt.solution
    if solution.duals is None:
        return None
    reduced = solution.reduced_costs
    return np.concatenate(
        [np.zeros(attempt.program.width) if reduced is None else reduced, solution.duals]
    )


def _restored_duals(attempt: Attempt, change: Change, scale: float) -> dict[int, float] | None:
    duals = _all_duals(attempt)
    if duals is None:
        return None
    own = np.divide(1, change.scales, out=np.zeros(len(change.scales)), where=change.scales > 0)
    duals = duals * np.concatenate([own, attempt.factors]) * scale
    numbers = np.concatenate([np.arange(len(own)), attempt.numbers])
    return dict(zip(numbers[duals != 0].tolist(), duals[duals != 0].tolist(), strict=True))
