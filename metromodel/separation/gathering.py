"""From the searches of all sub-ranges to one result, and the comparison of two results."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from flint import fmpq

from metromodel.separation.polynomials import raised
from metromodel.separation.region import NEAR
from metromodel.separation.results import Specification, SubRange, Table, frozen
from metromodel.separation.standings import Search
from metromodel_solvers.errors import InputError, SolverError
from metromodel_solvers.rationals import fraction, nearest, typed
from metromodel_solvers.solution import Stop


def gather(table: Table, method: str, searches: Sequence[Search]) -> Specification:
    refuted = next((search for search in searches if search.stop is Stop.INFEASIBLE), None)
    stopped = (search.stop for search in searches if search.stop is not Stop.OPTIMAL)
    stop = Stop.INFEASIBLE if refuted else next(stopped, Stop.OPTIMAL)
    answered = all(search.standings.entropies for search in searches)
    ranges = tuple(part for search in searches for part in _ranges(search)) if answered else ()
    rows = [part.coefficients for part in ranges]
    proof = None
    if stop is Stop.OPTIMAL:
        exact = all(search.standings.is_exact for search in searches)
        proof = "solver" if method == "global" else "exact" if exact else "tolerance"
    bounds = [
        search.standings.bound
        if search.bound is None
        else min(search.bound, search.standings.bound)
        for search in searches
    ]
    return Specification(
        coefficients=frozen(rows if len(rows) > 1 else rows[0]) if rows else None,
        objective=math.fsum(part.objective for part in ranges) if answered else None,
        bound=math.inf if refuted else math.nextafter(math.fsum(bounds), -math.inf),
        method=method,
        stop=stop,
        consistent=False if refuted else answered or None,
        verified=refuted.verified if refuted else answered and all(s.verified for s in searches),
        proof=proof,
        programs=sum(search.programs for search in searches),
        ranges=ranges,
        candidates=tuple(each for search in searches for each in search.candidates),
        solver=next((search.solver for search in searches if search.solver), ""),
        conflict=refuted.conflict if refuted else (),
        _table=table,
    )


def _ranges(search: Search) -> Iterator[SubRange]:
    region, ranked = search.standings.region, search.standings.ranked()
    for rivals in zip(*map(region.parts, ranked), strict=True):
        piece, best = rivals[0]
        others = dict.fromkeys(other for _, other in rivals if other != best)
        alone = len(region.pieces) == 1
        yield SubRange(
            span=(nearest(piece.span[0]), nearest(piece.span[1])),
            coefficients=frozen([nearest(each) for each in raised(best, piece.span, _float_above)]),
            exact=tuple(map(fraction, best)),
            objective=(search.standings.entropies[best] if alone else piece.entropy(best)).value,
            ties=tuple(tuple(map(fraction, other)) for other in others),
            _piece=piece,
        )


def _float_above(value: fmpq) -> fmpq:
    """The least decimal that a float prints as, and that is not below the value."""
    result = nearest(value)
    while math.isfinite(result) and typed(result) < value:
        result = math.nextafter(result, math.inf)
    if not math.isfinite(result):
        raise InputError("a coefficient is outside the range of a float; choose other units")
    return typed(result)


def require_agreement(first: Specification, second: Specification) -> None:
    """Exact answers must be equal, ties included; others must have the same entropy."""
    for result in first, second:
        if result.stop not in (Stop.OPTIMAL, Stop.INFEASIBLE):
            raise SolverError(f"nothing was checked: {result.method!r} reached its {result.stop}")
    if first.objective is None or second.objective is None:
        agree = first.objective is second.objective
    elif first.proof == second.proof == "exact":
        agree = (first.exact, first.ties) == (second.exact, second.ties)
    else:
        agree = abs(first.objective - second.objective) <= 3 * NEAR * len(first._table.x)
    if not agree:
        raise SolverError(
            f"THE METHODS DIFFER, so trust neither: {_described(first)}, but {_described(second)}"
        )


def _described(result: Specification) -> str:
    if result.coefficients is None:
        return f"{result.method!r} finds no bound"
    return (
        f"{result.method!r} gives {result.coefficients.tolist()} with the objective "
        f"{result.objective!r} and {len(result.ties)} ties"
    )
