"""The range where the user has added constraints or variables to the model.

The box shrinks to fit the constraints. Then, for any slope g, the maximum of f is at most that of
f - g·x over the box plus that of g·x over the model: a box problem and a linear one.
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
from metromodel.quadratic.results import QuadraticExtreme
from metromodel.quadratic.solver_models import Answer
from metromodel.quadratic.unit_form import to_floats, to_rationals
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import SolverUnavailableError
from metromodel_solvers.exact_array import ExactArray, Floats, Rationals
from metromodel_solvers.rationals import binary, nearest, rational
from metromodel_solvers.registry import SolverChoice, as_solver
from metromodel_solvers.system import System

# How many faces of the polyhedron each method goes through at most.
MOST_FACES = {"best": 5_000, "exact": 200_000}
_MOST_WIDTH = 12
_MOST_ROWS = 1000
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
        self._start(finding, on_box.point, deadline)
        if not finding.closed and finding.point is not None:
            for slope in self._climb(finding, deadline):
                self._split(finding, shrunk, slope, method, deadline)
        if method in MOST_FACES and finding.bound != finding.value:
            self._finish(finding, method, deadline)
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
    ) -> Finding:
        """Record the bounds on `function` over its box, plus `offset`."""
        unit, is_exact = function.unit, method == "exact"
        solver = None if is_exact else self._solver
        search = Search(unit, finding.sign, fit or CombinationFit(unit.form), solver, deadline)
        found = search.run("best" if is_exact else method)
        for name, bound in found.bounds.items():
            # What is exact for the box is only a bound for the region.
            name = "enclosing-box" if name == "exact" else name
            finding.record("exact" if is_exact else name, bound + offset)
        return found

    def _start(self, finding: Finding, wanted: Rationals | None, deadline: Deadline) -> None:
        """The best of the points that shrank the box, and of the box's own best if allowed."""
        optima = [*self._extent.at_lower, *self._extent.at_upper]
        if wanted is not None:
            pinned = self._model.copy()
            pinned.add(self._x == ExactArray.from_rationals(wanted))
            pinned.minimize(self._x[0])
            optima.append(pinned.solve(solver=self._solver, time_limit=deadline))
        function, found = self._function, [each for each in optima if each.objective is not None]
        if found:
            points = np.array([each.values["x"] for each in found])
            with np.errstate(all="ignore"):
                values = (
                    points * (function.linear.floats + points @ function.quadratic.floats)
                ).sum(axis=1)
            for optimum in (
                found[int(np.argmin(values))],
                found[int(np.argmax(values))],
                found[-1],
            ):
                self._offer(finding, self._point_of(optimum, finding))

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

    def _finish(self, finding: Finding, method: str, deadline: Deadline) -> None:
        insists = method == "exact" and as_solver(self._solver).backend == "exact"
        if self._enumerate(finding, math.inf if insists else MOST_FACES[method], deadline):
            return
        if method != "exact" or finding.closed or deadline.passed:
            return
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

    def _enumerate(self, finding: Finding, most_faces: float, deadline: Deadline) -> bool:
        """Whether going through the faces has settled the maximum."""
        program = self._program
        too_large = program.width > _MOST_WIDTH or program.height > _MOST_ROWS
        if program.cones or program.integer.any() or (too_large and most_faces < math.inf):
            return False
        rows = System(program).rows(range(program.width + program.height))
        if count_faces(rows, program.width) > most_faces:
            return False
        # No face has a single stationary point if added variables can move along a whole line.
        found = False
        for points in stationary_points(self._function, rows, program.width):
            if deadline.passed:
                return False
            for point in points:
                found = True
                self._offer(finding, point)
        if found and finding.value is not None:
            finding.record("exact", finding.value)
        return found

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
