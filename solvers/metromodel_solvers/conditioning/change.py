"""A change of variables, and what it makes of rows, bounds, cones and objectives."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from metromodel_solvers.conditioning.whitening import Frame, exact_frame
from metromodel_solvers.exact_array import ExactArray, Floats, Indices
from metromodel_solvers.matrix import Matrix, Terms
from metromodel_solvers.program import Affine, Cone, Objective, Program, Rows, picking
from metromodel_solvers.rationals import binary, nearest

# In a row whose largest entry is 1, solvers misread what lies outside these.
_NEGLIGIBLE, _REMOTE = 2e-9, 1e15
# Floats that may be wrong by this share of a row are replaced by exact arithmetic.
_NOISE = 1e-6
_MOST_EXACT_ENTRIES = 100_000


class ScaledRows(NamedTuple):
    """Rows in the new variables; each is the original one times its factor."""

    rows: Rows
    factors: Floats


class ScaledObjective(NamedTuple):
    """The original objective is `scale` times this one, plus `offset`."""

    objective: Objective
    scale: float
    offset: float


class Image(NamedTuple):
    """A matrix in the new variables, each row's largest entry, and sides less the centre."""

    matrix: Matrix
    sizes: Floats
    sides: list[Floats]


@dataclass(frozen=True, eq=False)
class Change:
    """x = centre + scales * z, except that the `mixed` variables follow `frame` together.

    `centre` and `scales` are zero for those. Without `active` nothing at all is altered.
    """

    centre: Floats
    scales: Floats
    mixed: Indices
    frame: Frame | None = None
    active: bool = True

    @classmethod
    def none(cls, width: int) -> Change:
        return cls(np.zeros(width), np.ones(width), np.zeros(0, np.intp), active=False)

    def point(self, z: Floats) -> Floats:
        """The original variables at a point, or at each row of points."""
        x = self.centre + self.scales * z
        if self.frame:
            x[..., self.mixed] = self.frame.centre + z[..., self.mixed] @ self.frame.basis.T
        return x

    def bounds(self, program: Program) -> tuple[ExactArray, ExactArray]:
        """The new variables' own bounds. Those of mixed variables have become `bound_rows`."""
        if not self.active:
            return program.lower, program.upper
        result = []
        for side, missing in ((program.lower, -np.inf), (program.upper, np.inf)):
            with np.errstate(all="ignore"):
                moved = (side.floats - self.centre) / self.scales
            result.append(ExactArray(np.where(np.abs(moved) < _REMOTE, moved, missing)))
        return result[0], result[1]

    def bound_rows(self, program: Program) -> tuple[Rows, Indices]:
        """The bounds of mixed variables as rows, and the variables that they belong to."""
        bounded = np.isfinite(program.lower.floats) | np.isfinite(program.upper.floats)
        chosen = self.mixed[bounded[self.mixed]]
        matrix = picking(chosen, program.width).matrix
        return Rows("bounds", matrix, program.lower[chosen], program.upper[chosen]), chosen

    def rows(self, block: Rows) -> ScaledRows:
        if not self.active:
            return ScaledRows(block, np.ones(len(block)))
        image = self.image(block.matrix, [block.lower, block.upper])
        with np.errstate(all="ignore"):
            # An empty row is true or false by the signs of its sides, however small they are.
            empty = np.abs(np.where(image.sides[0] > 0, *image.sides))
            factors = _inverse(np.where(image.sizes > 0, image.sizes, empty))
            lower, upper = (side * factors for side in image.sides)
        lower = np.where(lower > -_REMOTE, np.minimum(lower, _REMOTE), -np.inf)
        upper = np.where(upper < _REMOTE, np.maximum(upper, -_REMOTE), np.inf)
        matrix = _weighted(image.matrix, factors, _NEGLIGIBLE)
        return ScaledRows(Rows(block.name, matrix, ExactArray(lower), ExactArray(upper)), factors)

    def cone(self, cone: Cone) -> tuple[Cone, float]:
        entries, sizes = self.affine(cone.entries)
        size = sizes.max(initial=0) or np.abs(entries.constant.floats).max(initial=0)
        factor = float(_inverse(size)) if self.active else 1.0
        return replace(cone, entries=_scaled(entries, np.full(len(sizes), factor))), factor

    def costs(self, values: Affine) -> tuple[Floats, Floats, Floats]:
        """Each row as `scale * (cost @ z) + offset`: the costs, the scales and the offsets."""
        moved, sizes = self.affine(values)
        factors = _inverse(sizes) if self.active else np.ones(len(sizes))
        return moved.matrix.dense() * factors[:, None], 1 / factors, moved.constant.floats

    def objective(self, objective: Objective) -> ScaledObjective:
        if not self.active:
            return ScaledObjective(objective, 1.0, 0.0)
        linear, products, logs, offset = self.affine(objective.linear)[0], None, None, 0.0
        if objective.products:
            products = self.affine(objective.products[0])[0], self.affine(objective.products[1])[0]
        _, cost, hessian = Objective(linear, products=products).polynomial()
        sizes = [np.abs(cost).max(initial=0), 0.0 if hessian is None else abs(hessian).max()]
        if objective.logs:
            sizes.append(np.abs(objective.logs[0]).max(initial=0))
        scale = float(max(sizes)) or 1.0
        if objective.logs:
            arguments, reach = self.affine(objective.logs[1])
            factors = _inverse(np.maximum(reach, np.abs(arguments.constant.floats)))
            logs = objective.logs[0] / scale, _scaled(arguments, factors)
            offset = -float(objective.logs[0] @ np.log(factors))
        if products:
            products = (
                _scaled(products[0], np.full(products[0].matrix.height, 1 / scale)),
                products[1],
            )
        linear = _scaled(linear, np.full(1, 1 / scale))
        return ScaledObjective(Objective(linear, objective.maximize, products, logs), scale, offset)

    def affine(self, part: Affine) -> tuple[Affine, Floats]:
        """The same values in the new variables, and the largest coefficient of each."""
        image = self.image(part.matrix, [-part.constant])
        return Affine(image.matrix, ExactArray(-image.sides[0])), image.sizes

    def image(self, matrix: Matrix, sides: list[ExactArray]) -> Image:
        with np.errstate(all="ignore"):
            terms = [
                Terms(each.columns, ExactArray(each.values.floats * scales))
                for each in matrix.terms
                if (scales := self.scales[each.columns]).any()
            ]
            sizes = np.zeros(matrix.height)
            for each in terms:
                sizes = np.maximum(sizes, np.abs(each.values.floats).max(axis=1))
            products = matrix.times(self._directions).T
            moved = [side.floats - products[:, -1] for side in sides]
            if self._too_noisy(matrix, sides, np.maximum(sizes, _largest(products[:, :-1]))):
                products, moved = self._exact_image(matrix, sides)
        if self.frame:
            terms.append(Terms(self.mixed, ExactArray(products[:, :-1])))
            sizes = np.maximum(sizes, _largest(products[:, :-1]))
        return Image(Matrix(matrix.height, matrix.width, tuple(terms)), sizes, moved)

    @cached_property
    def _directions(self) -> Floats:
        """Each mixed variable's step in the original variables, and lastly the centre."""
        result = np.zeros((len(self.mixed) + 1, len(self.centre)))
        result[-1] = self.centre
        if self.frame:
            result[:-1, self.mixed], result[-1, self.mixed] = self.frame.basis.T, self.frame.centre
        return result

    @cached_property
    def _exact_directions(self) -> fmpq_mat:
        result = fmpq_mat(len(self.centre), len(self.mixed) + 1)
        for j in np.flatnonzero(self.centre).tolist():
            result[j, len(self.mixed)] = binary(self.centre[j])
        if self.frame:
            for j, row in zip(self.mixed.tolist(), exact_frame(self.frame).tolist(), strict=True):
                for k, value in enumerate(row):
                    result[j, k] = value
        return result

    def _too_noisy(self, matrix: Matrix, sides: list[ExactArray], sizes: Floats) -> bool:
        if not self.active or not 0 < matrix.height * matrix.width <= _MOST_EXACT_ENTRIES:
            return False
        noise = (np.abs(self._directions) @ matrix.rounding).max()
        return not noise <= _NOISE * sizes.min(where=sizes != 0, initial=np.inf)

    def _exact_image(self, matrix: Matrix, sides: list[ExactArray]) -> tuple[Floats, list[Floats]]:
        rows = (fmpq_mat(matrix.exact().tolist()) * self._exact_directions).tolist()
        moved = [
            np.where(
                np.isfinite(side.floats),
                _floats([value - row[-1] for value, row in zip(side.exact(), rows, strict=True)]),
                side.floats,
            )
            for side in sides
        ]
        return np.array([_floats(row) for row in rows]), moved


def _floats(values: list[fmpq]) -> list[float]:
    return [nearest(value) for value in values]


def _largest(values: Floats) -> Floats:
    return np.abs(values).max(axis=1, initial=0.0)


def _inverse(sizes: Floats) -> Floats:
    return 1 / np.where((sizes > 1e-300) & (sizes < np.inf), sizes, 1.0)


def _weighted(matrix: Matrix, factors: Floats, negligible: float = 0.0) -> Matrix:
    terms = []
    for each in matrix.terms:
        values = each.values.floats * factors[:, None]
        values[np.abs(values) < negligible] = 0.0
        terms.append(Terms(each.columns, ExactArray(values)))
    return Matrix(matrix.height, matrix.width, tuple(terms))


def _scaled(part: Affine, factors: Floats) -> Affine:
    return Affine(_weighted(part.matrix, factors), ExactArray(part.constant.floats * factors))
