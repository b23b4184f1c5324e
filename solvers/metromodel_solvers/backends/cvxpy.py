"""Any solver that cvxpy can reach: `cvxpy`, or `cvxpy:SCS` and the like."""

from __future__ import annotations

import sys
import traceback
import warnings
from functools import partial
from importlib import metadata
from typing import Any

import numpy as np

from metromodel_solvers.backends import guards
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import SolverUnavailableError
from metromodel_solvers.exact_array import Floats
from metromodel_solvers.program import Capability, Program
from metromodel_solvers.solution import Quality, Solution, Stop

# "infeasible_inaccurate" is missing on purpose: some adapters say it at a time limit.
_STOPS = {
    "optimal": Stop.OPTIMAL,
    "optimal_inaccurate": Stop.OPTIMAL,
    "infeasible": Stop.INFEASIBLE,
    "user_limit": Stop.WORK_LIMIT,
}
_OPTIONS: dict[str, dict[str, Any]] = {
    "HIGHS": {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0},
    # Its polishing prints, whatever it is told.
    "OSQP": {"eps_abs": 1e-7, "eps_rel": 1e-7, "max_iter": 200_000, "polishing": False},
    "SCS": {"eps_abs": 1e-7, "eps_rel": 1e-7},
}
_TIME_OPTIONS = {
    "CLARABEL": "time_limit",
    "GUROBI": "TimeLimit",
    "HIGHS": "time_limit",
    "OSQP": "time_limit",
    "SCS": "time_limit_secs",
}
_PACKAGES = {"HIGHS": "highspy", "SCIP": "pyscipopt", "GUROBI": "gurobipy"}
# These silently change extreme numbers; the conic solvers do not.
_FRAGILE = {"HIGHS", "SCIP", "SCIPY"}
# Their tolerance swallows a row whose coefficients are all tiny.
_FIRST_ORDER = {"OSQP", "SCS"}


class CvxpyBackend:
    def __init__(self, solver: str | None = None) -> None:
        self._solver = solver.upper() if solver else None
        self.name = f"cvxpy:{self._solver}" if solver else "cvxpy"

    def version(self) -> str:
        cvxpy = guards.imported("cvxpy", "cvxpy")
        solver = self._solver or "CLARABEL"
        package = _PACKAGES.get(solver, solver.lower())
        if solver not in _installed():
            known = solver in cvxpy.settings.SOLVERS
            advice = f"run `pip install {package}`, or choose" if known else "choose"
            raise SolverUnavailableError(
                f"cvxpy has no solver {solver} here; {advice} one of "
                + ", ".join(f"cvxpy:{name}" for name in _installed())
            )
        try:
            return f"cvxpy {cvxpy.__version__}, {package} {metadata.version(package)}"
        except metadata.PackageNotFoundError:
            return f"cvxpy {cvxpy.__version__}"

    def capabilities(self) -> frozenset[Capability]:
        solvers = [self._solver] if self._solver else ["CLARABEL", "HIGHS", "SCIP"]
        return frozenset().union(*(_abilities(name) for name in solvers if name in _installed()))

    def solve(self, program: Program, time_limit: float | None = None) -> Solution:
        import cvxpy

        deadline = Deadline(time_limit)
        solver = self._solver or _usual_solver(program)
        program = guards.with_whole_bounds(program)
        if conflict := guards.evident_conflict(program):
            return conflict
        try:
            faintest_row = guards.SMALLEST_ENTRY if solver in _FIRST_ORDER else 0.0
            guards.require_readable(program, solver in _FRAGILE, faintest_row)
            problem, variables, bounds, rows, cones = _built(program)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # The status says the same.
                cancel = partial(_cancel_highs, problem) if solver == "HIGHS" else None
                guards.interruptible(partial(_run, problem, solver, deadline), cancel)
        except (guards.MisreadError, cvxpy.SolverError, ValueError) as error:
            return Solution(Stop.TIME_LIMIT if deadline.passed else Stop.FAILED, message=str(error))

        status = problem.status
        if status in ("unbounded", "infeasible_or_unbounded"):
            return guards.settle(program, lambda p: self.solve(p, deadline.remaining), status)
        stop = _STOPS.get(status, Stop.FAILED)
        if deadline.passed and status not in ("optimal", "infeasible"):
            stop = Stop.TIME_LIMIT
        has_duals = Capability.DUALS in _abilities(solver) and not program.integer.any()
        if stop is Stop.INFEASIBLE and has_duals:
            return Solution(stop, message=status, duals=_duals(rows, program.height, 1))
        if variables.value is None or stop in (Stop.INFEASIBLE, Stop.FAILED):
            return Solution(stop, message=status)
        # At a limit with nothing found the values are zeros, which need not be feasible.
        quality = Quality.TOLERANCE if status == "optimal" else Quality.INACCURATE
        point, sign = np.array(variables.value, dtype=float), program.objective.sign
        if not has_duals or stop is not Stop.OPTIMAL:
            return Solution(stop, quality, status, point)
        duals = _duals(rows, program.height, sign), _duals(bounds, program.width, sign)
        return Solution(stop, quality, status, point, None, *duals, _cone_duals(cones, sign))


