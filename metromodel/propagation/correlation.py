"""Correlations between inputs, checked before use."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Floats

# Room for a matrix that was computed in floats.
_ROUNDING = 1e-10


def correlation_matrix(correlation: Any, names: Sequence[str]) -> Floats:
    """The full matrix, from None, a matrix, a labelled frame or {(name, name): coefficient}."""
    if correlation is None:
        return np.eye(len(names))
    if isinstance(correlation, Mapping):
        matrix = _from_pairs(correlation, names)
    else:
        matrix = _from_matrix(correlation, names)
    _check(matrix, names)
    matrix = np.clip((matrix + matrix.T) / 2, -1, 1)
    np.fill_diagonal(matrix, 1.0)
    return matrix


def _from_pairs(pairs: Mapping[Any, Any], names: Sequence[str]) -> Floats:
    matrix = np.eye(len(names))
    places = {name: place for place, name in enumerate(names)}
    given: dict[frozenset[str], float] = {}
    for pair, coefficient in pairs.items():
        if not isinstance(pair, tuple) or len(pair) != 2 or pair[0] == pair[1]:
            raise InputError(f"a correlation needs a pair of different names, not {pair!r}")
        for name in pair:
            if name not in places:
                raise InputError(
                    f"the correlation names {name!r}, but the inputs are {', '.join(names)}"
                )
        label = f"the correlation of {pair[0]} and {pair[1]}"
        value = ExactArray.of(coefficient, label).floats
        if value.ndim:
            raise InputError(f"{label} must be one number")
        if given.setdefault(frozenset(pair), float(value)) != value:
            raise InputError(f"{label} is given twice, with different values")
        row, column = places[pair[0]], places[pair[1]]
        matrix[row, column] = matrix[column, row] = value
    return matrix


def _from_matrix(values: Any, names: Sequence[str]) -> Floats:
    if hasattr(values, "columns") and set(values.columns) == set(values.index) >= set(names):
        values = values.loc[list(names), list(names)]
    matrix = ExactArray.of(values, "correlation").floats
    if matrix.shape != (len(names), len(names)):
        size = len(names)
        raise InputError(f"correlation must be a {size} by {size} matrix, not {matrix.shape}")
    return matrix


def _check(matrix: Floats, names: Sequence[str]) -> None:
    if np.any(np.abs(np.diag(matrix) - 1) > _ROUNDING):
        raise InputError("correlation must have ones on its diagonal; is it a covariance matrix?")
    faults = {
        "is not between -1 and 1": np.abs(matrix) > 1 + _ROUNDING,
        "differs on the two sides of the diagonal": np.abs(matrix - matrix.T) > _ROUNDING,
    }
    for fault, found in faults.items():
        if found.any():
            row, column = np.argwhere(found)[0]
            raise InputError(f"the correlation of {names[row]} and {names[column]} {fault}")
    least = np.linalg.eigvalsh(matrix).min(initial=0.0)
    if least < -_ROUNDING * len(names):
        raise InputError(
            "no inputs can have all these correlations at once: their matrix has the negative "
            f"eigenvalue {least:.2g}. If they were rounded, give more digits"
        )
