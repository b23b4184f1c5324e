"""All that a backend has to provide, and how it is called."""

from typing import Protocol, runtime_checkable

import numpy as np

from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import SolverUnavailableError
from metromodel_solvers.program import Capability, Program
from metromodel_solvers.solution import Solution, Stop


@runtime_checkable
class Backend(Protocol):
    """Hands a Program to one solver. Scaling, row generation and checking happen outside it."""

    @property
    def name(self) -> str: ...

    def version(self) -> str:
        """The solver's version. Raises SolverUnavailableError, saying what to install."""
        ...

    def capabilities(self) -> frozenset[Capability]: ...

    def solve(self, program: Program, time_limit: float | None = None) -> Solution:
        """Solve it. Successive programs often share their leading blocks of rows, by identity."""
        ...


def attempt(backend: Backend, program: Program, deadline: Deadline) -> Solution:
    """Call a backend. A crash or a malformed answer is a failure, which can be recovered from."""
    if deadline.passed:
        return Solution(Stop.TIME_LIMIT, message="no time was left to start")
    try:
        solution = backend.solve(program, deadline.remaining)
    except (SolverUnavailableError, MemoryError):
        raise
    except Exception as error:
        return Solution(Stop.FAILED, message=f"{type(error).__name__}: {error}")
    if not isinstance(solution, Solution):
        return Solution(Stop.FAILED, message=f"it returned {type(solution).__name__}")
    if solution.stop is Stop.OPTIMAL and solution.point is None:
        return Solution(Stop.FAILED, message="it said optimal and gave no point")
    for name, vector, length in (
        ("point", solution.point, program.width),
        ("duals", solution.duals, program.height),
        ("reduced costs", solution.reduced_costs, program.width),
    ):
        if vector is not None and not (np.shape(vector) == (length,) and np.isfinite(vector).all()):
            return Solution(Stop.FAILED, message=f"its {name} should be {length} finite numbers")
    return solution
