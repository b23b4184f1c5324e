"""The separation of a table of error bounds into an absolute and a relative part."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from metromodel.separation import inputs
from metromodel.separation.additions import Additions, read_additions
from metromodel.separation.edges import search_edges
from metromodel.separation.enumeration import MOST_CANDIDATES, count_candidates, enumerate_vertices
from metromodel.separation.gathering import gather, require_agreement
from metromodel.separation.likelihood import maximum_likelihood
from metromodel.separation.region import Region
from metromodel.separation.results import SigmaLine, Specification, Table
from metromodel.separation.standings import Search
from metromodel_solvers.deadline import Deadline, TimeLimit
from metromodel_solvers.errors import InputError

if TYPE_CHECKING:
    from metromodel.model import Model, Variables
    from metromodel.separation.statement import Statement
    from metromodel_solvers.registry import SolverChoice

METHODS = ("hull", "convex", "enumeration", "global")
# Up to this many candidates for a line, trying them all is quicker than convex programs, whose
# number grows about fourfold with each further coefficient.
_FEW_CANDIDATES = 25_000


class Separation:
    """The bound ±(a + b·x + ...) that covers a table of error bounds with the least entropy.

    It is nowhere negative on `span`, which defaults to the range of x. `breaks` divide the span
    into sub-ranges, each with its own coefficients. With `magnitude`, the bound depends on |x|.
    """

    def __init__(
        self,
        x: Any,
        bounds: Any,
        *,
        span: Any = None,
        degree: int = 1,
        breaks: Any = None,
        magnitude: bool = False,
    ) -> None:
        places, sizes = inputs.vector(x, "x"), inputs.vector(bounds, "bounds")
        if len(places) != len(sizes):
            raise InputError(f"there are {len(sizes)} bounds for {len(places)} values of x")
        self._degree = inputs.checked_degree(degree)
        inputs.require_positive(sizes)
        whole = inputs.checked_span(span, places)
        seen = (abs(places), inputs.folded(whole)) if magnitude else (places, whole)
        pieces = inputs.split(seen[0], sizes, seen[1], breaks, self._degree)
        labels = inputs.label_of(x, "x"), inputs.label_of(bounds, "bound")
        self._table = Table(places, sizes, whole, bool(magnitude), tuple(pieces), labels)

    @staticmethod
    def from_readings(groups: Any, readings: Any, *, magnitude: bool = False) -> SigmaLine:
        """σ = a + b·x by maximum likelihood. `groups` names the object of each reading."""
        return maximum_likelihood(groups, readings, bool(magnitude))

    @cached_property
    def _statement(self) -> Statement:
        from metromodel.separation.statement import Statement

        return Statement(self._table.pieces)

    @property
    def model(self) -> Model:
        """The problem as a model. What is added to it binds every later answer."""
        return self._statement.model

    @property
    def coefficients(self) -> Variables:
        """The model's variables, constant first; with breaks, a row for each sub-range."""
        return self._statement.coefficients

    def solve(
        self,
        method: str | None = None,
        *,
        solver: SolverChoice = None,
        time_limit: TimeLimit = None,
        executor: Executor | None = None,
        candidates: bool = False,
    ) -> Specification:
        """Find the bound by "hull", "convex", "enumeration" or "global"; by default the quickest.

        The enumeration spreads over an `executor`'s workers, and can list all its `candidates`.
        """
        deadline, additions = Deadline(time_limit), self._additions()
        regions = self._regions(additions)
        if method is None:
            enumerating = candidates or executor is not None
            method = "enumeration" if enumerating else self._usual(additions, regions, solver)
        self._require_fit(method, additions, candidates or executor is not None)
        if method == "global":
            return self._globally(additions, solver, deadline)
        searches = [
            _search(method, region, solver, deadline, executor, candidates) for region in regions
        ]
        return gather(self._table, method, searches)

    def check(
        self,
        *,
        solver: SolverChoice = None,
        time_limit: TimeLimit = None,
        executor: Executor | None = None,
    ) -> Specification:
        """Solve by "convex" and by "hull" or "enumeration". A difference raises SolverError."""
        deadline, additions = Deadline(time_limit), self._additions()
        if additions.obstacle:
            raise InputError(f"the model has {additions.obstacle}, so no two methods can check it")
        plain = self._degree == 1 and not additions and executor is None
        other = self.solve(
            "hull" if plain else "enumeration", time_limit=deadline, executor=executor
        )
        convex = self.solve("convex", solver=solver, time_limit=deadline)
        require_agreement(convex, other)
        return replace(convex, checked_by=other.method)

    def __repr__(self) -> str:
        lower, upper = map(inputs.shown, self._table.span)
        rows = len(self._table.x)
        return f"<Separation of {rows:,} bounds, {lower} to {upper}, degree {self._degree}>"

    def _additions(self) -> Additions:
        # Stating the model costs more than a hull does, so it waits until someone asks for it.
        return read_additions(self._statement) if "_statement" in self.__dict__ else Additions()

    def _regions(self, additions: Additions) -> list[Region]:
        pieces = self._table.pieces
        shares = additions.by_piece(len(pieces), self._degree + 1)
        if shares is None:
            return [Region(pieces, additions)]
        return [Region([piece], share) for piece, share in zip(pieces, shares, strict=True)]

    def _usual(self, additions: Additions, regions: list[Region], solver: SolverChoice) -> str:
        if additions.obstacle:
            return "global"
        if solver is not None and (method := _method_of(solver)):
            return method
        if self._degree == 1 and not additions:
            return "hull"
        most = min(_FEW_CANDIDATES * 4 ** (regions[0].size - 2), MOST_CANDIDATES)
        few = self._degree == 0 or max(map(count_candidates, regions)) <= most
        return "enumeration" if few else "convex"

    def _require_fit(self, method: str, additions: Additions, enumerating: bool) -> None:
        if method not in METHODS:
            raise InputError(f"there is no method {method!r}; choose one of {', '.join(METHODS)}")
        if enumerating and method != "enumeration":
            raise InputError(f"candidates and workers belong to 'enumeration', not to {method!r}")
        if additions.obstacle and method != "global":
            raise InputError(
                f"the model has {additions.obstacle}, which {method!r} cannot honour; "
                "choose 'global'"
            )
        if method == "hull" and (additions or self._degree != 1):
            fault = "added constraints" if additions else f"degree {self._degree}"
            raise InputError(
                f"the method 'hull' finds a plain line, and cannot take {fault}; "
                "choose 'convex' or 'enumeration'"
            )

    def _globally(
        self, additions: Additions, solver: SolverChoice, deadline: Deadline
    ) -> Specification:
        from metromodel.separation.global_solver import solve_globally

        region = Region(self._table.pieces, additions)
        search, found = solve_globally(self._statement, region, solver, deadline)
        result = gather(self._table, "global", [search])
        if self._statement.changed_objective and found.objective is not None:
            bound = found.bound if math.isfinite(found.bound) else -math.inf
            return replace(result, objective=found.objective, bound=bound)
        return result


def _method_of(solver: SolverChoice) -> str | None:
    """The method that a named solver is meant for, if it is more than a linear solver."""
    from metromodel_solvers.program import Capability
    from metromodel_solvers.registry import as_solver, find_backend

    backend = as_solver(solver).backend
    offered = frozenset() if backend is None else find_backend(backend).capabilities()
    if Capability.NONCONVEX in offered:
        return "global"
    return "convex" if Capability.LOG in offered else None


def _search(
    method: str,
    region: Region,
    solver: SolverChoice,
    deadline: Deadline,
    executor: Executor | None,
    candidates: bool,
) -> Search:
    if method == "hull":
        return search_edges(region, deadline)
    if region.additions:
        from metromodel.separation.feasibility import find_anchor

        if ended := find_anchor(region, deadline):
            return ended
    if method == "enumeration":
        return enumerate_vertices(region, deadline, executor, candidates)
    from metromodel.separation.convex import branch_and_bound

    return branch_and_bound(region, solver, deadline)
