"""What a backend must do over several calls, under a time limit, and inside a session."""

from __future__ import annotations

import io
import os
import tempfile
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import replace

import numpy as np

from metromodel_solvers.backends.protocol import Backend
from metromodel_solvers.conformance.cases import Case
from metromodel_solvers.conformance.judging import (
    answer,
    judge,
    require,
    require_feasible,
    require_optimum,
)
from metromodel_solvers.conformance.programs import INF, band, block, market_split, program
from metromodel_solvers.program import Capability, Objective, Program
from metromodel_solvers.session import solve
from metromodel_solvers.solution import Quality, Stop

# Far more than any solver needs to notice its time limit, even on a busy machine.
_PATIENCE = 20.0


def describes_itself(backend: Backend) -> None:
    require(isinstance(backend.name, str) and backend.name, "its name is not a text")
    require(isinstance(backend.version(), str) and backend.version(), "its version is not a text")
    offered = set(backend.capabilities())
    require(offered <= set(Capability), f"unknown capabilities: {offered - set(Capability)}")
    require(Capability.LINEAR in offered, "every backend must take linear programs")


def follows_changes(backend: Backend) -> None:
    """Row generation sends programs that share their leading blocks, and then ones that do not."""
    first = program([-1, -1], [(-INF, [1, 2], 4), (-INF, [3, 1], 7)], lower=0)
    cut, wall = block([(-INF, [1, 0], 1)]), block([(5, [1, 1], INF)])
    steps: list[tuple[Program, float | Stop]] = [
        (first, -3),
        (replace(first, objective=Objective.from_cost(np.array([0.0, 1.0]), True)), 2),
        (replace(first, rows=(*first.rows, cut)), -2.5),
        (replace(first, rows=(*first.rows, cut, wall)), Stop.INFEASIBLE),
        (replace(first, rows=(cut,)), Stop.UNBOUNDED),
        (first, -3),
        (replace(first, upper=program([0, 0], upper=1).upper), -2),
        (program([1, 1, 1], lower=1), 3),
    ]
    for changed, expected in steps:
        judge(backend, Case(changed, expected))


def agrees_with_exact_arithmetic(backend: Backend) -> None:
    for seed in range(4):
        random = band(10 + 10 * seed, 2 + seed, seed)
        judge(backend, Case(random, _optimum(random)))


def is_verified_after_scaling(backend: Backend) -> None:
    """Through scaling and row generation, its answer must lead to the exact one."""
    for unit in (1e-12, 1e12):
        tall = band(600, 3, 1, unit)
        checked, optimum = solve(tall, backend), _optimum(tall)
        require(checked.verified and checked.objective == optimum, f"the answer was {checked}")
        claimed = solve(tall, backend, verify=False)
        require(claimed.fallback is None, f"at size {unit:g}, {claimed.fallback}")
        require(
            claimed.objective is not None and abs(claimed.objective / optimum - 1) < 1e-4,
            f"at size {unit:g} it gave {claimed.objective}, not {optimum}",
        )


def is_honest_without_time(backend: Backend) -> None:
    """With hardly any time it may finish or stop, and the limit must not outlive the call."""
    random = band(60, 8, 0)
    solution, optimum = answer(backend, random, 1e-6), _optimum(random)
    require(solution.stop in (Stop.OPTIMAL, Stop.TIME_LIMIT), f"it said {solution.stop}")
    if solution.stop is Stop.OPTIMAL and solution.quality is not Quality.INACCURATE:
        require_optimum(random, solution, optimum)
    judge(backend, Case(random, optimum))


def stops_at_the_time_limit(backend: Backend) -> None:
    hard, start = market_split(), time.monotonic()
    solution = answer(backend, hard, 0.2)
    require(time.monotonic() - start < _PATIENCE, "it ran far past its time limit")
    require(solution.stop is Stop.TIME_LIMIT, f"it said {solution.stop} ({solution.message})")
    if solution.point is not None and solution.quality is not Quality.INACCURATE:
        require_feasible(hard, solution.point)
        require(
            solution.bound is None or solution.bound <= hard.objective.at(solution.point) + 1e-6,
            "its bound lies beyond its own point",
        )


def prints_nothing(backend: Backend) -> None:
    """Standard output belongs to the user's program, and to `--json`."""
    with tempfile.TemporaryFile() as sink, redirect_stdout(io.StringIO()) as text:
        saved = os.dup(1)
        try:
            os.dup2(sink.fileno(), 1)
            for linear in (band(10, 2, 0), program([0], (), 0, 1)):
                answer(backend, linear)
        finally:
            os.dup2(saved, 1)
            os.close(saved)
        sink.seek(0)
        printed = text.getvalue() + sink.read().decode(errors="replace")
    require(not printed, f"it printed {printed[:80]!r}")


def _optimum(linear: Program) -> float:
    proved = solve(linear, "exact")
    assert proved.verified and proved.objective is not None
    return proved.objective


# Each with the capability that it needs.
BEHAVIOURS: dict[str, tuple[Callable[[Backend], None], Capability]] = {
    "follows changes between calls": (follows_changes, Capability.LINEAR),
    "agrees with exact arithmetic": (agrees_with_exact_arithmetic, Capability.LINEAR),
    "is verified after scaling": (is_verified_after_scaling, Capability.LINEAR),
    "is honest without time": (is_honest_without_time, Capability.LINEAR),
    "prints nothing": (prints_nothing, Capability.LINEAR),
    "stops at the time limit": (stops_at_the_time_limit, Capability.INTEGER),
}
