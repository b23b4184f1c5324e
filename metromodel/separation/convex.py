"""The `convex` method: branch and bound over the bound's shape, with a log program in each cell.

The solver is never trusted. Its multipliers add rows up to a plane that every feasible point lies
beyond, and the bound comes from that plane. Its point says where to look for exact vertices.
"""

from __future__ import annotations

import heapq
import math
from dataclasses import replace
from itertools import count

import numpy as np

from metromodel.model import Model
from metromodel.separation.cells import LEAST_PENALTY, Cell
from metromodel.separation.frame import MARGIN, Frame
from metromodel.separation.region import NEAR, Region
from metromodel.separation.rows import Vector
from metromodel.separation.slabs import sweep
from metromodel.separation.standings import Search, Standings
from metromodel.separation.statement import exact, tangent, times
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import InputError, SolverError
from metromodel_solvers.exact_array import Floats
from metromodel_solvers.program import Capability
from metromodel_solvers.rationals import binary, rational
from metromodel_solvers.registry import SolverChoice, as_solver, choose_backend, find_backend
from metromodel_solvers.solution import Stop

MOST_ROWS = 200_000
MOST_PROGRAMS = 20_000
_MOST_CELLS = 500_000
_MOST_FAILURES = 30
_MOST_PLANES = 2000
_FIRST_ROWS = 30


def branch_and_bound(region: Region, solver: SolverChoice, deadline: Deadline) -> Search:
    if len(region) > MOST_ROWS:
        raise InputError(f"the method 'convex' takes up to {MOST_ROWS:,} rows, not {len(region):,}")
    return _Tree(region, solver, deadline).search()


def _rough_answer(region: Region, start: Vector, deadline: Deadline) -> Vector:
    """Two steps of descent by tangent linear programs. It may be a local minimum, or dip."""
    model, rows = Model("descent"), region.rows()
    coefficients = model.add_variables("coefficients", region.size)
    sides = times(exact([row.coefficients for row in rows]), coefficients)
    model.add(sides >= exact([row.lower for row in rows]))
    for _ in range(2):
        model.minimize(tangent(region, start) @ coefficients)
        found = model.solve(time_limit=deadline)
        if found.stop is not Stop.OPTIMAL or not found.verified:
            break
        start = tuple(map(rational, found.exact_value(coefficients)))
    return start


