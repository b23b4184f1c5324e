"""The models by which a named solver works on a unit form."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq

from metromodel.model import Model, Optimum, quadratic_form, semidefinite
from metromodel.quadratic.dual_bound import lifted, repaired_bound
from metromodel.quadratic.finding import Claim
from metromodel.quadratic.published import major_inputs
from metromodel.quadratic.triangles import Triangles
from metromodel.quadratic.unit_form import UnitForm
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import SolverError
from metromodel_solvers.exact_array import Floats, Indices
from metromodel_solvers.rationals import binary
from metromodel_solvers.registry import SolverChoice
from metromodel_solvers.solution import Quality, Stop


@dataclass(frozen=True, eq=False)
class Answer:
    """What a solver says of the maximum. None of it has been checked."""

    solver: str
    message: str
    point: Floats | None
    claim: Claim | None

    @classmethod
    def of(cls, result: Optimum, variables: str, offset: fmpq, scale: fmpq) -> Answer:
        """From a solved model whose objective, times `scale` plus `offset`, is maximised."""
        optimal = result.stop is Stop.OPTIMAL and result.quality is not Quality.INACCURATE
        point = None if result.objective is None else np.array(result.values[variables])
        claim = None
        if math.isfinite(result.bound):
            claim = Claim(offset + scale * binary(result.bound), optimal)
        return cls(result.solver, f"{result.solver} ended with: {result.stop}", point, claim)


def solve_globally(
    form: UnitForm, nonconvex: bool, solver: SolverChoice, deadline: Deadline
) -> Answer:
    """Hand over the nonconvex program itself, or else its optimality conditions as a MILP."""
    form = form.rounded
    largest = max(np.abs(form.linear).max(), np.abs(form.matrix).max()) or 1.0
    linear, matrix = form.linear / largest, form.matrix / largest
    model = Model("quadratic maximum")
    z = model.add_variables("z", len(form), lower=-1, upper=1)
    if nonconvex:
        model.maximize(linear @ z + quadratic_form(z, matrix))
    else:
        _state_conditions(model, z, linear, matrix)
    result = model.solve(solver=solver, time_limit=deadline, verify=False)
    return Answer.of(result, "z", form.constant, binary(largest))


def _state_conditions(model: Model, z: Any, linear: Floats, matrix: Floats) -> None:
    """At a maximum a variable has no slope, or presses on an end; the value is then linear."""
    count, curvature = len(linear), matrix.diagonal()
    reach = 2 * (np.abs(matrix).sum(axis=1) - np.abs(curvature) + curvature)
    pressures, choices = [], []
    for name, side in [("upper", 1), ("lower", -1)]:
        chosen = model.add_variables(f"at_{name}", count, lower=0, upper=1, integer=True)
        pressure = model.add_variables(f"pressure_{name}", count, lower=0)
        model.add(side * z - 2 * chosen >= -1, name=f"{name}_end")
        # An optimum can reach this limit, so rounding must not leave it short.
        most = np.maximum(side * linear + reach, 0) * (1 + 1e-6)
        model.add(pressure - chosen * most <= 0, name=f"{name}_pressure")
        pressures.append(pressure)
        choices.append(chosen)
    model.add((2 * matrix) @ z - pressures[0] + pressures[1] == -linear, name="slope")
    model.add((choices[0] + choices[1]).between(1.0 * (curvature >= 0), 1), name="one_end")
    model.maximize((linear @ z + pressures[0].sum() + pressures[1].sum()) / 2)


class BackendRelaxation:
    """The semidefinite relaxation as a model. Each round adds the inequalities that it broke."""

    def __init__(self, form: UnitForm, solver: SolverChoice, cuts: Triangles | None = None) -> None:
        self.form, self._solver = form, solver
        self.products: Floats = np.eye(len(form) + 1)
        self._cuts = Triangles.mccormick(len(form) + 1) if cuts is None else cuts
        self._bound: fmpq | None = None

    def improve(self, deadline: Deadline) -> fmpq:
        cost, order = lifted(self.form), len(self.products)
        new = self._cuts.most_violated(self.products, 20 * order, 1e-4)
        if self._bound is not None and not len(new):
            return self._bound
        self._cuts = cuts = self._cuts + new
        largest = np.abs(cost).max() or 1.0
        model, products = relaxation_model(cost / largest, cuts)
        result = model.solve(solver=self._solver, time_limit=deadline, verify=False)
        if result.stop is Stop.FAILED and not deadline.passed:
            raise SolverError(f"{result.solver} failed on the relaxation: {result.message}")
        self._bound = major_inputs(self.form)
        if result.objective is not None and result.duals:
            self.products = np.array(result.value(products))
            diagonal = largest * np.asarray(result.duals["squares"])
            weights = -largest * np.asarray(result.duals["triangles"] if len(cuts) else [])
            self._bound = repaired_bound(self.form, diagonal, cuts, weights)
        return self._bound

    def restricted(self, form: UnitForm, embedding: Floats, kept: Indices) -> BackendRelaxation:
        return BackendRelaxation(form, self._solver, self._cuts.among(kept)[0])


def relaxation_model(cost: Floats, cuts: Triangles) -> tuple[Model, Any]:
    """The model, and its matrix Y of products."""
    order = len(cost)
    rows, columns = np.triu_indices(order)
    places = np.zeros((order, order), dtype=np.intp)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    model = Model("semidefinite relaxation")
    entries = model.add_variables("products", len(rows))
    model.add(semidefinite(entries[places]), name="semidefinite")
    least = np.where(np.arange(order) == 0, 1, -np.inf)
    model.add(entries[places.diagonal()].between(least, 1), name="squares")
    if len(cuts):
        used = places.ravel()[cuts.places]
        first, second, third = (entries[used[:, k]] * cuts.signs[:, k] for k in range(3))
        model.add(first + second + third >= -1, name="triangles")
    model.maximize((np.where(rows == columns, 1, 2) * cost[rows, columns]) @ entries)
    return model, entries[places]
