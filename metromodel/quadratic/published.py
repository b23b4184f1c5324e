"""The bounds of Ceberio, Kosheleva and Kreinovich (2020), for the maximum of a unit form."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from flint import fmpq

from metromodel.quadratic.unit_form import (
    TINY,
    Numbers,
    UnitForm,
    to_rationals,
    total,
)
from metromodel_solvers.exact_array import ROUNDING, Indices, Rationals
from metromodel_solvers.rationals import binary


def straightforward(form: UnitForm) -> fmpq:
    """Bound every term by itself."""
    return form.above(total(np.abs(form.linear)) + _term_by_term(form.matrix))


def major_inputs(form: UnitForm) -> fmpq:
    """Maximise each variable's own terms together, and bound the products by themselves."""
    slope, curvature = np.abs(form.linear), form.matrix.diagonal()
    own = slope + curvature
    inside = slope < -2 * curvature
    own[inside] = slope[inside] / (-4 * curvature[inside]) * slope[inside]
    return form.above(total(own) + total(np.abs(form.matrix)) - total(np.abs(curvature)))


def major_combinations(form: UnitForm, weights: Numbers) -> fmpq:
    """Maximise (a·z)(1 + b·z) exactly, and bound the rest term by term. Any b gives a bound."""
    major = combination_maximum(to_rationals(form.linear), to_rationals(weights))
    product = np.outer(form.linear, to_rationals(weights) if form.is_exact else weights)
    rest = _term_by_term(form.matrix - (product + product.T) / 2)
    if not form.is_exact:
        rest += binary(4 * (len(form) + 4) * ROUNDING * np.abs(product).sum() + TINY)
    return form.above(major + rest)


def combination_maximum(linear: Rationals, weights: Rationals) -> fmpq:
    """The exact maximum of (a·z)(1 + b·z) over [-1, 1]ⁿ, in O(n log n).

    The pairs (a·z, b·z) fill a polygon whose edges are the vectors 2(aᵢ, bᵢ) in the order of
    bᵢ/aᵢ. A product of two coordinates has its maximum on the boundary, so walk round it.
    """
    edges = [(a, b) if a >= 0 else (-a, -b) for a, b in zip(linear, weights, strict=True)]
    edges = sorted((edge for edge in edges if edge[0]), key=lambda edge: edge[1] / edge[0])
    edges.append((fmpq(0), total(np.abs(weights[linear == 0]))))  # Their ratio is infinite.
    first, second = -sum(a for a, _ in edges), 1 - sum(b for _, b in edges)
    best = first * second
    for step in (2, -2):
        for a, b in edges:
            slope, curvature = step * (a * second + b * first), 4 * a * b
            if 0 < slope < -2 * curvature:
                best = max(best, first * second - slope * slope / (4 * curvature))
            first, second = first + step * a, second + step * b
            best = max(best, first * second)
    return best


def _term_by_term(matrix: Numbers) -> fmpq:
    diagonal = matrix.diagonal()
    return total(np.abs(matrix)) + total(diagonal[diagonal < 0])


@dataclass(frozen=True, eq=False)
class Reduction:
    """A form with the same maximum and fewer variables."""

    form: UnitForm
    ends: Indices  # -1 or 1 for each variable put at an end, and 0 for each that is left.

    def lift(self, point: Numbers) -> Rationals:
        whole = to_rationals(self.ends.astype(float))
        whole[self.ends == 0] = to_rationals(point)
        return whole


def reduce_by_monotonicity(form: UnitForm) -> Reduction:
    """Put each variable that has a best end at that end, until none is left.

    The paper asks for a derivative of one sign. A convex variable needs less: it is best at
    one end or the other, and its own square is the same at both.
    """
    ends, slopes = np.zeros(len(form), dtype=np.intp), form.linear
    curvature = form.matrix.diagonal()
    reach = np.abs(form.matrix).sum(axis=1) - np.where(curvature > 0, curvature, 0)
    while len(settled := np.flatnonzero((ends == 0) & (np.abs(slopes) >= 2 * reach))):
        ends[settled] = np.where(slopes[settled] < 0, -1, 1)
        rows = form.matrix[settled]
        slopes = slopes + 2 * (ends[settled].astype(rows.dtype) @ rows)
        reach = reach - np.abs(rows).sum(axis=0)
    if not ends.any():
        return Reduction(form, ends)
    # Floats may misjudge a tie, which loses no more than the rounding in the test itself.
    left = form.fixed(ends)
    return Reduction(replace(left, slack=left.slack + 2 * form.allowance), ends)
