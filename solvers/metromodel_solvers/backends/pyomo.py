"""Any solver that Pyomo can reach: `pyomo` (HiGHS), `pyomo:scip`, `pyomo:glpk`, `pyomo:cbc`, ..."""

from __future__ import annotations

import logging
import math
import re
import signal
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from metromodel_solvers.backends import guards
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import SolverUnavailableError
from metromodel_solvers.program import Capability, Objective, Program
from metromodel_solvers.solution import Quality, Solution, Stop

# These run in this process through Pyomo's newer interface; the rest are programs on the path.
_IN_PROCESS = {"highs": "highs", "scip": "scip_direct"}
_ALIASES = {"scip_direct": "scip", "scip_persistent": "scip", "appsi_highs": "highs"}
_INSTALL = {
    "highs": "run `pip install highspy`",
    "scip": "run `pip install pyscipopt` (metromodel's extra 'scip')",
    "glpk": "install GLPK (Debian: glpk-utils)",
    "cbc": "install CBC (Debian: coinor-cbc)",
}
_STOPS = {
    "optimal": Stop.OPTIMAL,
    "convergenceCriteriaSatisfied": Stop.OPTIMAL,
    "infeasible": Stop.INFEASIBLE,
    "provenInfeasible": Stop.INFEASIBLE,
    "maxTimeLimit": Stop.TIME_LIMIT,
    "iterationLimit": Stop.WORK_LIMIT,
    "maxIterations": Stop.WORK_LIMIT,
    "feasible": Stop.WORK_LIMIT,
    "intermediateNonInteger": Stop.WORK_LIMIT,
}
_UNDECIDED = {"unbounded", "infeasibleOrUnbounded"}
# GLPK's status is "other" for these findings, and for a breakdown too: only its log tells which.
_NO_OPTIMUM = re.compile(r"HAS (NO (PRIMAL |DUAL |INTEGER )?FEASIBLE|UNBOUNDED (PRIMAL )?)")
_FAINTEST_CBC_ROW = 1e-12
# Pyomo redirects the whole process's output while it solves, and shares its temporary files.
_ONE_AT_A_TIME = threading.RLock()


class _Run(NamedTuple):
    status: str
    has_point: bool = False
    bound: float | None = None
    duals: Any = None


class PyomoBackend:
    def __init__(self, solver: str | None = None) -> None:
        chosen = (solver or "highs").lower()
        self._solver = _ALIASES.get(chosen, chosen)
        self.name = f"pyomo:{self._solver}" if solver else "pyomo"

    def version(self) -> str:
        guards.imported("pyomo.environ", "pyomo")
        from pyomo.version import version

        with _ONE_AT_A_TIME, _quiet():
            interface = self._interface()
            in_process = self._solver in _IN_PROCESS
            if not (interface.available() if in_process else interface.available(False)):
                advice = _INSTALL.get(self._solver, "install it")
                raise SolverUnavailableError(
                    f"Pyomo finds no solver {self._solver!r}; {advice}, or choose 'highs'"
                )
            numbers = interface.version() or ()
        return f"Pyomo {version}, {self._solver} {'.'.join(map(str, numbers[:3]))}"

    def capabilities(self) -> frozenset[Capability]:
        if self._solver == "scip":
            return frozenset(Capability) - {Capability.SEMIDEFINITE, Capability.DUALS}
        return frozenset({Capability.LINEAR, Capability.INTEGER, Capability.DUALS})

    def solve(self, program: Program, time_limit: float | None = None) -> Solution:
        deadline = Deadline(time_limit)
        program = guards.with_whole_bounds(program)
        if conflict := guards.evident_conflict(program):
            return conflict
        try:
            faintest_row = _FAINTEST_CBC_ROW if self._solver == "cbc" else 0.0
            guards.require_readable(program, self._solver in _IN_PROCESS, faintest_row)
        except guards.MisreadError as error:
            return Solution(Stop.FAILED, message=str(error))
        model, places = _built(program)
        duals = Capability.DUALS in self.capabilities() and not program.integer.any()
        run_solver = self._run_in_process if self._solver in _IN_PROCESS else self._run_program
        with _ONE_AT_A_TIME, _quiet(), _keeping_interrupts():
            run = run_solver(model, deadline.remaining, duals)
        if run.status in _UNDECIDED and not deadline.passed:
            return guards.settle(program, lambda p: self.solve(p, deadline.remaining), run.status)
        stop = _STOPS.get(run.status, Stop.FAILED)
        if stop in (Stop.WORK_LIMIT, Stop.FAILED) and deadline.passed:
            stop = Stop.TIME_LIMIT
        constant, cost, _ = program.objective.polynomial()
        sign = program.objective.sign
        bound = None if run.bound is None else sign * run.bound + constant
        if not run.has_point or stop in (Stop.INFEASIBLE, Stop.FAILED):
            return Solution(stop, message=run.status, bound=bound)
        # A variable that appears nowhere gets no value.
        point = np.array([model.x[j].value or 0.0 for j in range(program.width)], dtype=float)
        point = np.clip(point, program.lower.floats, program.upper.floats)
        if run.duals is None or stop is not Stop.OPTIMAL:
            return Solution(stop, Quality.TOLERANCE, run.status, point, bound)
        row_duals = np.zeros(program.height)
        for constraint, place in places:
            row_duals[place] = sign * run.duals.get(constraint, 0.0)
        reduced_costs = cost - program.matrix().T @ row_duals
        return Solution(stop, Quality.TOLERANCE, run.status, point, None, row_duals, reduced_costs)

    def _interface(self) -> Any:
        import pyomo.environ  # noqa: F401  It registers the interfaces.
        from pyomo.contrib.solver.common.factory import SolverFactory

        if self._solver in _IN_PROCESS:
            return SolverFactory(_IN_PROCESS[self._solver])
        return _program_interface(self._solver)

    def _run_in_process(self, model: Any, time_limit: float | None, duals: bool) -> _Run:
        scip = self._solver == "scip"
        with _without_pipe() if scip else nullcontext():
            results = self._interface().solve(
                model,
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
                time_limit=None if time_limit is None else max(time_limit, 1e-3),
                rel_gap=0.0,
                abs_gap=0.0,
                solver_options={"display/verblevel": 0} if scip else {},
            )
        status, bound = results.termination_condition.name, results.objective_bound
        if status == "interrupted":  # SCIP catches Ctrl-C itself.
            raise KeyboardInterrupt
        bound = bound if bound is not None and abs(bound) < guards.INFINITY else None
        if results.solution_status.name not in ("optimal", "feasible"):
            return _Run(status, bound=bound)
        results.solution_loader.load_vars()
        optimal = duals and _STOPS.get(status) is Stop.OPTIMAL
        return _Run(status, True, bound, results.solution_loader.get_duals() if optimal else None)

    def _run_program(self, model: Any, time_limit: float | None, duals: bool) -> _Run:
        import pyomo.environ as pyomo

        if duals:
            model.dual = pyomo.Suffix(direction=pyomo.Suffix.IMPORT)
        limit = {} if time_limit is None else {"timelimit": max(1, math.ceil(time_limit))}
        interface = self._interface()
        try:
            results = interface.solve(model, load_solutions=False, **limit)
        except subprocess.TimeoutExpired:  # Pyomo kills a program that overstays its limit.
            return _Run("maxTimeLimit")
        status = results.solver.termination_condition.name
        if status == "other" and _NO_OPTIMUM.search(getattr(interface, "_log", None) or ""):
            status = "infeasibleOrUnbounded"
        if not len(results.solution) or status not in ("optimal", "feasible", "maxTimeLimit"):
            return _Run(status)
        model.solutions.load_from(results)
        return _Run(status, True, None, model.dual if duals else None)


