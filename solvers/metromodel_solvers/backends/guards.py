"""Protection against habits that several solvers share."""

from __future__ import annotations

import importlib
import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from types import ModuleType
from typing import TypeVar

import numpy as np

from metromodel_solvers.errors import SolverUnavailableError
from metromodel_solvers.exact_array import Floats
from metromodel_solvers.program import Objective, Program, Rows
from metromodel_solvers.solution import Solution, Stop

Value = TypeVar("Value")

# HiGHS and SCIP drop smaller entries, and lose rows with larger ones, yet report "optimal".
SMALLEST_ENTRY, LARGEST_ENTRY = 1e-9, 1e15
INFINITY = 1e20


class MisreadError(Exception):
    """The solver would not solve the program it was given, so it must not be asked."""


def imported(module: str, package: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise SolverUnavailableError(
            f"{package} is not installed or does not load ({error}); "
            f"run `pip install {package}`, or choose the solver 'exact'"
        ) from None


def require_entries(values: Floats, smallest: float = SMALLEST_ENTRY) -> None:
    """Refuse non-zero coefficients that a solver would silently change."""
    sizes = np.abs(values)
    if sizes.size and not smallest < sizes.min() <= sizes.max() < LARGEST_ENTRY:
        raise MisreadError(
            f"coefficients run from {sizes.min():.1e} to {sizes.max():.1e}, and this solver "
            f"only reads those between {smallest:.0e} and {LARGEST_ENTRY:.0e}"
        )


def require_finite_limits(parts: Iterable[Program | Rows]) -> None:
    for part in parts:
        sizes = np.abs(np.concatenate([part.lower.floats, part.upper.floats]))
        if np.any((sizes >= INFINITY) & (sizes < np.inf)):
            raise MisreadError(f"this solver takes a bound of {INFINITY:.0e} or more as infinite")


def require_cost(cost: Floats) -> None:
    if not np.abs(cost).max(initial=0) < INFINITY:
        raise MisreadError(f"this solver takes a cost of {INFINITY:.0e} or more as infinite")


def require_readable(program: Program) -> None:
    require_entries(program.matrix().data)
    require_finite_limits([program, *program.rows])
    require_cost(program.objective.linear.matrix.dense())


def settle(program: Program, solve: Callable[[Program], Solution], message: str) -> Solution:
    """Tell infeasible from unbounded, when the solver will not, by solving with no objective."""
    if program.objective.is_linear and not program.objective.linear.matrix.dense().any():
        return Solution(Stop.INFEASIBLE, message=message)
    found = solve(replace(program, objective=Objective.from_cost(np.zeros(program.width))))
    return Solution(Stop.UNBOUNDED, message=message) if found.stop is Stop.OPTIMAL else found


def interruptible(work: Callable[[], Value], cancel: Callable[[], object] | None = None) -> Value:
    """Run native code in another thread, because it would hold Ctrl-C back until it ended."""
    results: list[Value] = []
    errors: list[BaseException] = []
    finished = threading.Event()

    def attempt() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)
        finally:
            finished.set()

    threading.Thread(target=attempt, daemon=True).start()
    try:
        while not finished.wait(0.1):
            pass
    except KeyboardInterrupt:
        if cancel:
            cancel()
            finished.wait(5)
        raise
    if errors:
        raise errors[0]
    return results[0]
