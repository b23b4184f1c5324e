"""The form that is fitted: its terms, their names, and their values at any x."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Indices, Rationals, column_stack

HIGHEST_DEGREE = 30
MOST_COEFFICIENTS = 3000


@dataclass(frozen=True)
class Label:
    """What a quantity is called, and its unit if one is known."""

    name: str
    unit: str = ""

    @classmethod
    def of(cls, values: Any, default: str) -> Label:
        """From a table's column or a pandas Series; anything else gets the default name."""
        name = getattr(values, "name", None)
        unit = values.unit if hasattr(values, "__exact_array__") else ""
        return cls(name if isinstance(name, str) and name else default, unit)

    def __str__(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


@dataclass(frozen=True)
class Dependence:
    """y is a polynomial in one regressor, or is linear in several. Degree 0 is a constant."""

    y: Label
    regressors: tuple[Label, ...]
    degree: int
    intercept: bool

    def __post_init__(self) -> None:
        if not 0 <= self.degree <= HIGHEST_DEGREE:
            raise InputError(f"the degree must be from 0 to {HIGHEST_DEGREE}, not {self.degree}")
        if self.degree > 1 and len(self.regressors) != 1:
            raise InputError(
                f"a polynomial of degree {self.degree} needs one x, not {len(self.regressors)}"
            )
        if not 0 < len(self.names) <= MOST_COEFFICIENTS:
            raise InputError(
                f"a fit takes up to {MOST_COEFFICIENTS} coefficients, not {len(self.names)}"
                if self.names
                else "a constant without an intercept leaves nothing to fit"
            )
        if twice := [name for name in self.names if self.names.count(name) > 1]:
            raise InputError(f"two coefficients would both be named {twice[0]!r}")

    @cached_property
    def terms(self) -> tuple[tuple[Label | None, int], ...]:
        """Each coefficient's regressor and power, the constant term first."""
        powers = [(x, power) for power in range(1, self.degree + 1) for x in self.regressors]
        return ((None, 0), *powers) if self.intercept else tuple(powers)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple("intercept" if x is None else _raised(x.name, k) for x, k in self.terms)

    @property
    def units(self) -> tuple[str, ...]:
        return tuple(self._unit(*term) for term in self.terms)

    @property
    def is_constant(self) -> bool:
        return self.degree == 0

    @property
    def is_line(self) -> bool:
        return self.intercept and self.degree == 1 and len(self.regressors) == 1

    @cached_property
    def places(self) -> dict[str, int]:
        """Every word for a coefficient but c0, c1, ...; a column's own name comes first."""
        places = {name: place for place, name in enumerate(self.names)}
        others = {name.replace("^", "**"): place for name, place in places.items()}
        if len(self.regressors) == self.degree == 1:
            others["slope"] = len(places) - 1
        if self.is_constant:
            others |= {"constant": 0, self.y.name: 0}
        return others | places

    def place(self, key: int | str) -> int:
        """A coefficient's index, from its index or any of its names."""
        count = len(self.names)
        if isinstance(key, int | np.integer) and -count <= key < count:
            return int(key) % count
        known = {f"c{place}": place for place in range(count)} | self.places
        if isinstance(key, str) and key in known:
            return known[key]
        raise InputError(f"there is no coefficient {key!r}; they are {', '.join(self.names)}")

    def points(self, x: Any) -> ExactArray:
        """Values of x that a question is about, one row each."""
        values, count = ExactArray.of(self._in_order(x), "x"), max(len(self.regressors), 1)
        if values.ndim <= 1 and (count == 1 or values.size == count):
            values = values.reshape((values.size // count, count))
        if values.ndim != 2 or values.shape[1] != count or not len(values):
            raise InputError(f"x must hold {count} value(s) a point, not the shape {values.shape}")
        return values

    def _in_order(self, x: Any) -> Any:
        """Several regressors in a pandas object or a dict go by their labels."""
        labels = list(x.keys()) if hasattr(x, "keys") and len(self.regressors) > 1 else []
        if not any(isinstance(label, str) for label in labels):
            return x
        names = [regressor.name for regressor in self.regressors]
        if missing := [name for name in names if name not in labels]:
            raise InputError(f"x has no {missing[0]!r}; the regressors are {', '.join(names)}")
        columns = [ExactArray.of(x[name], name) for name in names]
        return _side_by_side([column.reshape((column.size,)) for column in columns])

    def design(self, x: ExactArray) -> ExactArray:
        """Each term's value (across) at each row of x (down)."""
        columns = [ExactArray(1.0).broadcast((len(x),))] if self.intercept else []
        if self.degree <= 1:
            columns += [x] * self.degree
            return x if columns == [x] else column_stack(columns)
        columns.append(base := x[:, 0])
        for _ in range(1, self.degree):
            columns.append(columns[-1] * base)
        chained = column_stack(columns)
        exact = partial(_powers, base, self.degree, self.intercept)
        return ExactArray(chained.floats, exact, chained.error)

    def _unit(self, x: Label | None, power: int) -> str:
        if x is None:
            return self.y.unit
        if not (x.unit and self.y.unit):
            return ""
        # A column of dates counts days or seconds from an origin.
        step = x.unit.replace("days since ", "day since ").partition(" since ")[0]
        below = f"({step})" if any(sign in step for sign in "/·* ^") else step
        return f"{self.y.unit}/{_raised(below, power)}"


def regressors_of(x: Any, names: Sequence[str] | None) -> tuple[ExactArray, tuple[Label, ...]]:
    """x as a matrix with a label for each column. A list of named columns is one too."""
    if isinstance(x, list | tuple) and x and all(hasattr(column, "name") for column in x):
        values = _side_by_side([ExactArray.of(column, "x") for column in x])
        labels = [Label.of(c, "x" if len(x) == 1 else f"x{j + 1}") for j, c in enumerate(x)]
    else:
        values = ExactArray.of(x, "x")
        if values.ndim == 1:
            values, labels = values.reshape((len(values), 1)), [Label.of(x, "x")]
        elif values.ndim == 2:
            count = values.shape[1]
            usual = ["x"] if count == 1 else [f"x{j + 1}" for j in range(count)]
            given = getattr(x, "columns", usual)
            labels = [
                Label(g if isinstance(g, str) else u) for g, u in zip(given, usual, strict=True)
            ]
        else:
            raise InputError(f"x must be None, a vector or a matrix, not of shape {values.shape}")
    if names is None:
        return values, tuple(labels)
    names = [names] if isinstance(names, str) else list(names)
    if len(names) != len(labels):
        raise InputError(f"there are {len(names)} names for {len(labels)} columns of x")
    return values, tuple(Label(str(n), old.unit) for n, old in zip(names, labels, strict=True))


def _side_by_side(columns: list[ExactArray]) -> ExactArray:
    if any(column.ndim != 1 or column.shape != columns[0].shape for column in columns):
        raise InputError("the columns of x must be vectors of one length")
    return column_stack(columns)


def _raised(text: str, power: int) -> str:
    return text if power == 1 else f"{text}^{power}"


def _powers(x: ExactArray, degree: int, intercept: bool, rows: Indices | None) -> Rationals:
    values = x.exact(rows)
    return np.column_stack([values**power for power in range(1 - intercept, degree + 1)])
