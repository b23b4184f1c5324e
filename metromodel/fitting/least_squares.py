"""The least-squares coefficients: exact for tables of ordinary size, else from centred floats."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly

from metromodel.fitting.sample import Sample
from metromodel.fitting.witnesses import Vector
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import Floats
from metromodel_solvers.rationals import binary, nearest

# Entries and columns of the design.
_ALWAYS_EXACT, _MOST_EXACT, _MOST_EXACT_COLUMNS = 20_000, 500_000, 40
_ROUNDING = 1e-13


class Minimiser(NamedTuple):
    """Unless `decisive`, the point's own rounding may decide whether it is admissible."""

    point: Vector
    unique: bool
    decisive: bool


def least_squares(sample: Sample, weighted: bool) -> Minimiser:
    weights = np.ones(len(sample))
    if weighted:
        errors = sample.error.at(sample.readings).floats
        if not errors.all():
            raise InputError("a weighted fit needs an error bound above zero in every row")
        weights = errors.min() / errors
    size = sample.design.size if sample.design.shape[1] <= _MOST_EXACT_COLUMNS else math.inf
    if size > _ALWAYS_EXACT:
        point, unique = _in_floats(sample, weights)
        decisive = _is_decisive(sample, point)
        if decisive or size > _MOST_EXACT:
            return Minimiser(point, unique, decisive)
    return Minimiser(*_in_rationals(sample, weights), True)


def _is_decisive(sample: Sample, point: Vector) -> bool:
    """Whether the worst row is met or missed by more than floats could have moved the fit."""
    values = sample.design.floats @ [nearest(value) for value in point]
    lower, upper = (end.floats for end in sample.ends)
    with np.errstate(all="ignore"):
        worst = np.maximum(lower - values, values - upper).max()
        return bool(abs(worst) > _ROUNDING * sample.readings.largest)


def _in_rationals(sample: Sample, weights: Floats) -> tuple[Vector, bool]:
    width = sample.design.shape[1]
    rows = np.column_stack([sample.design.exact(), sample.readings.exact()])
    if np.any(weights != 1):
        rows = rows * np.array([binary(weight) for weight in weights])[:, None]
    matrix = fmpq_mat(rows.tolist())
    normal = fmpq_mat((matrix.transpose() * matrix).tolist()[:width])
    echelon, rank = normal.rref()
    solution = [fmpq(0)] * width
    for row in echelon.tolist()[:rank]:
        solution[next(j for j, value in enumerate(row) if value)] = row[-1]
    return solution, rank == width


def _in_floats(sample: Sample, weights: Floats) -> tuple[Vector, bool]:
    """Fitted in x moved to the range from −1 to 1, and converted back without rounding."""
    dependence, x, y = sample.dependence, sample.x.floats, sample.readings.floats
    least, most = x.min(axis=0), x.max(axis=0)
    centre = (least / 2 + most / 2) * dependence.intercept
    reach = np.maximum(most - centre, centre - least)
    reach[reach == 0] = 1.0
    moved, level = (x - centre) / reach, y[0] * dependence.intercept
    columns = [moved**power for power in range(1, dependence.degree + 1)]
    matrix = np.hstack([np.ones((len(y), int(dependence.intercept))), *columns])
    matrix *= weights[:, None]
    found, _, rank, _ = np.linalg.lstsq(matrix, (y - level) * weights)
    values = [binary(value) for value in found]
    constant = binary(level) + (values.pop(0) if dependence.intercept else 0)
    slopes: Vector = []
    for place in range(x.shape[1] if dependence.degree else 0):
        inner = fmpq_poly([-binary(centre[place]), 1]) / binary(reach[place])
        curve = fmpq_poly([0, *values[place :: x.shape[1]]])(inner)
        constant += curve[0]
        slopes += [curve[power] for power in range(1, dependence.degree + 1)]
    return [constant] * dependence.intercept + slopes, bool(rank == matrix.shape[1])
