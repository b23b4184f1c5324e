"""Programs with cones or a nonlinear objective. No exact check repairs a poor scaling of these."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from metromodel_solvers import claims
from metromodel_solvers.backends.protocol import Backend
from metromodel_solvers.conditioning import Change, possible_changes
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.exact_array import ExactArray, Floats
from metromodel_solvers.program import Program, Rows, picking
from metromodel_solvers.relaxation import Relaxation
from metromodel_solvers.solution import Outcome, Quality, Stop
from metromodel_solvers.system import System

# Sides this many steps from the centre cost an interior-point solver its accuracy.
_REMOTE = 1e4
# Variables with steps in this range can do without scaling.
_ORDINARY = (1e-4, 1e6)


def solve(program: Program, backend: Backend, scaling: bool, deadline: Deadline) -> Outcome:
    unscaled = Change.none(program.width)
    if not scaling:
        return _run(program, unscaled, backend, deadline)
    changes = possible_changes(program)
    outcome = _run(program, changes[-1], backend, deadline)
    if program.objective.is_convex() and not deadline.passed:
        outcome = _without_remote_sides(program, changes[0], backend, deadline, outcome)
    if _doubtful(outcome) and not deadline.passed:
        second = _run(program, unscaled, backend, deadline)
        steps = changes[0].affine(picking(np.arange(program.width), program.width))[1]
        if second.point is not None and not np.all(np.clip(steps, *_ORDINARY) == steps):
            second = replace(second, quality=Quality.INACCURATE)
        if outcome.stop is Stop.FAILED or (second.stop is outcome.stop and not _doubtful(second)):
            outcome = second
    return outcome


def _without_remote_sides(
    program: Program, change: Change, backend: Backend, deadline: Deadline, whole: Outcome
) -> Outcome:
    """An optimum without sides such as 1e9 is the optimum, if it stays within them."""
    every = picking(np.arange(program.width), program.width).matrix
    blocks = [Rows("bounds", every, program.lower, program.upper), *program.rows]
    reaches = [_reach(block, change) for block in blocks]
    if not any((reach < np.inf).any() for reach in reaches):
        return whole
    bounds, *rows = map(_opened, blocks, reaches)
    relaxed = replace(program, lower=bounds.lower, upper=bounds.upper, rows=tuple(rows))
    found = _run(relaxed, change, backend, deadline)

    def travelled(point: Floats) -> float:
        """The largest share of the way from the centre to one of the remote sides."""
        step = (point - change.point(np.zeros(program.width)))[None]
        moves = (block.matrix.times(step) * [[-1], [1]] for block in blocks)
        return max(np.max(m / r, initial=0) for m, r in zip(moves, reaches, strict=True))

    if found.stop is Stop.INFEASIBLE and whole.point is not None and travelled(whole.point) > 1e-3:
        return whole
    if found.stop is not Stop.OPTIMAL or found.point is None or travelled(found.point) >= 1:
        return found if found.stop is Stop.INFEASIBLE else whole
    # If a better point lies far out, those sides were not loose, and this scaling was the poor one.
    if whole.point is not None and travelled(whole.point) > 1e-3:
        objective = program.objective
        if objective.sign * objective.at(whole.point) < objective.sign * objective.at(found.point):
            return whole
    return found


def _reach(block: Rows, change: Change) -> Floats:
    """How far the centre lies within each remote lower and upper side; infinite for the others."""
    image = change.image(block.matrix, [block.lower, block.upper])
    reach = np.array([-image.sides[0], image.sides[1]])
    return np.where((reach > _REMOTE * image.sizes) & (image.sizes > 0), reach, np.inf)


def _opened(block: Rows, reach: Floats) -> Rows:
    lower, upper = (
        side + ExactArray(np.where(distance < np.inf, end, 0.0))
        for side, distance, end in zip(
            (block.lower, block.upper), reach, (-np.inf, np.inf), strict=True
        )
    )
    return replace(block, lower=lower, upper=upper)


def _run(program: Program, change: Change, backend: Backend, deadline: Deadline) -> Outcome:
    cones = [change.cone(cone) for cone in program.cones]
    system = System(replace(program, cones=tuple(cone for cone, _ in cones)))
    objective, scale, offset = change.objective(program.objective)
    attempt = Relaxation(system, change, backend, False).solve(objective, deadline)
    outcome = claims.restored(attempt, program, change, backend.name, scale, offset)
    if attempt.solution.cone_duals is None:
        return outcome
    pairs = zip(attempt.solution.cone_duals, cones, strict=True)
    return replace(outcome, cone_duals=tuple(dual * factor * scale for dual, (_, factor) in pairs))


def _doubtful(outcome: Outcome) -> bool:
    return outcome.stop is Stop.FAILED or outcome.quality is Quality.INACCURATE
