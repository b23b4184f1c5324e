"""The `enumeration` method: the polynomial through every choice of points, in exact arithmetic."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import combinations
from math import comb, inf
from typing import NamedTuple

from flint import fmpq_mat

from metromodel.separation.piece import Estimate
from metromodel.separation.region import Region
from metromodel.separation.results import Candidate
from metromodel.separation.rows import Row, Vector
from metromodel.separation.standings import Search, Standings
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import InputError, SolverError
from metromodel_solvers.rationals import fraction
from metromodel_solvers.solution import Stop

MOST_CANDIDATES = 20_000_000
MOST_LISTED = 100_000
_MOST_CUTS = 300
_JOBS = 32


class Trial(NamedTuple):
    """Some rows taken as equalities, their solution if it is unique, and a row that it breaks."""

    chosen: tuple[int, ...]
    polynomial: Vector | None
    broken: int | None


def count_candidates(region: Region) -> int:
    return comb(len(region) + 2 * len(region.pieces) + len(region.additions.rows), region.size)


def enumerate_vertices(
    region: Region, deadline: Deadline, executor: Executor | None, listed: bool
) -> Search:
    count = count_candidates(region)
    if count > (most := MOST_LISTED if listed else MOST_CANDIDATES):
        raise InputError(
            f"enumeration would {'list' if listed else 'try'} {count:,} candidates, and its limit "
            f"is {most:,}; use fewer rows or another method"
        )
    rows, standings = region.rows(), Standings(region)
    most_rows = len(rows) + _MOST_CUTS
    trials, complete = _spread(rows, range(len(rows)), deadline, executor, listed)
    vertices: dict[Vector, Estimate] = {}
    fresh = trials
    while True:
        for _, polynomial, broken in fresh:
            if polynomial and broken is None and polynomial not in vertices:
                vertices[polynomial] = region.entropy(polynomial)
        if not (cuts := standings.settle(vertices, cutting=complete)) or len(rows) > most_rows:
            break
        # Each dip becomes a point with a bound of zero, like the ends of the span.
        rows += cuts
        vertices = {p: e for p, e in vertices.items() if all(cut.holds(p) for cut in cuts)}
        lasts = range(len(rows) - len(cuts), len(rows))
        fresh, complete = _spread(rows, lasts, deadline, executor, False)

    search = Search(standings)
    if cuts or not complete:
        search.stop = Stop.WORK_LIMIT if complete else Stop.TIME_LIMIT
        search.bound = region.own_entropy.lower
        standings.offer(region.anchor or region.flat())
    if listed:
        search.candidates = [_judged(trial, rows, standings) for trial in sorted(trials)]
    return search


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
    feasible: dict[Vector, tuple[int, ...]] = {}
    complete = True
    # The row that dismissed one candidate tends to dismiss the next, so it moves to the front.
    order = list(range(len(rows)))
    for count, chosen in enumerate(_choices(lasts, len(rows[0].coefficients))):
        if count % 64 == 0 and time.time() >= end:
            complete = False
            break
        polynomial, broken = _solved([rows[number] for number in chosen]), None
        if polynomial and not rows[order[0]].holds(polynomial):
            broken = order[0]
        elif polynomial and polynomial not in feasible:
            broken = next((number for number in order if not rows[number].holds(polynomial)), None)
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


def _solved(rows: Sequence[Row]) -> Vector | None:
    if len(rows) == 2:
        ((a, b), u, _, _), ((c, d), v, _, _) = rows
        determinant = a * d - b * c
        return (
            ((u * d - b * v) / determinant, (a * v - u * c) / determinant) if determinant else None
        )
    try:
        sides = fmpq_mat(len(rows), 1, [row.lower for row in rows])
        return tuple(fmpq_mat([row.coefficients for row in rows]).solve(sides).entries())
    except ZeroDivisionError:
        return None


def _judged(trial: Trial, rows: list[Row], standings: Standings) -> Candidate:
    through, polynomial = tuple(rows[number].name for number in trial.chosen), trial.polynomial
    if polynomial is None:
        return Candidate(through, None, "undetermined", None, None)
    coefficients = tuple(map(fraction, polynomial))
    if trial.broken is not None:
        return Candidate(through, coefficients, "dismissed", rows[trial.broken].name, None)
    if cuts := standings.region.cuts(polynomial):
        return Candidate(through, coefficients, "dismissed", cuts[0].name, None)
    verdict = "best" if polynomial in standings.entropies else "feasible"
    return Candidate(
        through, coefficients, verdict, None, standings.region.entropy(polynomial).value
    )
