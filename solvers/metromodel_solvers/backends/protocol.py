"""All that a backend has to provide, and how it is called."""

import math
from typing import Any, Protocol, runtime_checkable

import numpy as np

from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import SolverUnavailableError
from metromodel_solvers.exact_array import Floats
from metromodel_solvers.program import Capability, Program
from metromodel_solvers.solution import Quality, Solution, Stop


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


class MalformedError(Exception):
    """What a backend returned is not a Solution of the program that it was given."""


def attempt(backend: Backend, program: Program, deadline: Deadline) -> Solution:
    """Call a backend. A crash or a malformed answer is a failure, which can be recovered from."""
    if deadline.passed:
        return Solution(Stop.TIME_LIMIT, message="no time was left to start")
    try:
        return well_formed(backend.solve(program, deadline.remaining), program)
    except (SolverUnavailableError, MemoryError):
        raise
    except MalformedError as error:
        return Solution(Stop.FAILED, message=str(error))
    except Exception as error:
        return Solution(Stop.FAILED, message=f"{type(error).__name__}: {error}")


def well_formed(given: object, program: Program) -> Solution:
    """The solution in our own types. No backend can award itself "verified"."""
    if not isinstance(given, Solution):
        raise MalformedError(f"it returned {type(given).__name__}, not a Solution")
    stop, quality, bound = Stop(given.stop), Quality(given.quality), given.bound
    if stop is Stop.OPTIMAL and given.point is None:
        raise MalformedError("it said optimal and gave no point")
    point = None if stop is Stop.FAILED else _vector(given.point, "point", program.width)
    if quality is not Quality.INACCURATE:
        quality = Quality.NONE if point is None else Quality.TOLERANCE
    cone_duals: Any = given.cone_duals
    if cone_duals is not None:
        if len(cone_duals) != len(program.cones):
            raise MalformedError(f"it should give the duals of {len(program.cones)} cones")
        cone_duals = tuple(
            _vector(np.ravel(dual), "cone's duals", cone.entries.matrix.height)
            for dual, cone in zip(cone_duals, program.cones, strict=True)
        )
    return Solution(
        stop,
        quality,
        str(given.message),
        point,
        None if bound is None or stop is Stop.FAILED or not math.isfinite(bound) else float(bound),
        _vector(given.duals, "duals", program.height),
        _vector(given.reduced_costs, "reduced costs", program.width),
        cone_duals,
    )


def _vector(given: object, name: str, length: int) -> Floats | None:
    if given is None:
        return None
    vector = np.asarray(given, dtype=float)
    if vector.shape != (length,) or not np.isfinite(vector).all():
        raise MalformedError(f"its {name} should be {length} finite numbers")
    return vector
