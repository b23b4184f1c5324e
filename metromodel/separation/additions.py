"""What a user did to the model, as constraints on the coefficients alone."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from flint import fmpq

from metromodel.separation.rows import Ball, Row
from metromodel_solvers.exact_array import ExactArray
from metromodel_solvers.program import Capability, Program

if TYPE_CHECKING:
    from metromodel.separation.statement import Statement

_MOST_PROJECTED_ROWS = 5000


@dataclass(frozen=True)
class Additions:
    """`obstacle` names a change that only a global solver can honour, if there is one."""

    rows: Sequence[Row] = ()
    balls: Sequence[Ball] = ()
    obstacle: str = ""

    def __bool__(self) -> bool:
        return bool(self.rows or self.balls or self.obstacle)

    def by_piece(self, count: int, size: int) -> list[Additions] | None:
        """Each sub-range's own additions, or None if one of them links sub-ranges."""
        rows: list[list[Row]] = [[] for _ in range(count)]
        balls: list[list[Ball]] = [[] for _ in range(count)]
        added: list[Row | Ball] = [*self.rows, *self.balls]
        for each in added:
            forms = [each.coefficients] if isinstance(each, Row) else each.entries
            used = {j // size for form in forms for j in range(count * size) if form[j]} or {0}
            if len(used) > 1:
                return None
            owner = used.pop()
            part = slice(owner * size, (owner + 1) * size)
            if isinstance(each, Row):
                rows[owner].append(each._replace(coefficients=each.coefficients[part]))
            else:
                balls[owner].append(Ball([[*form[part], form[-1]] for form in forms], each.name))
        return list(map(Additions, rows, balls))


def read_additions(statement: Statement) -> Additions:
    model = statement.model
    if statement.changed_objective:
        return Additions(obstacle="another objective")
    if removed := statement.removed:
        return Additions(obstacle=f"lost its constraint {removed[0]!r}")
    if len(model.constraints) == len(statement.constraints):
        return Additions()
    program, size = model.compile(), statement.coefficients.size
    if program.integer.any():
        return Additions(obstacle="integer variables")
    balls = []
    for cone in program.cones:
        if cone.name not in statement.constraints:
            matrix = cone.entries.matrix.exact()
            if cone.kind is not Capability.SECOND_ORDER or matrix[:, size:].any():
                return Additions(obstacle=f"the cone {cone.name!r}")
            entries = np.column_stack([matrix[:, :size], cone.entries.constant.exact()])
            balls.append(Ball(entries.tolist(), cone.name))
    rows = list(_added_rows(program, statement))
    own = sum(model.variables[name].size for name in statement.variables)
    if any(any(row.coefficients[size:own]) for row in rows):
        return Additions(obstacle="a constraint on its sums of squares")
    for column in range(own, program.width):
        if (projected := _without(rows, column)) is None:
            return Additions(obstacle="too many added variables to eliminate")
        rows = projected
    return Additions([row._replace(coefficients=row.coefficients[:size]) for row in rows], balls)


def _added_rows(program: Program, statement: Statement) -> Iterator[Row]:
    for block in program.rows:
        if block.name not in statement.constraints:
            yield from _sides(block.name, block.matrix.exact().tolist(), block.lower, block.upper)
    start = 0
    for name, variables in statement.model.variables.items():
        part = slice(start, start := start + variables.size)
        columns = range(program.width)
        units = [[fmpq(int(j == k)) for j in columns] for k in columns[part]]
        yield from _sides(name, units, program.lower[part], program.upper[part])


def _sides(
    name: str, matrix: list[list[fmpq]], lower: ExactArray, upper: ExactArray
) -> Iterator[Row]:
    for sign, side in (1, lower), (-1, upper):
        finite = np.flatnonzero(np.isfinite(side.floats))
        for place, limit in zip(finite.tolist(), side.exact(finite), strict=True):
            label = name if len(matrix) == 1 else f"{name}[{place}]"
            yield Row([sign * value for value in matrix[place]], sign * limit, label)


def _without(rows: list[Row], column: int) -> list[Row] | None:
    """Eliminate a variable by pairing its lower with its upper limits (Fourier and Motzkin)."""
    below = [row for row in rows if row.coefficients[column] > 0]
    above = [row for row in rows if row.coefficients[column] < 0]
    kept = [row for row in rows if not row.coefficients[column]]
    if len(kept) + len(below) * len(above) > _MOST_PROJECTED_ROWS:
        return None
    for first in below:
        for second in above:
            weight = -first.coefficients[column] / second.coefficients[column]
            pairs = zip(first.coefficients, second.coefficients, strict=True)
            summed, lower = [a + weight * b for a, b in pairs], first.lower + weight * second.lower
            if any(summed) or lower > 0:
                names = dict.fromkeys(f"{first.name} with {second.name}".split(" with "))
                kept.append(Row(summed, lower, " with ".join(names)))
    return kept
