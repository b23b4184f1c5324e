"""A whole program in well-scaled variables, for solvers that we do not run ourselves."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from metromodel_solvers.conditioning import Change, ScaledRows, choose_change
from metromodel_solvers.exact_array import ExactArray, Floats, Indices
from metromodel_solvers.matrix import Matrix, Terms
from metromodel_solvers.program import Affine, Objective, Program, Rows, picking

# Tolerances near 1e-7 leave three digits of an objective that varies by the lower figure.
ORDINARY = (1e-4, 1e8)
# A Change turns to exact arithmetic, where floats would cancel, for pieces up to this size.
_PIECE_ENTRIES = 100_000
_FEWEST_PIECE_ROWS = 500


@dataclass(frozen=True, eq=False)
class Restated:
    """`program` has the original's rows and cones in order, then any rows that bounds became.

    `values` gives the original variables, which vary by about `sizes`. Each original row varies by
    about its `row_sizes`. The original objective is `objective_unit` times the new one.
    """

    program: Program
    change: Change
    values: Affine
    sizes: Floats
    row_sizes: tuple[Floats, ...]
    objective_unit: float


def restate(program: Program) -> Restated:
    program.validate()
    program = with_whole_bounds(program)
    change = choose_change(program)
    scaled = [_scaled_rows(change, block) for block in program.rows]
    rows = [each.rows for each in scaled]
    rows += [change.rows(block).rows for block in bounds_as_rows(program, change.mixed)]
    lower, upper = change.bounds(program)
    objective, unit = _in_ordinary_units(*change.objective(program.objective))
    cones = tuple(change.cone(cone)[0] for cone in program.cones)
    new = replace(
        program, lower=lower, upper=upper, rows=tuple(rows), objective=objective, cones=cones
    )
    values, sizes = change.affine(picking(np.arange(program.width), program.width))
    return Restated(new, change, values, sizes, tuple(1 / each.factors for each in scaled), unit)


def blocks_of(program: Program) -> Iterator[tuple[str, tuple[int, ...], slice]]:
    """The name, shape and columns of each block of variables."""
    start = 0
    for name, shape in program.variables or (("x", (program.width,)),):
        yield name, shape, slice(start, start := start + math.prod(shape))


def with_whole_bounds(program: Program) -> Program:
    """Integers' bounds rounded inward, since GLPK refuses a fractional one."""

    def rounded_up(side: ExactArray) -> ExactArray:
        places = np.flatnonzero(program.integer & np.isfinite(side.floats))
        if not len(places):
            return side
        floats = side.floats.copy()
        floats[places] = [float(int(value.ceil())) for value in side.exact(places)]
        return ExactArray(floats)

    return replace(program, lower=rounded_up(program.lower), upper=-rounded_up(-program.upper))


def bounds_as_rows(program: Program, chosen: Indices) -> Iterator[Rows]:
    """The bounds that the chosen variables have, as rows named after their blocks."""
    chosen = chosen[(np.isfinite(program.lower.floats) | np.isfinite(program.upper.floats))[chosen]]
    for name, _, columns in blocks_of(program):
        if len(own := chosen[(chosen >= columns.start) & (chosen < columns.stop)]):
            matrix = picking(own, program.width).matrix
            yield Rows(f"{name}_bounds", matrix, program.lower[own], program.upper[own])


def has_objective(program: Program) -> bool:
    linear = program.objective.linear
    return not program.objective.is_linear or bool(
        linear.constant.floats.any() or len(linear.matrix.entries()[0])
    )


def without_objective(program: Program) -> Program:
    return replace(program, objective=Objective.from_cost(np.zeros(program.width)))


def weighted(part: Affine, factors: Floats | float) -> Affine:
    """Each row times its factor, in floats."""
    column = np.reshape(factors, (-1, 1))
    terms = (Terms(t.columns, ExactArray(t.values.floats * column)) for t in part.matrix.terms)
    matrix = replace(part.matrix, terms=tuple(terms))
    return Affine(matrix, ExactArray(part.constant.floats * factors))


def power_of_ten(size: float) -> float:
    return float(f"1e{round(math.log10(size))}")


def _scaled_rows(change: Change, block: Rows) -> ScaledRows:
    step = _PIECE_ENTRIES // block.matrix.width
    if not _FEWEST_PIECE_ROWS <= step < len(block):
        return change.rows(block)
    places = np.array_split(np.arange(len(block)), -(-len(block) // step))
    pieces, factors = zip(*(change.rows(block.take(each)) for each in places), strict=True)
    matrix = Matrix.from_floats(np.concatenate([piece.matrix.dense() for piece in pieces]))
    lower = ExactArray(np.concatenate([piece.lower.floats for piece in pieces]))
    upper = ExactArray(np.concatenate([piece.upper.floats for piece in pieces]))
    return ScaledRows(Rows(block.name, matrix, lower, upper), np.concatenate(factors))


def _in_ordinary_units(scaled: Objective, scale: float, offset: float) -> tuple[Objective, float]:
    unit = 1.0 if ORDINARY[0] <= scale <= ORDINARY[1] else power_of_ten(scale)
    factor, products, logs = scale / unit, scaled.products, scaled.logs
    linear = weighted(scaled.linear, factor)
    linear = replace(linear, constant=ExactArray(linear.constant.floats + offset / unit))
    if products:
        products = weighted(products[0], factor), products[1]
    if logs:
        logs = logs[0] * factor, logs[1]
    return Objective(linear, scaled.maximize, products, logs), unit
