"""Whether a backend's answer to one program is right."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from metromodel_solvers.backends.protocol import Backend, well_formed
from metromodel_solvers.claims import violation
from metromodel_solvers.conformance.cases import Case
from metromodel_solvers.exact_array import Floats
from metromodel_solvers.program import Capability, Program
from metromodel_solvers.solution import Quality, Solution, Stop

# Loose enough for first-order solvers, and for CBC, which prints eight digits.
TOLERANCE = 1e-5
_DUAL_TOLERANCE = 1e-3
# Every case is tiny. The limits only keep a solver that cannot converge from hanging the suite.
_SECONDS, _SECONDS_FOR_EXTREMES = 30.0, 0.5


class NonconformanceError(Exception):
    """The backend did something that the protocol forbids."""


def require(holds: object, complaint: str) -> None:
    if not holds:
        raise NonconformanceError(complaint)


def answer(backend: Backend, program: Program, time_limit: float | None = None) -> Solution:
    """The backend's own solution, checked for its form and for leaving the program alone."""
    before = _numbers(program)
    given = backend.solve(program, time_limit)
    require(np.array_equal(before, _numbers(program)), "it changed the program's arrays")
    solution = well_formed(given, program)
    require(given.quality != Quality.VERIFIED, "only the certificate check may say 'verified'")
    return solution


def judge(backend: Backend, case: Case) -> None:
    program = case.program
    solution = answer(backend, program, _SECONDS_FOR_EXTREMES if case.extreme else _SECONDS)
    gave_up = solution.stop in (Stop.FAILED, Stop.TIME_LIMIT, Stop.WORK_LIMIT)
    if case.extreme and (gave_up or solution.quality is Quality.INACCURATE):
        return
    expected = case.answer if isinstance(case.answer, Stop) else Stop.OPTIMAL
    said = f"it said {solution.stop} ({solution.message})"
    require(solution.stop is expected, f"{said}, and the answer is {expected}")
    if isinstance(case.answer, Stop):
        return
    require_optimum(program, solution, case.answer)
    if Capability.DUALS in backend.capabilities() and case.duals is not None:
        _require_close("duals", solution.duals, case.duals)
    if solution.reduced_costs is not None and case.reduced_costs is not None:
        _require_close("reduced costs", solution.reduced_costs, case.reduced_costs)
    if solution.cone_duals and case.cone_duals is not None:
        _require_close("cone's duals", solution.cone_duals[0], case.cone_duals)


def require_optimum(program: Program, solution: Solution, optimum: float) -> None:
    assert solution.point is not None
    require_feasible(program, solution.point)
    # A large constant must not hide an error in the rest.
    allowed = TOLERANCE * max(1, abs(optimum - program.objective.linear.constant.floats[0]))
    value = program.objective.at(solution.point)
    require(abs(value - optimum) <= allowed, f"its point gives {value!r}, not {optimum!r}")
    if solution.bound is not None:
        require(
            abs(solution.bound - optimum) <= 10 * allowed,
            f"its bound is {solution.bound!r}, not {optimum!r}",
        )


def require_feasible(program: Program, point: Floats) -> None:
    size = max(1, np.abs(point).max()) * max(1, np.abs(program.matrix().data).max(initial=0))
    excess = violation(program, point)
    require(excess <= TOLERANCE * size, f"its point breaks a constraint by {excess:.3g}")


def _require_close(what: str, found: Floats | None, expected: Sequence[float]) -> None:
    require(
        found is not None and np.allclose(found, expected, rtol=0, atol=_DUAL_TOLERANCE),
        f"its {what} are {found}, not {expected}",
    )


def _numbers(program: Program) -> Floats:
    parts = [program.lower.floats, program.upper.floats, program.integer, *program.row_bounds()]
    return np.concatenate([*parts, program.matrix().data, program.objective.polynomial()[1]])
