"""How accurately measuring will determine the coefficients of a dependence."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from metromodel.model import Model
from metromodel.planning.accuracy import accuracy
from metromodel.planning.bands import PointBand, RegionBand
from metromodel.planning.combinations import read_combinations
from metromodel.planning.estimator import Estimator, estimator
from metromodel.planning.membership import membership
from metromodel.planning.quadratic import QuadraticBand
from metromodel.planning.question import Question
from metromodel.planning.regions import Box, Ellipsoid
from metromodel.planning.requirement import required_error
from metromodel.planning.results import PlanAccuracy, PlanMembership, RequiredError
from metromodel.planning.terms import Terms
from metromodel.planning.tolerance import Tolerance
from metromodel_solvers.deadline import Deadline, TimeLimit
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray


class Plan:
    """Measurements of y that are yet to be made, each within `error` of a polynomial in x.

    They can be made anywhere in a `box` of (lower, upper) pairs, at listed `points`, or anywhere
    in an `ellipsoid`: (centre, semi-axes) or (centre, L) for {centre + L·u : ‖u‖ ≤ 1}. An error
    that depends on y needs `nominal` coefficients. `names` are those of the variables.

    `model` holds the `deviations` of the coefficients that change y by no more than its error.
    """

    def __init__(
        self,
        box: Any = None,
        error: Any = None,
        *,
        points: Any = None,
        ellipsoid: Any = None,
        degree: int = 1,
        intercept: bool = True,
        nominal: Any = None,
        names: Iterable[str] | None = None,
    ) -> None:
        if sum(given is not None for given in (box, points, ellipsoid)) != 1:
            raise InputError("a plan needs exactly one of box, points and ellipsoid")
        if error is None:
            raise InputError("a plan needs the error bound of y")
        if points is not None:
            names = _labels(points) if names is None else names
            self._band = _point_band(points, error, nominal, degree, intercept, names)
        else:
            region = Box(box) if box is not None else Ellipsoid(ellipsoid)
            terms = Terms(len(region.centre), degree, intercept, names)
            self._band = _region_band(terms, region, error, nominal)
        self._terms = self._band.terms
        self.names = self._terms.names
        self.model = Model("plan")
        self.deviations = self.model.add_variables(
            "deviations", len(self.names), labels=list(self.names)
        )
        self._band.add_to(self.model, self.deviations)
        self._own = dict(self.model.constraints)
        self._helpers = tuple(name for name in self.model.variables if name != "deviations")

    def __repr__(self) -> str:
        error = self._band.tolerance.error
        return f"Plan({self._band.kind}, error={str(error)!r}, names={self.names})"

    def accuracy(
        self, combinations: Any = None, *, solver: Any = None, time_limit: TimeLimit = None
    ) -> PlanAccuracy:
        """The accuracy of each coefficient, or of linear combinations of them.

        A combination is a text such as "intercept + 20*x", a list of weights, or a mapping of
        them. A closed form is used if there is one, unless a solver is named or the model extended.
        """
        weights, names = read_combinations(self._terms, combinations)
        return accuracy(self._question(solver), weights, names, Deadline(time_limit))

    def accuracy_at(
        self, x: Any, *, solver: Any = None, time_limit: TimeLimit = None
    ) -> PlanAccuracy:
        """The accuracy of the y that the dependence will predict, at one point or at many."""
        points = self._terms.points(x, "x")
        names = [f"y({', '.join(f'{value:.12g}' for value in row)})" for row in points.floats]
        weights = self._terms.at(points).exact()
        return accuracy(self._question(solver), weights, names, Deadline(time_limit))

    def required_error(
        self, wanted: Any, *, solver: Any = None, time_limit: TimeLimit = None
    ) -> RequiredError:
        """The largest multiple of the plan's error bound that gives the wanted accuracies.

        `wanted` maps coefficients or combinations to accuracies, or has one for each coefficient.
        """
        keyed = isinstance(wanted, Mapping)
        weights, names = read_combinations(self._terms, list(wanted) if keyed else None)
        goals = ExactArray.of(list(wanted.values()) if keyed else wanted, "the wanted accuracy")
        if goals.shape not in ((), (len(names),)):
            raise InputError(f"wanted needs one accuracy for each of {', '.join(names)}")
        if np.any(goals.signs() <= 0):
            raise InputError("a wanted accuracy must be above 0")
        exact = goals.broadcast((len(names),)).exact()
        return required_error(self._question(solver), weights, names, exact, Deadline(time_limit))

    def allows(
        self, deviations: Any, *, solver: Any = None, time_limit: TimeLimit = None
    ) -> PlanMembership:
        """Whether these deviations of the coefficients are within the possible uncertainty."""
        exact = self._terms.vector(deviations, "deviations")
        return membership(self._question(solver), exact, Deadline(time_limit))

    def estimator(self, combination: Any) -> Estimator:
        """A new model whose minimum is one combination's accuracy, for choosing among points."""
        weights, _ = read_combinations(self._terms, combination)
        if len(weights) != 1:
            raise InputError(f"an estimator is for one combination, not {len(weights)}")
        if not isinstance(self._band, PointBand) or self._band.kind != "points":
            raise InputError("an estimator needs a plan with a list of points")
        if self._question(None).extended:
            raise InputError("an estimator cannot honour constraints added to the plan's model")
        return estimator(self._band, weights[0])

    def _question(self, solver: Any) -> Question:
        constraints = self.model.constraints
        for name, constraint in self._own.items():
            if constraints.get(name) is not constraint:
                raise InputError(f"the plan's own constraint {name!r} was taken out of its model")
        extended = len(constraints) > len(self._own)
        own = (*self._own, *self._helpers)
        return Question(self._band, self.model.copy(), self.deviations, own, extended, solver)


def _point_band(
    points: Any, error: Any, nominal: Any, degree: int, intercept: bool, names: Any
) -> PointBand | RegionBand:
    array = ExactArray.of(points, "points")
    if array.ndim not in (1, 2) or not array.size:
        raise InputError("points must be a list of x values, or a matrix with one row a point")
    terms = Terms(array.size // len(array), degree, intercept, names)
    array = terms.points(array, "points")
    if nominal is None:
        return PointBand(terms, array, Tolerance.of(error, None, None))
    nominal = terms.vector(nominal, "nominal")
    values = terms.at(array) @ ExactArray.from_rationals(nominal)
    return PointBand(terms, array, Tolerance.of(error, nominal, values))


def _region_band(
    terms: Terms, region: Box | Ellipsoid, error: Any, nominal: Any
) -> PointBand | RegionBand:
    nominal = None if nominal is None else terms.vector(nominal, "nominal")
    tolerance = Tolerance.of(error, nominal, None)
    if terms.degree == 1:
        return RegionBand(terms, region, tolerance)
    if terms.degree == 2 and isinstance(region, Box):
        return QuadraticBand(terms, region, tolerance)
    raise InputError(
        f"a box takes degree 1 or 2 and an ellipsoid degree 1; for degree {terms.degree} list "
        "the measuring points"
    )


def _labels(points: Any) -> list[str] | None:
    """The names of a frame's columns, or of a series."""
    labels = list(getattr(points, "columns", [getattr(points, "name", None)]))
    return labels if all(isinstance(label, str) and label for label in labels) else None