def _built(program: Program) -> tuple[Any, Any, list[Any], list[Any], list[Any]]:
    """The problem, its variables, the sides of its bounds and of its rows, and its cones."""
    import cvxpy

    from metromodel_solvers.backends import cvxpy_form as form

    integers, matrix = np.flatnonzero(program.integer), program.matrix()
    variables = cvxpy.Variable(program.width, integer=(integers,) if len(integers) else False)
    bounds = form.sides(variables, program.lower.floats, program.upper.floats)
    # SCIP's adapter fails on an empty row, and SCS's on a program with no constraint.
    used, (lower, upper) = np.diff(matrix.indptr) > 0, program.row_bounds()
    values = matrix @ variables if used.any() else None
    rows = form.sides(values, np.where(used, lower, -np.inf), np.where(used, upper, np.inf))
    cones = [form.cone(cone, variables) for cone in program.cones]
    constraints = [side.constraint for side in bounds + rows] + cones or [cvxpy.Variable() == 0]
    objective = cvxpy.Minimize(form.minimised(program.objective, variables))
    return cvxpy.Problem(objective, constraints), variables, bounds, rows, cones


def _run(problem: Any, solver: str, deadline: Deadline) -> None:
    """`problem.solve` in its three steps, so that compiling counts towards the time limit."""
    data, chain, inverse = problem.get_problem_data(solver, solver_opts=_options(solver, None))
    raw = chain.solve_via_data(problem, data, solver_opts=_options(solver, deadline.remaining))
    if _was_interrupted(solver, raw):
        raise KeyboardInterrupt
    problem.unpack_results(raw, chain, inverse)


def _cancel_highs(problem: Any) -> None:
    """Left running, HiGHS would abort the process at exit. cvxpy keeps it in a local variable."""
    from highspy import Highs

    for top in sys._current_frames().values():
        held = [
            value for frame, _ in traceback.walk_stack(top) for value in frame.f_locals.values()
        ]
        if any(value is problem for value in held):
            for value in held:
                if isinstance(value, Highs):
                    value.setOptionValue("time_limit", 0.0)


def _was_interrupted(solver: str, raw: Any) -> bool:
    """These solvers catch Ctrl-C themselves, and cvxpy would report a mere failure."""
    match solver:
        case "SCS":
            return "interrupt" in raw["info"]["status"]
        case "OSQP":
            return "interrupt" in raw.info.status
        case "SCIP":
            return raw.get("scip_status") == "userinterrupt"
    return False


def _installed() -> list[str]:
    from cvxpy.reductions.solvers.defines import INSTALLED_SOLVERS

    return list(INSTALLED_SOLVERS)


def _usual_solver(program: Program) -> str:
    # cvxpy's own choice for a quadratic objective is OSQP, at five digits.
    if not program.integer.any():
        return "CLARABEL"
    return "HIGHS" if program.objective.is_linear and not program.cones else "SCIP"


def _abilities(solver: str) -> frozenset[Capability]:
    from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC, SOLVER_MAP_QP

    conic = SOLVER_MAP_CONIC.get(solver)
    cones = {kind.__name__ for kind in conic.SUPPORTED_CONSTRAINTS} if conic else set()
    integer = bool(conic and conic.MIP_CAPABLE)
    offered = {
        Capability.LINEAR: True,
        Capability.INTEGER: integer,
        Capability.QUADRATIC: solver in SOLVER_MAP_QP or "SOC" in cones,
        Capability.SECOND_ORDER: "SOC" in cones,
        Capability.SEMIDEFINITE: bool(cones & {"PSD", "SvecPSD"}),
        Capability.LOG: "ExpCone" in cones,
        Capability.NONLINEAR_INTEGER: integer and "SOC" in cones,
        Capability.DUALS: solver != "SCIP",  # Its duals of single-variable rows are wrong.
    }
    return frozenset(capability for capability, present in offered.items() if present)


def _options(solver: str, time_limit: float | None) -> dict[str, Any]:
    options = dict(_OPTIONS.get(solver, {}))
    if time_limit is not None:
        seconds = max(time_limit, 1e-3)  # To some solvers, zero means no limit.
        if solver == "SCIP":
            options["scip_params"] = {"limits/time": seconds}
        elif solver == "SCIPY":
            options["scipy_options"] = {"method": "highs", "time_limit": seconds}
        elif solver in _TIME_OPTIONS:
            options[_TIME_OPTIONS[solver]] = seconds
    return options


def _duals(sides: list[Any], count: int, sign: int) -> Floats | None:
    duals = np.zeros(count)
    for side in sides:
        if side.constraint.dual_value is None:
            return None
        duals[side.rows] += sign * side.sign * np.ravel(side.constraint.dual_value)
    return duals


def _cone_duals(cones: list[Any], sign: int) -> tuple[Floats, ...] | None:
    values = [cone.dual_value for cone in cones]
    if any(value is None for value in values):
        return None
    pieces = (value if isinstance(value, list) else [value] for value in values)
    return tuple(sign * np.concatenate([np.ravel(part) for part in parts]) for parts in pieces)
