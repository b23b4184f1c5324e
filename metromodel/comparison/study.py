"""`compare`: every problem on every solver, with every setting."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from itertools import product
from numbers import Integral, Real
from typing import Any, NamedTuple

from metromodel.batches import Failure, Progress, run_batch
from metromodel.comparison import isolation, suite
from metromodel.comparison.results import Comparison, SolverRun
from metromodel.comparison.trial import Trial, run_trial, unanswered
from metromodel.comparison.workloads import Workload, workload_of
from metromodel_solvers.backends.exact import ExactBackend
from metromodel_solvers.backends.protocol import Backend
from metromodel_solvers.errors import InputError
from metromodel_solvers.program import Capability
from metromodel_solvers.registry import Solver, as_solver, find_backend, list_solvers

USUAL_SOLVERS = (
    *("highs", "cvxpy:CLARABEL", "cvxpy:SCS"),
    *("pyomo:scip", "pyomo:glpk", "pyomo:cbc", "exact"),
)
TIME_LIMIT, MOST_REPEATS = 10.0, 1000
_STOPS = {"crash": "crashed", "time_limit": "hung", "not_run": "not run"}


class _Entrant(NamedTuple):
    name: str
    version: str
    offered: frozenset[Capability]
    solver: Solver


def compare(
    problems: Any = None,
    solvers: Any = None,
    *,
    scaling: bool | None = None,
    row_generation: bool | None = None,
    repeats: int = 3,
    time_limit: float = TIME_LIMIT,
    tolerance: float = 1e-4,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
    journal: str | os.PathLike[str] | None = None,
) -> Comparison:
    """Run problems on several solvers, and set what each claims beside the verified answer.

    A problem is a Model, Fit, Plan, QuadraticRange or Separation, a function that asks a question
    of the solver it is given, or the name of a problem or family of the built-in suite, which
    `seed` draws. Give one, a list, or a dict by name; by default, the whole suite.

    `scaling` and `row_generation` are each tried on and off, unless given. `time_limit` is for
    one pass over one problem. A claim is wrong if its relative error is above `tolerance`.
    """
    _require_whole(repeats, "repeats", 1, MOST_REPEATS)
    _require_whole(seed, "seed", 0, 2**63)
    for name, value in (("time_limit", time_limit), ("tolerance", tolerance)):
        if not isinstance(value, Real) or not 0 < float(value) < math.inf:
            raise InputError(f"{name} must be a finite number above 0, not {value!r:.60}")
    settings = list(product(_tried(scaling, "scaling"), _tried(row_generation, "row_generation")))
    named, entrants = _named(problems, seed), _entrants(solvers, settings)
    # However little time the solvers get, the answers that they are held to need enough.
    seconds = max(time_limit, TIME_LIMIT)
    workloads = [workload_of(name, problem, seconds) for name, problem in named.items()]

    pairs = list(product(workloads, entrants))
    trials = {
        place: Trial(workload, entrant.solver, int(repeats), float(time_limit), float(tolerance))
        for place, (workload, entrant) in enumerate(pairs)
        if workload.needs <= entrant.offered
    }
    try:
        rows = run_batch(
            run_trial,
            trials.values(),
            executor=executor,
            progress=progress,
            journal=journal,
            settings=[entrant.version for entrant in entrants],
        )
    finally:
        isolation.close_idle()
    found = dict(zip(trials, rows, strict=True))
    runs = tuple(_run(*pair, found.get(place)) for place, pair in enumerate(pairs))
    return Comparison(runs, float(time_limit), float(tolerance))


def _run(workload: Workload, entrant: _Entrant, row: dict[str, Any] | Failure | None) -> SolverRun:
    if row is None:
        lacking = " and ".join(sorted(workload.needs - entrant.offered))
        row = {"verdict": "unfit", "stop": "not run", "message": f"it does not take {lacking}"}
    elif isinstance(row, Failure):
        row = unanswered(_STOPS.get(row.kind, "failed"), row.message)
    objectives = sum(len(group.objectives) for group in workload.groups)
    settings = entrant.solver.scaling, entrant.solver.row_generation
    fields: dict[str, Any] = {"version": entrant.version} | row
    return SolverRun(workload.name, workload.kind, objectives, entrant.name, *settings, **fields)


def _named(problems: Any, seed: int) -> dict[str, Any]:
    if problems is None:
        return suite.chosen(None, seed)
    named: dict[str, Any] = {}
    if isinstance(problems, Mapping):
        named = {str(name): problem for name, problem in problems.items()}
    else:
        listed = _listed(problems)
        for place, problem in enumerate(listed, 1):
            if isinstance(problem, str):
                named |= suite.chosen(problem, seed)
            else:
                name = "function" if callable(problem) else type(problem).__name__
                named[name if len(listed) == 1 else f"{name} {place}"] = problem
    if not named:
        raise InputError("there are no problems to compare on")
    return named


def _entrants(solvers: Any, settings: list[tuple[bool, bool]]) -> list[_Entrant]:
    if solvers is None:
        solvers = [status.name for status in list_solvers(USUAL_SOLVERS) if status.installed]
    entrants: dict[tuple[object, ...], _Entrant] = {}
    for choice in _listed(solvers):
        given = as_solver(choice)
        chosen: str | Backend = "highs" if given.backend is None else given.backend
        backend = find_backend(chosen)
        # A plug-in goes by its entry point, which may differ from its own name.
        name = chosen if isinstance(chosen, str) and not _is(chosen, backend) else backend.name
        tried = [(given.scaling, given.row_generation)] if choice is given else settings
        if isinstance(backend, ExactBackend):  # It works on the program as stated.
            tried = [(False, False)]
        facts = backend.version(), frozenset(backend.capabilities())
        for setting in tried:
            if (name, *setting) in entrants:
                raise InputError(f"the solver {name!r} is listed twice; each needs its own name")
            entrants[name, *setting] = _Entrant(name, *facts, Solver(chosen, *setting))
    if not entrants:
        raise InputError("there are no solvers to compare")
    return list(entrants.values())


def _is(name: str, backend: Backend) -> bool:
    return name.strip().lower() == backend.name.lower()


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _tried(given: object, name: str) -> tuple[bool, ...]:
    if given not in (None, True, False):
        raise InputError(f"{name} must be True, False, or None for both, not {given!r:.60}")
    return (True, False) if given is None else (bool(given),)


def _require_whole(value: object, name: str, least: int, most: int) -> None:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r:.60}")
