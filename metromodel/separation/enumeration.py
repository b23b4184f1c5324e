"""The `enumeration` method: the polynomial through every choice of points, in exact arithmetic."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import combinations
from math import comb, inf
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from metromodel.separation.piece import Estimate
from metromodel.separation.polynomials import ZERO, Polynomial, dips, powers
from metromodel.separation.region import MOST_CUTS, Region, Row
from metromodel.separation.results import Candidate
from metromodel.separation.standings import NEAR, Search, Standings
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import InputError, SolverError
from metromodel_solvers.rationals import fraction
from metromodel_solvers.solution import Stop

MOST_CANDIDATES = 20_000_000
MOST_LISTED = 100_000
_JOBS = 32


class Trial(NamedTuple):
    """Some rows taken as equalities, their solution if it is unique, and a row that it breaks."""

    chosen: tuple[int, ...]
    polynomial: Polynomial | None
    broken: int | None


def count_candidates(region: Region) -> int:
    return comb(len(region.piece) + 2 + len(region.additions.rows), region.piece.degree + 1)


def enumerate_vertices(
    region: Region, deadline: Deadline, executor: Executor | None, listed: bool
) -> Search:
    piece, count = region.piece, count_candidates(region)
    if count > (most := MOST_LISTED if listed else MOST_CANDIDATES):
        raise InputError(
            f"enumeration would {'list' if listed else 'try'} {count:,} candidates, and its limit "
            f"is {most:,}; use fewer rows or another method"
        )
    rows, standings = region.rows(), Standings(piece)
    trials, complete = _spread(rows, range(len(rows)), deadline, executor, listed)
    vertices: dict[Polynomial, Estimate] = {}
    settled: set[Polynomial] = set()
    fresh = trials
    while True:
        for _, polynomial, broken in fresh:
            if polynomial and broken is None and polynomial not in vertices:
                vertices[polynomial] = piece.entropy(polynomial)
        low = _settle(region, vertices, settled, standings, cutting=complete)
        if not low:
            break
        if len(region.cuts) > MOST_CUTS:
            raise SolverError("no bound that meets the constraints stays above zero on the span")
        # Each dip becomes a point with a bound of zero, like the ends of the span.
        region.cuts += low
        added = [Row(powers(x, piece.degree), ZERO, region.cut_name(x)) for x in low]
        rows += added
        vertices = {p: e for p, e in vertices.items() if all(_meets(p, row) for row in added)}
        lasts = range(len(rows) - len(added), len(rows))
        fresh, complete = _spread(rows, lasts, deadline, executor, False)

    search = Search(standings)
    if listed:
        search.candidates = [_judged(trial, rows, region, standings) for trial in sorted(trials)]
    if not complete:
        search.stop, search.bound = Stop.TIME_LIMIT, piece.own_entropy.lower
    elif not standings.entropies:
        search.stop, search.bound = Stop.INFEASIBLE, inf
    elif standings.approximate & set(standings.entropies):
        search.bound = min(entropy.lower for entropy in vertices.values())
    return search


def _settle(
    region: Region,
    vertices: dict[Polynomial, Estimate],
    settled: set[Polynomial],
    standings: Standings,
    cutting: bool,
) -> list[fmpq]:
    """Offer the best vertices. If one dips too far below zero, stop and say where."""
    for polynomial, entropy in sorted(vertices.items(), key=lambda item: item[1].value):
        if entropy.lower > standings.ceiling + NEAR * len(region.piece):
            break
        if polynomial in settled:
            continue
        if not (low := dips(polynomial, region.piece.span)):
            standings.offer(polynomial, entropy)
        elif lifted := region.lifted(polynomial, low):
            standings.offer(lifted, exact=False)
        elif cutting:
            return low
        settled.add(polynomial)
    return []


def _spread(
    rows: list[Row], lasts: range, deadline: Deadline, executor: Executor | None, listed: bool
) -> tuple[list[Trial], bool]:
    """Try every choice that ends in one of `lasts`, and say whether time allowed it."""
    # By the calendar, since another machine's monotonic clock starts elsewhere.
    end = inf if deadline.remaining is None else time.time() + deadline.remaining
    work = partial(_try_all, rows, end, listed)
    if executor is None:
        return work(lasts)
    from metromodel.batches import Failure, run_batch

    shares = [lasts[first::_JOBS] for first in range(min(_JOBS, len(lasts)))]
    trials, complete = [], True
    for outcome in run_batch(work, shares, executor=executor):
        if isinstance(outcome, Failure):
            raise SolverError(f"a worker failed, so the enumeration is incomplete: {outcome}")
        trials += outcome[0]
        complete &= outcome[1]
    return trials, complete


def _try_all(rows: list[Row], end: float, listed: bool, lasts: range) -> tuple[list[Trial], bool]:
    kept: list[Trial] = []
    feasible: dict[Polynomial, tuple[int, ...]] = {}
    complete = True
    # The row that dismissed one candidate tends to dismiss the next, so it moves to the front.
    order = list(range(len(rows)))
    for count, chosen in enumerate(_choices(lasts, len(rows[0].coefficients))):
        if count % 64 == 0 and time.time() >= end:
            complete = False
            break
        polynomial, broken = _solved([rows[number] for number in chosen]), None
        if polynomial and not _meets(polynomial, rows[order[0]]):
            broken = order[0]
        elif polynomial and polynomial not in feasible:
            broken = next((number for number in order if not _meets(polynomial, rows[number])), None)
            if broken is None:
                feasible[polynomial] = chosen
            elif not listed:
                order.insert(0, order.pop(order.index(broken)))
        if listed:
            kept.append(Trial(chosen, polynomial, broken))
    return kept or [Trial(chosen, p, None) for p, chosen in feasible.items()], complete


def _choices(lasts: range, size: int) -> Iterator[tuple[int, ...]]:
    for last in lasts:
        for others in combinations(range(last), size - 1):
            yield *others, last


def _solved(rows: Sequence[Row]) -> Polynomial | None:
    if len(rows) == 2:
        ((a, b), u, _), ((c, d), v, _) = rows
        determinant = a * d - b * c
        return ((u * d - b * v) / determinant, (a * v - u * c) / determinant) if determinant else None
    try:
        sides = fmpq_mat(len(rows), 1, [row.lower for row in rows])
        return tuple(fmpq_mat([row.coefficients for row in rows]).solve(sides).entries())
    except ZeroDivisionError:
        return None


def _meets(polynomial: Polynomial, row: Row) -> bool:
    return sum(map(fmpq.__mul__, row.coefficients, polynomial), ZERO) >= row.lower


def _judged(trial: Trial, rows: list[Row], region: Region, standings: Standings) -> Candidate:
    through, polynomial = tuple(rows[number].name for number in trial.chosen), trial.polynomial
    if polynomial is None:
        return Candidate(through, None, "undetermined", None, None)
    coefficients = tuple(map(fraction, polynomial))
    if trial.broken is not None:
        return Candidate(through, coefficients, "dismissed", rows[trial.broken].name, None)
    if low := dips(polynomial, region.piece.span):
        return Candidate(through, coefficients, "dismissed", region.cut_name(low[0]), None)
    verdict = "best" if polynomial in standings.entropies else "feasible"
    return Candidate(through, coefficients, verdict, None, region.piece.entropy(polynomial).value)
