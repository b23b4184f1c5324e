"""Pieces for a cvxpy problem."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import cvxpy
import numpy as np
from scipy import sparse

from metromodel_solvers.backends import cvxpy_form as form
from metromodel_solvers.embedding.counterpart import Dual, Requirement
from metromodel_solvers.embedding.parts import CvxpyPart
from metromodel_solvers.embedding.restating import blocks_of
from metromodel_solvers.embedding.units import Units, view_of
from metromodel_solvers.errors import InputError
from metromodel_solvers.program import Program


def embedded(original: Program, units: Units) -> CvxpyPart:
    if not original.objective.is_convex():
        raise InputError(
            f"cvxpy cannot express the objective of {original.name!r}, which is not convex; "
            "use to_pyomo(), or to_cvxpy(objective=False) for the constraints alone"
        )
    view = view_of(original, units)
    program, values = view.program, view.values
    own, unknowns, constraints = _feasible_set(program)
    if view.pace:
        # The rows are lopsided, or their residuals would cancel from the start.
        spare = cvxpy.Variable(name="pace")
        constraints.append(
            (view.pace * np.array([-1, 1, 1]) * spare <= [1, 1, 2]).set_label("pace")
        )
    matrix, variables = values.matrix.sparse(), {}
    for name, shape, columns in blocks_of(program):
        if name not in own:
            variables[name] = np.zeros(shape)
        elif program.integer[columns].all():
            variables[name] = own[name]
        else:
            flat = _product(matrix[columns], program, own) + values.constant.floats[columns]
            variables[name] = cvxpy.reshape(flat, shape, order="C").set_label(name)
    objective = program.objective
    constant, cost, _ = objective.polynomial()
    if objective.is_linear:
        function = _product(sparse.csr_array(cost[None]), program, own)[0] + constant
    else:
        function = objective.sign * form.minimised(objective, unknowns) + constant
    sense = cvxpy.Maximize if objective.maximize else cvxpy.Minimize
    return CvxpyPart(variables, constraints, sense(function), view.objective_unit)


def counterpart(dual: Dual, weights: list[Any], requirements: Sequence[Requirement]) -> list[Any]:
    vector, result = cvxpy.hstack(weights), []
    for each in requirements:
        _, multipliers, constraints = _feasible_set(dual.multipliers)
        excess = each.factor * (each.centre @ vector - each.limit)
        worst = each.share * dual.support @ multipliers + excess <= 0
        if not worst.is_dcp():
            shape = "concave" if each.side == "upper" else "convex"
            raise InputError(f"for cvxpy, the {each.side} side must be affine or {shape}")
        result += [*constraints, dual.direction @ multipliers == each.steering @ vector, worst]
    return result


def coefficients(weights: list[Any], limit: Any) -> Any:
    """A row for each weight and the limit: its constant, then its coefficient of each variable."""
    if not cvxpy.hstack(weights).is_affine():
        raise InputError("for cvxpy, the weights must be affine in its variables")
    affine = isinstance(limit, float) or limit.is_affine()
    vector = cvxpy.hstack([*weights, limit if affine else 0.0])
    # Stand-ins take the values, so that the user's own variables are left alone.
    variables = {
        id(v): cvxpy.Variable(v.shape, value=np.zeros(v.shape)) for v in vector.variables()
    }
    parameters = {
        id(p): cvxpy.Constant(np.ones(p.shape) if p.value is None else p.value)
        for p in vector.parameters()
    }
    copy = vector.tree_copy(variables | parameters)
    slopes = [sparse.coo_array(slope).T for slope in copy.grad.values()]
    return sparse.hstack([sparse.coo_array(copy.value[:, None]), *slopes], format="csr")


def _feasible_set(program: Program) -> tuple[dict[str, Any], Any, list[Any]]:
    """New variables by name, the same as one vector, and the constraints on them."""
    own, constraints = {}, []
    for name, shape, columns in blocks_of(program):
        if program.integer[columns].size:
            integer = bool(program.integer[columns].all())
            title = name if integer else f"scaled_{name}"
            own[name] = cvxpy.Variable(shape, name=title, integer=integer)
            ends = program.lower.floats[columns], program.upper.floats[columns]
            sides = form.sides(own[name].flatten(order="C"), *ends)
            constraints += [side.constraint.set_label(name) for side in sides]
    unknowns = cvxpy.hstack([variable.flatten(order="C") for variable in own.values()])
    for block in filter(len, program.rows):
        rows = block.matrix.sparse() @ unknowns
        sides = form.sides(rows, block.lower.floats, block.upper.floats)
        constraints += [side.constraint.set_label(block.name) for side in sides]
    constraints += [form.cone(cone, unknowns).set_label(cone.name) for cone in program.cones]
    return own, unknowns, constraints


def _product(matrix: Any, program: Program, own: dict[str, Any]) -> Any:
    """`matrix @ unknowns` without the blocks that play no part, which may have no value."""
    terms = [
        matrix[:, columns] @ own[name].flatten(order="C")
        for name, _, columns in blocks_of(program)
        if matrix[:, columns].nnz
    ]
    return sum(terms[1:], terms[0]) if terms else cvxpy.Constant(np.zeros(matrix.shape[0]))
