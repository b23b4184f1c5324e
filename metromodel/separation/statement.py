"""The separation problem as a model."""

from __future__ import annotations

from collections.abc import Sequence
from math import comb
from typing import Any

import numpy as np
from flint import fmpq_mat, fmpq_poly

from metromodel.model import Expression, Model, norm, semidefinite, sum_log
from metromodel.separation.piece import Piece
from metromodel.separation.polynomials import ONE, ZERO, powers
from metromodel.separation.region import Region
from metromodel.separation.rows import Vector
from metromodel_solvers.exact_array import ExactArray, Floats, column_stack
from metromodel_solvers.rationals import binary, nearest


class Statement:
    """Minimise Σ ln p(xᵢ), where p(xᵢ) ≥ boundᵢ and p ≥ 0 over the span, for each piece."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self.model = Model("separation")
        size = pieces[0].degree + 1
        shape = size if len(pieces) == 1 else (len(pieces), size)
        self.coefficients = self.model.add_variables("coefficients", shape)
        parts = list(self.coefficients) if len(pieces) > 1 else [self.coefficients]
        # The constraints that keep p from dipping between the ends, which cuts can stand in for.
        self.inner: list[str] = []
        logs = []
        for number, (piece, part) in enumerate(zip(pieces, parts, strict=True)):
            suffix = f"_{number}" if len(pieces) > 1 else ""
            values = times(design(piece), part)
            logs.append(sum_log(values))
            self.model.add(values >= piece.bounds, name="covers" + suffix)
            ends = exact([powers(end, piece.degree) for end in piece.span])
            self.model.add(times(ends, part) >= 0, name="ends" + suffix)
            if piece.degree >= 2:
                self._add_squares(piece, part, suffix)
        self.model.minimize(sum(logs[1:], logs[0]))
        self.objective = self.model.objective
        self.constraints = dict(self.model.constraints)
        self.variables = set(self.model.variables)

    @property
    def changed_objective(self) -> bool:
        return self.model.objective is not self.objective or self.model.compile().objective.maximize

    @property
    def removed(self) -> list[str]:
        """The names of the stated constraints that a user has removed or replaced."""
        present = self.model.constraints
        return [name for name, each in self.constraints.items() if present.get(name) is not each]

    def _add_squares(self, piece: Piece, part: Any, suffix: str) -> None:
        """p ≥ 0 on the span if and only if it is a weighted sum of squares (Markov and Lukács).

        With t running from 0 to 1 over the span, the weights are 1 and t(1 − t) for an even
        degree, and t and 1 − t for an odd one.
        """
        degree, (lower, upper) = piece.degree, piece.span
        weights = [[0, 1], [1, -1]] if degree % 2 else [[1], [0, 1, -1]]
        shift = [
            [
                comb(k, j) * lower ** (k - j) * (upper - lower) ** j if k >= j else ZERO
                for k in range(degree + 1)
            ]
            for j in range(degree + 1)
        ]
        rest = exact(shift) @ part
        for letter, weight in zip("ab", weights, strict=True):
            order, name = (degree - len(weight) + 1) // 2 + 1, f"squares_{letter}{suffix}"
            pairs = [(i, j) for i in range(order) for j in range(i, order)]
            gram = self.model.add_variables(name, len(pairs))
            terms = [fmpq_poly(weight).left_shift(i + j) * (1 + (i != j)) for i, j in pairs]
            rest = rest - exact([[term[k] for term in terms] for k in range(degree + 1)]) @ gram
            places = [
                [pairs.index((min(i, j), max(i, j))) for j in range(order)] for i in range(order)
            ]
            self._add_inner(_positive(gram, np.array(places)), f"positive_{letter}{suffix}")
        self._add_inner(rest == 0, "sum_of_squares" + suffix)

    def _add_inner(self, constraint: Any, name: str) -> None:
        self.model.add(constraint, name=name)
        self.inner.append(name)

    def relaxed(self) -> Model:
        """A copy, with the user's additions, in which p need be non-negative at the ends only."""
        model = self.model.copy()
        for name in set(self.inner) - set(self.removed):
            model.remove(name)
        return model


def _positive(gram: Any, places: Any) -> Any:
    """Positive semidefinite, in the plainest form there is, so that more solvers can take it."""
    if len(places) == 1:
        return gram >= 0
    if len(places) == 2:
        return norm(np.array([[1, 0, -1], [0, 2, 0]]) @ gram) <= gram[0] + gram[2]
    return semidefinite(gram[places])


def times(matrix: ExactArray | Floats, vector: Expression) -> Expression:
    """`matrix @ vector`, which type checkers would take for an array."""
    return vector.__rmatmul__(matrix)


def exact(rows: Any) -> ExactArray:
    return ExactArray.from_rationals(np.array(rows, dtype=object))


def tangent(region: Region, vector: Vector) -> ExactArray:
    """The entropy's gradient up to a factor, with each row's weight rounded to a float."""
    values = region.values(vector)
    least = min(values)
    weights = fmpq_mat([[binary(nearest(least / value)) for value in values]])
    return exact((weights * fmpq_mat([row.coefficients for row in region.covers])).entries())


def design(piece: Piece) -> ExactArray:
    """The powers of x, one column each."""
    columns = [exact([ONE]).broadcast(piece.x.shape)]
    for power in range(piece.degree):
        columns.append(columns[-1] * piece.x if power else piece.x)
    return column_stack(columns)
