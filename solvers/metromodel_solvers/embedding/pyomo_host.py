"""Blocks for a Pyomo model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyomo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from metromodel_solvers.backends import pyomo_form as form
from metromodel_solvers.embedding.counterpart import Dual, Requirement
from metromodel_solvers.embedding.restating import blocks_of, has_objective
from metromodel_solvers.embedding.units import Units, view_of
from metromodel_solvers.errors import InputError
from metromodel_solvers.program import Capability, Program

_OURS = ("objective", "objective_unit", "scaled")


def embedded(original: Program, units: Units) -> Any:
    _require_expressible(original)
    view = view_of(original, units)
    program, values = view.program, view.values
    block = pyomo.Block(concrete=True)
    unknowns = _add_variables(block, program)
    expressions = form.affine(values, unknowns)
    for name, shape, columns in blocks_of(program):
        if not _is_integer(program, columns):
            entries = dict(zip(_indices(shape), expressions[columns], strict=True))
            _attach(block, name, pyomo.Expression(*_index_set(shape), initialize=entries))
    for rows in program.rows:
        _attach(block, rows.name, _constraint(form.rows(rows, unknowns), len(rows) == 1))
    _add_cones(block, program, unknowns)
    if has_objective(original):
        objective = program.objective
        function = objective.sign * form.minimised(objective, unknowns) + objective.polynomial()[0]
        sense = pyomo.maximize if objective.maximize else pyomo.minimize
        block.objective = pyomo.Objective(expr=function, sense=sense)
    block.objective_unit = view.objective_unit
    return block


def counterpart(dual: Dual, weights: list[Any], requirements: Sequence[Requirement]) -> Any:
    _require_expressible(dual.multipliers)
    block = pyomo.Block(concrete=True)
    for each in requirements:
        block.add_component(each.side, part := pyomo.Block(concrete=True))
        part.multipliers = form.variables(dual.multipliers)
        unknowns = list(part.multipliers.values())
        pairs = zip(_times(dual.direction, unknowns), _times(each.steering, weights), strict=True)
        balances = [left == right for left, right in pairs]
        part.balance = _constraint(
            {
                # With no variable in it the row is false: the set is unbounded in that direction.
                place: unknowns[0] <= -1 if balance is False else balance
                for place, balance in enumerate(balances)
                if balance is not True
            }
        )
        excess = each.factor * (_times(each.centre[None], weights)[0] - each.limit)
        support = _times(each.share * dual.support, unknowns)[0]
        part.worst_case = pyomo.Constraint(expr=support + excess <= 0)
        _add_cones(part, dual.multipliers, unknowns)
    return block


def coefficients(weights: list[Any], limit: Any) -> Any:
    """A row for each weight and the limit: its constant, then its coefficient of each variable."""
    columns: dict[int, int] = {}
    entries = []
    for row, entry in enumerate([*weights, limit]):
        try:
            terms = generate_standard_repn(entry, quadratic=False)
        except ValueError as error:
            raise InputError(f"a weight or side cannot be evaluated: {error}") from None
        entries.append((terms.constant, row, 0))
        for variable, value in zip(terms.linear_vars, terms.linear_coefs, strict=True):
            entries.append((value, row, columns.setdefault(id(variable), len(columns) + 1)))
    values, *places = zip(*entries, strict=True)
    return sparse.csr_array((np.array(values, dtype=float), tuple(places)))


def _require_expressible(program: Program) -> None:
    for cone in program.cones:
        if cone.kind is Capability.SEMIDEFINITE:
            raise InputError(
                f"Pyomo cannot express the semidefinite constraint {cone.name!r} of "
                f"{program.name!r}; use cvxpy, or remove it from a copy of the model"
            )


def _add_variables(block: Any, program: Program) -> list[Any]:
    """Integers keep their names and values; the others are entries of `scaled`."""
    lower, upper = program.lower.floats, program.upper.floats
    block.scaled = pyomo.Var(np.flatnonzero(~program.integer).tolist())
    unknowns = []
    for name, shape, columns in blocks_of(program):
        if _is_integer(program, columns):
            _attach(block, name, whole := pyomo.Var(*_index_set(shape), domain=pyomo.Integers))
            unknowns += whole.values()
        else:
            unknowns += [block.scaled[j] for j in range(columns.start, columns.stop)]
    for unknown, low, high in zip(unknowns, lower.tolist(), upper.tolist(), strict=True):
        unknown.bounds = (low, high)
        # A solver gives no value to a variable that no row uses.
        unknown.set_value(min(max(0, low), high), skip_validation=True)
    return unknowns


def _add_cones(block: Any, program: Program, unknowns: Sequence[Any]) -> None:
    for cone in program.cones:
        _attach(block, cone.name, _constraint(dict(enumerate(form.second_order(cone, unknowns)))))


def _constraint(relations: Mapping[int, Any], single: bool = False) -> Any:
    if single and list(relations) == [0]:
        return pyomo.Constraint(expr=relations[0])
    return pyomo.Constraint(list(relations), rule=dict(relations))


def _attach(block: Any, name: str, component: Any) -> None:
    """A name that every Block has already, such as `name` or `index`, gains an underscore."""
    while name in _OURS or hasattr(block, name):
        name += "_"
    block.add_component(name, component)


def _is_integer(program: Program, columns: slice) -> bool:
    return bool(program.integer[columns].any())


def _index_set(shape: tuple[int, ...]) -> list[range]:
    return [range(size) for size in shape]


def _indices(shape: tuple[int, ...]) -> list[Any]:
    return [index[0] if len(index) == 1 else index or None for index in np.ndindex(shape)]


def _times(matrix: Any, entries: Sequence[Any]) -> list[Any]:
    rows = sparse.lil_array(matrix)
    return [
        pyomo.quicksum(float(v) * entries[j] for j, v in zip(columns, values, strict=True) if v)
        for columns, values in zip(rows.rows, rows.data, strict=True)
    ]
