"""The terms of a polynomial dependence, one for each coefficient."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from functools import reduce
from operator import mul
from typing import Any

import numpy as np
from flint import fmpq

from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Rationals, column_stack

MOST_COEFFICIENTS, HIGHEST_DEGREE = 500, 20


class Terms:
    """Each of `factors` lists the variables that a term multiplies: (), (0,), ..., (0, 0), ..."""

    def __init__(
        self, count: int, degree: int, intercept: bool, variables: Iterable[str] | None
    ) -> None:
        if not isinstance(degree, int | np.integer) or not 1 <= degree <= HIGHEST_DEGREE:
            raise InputError(f"degree must be a whole number from 1 to {HIGHEST_DEGREE}")
        size = math.comb(count + degree, degree) - (not intercept)
        if size > MOST_COEFFICIENTS:
            raise InputError(f"that makes {size:,} coefficients; the limit is {MOST_COEFFICIENTS}")
        self.degree, self.intercept = int(degree), bool(intercept)
        self.variables = _variable_names(variables, count)
        self.factors = [
            factors
            for order in range(0 if intercept else 1, degree + 1)
            for factors in itertools.combinations_with_replacement(range(count), order)
        ]
        self.names = tuple(map(self._name, self.factors))
        if len(set(self.names)) < size:
            repeated = next(name for name in self.names if self.names.count(name) > 1)
            raise InputError(f"two coefficients would be called {repeated!r}")

    def __len__(self) -> int:
        return len(self.factors)

    def points(self, values: Any, name: str) -> ExactArray:
        """One row a point. A flat list is many points of one variable, or one point of several."""
        array, count = ExactArray.of(values, name), len(self.variables)
        if array.ndim < 2 and (count == 1 or array.size == count):
            array = array.reshape((-1, count))
        if array.ndim != 2 or array.shape[1] != count or not array.size:
            raise InputError(f"{name} needs a value for each of {', '.join(self.variables)}")
        return array

    def at(self, points: ExactArray) -> ExactArray:
        """The value of each term (columns) at each point (rows)."""
        ones = ExactArray(np.ones(len(points)))
        columns = [[points[:, variable] for variable in factors] for factors in self.factors]
        return column_stack([reduce(mul, parts) if parts else ones for parts in columns])

    def vector(self, values: Any, name: str) -> Rationals:
        """One exact number a coefficient, from a list, or a mapping that may leave out zeros."""
        if isinstance(values, Mapping):
            given = {self.place(key, name): value for key, value in values.items()}
            if len(given) < len(values):
                raise InputError(f"{name} gives one coefficient under two names")
            values = [given.get(place, 0) for place in range(len(self))]
        array = ExactArray.of(values, name)
        if array.ndim > 1 or array.size != len(self):
            raise InputError(f"{name} needs one number for each of {', '.join(self.names)}")
        return array.exact().ravel()

    def place(self, key: str, name: str) -> int:
        """Where a coefficient stands, by its name or as c0, c1, ..."""
        numbered = {f"c{place + (not self.intercept)}": place for place in range(len(self))}
        places = numbered | {own: place for place, own in enumerate(self.names)}
        if key not in places:
            raise InputError(f"{name} names {key!r}; the coefficients are {', '.join(self.names)}")
        return places[key]

    def quadratic(self, coefficients: Rationals) -> tuple[fmpq, Rationals, Rationals]:
        """The constant, the linear part and the matrix of a polynomial of degree 2."""
        count = len(self.variables)
        constant, linear = fmpq(0), np.full(count, fmpq(0), dtype=object)
        matrix = np.full((count, count), fmpq(0), dtype=object)
        for factors, coefficient in zip(self.factors, coefficients, strict=True):
            if factors:
                (linear if len(factors) == 1 else matrix)[factors] = coefficient
            else:
                constant = coefficient
        return constant, linear, matrix

    def _name(self, factors: tuple[int, ...]) -> str:
        powers = {self.variables[variable]: factors.count(variable) for variable in factors}
        parts = [name if power == 1 else f"{name}^{power}" for name, power in powers.items()]
        return "*".join(parts) or "intercept"


def _variable_names(names: Iterable[str] | None, count: int) -> tuple[str, ...]:
    if names is None:
        return ("x",) if count == 1 else tuple(f"x{index + 1}" for index in range(count))
    listed = (names,) if isinstance(names, str) else tuple(names)
    if len(listed) != count or not all(isinstance(name, str) and name for name in listed):
        raise InputError(f"names must be a list of {count} texts, one for each variable")
    return listed
