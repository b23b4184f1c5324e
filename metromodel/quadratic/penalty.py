"""Linear constraints folded into the function, so that a box problem bounds the constrained one.

Each row r gets a variable s that ranges over the row's allowed values, and the function loses a
multiple of (r·x - s)². That costs an allowed point nothing, so any bound on the result holds for
the constrained problem. The relaxation of the result sees the rows' products with each other and
with the ends of the box, which makes it much tighter than one with priced rows.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from flint import fmpq

from metromodel.quadratic.function import Function
from metromodel_solvers.exact_array import ExactArray
from metromodel_solvers.rationals import binary
from metromodel_solvers.system import Row

# The penalty's curvature, in spectral norms of the function. More is tighter but converges slowly.
_STIFFNESS = 30


def penalised(function: Function, sign: int, rows: Sequence[Row], width: int) -> Function | None:
    """For the maximum of sign·f. The first `width` rows are the variables' own bounds.

    None if no row says anything about variables that are all bounded.
    """
    count, zero = len(function.linear), fmpq(0)
    added = [(row.lower, row.upper) for row in rows[count:width]]
    bounded = np.array([True] * count + [None not in ends for ends in added])
    box = np.array([*function.box.exact(), *(ends for ends in added if None not in ends)])
    centre, radius = (box[:, 0] + box[:, 1]) / 2, (box[:, 1] - box[:, 0]) / 2
    normals, spans = [], []
    for row in rows[width:]:
        coefficients = np.array(row.coefficients)
        normal = coefficients[bounded]
        middle, reach = normal @ centre, np.abs(normal) @ radius
        lower = middle - reach if row.lower is None else max(row.lower, middle - reach)
        upper = middle + reach if row.upper is None else min(row.upper, middle + reach)
        if (coefficients[~bounded] == 0).all() and 0 <= upper - lower < 2 * reach:
            normals.append(normal)
            spans.append((lower, upper))
    if not normals:
        return None
    size, unit = len(box) + len(spans), function.unit
    form = unit.form.rounded
    strength = unit.scale * binary(np.linalg.norm(form.matrix, 2) + np.abs(form.linear).max())
    linear, quadratic = np.full(size, zero), np.full((size, size), zero)
    linear[:count], quadratic[:count, :count] = function.linear.exact(), function.quadratic.exact()
    for index, normal in enumerate(normals):
        used = [*np.flatnonzero(normal), len(box) + index]
        excess = np.array([*normal[used[:-1]], fmpq(-1)])
        weight = _STIFFNESS * strength / ((normal * radius) ** 2).sum()
        quadratic[np.ix_(used, used)] -= np.outer(sign * weight * excess, excess)
    arrays = linear, quadratic, np.vstack([box, np.array(spans)])
    return Function(function.constant, *map(ExactArray.from_rationals, arrays))
