"""One timed pass of one solver over a workload, and the verdict on what it claims."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from metromodel.comparison.workloads import Reference, Workload
from metromodel.model import Model
from metromodel_solvers.backends.exact import ExactBackend
from metromodel_solvers.backends.protocol import Backend
from metromodel_solvers.claims import violation
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import SolverUnavailableError
from metromodel_solvers.program import Capability, Program
from metromodel_solvers.registry import Solver, choose_backend
from metromodel_solvers.session import Session
from metromodel_solvers.solution import Outcome, Quality, Solution, Stop

# From the worst to the best. A run gets the worst verdict of any of its objectives.
VERDICTS = ("wrong", "no answer", "inaccurate", "unchecked", "right", "unfit")
SOLVED = ("right", "unchecked")
_FINISHED = (Stop.OPTIMAL, Stop.INFEASIBLE, Stop.UNBOUNDED)


class _Judged(NamedTuple):
    verdict: str
    stop: str
    message: str
    claimed: float | None
    verified: float | None
    error: float | None
    relative_error: float | None


class _Stopwatch:
    """A backend that adds up the time spent inside another."""

    def __init__(self, backend: Backend) -> None:
        self._backend, self.name, self.seconds = backend, backend.name, 0.0

    def version(self) -> str:
        return ""  # The real one is known already, and to ask again may start a program.

    def capabilities(self) -> frozenset[Capability]:
        return self._backend.capabilities()

    def solve(self, program: Program, time_limit: float | None = None) -> Solution:
        start = time.perf_counter()
        try:
            return self._backend.solve(program, time_limit)
        finally:
            self.seconds += time.perf_counter() - start


def load(solver: Solver) -> str:
    """Import the solver, and return its version."""
    return _backend(solver).version()


def warm_up(solver: Solver, time_limit: float) -> None:
    """Much is imported only by the first solve, which therefore must not be timed."""
    model = Model()
    x = model.add_variables("x", 2, lower=0)
    model.add(x.sum() <= 1)
    model.maximize(x[0])
    model.solve(solver, time_limit=time_limit, verify=False)


def measure(
    workload: Workload, solver: Solver, time_limit: float, tolerance: float
) -> dict[str, Any]:
    """The fields of a SolverRun that one pass gives."""
    backend = _backend(solver)
    watch, exact = _Stopwatch(backend), isinstance(backend, ExactBackend)
    # Only for an observer does a session keep the claim of a solver that it had to replace.
    timed = replace(solver, backend=backend if exact else watch, observer=lambda *_: None)
    deadline, start, claims = Deadline(time_limit), time.perf_counter(), []
    try:
        for group in workload.groups:
            session, begun = Session(group.program, timed), time.perf_counter()
            claims.append([o.claim or o for o in group.solve(session, deadline, verify=False)])
            watch.seconds += time.perf_counter() - begun if exact else 0.0
    except SolverUnavailableError as error:
        return {"verdict": "unfit", "stop": "not run", "message": str(error)}
    total = time.perf_counter() - start

    judged, violations = [], []
    for group, outcomes in zip(workload.groups, claims, strict=True):
        for claim, reference in zip(outcomes, group.references, strict=True):
            judged.append(_judge(claim, reference, tolerance))
            if claim.point is not None:
                violations.append(violation(group.program, claim.point))
    worst = min(judged, key=lambda j: (VERDICTS.index(j.verdict), -(j.relative_error or 0)))
    return worst._asdict() | {
        "violation": float(np.max(violations)) if violations else None,
        "build_seconds": total - watch.seconds,
        "solve_seconds": watch.seconds,
    }


def _backend(solver: Solver) -> Backend:
    return choose_backend(solver.backend, frozenset())[0]


def _judge(claim: Outcome, reference: Reference | None, tolerance: float) -> _Judged:
    no_optimum = claim.stop in (Stop.INFEASIBLE, Stop.UNBOUNDED)
    claimed = claim.bound if no_optimum else claim.objective
    error = relative = None
    if reference and claimed is not None:
        error = 0.0 if claimed == reference.value else claimed - reference.value
        relative = math.inf if math.isnan(error) else abs(error) / reference.scale
    if claim.stop not in _FINISHED:
        verdict = "no answer"
    elif reference and (claim.stop is not reference.stop or (relative or 0) > tolerance):
        verdict = "wrong"
    elif claim.quality is Quality.INACCURATE:
        verdict = "inaccurate"
    else:
        verdict = "right" if reference else "unchecked"
    verified = reference.value if reference else None
    return _Judged(verdict, claim.stop.value, claim.message, claimed, verified, error, relative)