@cache
def _program_interface(solver: str) -> Any:
    """Each new one would run its program once more, only to learn the version."""
    import pyomo.environ as pyomo

    return pyomo.SolverFactory(solver)


def _built(program: Program) -> tuple[Any, list[tuple[Any, int]]]:
    """The Pyomo model, and each of its constraints with the row that it stands for."""
    import pyomo.environ as pyomo

    from metromodel_solvers.backends import pyomo_form as form

    model = pyomo.ConcreteModel()
    model.x = form.variables(program)
    model.rows = pyomo.ConstraintList()
    unknowns, places, start = list(model.x.values()), [], 0
    for block in program.rows:
        for place, relation in form.rows(block, unknowns).items():
            places.append((model.rows.add(relation), start + place % len(block)))
        start += len(block)
    for cone in program.cones:
        for relation in form.second_order(cone, unknowns):
            model.rows.add(relation)
    # Several interfaces fail on a model with no row or with a constant objective.
    model.spare = pyomo.Var(bounds=(0, 1))
    model.rows.add(model.spare == 0)
    objective, squares = program.objective, 0
    if objective.products and objective.is_convex():
        squares = _squares(model, objective.sign * objective.polynomial()[2])
        linear = Objective.from_cost(objective.polynomial()[1]).linear
        objective = replace(objective, linear=linear, products=None)
    function = squares + model.spare
    if objective.logs and np.any(objective.sign * objective.logs[0] > 0):
        function += objective.sign * form.limited_logs(model, program, unknowns)
        objective = replace(objective, logs=None)
    model.cost = pyomo.Objective(expr=form.minimised(objective, unknowns) + function)
    return model, places


def _squares(model: Any, hessian: Any) -> Any:
    """A convex form as squares of new variables. SCIP never bounds a product of free ones."""
    import pyomo.environ as pyomo

    used = np.unique(hessian.nonzero()[0])
    square = hessian.tocsr()[used][:, used].toarray() / 2
    # With a unit diagonal, what counts as a zero eigenvalue does not depend on the units.
    units = np.sqrt(square.diagonal())
    values, vectors = np.linalg.eigh(square / units / units[:, None])
    vectors[np.abs(vectors) < 1e-14] = 0
    roots = [np.sqrt(v) * vectors[:, k] * units for k, v in enumerate(values) if v > 1e-12]
    model.roots = pyomo.Var(range(len(roots)))
    for k, root in enumerate(roots):
        terms = (float(weight) * model.x[j] for j, weight in zip(used, root, strict=True) if weight)
        model.rows.add(pyomo.quicksum(terms) == model.roots[k])
    return pyomo.quicksum(root**2 for root in model.roots.values())


@contextmanager
def _quiet() -> Iterator[None]:
    """Pyomo logs to standard output, which would corrupt JSON."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def _without_pipe() -> Iterator[None]:
    """SCIP holds the GIL, so nothing would drain a pipe for its log, and a long log would hang."""
    from pyomo.common import tee

    mode = tee.OVERRIDE_CAPTURE_OUTPUT
    tee.OVERRIDE_CAPTURE_OUTPUT = tee.CaptureOutputMode.DISABLE
    try:
        yield
    finally:
        tee.OVERRIDE_CAPTURE_OUTPUT = mode


@contextmanager
def _keeping_interrupts() -> Iterator[None]:
    """Pyomo's HiGHS interface swallows KeyboardInterrupt, so note it and raise it again."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed = []

    def note(*_: object) -> None:
        pressed.append(True)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed:
            raise KeyboardInterrupt
