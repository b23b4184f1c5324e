"""HiGHS through highspy. One solver object is kept, so a related program starts warm."""

from __future__ import annotations

from typing import Any

import numpy as np

from metromodel_solvers.backends import guards
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.exact_array import Floats
from metromodel_solvers.program import Capability, Program, Rows
from metromodel_solvers.solution import Quality, Solution, Stop

_SMALLEST_ENTRY = 1e-12
# Smaller linear programs end long before anyone could press Ctrl-C, and gain nothing by presolve.
_SMALL = 20_000
# `threads` is left alone: forcing it breaks other users of HiGHS in the same process.
_OPTIONS = {
    "output_flag": False,
    "small_matrix_value": _SMALLEST_ENTRY,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "mip_feasibility_tolerance": 1e-9,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    # Its default curvature moves a flat optimum; with none at all, singular programs fail.
    "qp_regularization_value": 1e-10,
}
# Any other status, those of later releases too, counts as a failure.
_STOPS = {
    "kOptimal": Stop.OPTIMAL,
    "kInfeasible": Stop.INFEASIBLE,
    "kUnbounded": Stop.UNBOUNDED,
    "kTimeLimit": Stop.TIME_LIMIT,
    "kIterationLimit": Stop.WORK_LIMIT,
    "kSolutionLimit": Stop.WORK_LIMIT,
    "kMemoryLimit": Stop.WORK_LIMIT,
}


class HighsBackend:
    name = "highs"

    def __init__(self) -> None:
        self._highs: Any = None
        self._loaded: Program | None = None
        self._entries = 0

    def version(self) -> str:
        module = guards.imported("highspy", "highspy")
        parts = module.HIGHS_VERSION_MAJOR, module.HIGHS_VERSION_MINOR, module.HIGHS_VERSION_PATCH
        return "HiGHS " + ".".join(map(str, parts))

    def capabilities(self) -> frozenset[Capability]:
        return frozenset(
            {Capability.LINEAR, Capability.INTEGER, Capability.QUADRATIC, Capability.DUALS}
        )

    def solve(self, program: Program, time_limit: float | None = None) -> Solution:
        deadline = Deadline(time_limit)
        try:
            constant = self._load(program)
            self._run(program, deadline.remaining)
        except guards.MisreadError as error:
            self._loaded = None
            return Solution(Stop.FAILED, message=str(error))
        status = self._highs.getModelStatus()
        message = self._highs.modelStatusToString(status)
        if status.name == "kUnboundedOrInfeasible":
            return guards.settle(program, lambda p: self.solve(p, deadline.remaining), message)
        return self._solution(program, _STOPS.get(status.name, Stop.FAILED), message, constant)

    def _load(self, program: Program) -> float:
        """Bring the solver up to date; the objective's constant stays outside and is returned."""
        loaded, self._loaded = self._loaded, None
        if loaded is None or not _extends(program, loaded):
            self._start(program)
            loaded = None
        for block in program.rows[len(loaded.rows) if loaded else 0 :]:
            self._add(block)
        constant, cost, hessian = program.objective.polynomial()
        guards.require_cost(cost)
        sign, columns = program.objective.sign, np.arange(program.width, dtype=np.int32)
        _checked(self._highs.changeColsCost(program.width, columns, sign * cost), "the cost")
        if hessian is not None:
            self._add_hessian(sign * hessian)
        self._loaded = program
        return constant

    def _start(self, program: Program) -> None:
        self._highs, self._entries = guards.imported("highspy", "highspy").Highs(), 0
        for option, value in _OPTIONS.items():
            self._set(option, value)
        guards.require_finite_limits([program])
        status = self._highs.addVars(program.width, program.lower.floats, program.upper.floats)
        _checked(status, "the variables")
        integers = np.flatnonzero(program.integer).astype(np.int32)
        if len(integers):
            kinds = np.ones(len(integers), dtype=np.uint8)
            _checked(self._highs.changeColsIntegrality(len(integers), integers, kinds), "integers")

    def _add(self, block: Rows) -> None:
        starts, columns, values = block.matrix.compressed()
        guards.require_entries(values, _SMALLEST_ENTRY)
        guards.require_finite_limits([block])
        sides = block.lower.floats, block.upper.floats
        places = starts[:-1].astype(np.int32), columns.astype(np.int32)
        _checked(self._highs.addRows(len(block), *sides, len(values), *places, values), block.name)
        self._entries += len(values)

    def _add_hessian(self, hessian: Any) -> None:
        from scipy.sparse import tril

        lower = tril(hessian).tocsc()
        # HiGHS refuses what rounding leaves of a zero.
        roots = np.sqrt(np.abs(hessian.diagonal()))
        columns = np.repeat(np.arange(len(roots)), np.diff(lower.indptr))
        lower.data[np.abs(lower.data) < _SMALLEST_ENTRY * roots[lower.indices] * roots[columns]] = 0
        lower.eliminate_zeros()
        triangular = 1
        status = self._highs.passHessian(
            lower.shape[0], lower.nnz, triangular, lower.indptr, lower.indices, lower.data
        )
        _checked(status, "the quadratic objective")

    def _set(self, option: str, value: object) -> None:
        _checked(self._highs.setOptionValue(option, value), f"the option {option}")

    def _run(self, program: Program, time_limit: float | None) -> None:
        highs, integer = self._highs, program.integer.any()
        # For linear programs the limit counts every run on this object.
        spent = 0.0 if integer else highs.getRunTime()
        self._set("time_limit", np.inf if time_limit is None else spent + time_limit)
        if not program.objective.is_linear:  # Its active-set method can cycle for ever.
            self._set("qp_iteration_limit", 10_000 + 100 * (program.width + program.height))
        small = self._entries < _SMALL and not integer and program.objective.is_linear
        self._set("presolve", "off" if small else "choose")
        if small:
            highs.run()
            return
        highs.HandleUserInterrupt = True
        try:
            guards.interruptible(highs.run, highs.cancelSolve)
        except KeyboardInterrupt:
            self._loaded = None
            raise
        highs.HandleUserInterrupt = False

    def _solution(self, program: Program, stop: Stop, message: str, constant: float) -> Solution:
        highs, sign, integer = self._highs, program.objective.sign, program.integer.any()
        if stop is Stop.INFEASIBLE:
            return Solution(stop, message=message, duals=None if integer else self._conflict())
        if stop in (Stop.UNBOUNDED, Stop.FAILED):
            return Solution(stop, message=message)
        bound = sign * highs.getInfo().mip_dual_bound + constant if integer else None
        # The vector holds numbers even when the solver found no feasible point.
        feasible = 2
        if stop is not Stop.OPTIMAL and highs.getInfo().primal_solution_status != feasible:
            return Solution(stop, message=message, bound=bound)
        found = highs.getSolution()
        point = np.array(found.col_value)
        if integer or stop is not Stop.OPTIMAL:
            return Solution(stop, Quality.TOLERANCE, message, point, bound)
        duals, reduced_costs = sign * np.array(found.row_dual), sign * np.array(found.col_dual)
        quality = Quality.TOLERANCE
        if not program.objective.is_linear and not _is_optimum(
            program, point, duals, reduced_costs
        ):
            quality, message = Quality.INACCURATE, f"{message}, but its duals do not bear that out"
        return Solution(stop, quality, message, point, None, duals, reduced_costs)

    def _conflict(self) -> Floats | None:
        _, exists, ray = self._highs.getDualRay()
        return np.array(ray) if exists else None


