"""A Program's parts as Pyomo expressions over a given list of variables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyomo

from metromodel_solvers.matrix import Matrix
from metromodel_solvers.program import Affine, Cone, Objective, Program, Rows


def variables(program: Program) -> Any:
    """An indexed variable with the program's bounds and integrality."""
    lower, upper = program.lower.floats, program.upper.floats
    return pyomo.Var(
        range(program.width),
        domain=lambda _, j: pyomo.Integers if program.integer[j] else pyomo.Reals,
        bounds=lambda _, j: (_limit(lower[j]), _limit(upper[j])),
    )


def linear(matrix: Matrix, unknowns: Sequence[Any]) -> list[Any]:
    """Each row's expression; the number 0 for an empty row."""
    starts, columns, values = (part.tolist() for part in matrix.compressed())
    return [
        pyomo.quicksum(values[k] * unknowns[columns[k]] for k in range(start, end))
        for start, end in pairwise(starts)
    ]


def affine(part: Affine, unknowns: Sequence[Any]) -> list[Any]:
    constants = part.constant.floats.tolist()
    return [a + b for a, b in zip(linear(part.matrix, unknowns), constants, strict=True)]


def rows(block: Rows, unknowns: Sequence[Any]) -> dict[int, Any]:
    """The rows that restrict anything, by their place in the block."""
    result: dict[int, Any] = {}
    for place, body in enumerate(linear(block.matrix, unknowns)):
        lower, upper = block.lower.floats[place], block.upper.floats[place]
        if isinstance(body, int | float):
            if lower <= 0 <= upper:
                continue
            # Pyomo refuses a row with no variable, so say the same impossible thing with one.
            result[place] = (1.0, unknowns[0], None)
            result[len(block) + place] = (None, unknowns[0], 0.0)
        elif lower == upper:
            result[place] = body == float(lower)
        elif np.isfinite(lower) or np.isfinite(upper):
            result[place] = (_limit(lower), body, _limit(upper))
    return result


def second_order(cone: Cone, unknowns: Sequence[Any]) -> list[Any]:
    radius, *entries = affine(cone.entries, unknowns)
    relations = [pyomo.quicksum(entry**2 for entry in entries) <= radius**2, radius >= 0]
    if any(relation is False for relation in relations):
        return [unknowns[0] >= 1, unknowns[0] <= 0]
    return [relation for relation in relations if relation is not True]


def minimised(objective: Objective, unknowns: Sequence[Any]) -> Any:
    """The function to minimise, without the constant."""
    _, cost, hessian = objective.polynomial()
    terms = [value * unknowns[j] for j, value in enumerate(cost.tolist()) if value]
    if hessian is not None:
        entries = hessian.tocoo()
        for i, j, value in zip(entries.row, entries.col, entries.data.tolist(), strict=True):
            if i <= j and value:
                terms.append((value / 2 if i == j else value) * unknowns[i] * unknowns[j])
    if objective.logs:
        weights, arguments = objective.logs[0].tolist(), affine(objective.logs[1], unknowns)
        terms += [w * pyomo.log(argument) for w, argument in zip(weights, arguments, strict=True)]
    return objective.sign * sum(terms)


def limited_logs(model: Any, program: Program, unknowns: Sequence[Any]) -> Any:
    """The objective's logarithms, of new variables in `model` where a row keeps them above zero.

    To branch on a concave logarithm, SCIP needs that limit on a variable: it does not see the row.
    """
    assert program.objective.logs
    weights, arguments = program.objective.logs
    floors: dict[Any, float] = {}
    for block in program.rows:
        sides = block.lower.floats.tolist(), block.upper.floats.tolist()
        for (way, size), lower, upper in zip(_directions(block.matrix), *sides, strict=True):
            opposite = tuple((column, -value) for column, value in way)
            for key, floor in (way, lower / size), (opposite, -upper / size):
                floors[key] = max(floors.get(key, -np.inf), floor)
    model.arguments, terms = pyomo.VarList(), affine(arguments, unknowns)
    for place, (way, size) in enumerate(_directions(arguments.matrix)):
        floor = floors.get(way, -np.inf) * size + float(arguments.constant.floats[place])
        if way and floor > 0:
            variable = model.arguments.add()
            variable.setlb(floor)
            model.rows.add(variable == terms[place])
            terms[place] = variable
    return sum(w * pyomo.log(term) for w, term in zip(weights.tolist(), terms, strict=True))


def _directions(matrix: Matrix) -> Iterator[tuple[tuple[tuple[int, float], ...], float]]:
    """Each row over its largest entry, rounded so that parallel rows are equal, and that entry."""
    starts, columns, values = (part.tolist() for part in matrix.compressed())
    for start, end in pairwise(starts):
        size = max(map(abs, values[start:end]), default=0.0) or 1.0
        yield (
            tuple((columns[k], float(f"{values[k] / size:.12e}")) for k in range(start, end)),
            size,
        )


def _limit(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None
