"""Small programs from plain lists, and a few seeded larger ones."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from metromodel_solvers.exact_array import ExactArray
from metromodel_solvers.matrix import Matrix
from metromodel_solvers.program import Affine, Cone, Objective, Program, Rows

INF = np.inf
# A lower side, the coefficients, and an upper side.
Row = tuple[float, Any, float]


def program(
    cost: Any,
    rows: Sequence[Row] = (),
    lower: Any = -INF,
    upper: Any = INF,
    *,
    integer: Any = False,
    maximize: bool = False,
    constant: float = 0,
    cones: Sequence[Cone] = (),
    **nonlinear: Any,
) -> Program:
    width = len(cost)
    return Program(
        _spread(lower, width),
        _spread(upper, width),
        np.broadcast_to(integer, width).astype(bool),
        (block(rows),) if rows else (),
        Objective(affine([cost], constant), maximize, **nonlinear),
        tuple(cones),
    )


def block(rows: Sequence[Row], name: str = "rows") -> Rows:
    lower, matrix, upper = (np.array(part, dtype=float) for part in zip(*rows, strict=True))
    return Rows(name, Matrix.from_floats(matrix), ExactArray(lower), ExactArray(upper))


def affine(matrix: Any, constant: Any = 0) -> Affine:
    return Affine(Matrix.from_floats(np.array(matrix, float)), _spread(constant, len(matrix)))


def band(height: int, width: int, seed: int, unit: float = 1.0) -> Program:
    """Each row of a random matrix holds within a band, around one common point."""
    chance = np.random.default_rng(seed)
    matrix = chance.integers(-99, 100, (height, width)) / 10
    middle = matrix @ chance.integers(-5, 6, width) + chance.uniform(-1, 1, height).round(2)
    rows = list(zip((middle - 1.5) * unit, matrix, (middle + 1.5) * unit, strict=True))
    return program(chance.integers(1, 10, width), rows)


def market_split(markets: int = 6) -> Program:
    """Feasible at every integer point, and far too hard to solve to the end.

    After Cornuéjols and Dawande, "A class of hard small 0-1 programs", 1999.
    """
    count = 10 * (markets - 1)
    demand = np.random.default_rng(0).integers(0, 100, (markets, count))
    matrix = np.hstack([demand, np.eye(markets), -np.eye(markets)])
    halves = demand.sum(axis=1) // 2
    chosen = np.arange(count + 2 * markets) < count
    rows = list(zip(halves, matrix, halves, strict=True))
    return program(1.0 * ~chosen, rows, 0, np.where(chosen, 1, INF), integer=chosen)


def _spread(value: Any, length: int) -> ExactArray:
    return ExactArray(np.broadcast_to(value, length).astype(float))