def _extends(program: Program, loaded: Program) -> bool:
    """Whether the program is the loaded one with another cost and perhaps more rows."""
    return (
        program.lower is loaded.lower
        and program.upper is loaded.upper
        and program.integer is loaded.integer
        and loaded.objective.is_linear
        and program.rows[: len(loaded.rows)] == loaded.rows
    )


def _is_optimum(program: Program, point: Floats, duals: Floats, reduced_costs: Floats) -> bool:
    """HiGHS's quadratic solver can stop short, and it finds an optimum where there is none."""
    _, cost, hessian = program.objective.polynomial()
    matrix, slack = program.matrix(), 1e-4 * max(np.abs(cost).max(), abs(hessian).max())
    left = cost + hessian @ point - matrix.T @ duals - reduced_costs
    weights = program.objective.sign * np.append(reduced_costs, duals)
    lower, upper = map(
        np.append, (program.lower.floats, program.upper.floats), program.row_bounds()
    )
    distances = np.abs(np.append(point, matrix @ point) - np.where(weights > 0, lower, upper))
    gaps = np.abs(weights) * np.minimum(distances, 1)
    return bool(max(np.abs(left).max(), gaps.max()) <= slack)


def _checked(status: Any, what: str) -> None:
    # HiGHS raises nothing. After an error or a warning it solves some other program.
    if status.name != "kOk":
        raise guards.MisreadError(f"HiGHS did not accept {what} ({status.name})")
