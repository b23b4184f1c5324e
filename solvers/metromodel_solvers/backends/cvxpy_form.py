"""A Program's parts as cvxpy objects over a given vector of variables."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import cvxpy
import numpy as np

from metromodel_solvers.exact_array import Floats, Indices
from metromodel_solvers.program import Affine, Capability, Cone, Objective


class Side(NamedTuple):
    """One cvxpy constraint on some rows. `sign` times its dual is ours, when minimising."""

    constraint: Any
    rows: Indices
    sign: int


def sides(values: Any, lower: Floats, upper: Floats) -> list[Side]:
    """`lower <= values <= upper`, always with the expression on the left."""
    equal = lower == upper
    result = []
    if (rows := np.flatnonzero(equal)).size:
        result.append(Side(values[rows] == lower[rows], rows, -1))
    if (rows := np.flatnonzero(np.isfinite(lower) & ~equal)).size:
        result.append(Side(values[rows] >= lower[rows], rows, 1))
    if (rows := np.flatnonzero(np.isfinite(upper) & ~equal)).size:
        result.append(Side(values[rows] <= upper[rows], rows, -1))
    return result


def affine(part: Affine, variables: Any) -> Any:
    return part.matrix.sparse() @ variables + part.constant.floats


def cone(part: Cone, variables: Any) -> Any:
    entries, size = affine(part.entries, variables), part.entries.matrix.height
    if part.kind is Capability.SECOND_ORDER:
        return cvxpy.SOC(entries[0], entries[1:])
    return cvxpy.reshape(entries, (math.isqrt(size),) * 2, order="C") >> 0


def minimised(objective: Objective, variables: Any) -> Any:
    """The convex function to minimise, without the constant."""
    _, cost, hessian = objective.polynomial()
    total = (objective.sign * cost) @ variables
    if hessian is not None and hessian.nnz:
        total += cvxpy.quad_form(variables, objective.sign / 2 * hessian, assume_PSD=True)
    if objective.logs:
        weights, arguments = objective.logs
        total += (objective.sign * weights) @ cvxpy.log(affine(arguments, variables))
    return total
