"""One row of a study: a solver's repeated passes over one workload, kept apart from the rest."""

from __future__ import annotations

import statistics
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from metromodel.comparison import isolation
from metromodel.comparison.measuring import SOLVED, load, measure, warm_up
from metromodel.comparison.workloads import Workload
from metromodel_solvers.registry import Solver

# A solver is killed at twice its time limit plus the grace; some round a limit up to a second.
GRACE_SECONDS = 5.0
_SECONDS_TO_LOAD = 120.0
_STOPS: dict[type, str] = {TimeoutError: "hung", ChildProcessError: "crashed"}


@dataclass(frozen=True)
class Trial:
    workload: Workload
    solver: Solver
    repeats: int
    time_limit: float
    tolerance: float


def run_trial(trial: Trial) -> dict[str, Any]:
    """The measured fields of a SolverRun."""
    if not isolation.can_travel(trial.solver):
        return _repeated(trial, lambda function, _: function())
    try:
        with isolation.sandbox() as box:
            return _repeated(trial, box.call)
    except (TimeoutError, ChildProcessError, RuntimeError) as error:
        return unanswered(_STOPS.get(type(error), "failed"), str(error))


def unanswered(stop: str, message: str) -> dict[str, Any]:
    return {"verdict": "no answer", "stop": stop, "message": message}


def _repeated(trial: Trial, call: Callable[[Callable[[], Any], float], Any]) -> dict[str, Any]:
    solver, patience = trial.solver, 2 * trial.time_limit + GRACE_SECONDS
    version = call(partial(load, solver), _SECONDS_TO_LOAD)
    call(partial(warm_up, solver, trial.time_limit), patience)
    one_pass = partial(measure, trial.workload, solver, trial.time_limit, trial.tolerance)
    passes = [call(one_pass, patience)]
    # The time of a wrong or missing answer counts for nothing, so it is not measured again.
    while len(passes) < trial.repeats and passes[-1]["verdict"] in SOLVED:
        passes.append(call(one_pass, patience))
    if passes[-1]["verdict"] == "unfit":
        return passes[-1]
    totals = [each["build_seconds"] + each["solve_seconds"] for each in passes]
    return passes[-1] | {
        "version": version,
        "build_seconds": statistics.median(each["build_seconds"] for each in passes),
        "solve_seconds": statistics.median(each["solve_seconds"] for each in passes),
        "seconds": statistics.median(totals),
        "fastest_seconds": min(totals),
        "slowest_seconds": max(totals),
        "repeats": len(passes),
    }
