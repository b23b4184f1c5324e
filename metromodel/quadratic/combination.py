"""The fit of the weights b of `major-combinations`: the paper's linear program (11)."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from metromodel.quadratic.interior_point import fit_weights
from metromodel.quadratic.unit_form import UnitForm
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import InputError, SolverError
from metromodel_solvers.exact_array import Floats
from metromodel_solvers.registry import SolverChoice, as_solver
from metromodel_solvers.solution import Stop

if TYPE_CHECKING:
    from metromodel.model import Model, Optimum

# The fit holds some 25 arrays with an entry for each pair of variables.
MOST_VARIABLES = 3000


class CombinationFit:
    """Minimise Σ |Aᵢⱼ - (aᵢbⱼ + aⱼbᵢ)/2|. The same weights serve both ends of the range."""

    def __init__(self, form: UnitForm, scale: float = 1) -> None:
        self._form, self._scale = form, scale
        self._fitted: Floats | None = None
        self._stated: tuple[Any, ...] = ()

    @cached_property
    def model(self) -> Model:
        from metromodel.model import Model

        self._check_size()
        form = self._form.rounded
        linear, rows, columns = form.linear * self._scale, *np.triu_indices(len(form))
        model = Model("major combination")
        weights = model.add_variables("weights", len(form))
        residuals = model.add_variables("residuals", len(rows), lower=0)
        covered = weights[columns] * (linear[rows] / 2) + weights[rows] * (linear[columns] / 2)
        wanted = form.matrix[rows, columns] * self._scale
        model.add(covered - residuals <= wanted, name="excess")
        model.add(covered + residuals >= wanted, name="shortfall")
        model.minimize(np.where(rows == columns, 1, 2) @ residuals)
        self._stated = _parts(model)
        return model

    def weights(self, solver: SolverChoice, deadline: Deadline) -> tuple[Floats, str]:
        """The weights, and the solver's name if one was used. Any weights give a valid bound."""
        self._check_size()
        if self.is_extended:
            return self._from_model(solver, deadline)
        if as_solver(solver).backend is not None:
            return self._from_dual(solver, deadline)
        weights, form = self._fitted, self._form.rounded
        if weights is None:
            weights = fit_weights(form.linear, form.matrix, deadline)
            self._fitted = None if deadline.passed else weights
        return weights, ""

    @property
    def is_extended(self) -> bool:
        return bool(self._stated) and list(map(id, self._stated)) != list(
            map(id, _parts(self.model))
        )

    def _check_size(self) -> None:
        if len(self._form) > MOST_VARIABLES:
            raise InputError(
                f"major-combinations takes {MOST_VARIABLES:,} variables at most,"
                f" not {len(self._form):,}; choose the method 'best'"
            )

    def _from_model(self, solver: SolverChoice, deadline: Deadline) -> tuple[Floats, str]:
        result = self.model.solve(solver=solver, time_limit=deadline, verify=False)
        if result.stop in (Stop.INFEASIBLE, Stop.UNBOUNDED):
            raise InputError(f"combination_model has no best weights: it is {result.stop}")
        if result.objective is not None:
            return np.array(result.values["weights"]), result.solver
        return self._none(result), result.solver

    def _from_dual(self, solver: SolverChoice, deadline: Deadline) -> tuple[Floats, str]:
        """The dual has n rows where the model has n², and its multipliers are the weights."""
        from metromodel.model import Model

        form = self._form.rounded
        count = len(form)
        slope, curvature = np.abs(form.linear).max(initial=0), np.abs(form.matrix).max(initial=0)
        if not curvature or slope <= 1e-100 * curvature:
            return np.zeros(count), ""
        rows, columns = np.triu_indices(count)
        places = np.zeros((count, count), dtype=np.intp)
        places[rows, columns] = places[columns, rows] = np.arange(len(rows))
        model = Model("major combination, dual")
        signs = model.add_variables("signs", len(rows), lower=-1, upper=1)
        model.add(signs[places] @ (form.linear / slope) == 0, name="weights")
        wanted = np.where(rows == columns, 1, 2) * form.matrix[rows, columns] / curvature
        model.maximize(wanted @ signs)
        result = model.solve(solver=solver, time_limit=deadline, verify=False)
        if result.stop is not Stop.OPTIMAL:
            return self._none(result), result.solver
        if not result.duals:
            return self._from_model(solver, deadline)
        return np.array(result.duals["weights"]) * (curvature / slope), result.solver

    def _none(self, result: Optimum) -> Floats:
        if result.stop is Stop.FAILED:
            raise SolverError(f"{result.solver} failed to fit the weights: {result.message}")
        return np.zeros(len(self._form))


def _parts(model: Model) -> tuple[Any, ...]:
    return (*model.variables.values(), *model.constraints.values(), model.objective)
