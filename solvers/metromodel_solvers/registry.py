"""From a solver's name to a backend that can take the program."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from metromodel_solvers.backends.cvxpy import CvxpyBackend
from metromodel_solvers.backends.exact import ExactBackend
from metromodel_solvers.backends.highs import HighsBackend
from metromodel_solvers.backends.protocol import Backend
from metromodel_solvers.backends.pyomo import PyomoBackend
from metromodel_solvers.errors import InputError, SolverUnavailableError
from metromodel_solvers.program import Capability, Program
from metromodel_solvers.solution import Outcome

ENTRY_POINT_GROUP = "metromodel.backends"
_PLAIN: dict[str, Callable[[], Backend]] = {"highs": HighsBackend, "exact": ExactBackend}
_FAMILIES: dict[str, Callable[[str | None], Backend]] = {
    "cvxpy": CvxpyBackend,
    "pyomo": PyomoBackend,
}
_LISTED = [
    *("highs", "exact", "cvxpy", "cvxpy:CLARABEL", "cvxpy:SCS", "cvxpy:OSQP", "cvxpy:HIGHS"),
    *("pyomo", "pyomo:scip", "pyomo:glpk", "pyomo:cbc", "cvxpy:SCIP"),
]


@dataclass(frozen=True)
class Solver:
    """A backend with settings; accepted wherever a solver's name is.

    `observer` is called with each program, in the model's own units, and its outcome.
    """

    backend: str | Backend | None = None
    scaling: bool = True
    row_generation: bool = True
    observer: Callable[[Program, Outcome], object] | None = None


SolverChoice: TypeAlias = str | Backend | Solver | None


@dataclass(frozen=True)
class SolverStatus:
    """Whether a solver is installed. If not, `detail` says what to do; else it is the version."""

    name: str
    installed: bool
    detail: str
    capabilities: tuple[str, ...]


def as_solver(choice: SolverChoice) -> Solver:
    return choice if isinstance(choice, Solver) else Solver(choice)


def find_backend(choice: str | Backend) -> Backend:
    """The backend of this name, checked to be installed."""
    if isinstance(choice, str):
        backend = _named(choice)
    elif isinstance(choice, Backend) and not isinstance(choice, type):
        backend = choice
    else:
        raise InputError(f"solver must be a name such as 'highs', or a Backend, not {choice!r}")
    backend.version()
    return backend


def choose_backend(
    choice: str | Backend | None, needs: frozenset[Capability]
) -> tuple[Backend, str | None]:
    """A backend with these capabilities, and the reason if it stands in for a missing default."""
    if choice is not None:
        backend = find_backend(choice)
        if lacking := needs - backend.capabilities():
            raise SolverUnavailableError(
                f"the solver {backend.name!r} cannot take this program, which is "
                f"{' and '.join(sorted(lacking))}; choose {_usual(needs)!r}"
            )
        return backend, None
    try:
        return choose_backend(_usual(needs), needs)
    except SolverUnavailableError as error:
        if needs <= ExactBackend().capabilities():
            return ExactBackend(), "HiGHS is not installed"
        raise SolverUnavailableError(
            f"no installed solver takes a program that is {' and '.join(sorted(needs))}: {error}"
        ) from None


def list_solvers(names: Sequence[str] | None = None) -> list[SolverStatus]:
    """The usual solvers and every plug-in, installed or not. This imports them all."""
    names = names or [*_LISTED, *(point.name for point in _entry_points())]
    return [_status(name) for name in dict.fromkeys(names)]


def _status(name: str) -> SolverStatus:
    try:
        backend = find_backend(name)
    except SolverUnavailableError as error:
        return SolverStatus(name, False, str(error), ())
    offered = backend.capabilities()
    return SolverStatus(
        name, True, backend.version(), tuple(c.value for c in Capability if c in offered)
    )


def _usual(needs: frozenset[Capability]) -> str:
    if needs <= {Capability.LINEAR, Capability.INTEGER}:
        return "highs"
    if needs & {Capability.NONCONVEX, Capability.NONLINEAR_INTEGER}:
        return "pyomo:scip"
    return "cvxpy"


def _named(name: str) -> Backend:
    family, _, variant = (part.strip() for part in name.partition(":"))
    if family.lower() in _FAMILIES:
        return _FAMILIES[family.lower()](variant or None)
    if family.lower() in _PLAIN and not variant:
        return _PLAIN[family.lower()]()
    plugins = {point.name: point for point in _entry_points()}
    if name not in plugins:
        names = ", ".join(["highs", "exact", "cvxpy[:SOLVER]", "pyomo[:SOLVER]", *plugins])
        guess = _guess(name, [*_LISTED, *plugins])
        raise SolverUnavailableError(f"there is no solver {name!r}; {guess}choose one of {names}")
    try:
        backend = plugins[name].load()()
        if not isinstance(backend, Backend):
            raise TypeError(f"{plugins[name].value} gives no Backend")
        backend.version()
    except SolverUnavailableError:
        raise
    except Exception as error:
        raise SolverUnavailableError(f"the plug-in {name!r} does not load: {error}") from error
    return backend


def _guess(name: str, known: Sequence[str]) -> str:
    from difflib import get_close_matches

    # "glpk" suggests "pyomo:glpk". Of two routes to a solver, the first listed is the better.
    short = {each.rpartition(":")[2].lower(): each for each in reversed(known)}
    close = get_close_matches(name.lower()[:100], short, 1, 0.75)
    return f"did you mean {short[close[0]]!r}? Or " if close else ""


def _entry_points() -> Iterator[Any]:
    from importlib.metadata import entry_points

    return iter(entry_points(group=ENTRY_POINT_GROUP))