class _Tree:
    def __init__(self, region: Region, solver: SolverChoice, deadline: Deadline) -> None:
        # A solver without logarithms or multipliers gets the linear programs, and cvxpy the rest.
        settings = replace(as_solver(solver), scaling=False)
        chosen = None if settings.backend is None else find_backend(settings.backend)
        needs = frozenset({Capability.LOG, Capability.DUALS})
        linear = chosen if chosen and not needs <= chosen.capabilities() else None
        logs = choose_backend(None if linear else chosen, frozenset({Capability.LOG}))[0]
        self._log_solver = replace(settings, backend=logs)
        self._linear_solver = replace(settings, backend=linear)
        self._names = logs.name + (f", and {linear.name} for linear programs" if linear else "")

        self._region, self._deadline, self._standings = region, deadline, Standings(region)
        start = region.anchor or region.flat()
        self._standings.offer(start)
        self._frame = frame = Frame(region, _rough_answer(region, start, deadline))
        self._planes = np.zeros((0, frame.size))
        # Programs get the rows of the table that have mattered, and all the other rows.
        # The first are spread out, since neighbours are nearly parallel, which upsets solvers.
        by_x = np.argsort(np.concatenate([piece.x.floats for piece in region.pieces]))
        stretches = np.array_split(by_x, min(_FIRST_ROWS, frame.count))
        tightest = [rows[frame.bounds[rows].argmax()] for rows in stretches]
        self._working = np.union1d(tightest, frame.nodes)
        # How thick a slab is searched exactly. A taller table has its vertices closer together.
        self._depth = min(max(10 / frame.count**2, 1e-5), 2e-3)
        self._programs = self._failures = 0

    def search(self) -> Search:
        order = count()
        queue = [
            (self._region.own_entropy.lower, next(order), np.eye(self._frame.size), LEAST_PENALTY)
        ]
        stop = Stop.OPTIMAL
        while queue and queue[0][0] <= self._ceiling:
            if (
                self._deadline.passed
                or self._programs >= MOST_PROGRAMS
                or next(order) > _MOST_CELLS
            ):
                stop = Stop.TIME_LIMIT if self._deadline.passed else Stop.WORK_LIMIT
                break
            inherited, _, corners, penalty = heapq.heappop(queue)
            cell = Cell(self._frame, corners, penalty)
            bound = max(inherited, cell.bound(self._planes))
            if bound <= self._ceiling and cell.has_program:
                bound = max(bound, self._solve(cell))
            if bound <= self._ceiling:
                for half in cell.halves():
                    heapq.heappush(queue, (bound, next(order), half, cell.penalty))
        least = None if stop is Stop.OPTIMAL else min(queue[0][0], self._standings.bound)
        return Search(self._standings, stop, least, programs=self._programs, solver=self._names)

    @property
    def _ceiling(self) -> float:
        return self._standings.ceiling + NEAR * self._frame.count

    def _solve(self, cell: Cell) -> float:
        """Solve the cell's program, learn from it, and return the cell's new bound."""
        frame = self._frame
        rows = np.append(self._working, np.arange(frame.count, len(frame.table)))
        model, divisors, unit = cell.program(rows)
        found = model.solve(self._log_solver, time_limit=self._deadline)
        self._programs += 1
        cell.reprice(found.values.get("excess"))
        if "rows" not in found.duals:
            self._failures += 1
            if self._failures >= _MOST_FAILURES:
                raise SolverError(
                    f"{found.solver} gave no multipliers for {_MOST_FAILURES} convex programs in a "
                    f"row ({found.message}); choose another solver or method"
                )
            return -math.inf
        self._failures = 0
        self._learn(np.maximum(found.duals["rows"], 0) / divisors, frame.table[rows])
        bound, shrink = cell.bound(self._planes), unit * found.values["u"][0]
        if bound > self._ceiling or not shrink > 0:
            return bound
        self._visit(np.maximum(found.values["mixture"], 0) @ cell.corners / shrink)
        return cell.bound(self._planes)

    def _learn(self, weights: Floats, rows: Floats) -> None:
        """Keep the weighted sum of some rows as a plane, loosened to allow for rounding."""
        summed = weights @ rows + (MARGIN + len(rows) * 2.0**-52) * (weights @ np.abs(rows))
        if summed[-1] < -1e-100 * np.abs(summed).max():
            plane = summed[:-1] / -summed[-1]
            self._planes = np.vstack([self._planes[-_MOST_PLANES:], plane + MARGIN * np.abs(plane)])

    def _visit(self, point: Floats) -> None:
        """Add the rows that a program's point breaks. If it rivals the best, search round it."""
        frame, region = self._frame, self._region
        values = frame.values @ point
        clearance = values / frame.bounds
        worst = np.argsort(clearance)[: frame.size]
        self._working = np.union1d(self._working, worst[clearance[worst] < 1])
        if not (least := clearance[worst[0]]) > 0:
            return
        entropy = frame.offset.value + np.log(values / min(least, 1)).sum()
        if entropy > self._ceiling + self._depth * frame.count / 2:
            return
        if cuts := region.cuts(frame.coefficients(list(map(binary, point)))):
            frame.add(cuts)
        normal = (1 / values) @ frame.values / frame.count
        known = len(frame.table)
        sweep(
            frame, self._standings, normal, self._lowest(normal) * (1 + self._depth), self._deadline
        )
        for row in frame.table[known:][-1:]:
            self._learn(np.ones(1), row[None])

    def _lowest(self, normal: Floats) -> float:
        """About the least of `normal @ y` over the rows: where the tangent plane first touches."""
        model, table = Model("tangent"), self._frame.table
        point = model.add_variables("point", len(normal), lower=0)
        model.add(times(table[:, :-1], point) >= -table[:, -1], name="rows")
        model.minimize(normal @ point)
        found = model.solve(self._linear_solver, time_limit=self._deadline, verify=False)
        return 1.0 if found.objective is None else found.objective
