"""Rigorous bounds from the approximate dual of a semidefinite relaxation.

Write the function as wᵀCw with w = (1, z). Adding squares |Vᵀw|² and triangle inequalities with
weights of 0 or more can only raise it, and the sum is then bounded term by term. That holds for
any V and any such weights: a poor solver gives a loose bound, and never a wrong one.
"""

from __future__ import annotations

import numpy as np
from flint import fmpq

from metromodel.quadratic.published import straightforward
from metromodel.quadratic.triangles import Triangles
from metromodel.quadratic.unit_form import TINY, UnitForm
from metromodel_solvers.exact_array import ROUNDING, Floats
from metromodel_solvers.rationals import binary


def lifted(form: UnitForm) -> Floats:
    """C, without the constant."""
    half = form.rounded.linear[None] / 2
    return np.block([[np.zeros((1, 1)), half], [half.T, form.rounded.matrix]])


def repaired_bound(
    form: UnitForm, diagonal: Floats, cuts: Triangles, weights: Floats, sizes: Floats | None = None
) -> fmpq:
    """The bound from a dual for which Diag(diagonal) - C - cuts is nearly semidefinite.

    The repair is shared among the rows in proportion to their positive `sizes`.
    """
    if not (np.isfinite(diagonal).all() and np.isfinite(weights).all()):
        return straightforward(form)
    weights = np.maximum(weights, 0)
    raised = lifted(form) + cuts.weighted(weights)
    roots = np.sqrt(np.ones(len(raised)) if sizes is None else sizes)[:, None]
    values, vectors = np.linalg.eigh((np.diag(diagonal) - raised) / roots / roots.T)
    # Two repairs: shift every eigenvalue, or drop the negative ones. Neither always wins.
    repairs = values - values[0], np.maximum(values, 0)
    return min(_bound(form, raised, weights, roots * vectors * np.sqrt(kept)) for kept in repairs)


def tangent_bound(form: UnitForm, point: Floats) -> fmpq:
    """Replace the concave part by its tangent at `point`: sharp at a concave function's maximum."""
    values, vectors = np.linalg.eigh(form.rounded.matrix)
    factor = vectors[:, values < 0] * np.sqrt(-values[values < 0])
    return _bound(form, lifted(form), np.zeros(0), np.vstack([-point @ factor, factor]))


def _bound(form: UnitForm, raised: Floats, weights: Floats, factor: Floats) -> fmpq:
    rest = raised + factor @ factor.T
    squares = rest.diagonal().copy()
    np.fill_diagonal(rest, 0)
    found = weights.sum() + squares[0] + np.maximum(squares[1:], 0).sum()
    found += np.abs(rest).sum(axis=1).sum()
    # No term passes through more than `steps` operations, and their magnitudes add up to `terms`.
    steps = len(weights) + 3 * len(rest) + 16
    terms = form.size + 4 * weights.sum() + (np.abs(factor).sum(axis=0) ** 2).sum()
    error = steps * ROUNDING * terms + TINY
    if not np.isfinite(found + error):
        return straightforward(form)
    return form.rounded.above(binary(found) + binary(error))
