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
from metromodel_solvers.exact_array import ExactArray, Floats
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


def require_readable(program: Program, drops_entries: bool, faintest_row: float = 0.0) -> None:
    """Some solvers drop any tiny entry; others overlook a row that has only tiny ones."""
    matrix = program.matrix()
    if drops_entries:
        require_entries(matrix.data)
    elif faintest_row and matrix.nnz:
        sizes = abs(matrix).max(axis=1).data
        if np.any((sizes > 0) & (sizes <= faintest_row)):
            raise MisreadError(f"this solver overlooks a row of coefficients below {faintest_row}")
    require_finite_limits([program, *program.rows])
    require_cost(program.objective.linear.matrix.dense())


def with_whole_bounds(program: Program) -> Program:
    """The same program with integers' bounds rounded inward. GLPK refuses any others."""
    if not program.integer.any():
        return program
    lower, upper = program.lower.floats, program.upper.floats
    return replace(
        program,
        lower=ExactArray(np.where(program.integer, np.ceil(lower), lower)),
        upper=ExactArray(np.where(program.integer, np.floor(upper), upper)),
    )


def evident_conflict(program: Program) -> Solution | None:
    """Rounded bounds that cross, or an empty row that cannot hold. Modelling layers fail here."""
    lower, upper = program.row_bounds()
    empty = np.diff(program.matrix().indptr) == 0
    if np.any(program.lower.floats > program.upper.floats):
        return Solution(Stop.INFEASIBLE, message="no integer lies between a variable's bounds")
    if np.any(empty & ((lower > 0) | (upper < 0))):
        return Solution(Stop.INFEASIBLE, message="a row with no variables cannot hold")
    return None


def settle(program: Program, solve: Callable[[Program], Solution], message: str) -> Solution:
    """Tell infeasible from unbounded by solving with no objective.

    Many solvers say "unbounded" on finding a direction of descent, without a feasible point.
    """
    if program.objective.is_linear and not program.objective.linear.matrix.dense().any():
        return Solution(Stop.INFEASIBLE, message=message)
    found = solve(replace(program, objective=Objective.from_cost(np.zeros(program.width))))
    if found.stop is Stop.OPTIMAL:
        return Solution(Stop.UNBOUNDED, message=message)
    return replace(found, bound=None)  # It would be a bound on the wrong objective.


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
