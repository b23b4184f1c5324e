"""The range where the user has added constraints or variables to the model.

The box shrinks to fit the constraints. Then, for any slope g, the maximum of f is at most that of
f - g·x over the box plus that of g·x over the model: a box problem and a linear one. The
relaxation also runs with the rows as penalties, and a small polyhedron is solved face by face.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from flint import fmpq

from metromodel.model import Model, Optimum
from metromodel.quadratic.active_sets import count_faces, stationary_points
from metromodel.quadratic.combination import CombinationFit
from metromodel.quadratic.finding import Finding
from metromodel.quadratic.function import Function
from metromodel.quadratic.methods import Search
from metromodel.quadratic.penalty import penalised
from metromodel.quadratic.results import QuadraticExtreme
from metromodel.quadratic.solver_models import Answer
from metromodel.quadratic.unit_form import to_floats, to_rationals
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import SolverUnavailableError
from metromodel_solvers.exact_array import ExactArray, Floats, Rationals
from metromodel_solvers.rationals import binary, nearest, rational
from metromodel_solvers.registry import SolverChoice, as_solver
from metromodel_solvers.system import Row, System

# How many faces of the polyhedron each method goes through at most.
MOST_FACES = {"best": 5_000, "exact": 200_000}
_MOST_WIDTH = 12
_MOST_ROWS = 1000
_MOST_PENALISED = 120
_CLIMBS = 12


class Region:
    """The points that the model allows."""

    def __init__(
        self,
        function: Function,
        model: Model,
        fit: CombinationFit,
        solver: SolverChoice,
        deadline: Deadline,
    ) -> None:
        self._function, self._fit, self._solver = function, fit, solver
        self._model, self._x, self._program = model.copy(), model.variables["x"], model.compile()
        self._extent = self._model.bounds(self._x, solver=solver, time_limit=deadline)
        self.consistent = self._extent.consistent is not False

    def emptiness(self, sign: int, method: str, names: tuple[str, ...]) -> QuadraticExtreme:
        extent = self._extent
        return QuadraticExtreme(
            sense="maximum" if sign > 0 else "minimum",
            bound=-sign * math.inf,
            attained=None,
            gap=0.0,
            proof="exact" if extent.verified else "solver",
            verified=extent.verified,
            method=method,
            consistent=False,
            names=names,
            conflict=extent.conflict,
            solver=extent.solver,
        )

    def search(self, sign: int, method: str, deadline: Deadline) -> Finding:
        finding = Finding(sign, fmpq(0), fmpq(0), solver=self._extent.solver)
        shrunk = self._shrunk(finding)
        on_box = self._bound(finding, shrunk, method, fmpq(0), deadline)
        if self._fit.is_extended and method in ("best", "major-combinations"):
            # The user's weights belong to the original box.
            self._bound(finding, self._function, method, fmpq(0), deadline, self._fit)
        finding.box_width = on_box.box_width
        self._start(finding)
        self._approach(finding, on_box.point, deadline)
        if method in MOST_FACES and finding.bound != finding.value:
            insists = method == "exact" and as_solver(self._solver).backend == "exact"
            self._enumerate(finding, math.inf if insists else MOST_FACES[method], deadline)
        if method in ("semidefinite", "best", "exact") and not finding.closed:
            self._penalise(finding, shrunk, method, deadline)
        if not finding.closed and finding.point is not None:
            for slope in self._climb(finding, deadline):
                self._split(finding, shrunk, slope, method, deadline)
        if method == "exact" and not finding.closed and not deadline.passed:
            self._ask_solver(finding, deadline)
        if deadline.passed:
            finding.message = "the time limit was reached"
        return finding

    def _shrunk(self, finding: Finding) -> Function:
        box = self._function.box.exact().copy()
        for column, (optima, tighter) in enumerate(
            [(self._extent.at_lower, max), (self._extent.at_upper, min)]
        ):
            for index, optimum in enumerate(optima):
                if math.isfinite(optimum.bound):
                    box[index, column] = tighter(box[index, column], _bound_of(optimum))
                    finding.verified &= optimum.verified
        box.sort(axis=1)  # Unverified ends may cross by a solver's tolerance.
        return replace(self._function, box=ExactArray.from_rationals(box))

    def _bound(
        self,
        finding: Finding,
        function: Function,
        method: str,
        offset: fmpq,
        deadline: Deadline,
        fit: CombinationFit | None = None,
        instead: str | None = None,
    ) -> Finding:
        """Record the bounds on `function` over its box, plus `offset`, under `method`."""
        unit, is_exact = function.unit, method == "exact"
        run = instead or ("best" if is_exact else method)
        solver = self._solver if run == method else None
        search = Search(unit, finding.sign, fit or CombinationFit(unit.form), solver, deadline)
        found = search.run(run)
        for name, bound in found.bounds.items():
            # What is exact for the box is only a bound for the region.
            name = "enclosing-box" if name == "exact" else name
            finding.record("exact" if is_exact else name, bound + offset)
        return found

    def _start(self, finding: Finding) -> None:
        """The lowest and the highest of the points that shrank the box."""
        optima = [*self._extent.at_lower, *self._extent.at_upper]
        function, found = self._function, [each for each in optima if each.objective is not None]
        if found:
            points = np.array([each.values["x"] for each in found])
            with np.errstate(all="ignore"):
                slopes = function.linear.floats + points @ function.quadratic.floats
                values = (points * slopes).sum(axis=1)
            for index in (np.argmin(values), np.argmax(values)):
                self._offer(finding, self._point_of(found[index], finding))

    def _approach(self, finding: Finding, wanted: Rationals | None, deadline: Deadline) -> None:
        """Offer the allowed point nearest to the best point of a box problem."""
        assert wanted is not None
        model, count = self._model.copy(), len(self._x)
        name = "distance" + "_" * max(map(len, [*model.variables, *model.constraints]))
        distance = model.add_variables(name, count, lower=0)
        target = ExactArray.from_rationals(wanted[:count])
        radius = ExactArray.from_rationals(self._function.unit.radius)
        model.add(self._x - distance * radius <= target)
        model.add(self._x + distance * radius >= target)
        model.minimize(distance.sum())
        optimum = model.solve(solver=self._solver, time_limit=deadline)
        if optimum.objective is not None:
            self._offer(finding, self._point_of(optimum, finding))

    def _penalise(
        self, finding: Finding, shrunk: Function, method: str, deadline: Deadline
    ) -> None:
        program = self._program
        if program.width + program.height > _MOST_PENALISED or deadline.passed:
            return
        if function := penalised(shrunk, finding.sign, self._rows(), program.width):
            found = self._bound(
                finding, function, method, fmpq(0), deadline, instead="semidefinite"
            )
            self._approach(finding, found.point, deadline)

    def _rows(self) -> list[Row]:
        return System(self._program).rows(range(self._program.width + self._program.height))

    def _climb(self, finding: Finding, deadline: Deadline) -> list[Floats]:
        """Frank and Wolfe's ascent, which never leaves the region; then slopes to split at."""
        sign, function = finding.sign, self._function
        for _ in range(_CLIMBS):
            point, before = finding.point, finding.value
            assert point is not None
            gradient = sign * function.gradient(point)
            slope = to_floats(gradient)
            if not np.isfinite(slope).all():
                return []
            optimum = self._farthest(slope, deadline)
            if optimum.objective is None:
                break
            step = self._point_of(optimum, finding) - point
            rise, curvature = gradient @ step, sign * (step @ function.hessian @ step)
            if 0 < rise < -curvature and not self._program.integer.any():
                step = step * binary(nearest(-rise / curvature))
            self._offer(finding, point + step)
            if finding.value == before:
                break
        # Less the part that the box's own ends bear, the slope is the constraints' multipliers.
        return [slope, slope - optimum.duals["x"]] if optimum.duals else [slope]

    def _split(
        self, finding: Finding, shrunk: Function, slope: Floats, method: str, deadline: Deadline
    ) -> None:
        optimum = self._farthest(slope, deadline)
        if math.isfinite(optimum.bound) and slope.any() and not finding.closed:
            finding.verified &= optimum.verified
            linear = shrunk.linear.exact() - finding.sign * ExactArray(slope).exact()
            rest = replace(shrunk, linear=ExactArray.from_rationals(linear))
            self._bound(finding, rest, method, _bound_of(optimum), deadline)

    def _ask_solver(self, finding: Finding, deadline: Deadline) -> None:
        self._model.maximize(finding.sign * self._function.of(self._x))
        try:
            result = self._model.solve(solver=self._solver, time_limit=deadline)
        except SolverUnavailableError as error:
            if as_solver(self._solver).backend is not None:
                raise
            finding.message = str(error)
            return
        answer = Answer.of(result, "x", fmpq(0), fmpq(1))
        finding.solver, finding.message = answer.solver, answer.message
        if answer.point is not None:
            self._offer(finding, self._point_of(result, finding))
        finding.consider(answer.claim)

    def _enumerate(self, finding: Finding, most_faces: float, deadline: Deadline) -> None:
        program = self._program
        too_large = program.width > _MOST_WIDTH or program.height > _MOST_ROWS
        if program.cones or program.integer.any() or (too_large and most_faces < math.inf):
            return
        rows = self._rows()
        if count_faces(rows, program.width) > most_faces:
            return
        # No face has a single stationary point if added variables can move along a whole line.
        found = False
        for points in stationary_points(self._function, rows, program.width):
            if deadline.passed:
                return
            for point in points:
                found = True
                self._offer(finding, point)
        if found and finding.value is not None:
            finding.record("exact", finding.value)

    def _farthest(self, slope: Floats, deadline: Deadline) -> Optimum:
        self._model.maximize(slope @ self._x)
        return self._model.solve(solver=self._solver, time_limit=deadline)

    def _point_of(self, optimum: Optimum, finding: Finding) -> Rationals:
        exact = optimum.exact_value(self._x)
        if exact is not None:
            return np.array([rational(value) for value in exact])
        finding.verified = False
        return to_rationals(optimum.values["x"])

    def _offer(self, finding: Finding, point: Rationals) -> None:
        value = finding.sign * self._function.value(point)
        if finding.value is not None:
            # Only attained values tell how wide the range is: the region may be far thinner
            # than its box.
            lowest = min(finding.value - finding.width, value)
            finding.width = max(finding.value, value) - lowest
        if finding.value is None or value > finding.value:
            finding.point, finding.value = point, value


def _bound_of(optimum: Optimum) -> fmpq:
    return binary(optimum.bound) if optimum.exact is None else rational(optimum.exact)
