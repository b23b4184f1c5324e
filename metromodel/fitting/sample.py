"""The checked data of a fit: for each row, the terms' values and the interval they must meet."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from metromodel.error_bounds import ErrorBound
from metromodel.fitting.dependence import Dependence, Label, regressors_of
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Indices, column_stack

# Each uncertain regressor doubles the number of linear programs.
MOST_UNCERTAIN_REGRESSORS = 10


@dataclass(frozen=True, eq=False)
class Sample:
    """`x_errors`, if there are any, is shaped like `design`, and bounds the error of each term."""

    dependence: Dependence
    x: ExactArray
    design: ExactArray
    readings: ExactArray
    error: ErrorBound
    x_errors: ExactArray | None = None
    # Which of the user's rows these are; None for all of them in order.
    origins: Indices | None = None

    def __len__(self) -> int:
        return len(self.readings)

    @cached_property
    def ends(self) -> tuple[ExactArray, ExactArray]:
        """The least and the greatest true value that each reading allows."""
        return self.error.ends(self.readings)

    @cached_property
    def uncertain(self) -> tuple[int, ...]:
        """The coefficients whose regressors have errors."""
        if self.x_errors is None:
            return ()
        return tuple(np.flatnonzero(self.x_errors.largest).tolist())

    def original(self, places: Any) -> Indices:
        places = np.asarray(places, dtype=np.intp)
        return places if self.origins is None else self.origins[places]

    def take(self, places: Indices) -> Sample:
        return Sample(
            self.dependence,
            self.x[places],
            self.design[places],
            self.readings[places],
            self.error.take(places),
            None if self.x_errors is None else self.x_errors[places],
            self.original(places),
        )

    def scaled(self, factor: Any) -> Sample:
        """The same readings with every error bound multiplied."""
        x_errors = None if self.x_errors is None else self.x_errors * factor
        return replace(self, error=self.error.scaled(factor), x_errors=x_errors)


def checked_sample(
    x: Any,
    y: Any,
    error: Any,
    degree: int,
    intercept: bool,
    x_error: Any,
    names: Sequence[str] | None,
) -> Sample:
    if isinstance(degree, bool) or not isinstance(degree, numbers.Integral):
        raise InputError(f"the degree must be a whole number, not {degree!r}")
    readings = ExactArray.of(y, "y")
    if readings.ndim == 2 and readings.shape[1] == 1:
        readings = readings[:, 0]
    if readings.ndim != 1 or not len(readings):
        raise InputError(
            f"y must be a vector of one reading or more, not of shape {readings.shape}"
        )
    values, labels = ExactArray(np.zeros((len(readings), 0))), tuple[Label, ...]()
    if x is not None:
        values, labels = regressors_of(x, names)
    if len(values) != len(readings):
        raise InputError(f"x has {len(values)} rows and y has {len(readings)}")
    degree = 0 if degree == 1 and not labels else int(degree)
    dependence = Dependence(Label.of(y, "y"), labels, degree, bool(intercept))
    bound = ErrorBound.of(error, readings)
    bound.require_rows(len(readings))
    design = dependence.design(values)
    if degree == 1 and design.is_plain:  # A view, so that tall data are held once.
        values = design[:, int(dependence.intercept) :]
    errors = None if x_error is None else _x_errors(x_error, values, dependence)
    return Sample(dependence, values, design, readings, bound, errors)


def _x_errors(x_error: Any, x: ExactArray, dependence: Dependence) -> ExactArray | None:
    if dependence.degree != 1:
        raise InputError("errors in x need a line or linear regressors, which is degree 1")
    count = x.shape[1]
    columns = []
    for place, each in enumerate(_by_regressor(x_error, count)):
        try:
            bound = ErrorBound.of(0 if each is None else each, x[:, place])
            if bound.of_true:
                raise InputError("give its relative part as a share of the reading, not of true")
            columns.append(bound.at(x[:, place]))
        except InputError as problem:
            raise InputError(
                f"the error in {dependence.regressors[place].name}: {problem}"
            ) from None
    uncertain = sum(bool(column.largest) for column in columns)
    if uncertain > MOST_UNCERTAIN_REGRESSORS:
        raise InputError(
            f"up to {MOST_UNCERTAIN_REGRESSORS} regressors can have errors, not {uncertain}"
        )
    exact_term = [ExactArray(np.zeros(len(x)))] if dependence.intercept else []
    return column_stack([*exact_term, *columns]) if uncertain else None


def _by_regressor(x_error: Any, count: int) -> list[Any]:
    """One bound serves every regressor; several regressors may have one each, or a matrix."""
    if isinstance(x_error, str | ErrorBound) or not hasattr(x_error, "__len__"):
        return [x_error] * count
    listed = isinstance(x_error, list | tuple) and len(x_error) == count
    if listed and not all(isinstance(row, list | tuple) and len(row) == count for row in x_error):
        return list(x_error)
    values = ExactArray.of(x_error, "x_error")
    if values.ndim == 2 and values.shape[1] == count:
        return [values[:, place] for place in range(count)]
    if count == 1 or values.ndim == 0:
        return [values] * count
    if values.shape != (count,):
        raise InputError(
            f"x_error must be one bound, one for each of the {count} regressors, or shaped like x"
        )
    return [values[place] for place in range(count)]
