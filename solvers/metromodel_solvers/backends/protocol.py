"""All that a backend has to provide."""

from typing import Protocol, runtime_checkable

from metromodel_solvers.program import Capability, Program
from metromodel_solvers.solution import Solution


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
