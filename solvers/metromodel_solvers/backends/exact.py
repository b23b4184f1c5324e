"""Rational arithmetic throughout. It needs no other solver, and takes over when one fails."""

from __future__ import annotations

from collections.abc import Mapping

import flint
import numpy as np

from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import SolverUnavailableError
from metromodel_solvers.exact.branching import branch_and_bound
from metromodel_solvers.exact.simplex import Answer, Simplex
from metromodel_solvers.exact.vertices import best_vertex
from metromodel_solvers.program import Capability, Program
from metromodel_solvers.rationals import nearest
from metromodel_solvers.solution import Quality, Solution, Stop
from metromodel_solvers.system import System, Vector

# The size of the largest matrix to invert, and the number of variables, that rationals can bear.
LARGEST_CORE, MOST_VARIABLES = 150, 3000


def within_reach(program: Program) -> bool:
    return program.width <= MOST_VARIABLES and min(program.width, program.height) <= LARGEST_CORE


def minimize(system: System, cost: Vector, deadline: Deadline, start: Mapping[int, int]) -> Answer:
    if not within_reach(system.program):
        raise SolverUnavailableError(
            f"the exact solver takes up to {LARGEST_CORE} variables, or {MOST_VARIABLES} with "
            f"up to {LARGEST_CORE} rows; this program has {system.width} and {system.height}: "
            "choose 'highs'"
        )
    if system.program.integer.any():
        return branch_and_bound(system, cost, deadline)
    return Simplex(system, cost, best_vertex(system, cost) or start).run(deadline)


class ExactBackend:
    """A Session keeps its rational answers whole; `solve` rounds them, as the protocol asks."""

    name = "exact"

    def version(self) -> str:
        return f"python-flint {flint.__version__}"

    def capabilities(self) -> frozenset[Capability]:
        return frozenset({Capability.LINEAR, Capability.INTEGER, Capability.DUALS})

    def solve(self, program: Program, time_limit: float | None = None) -> Solution:
        sign, linear = program.objective.sign, program.objective.linear
        cost = [sign * value for value in linear.matrix.exact()[0]]
        answer = minimize(System(program), cost, Deadline(time_limit), {})
        found, multipliers = answer.certificate.point, answer.certificate.multipliers
        bound = None if answer.bound is None else sign * answer.bound + linear.constant.item()
        duals = np.zeros(program.width + program.height)
        for number, weight in (multipliers or {}).items():
            duals[number] = nearest(weight) * (sign if answer.stop is Stop.OPTIMAL else 1)
        has_point = found is not None and answer.stop is not Stop.UNBOUNDED
        return Solution(
            answer.stop,
            Quality.TOLERANCE if has_point else Quality.NONE,
            answer.work,
            point=np.array([nearest(value) for value in found or ()]) if has_point else None,
            bound=None if bound is None else nearest(bound),
            duals=None if multipliers is None else duals[program.width :],
            reduced_costs=None if multipliers is None else duals[: program.width],
        )
