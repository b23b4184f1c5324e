"""The units in which a host sees the variables.

Our own rows are scaled for the host's solver, but the costs and rows that the host writes are not.
If a variable can only move by 1e-10, every admissible value is within a solver's tolerance of the
best one. No scaling on our side mends that for every solver, so the user is told.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from metromodel_solvers.embedding.restating import Restated, blocks_of, power_of_ten, weighted
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Floats
from metromodel_solvers.program import Affine

Units = Mapping[str, Any] | None
_SAFE = (1e-5, 1e9)
_MOST_LISTED = 8
# From here, through the host's module and this package, and the Model's method, to the user.
_FRAMES = 6


def values_in(units: Units, restated: Restated) -> Affine:
    """The original variables, each divided by its unit."""
    if units is None:
        _warn_of_extremes(restated)
        return restated.values
    if not isinstance(units, Mapping):
        raise InputError(f"units maps variables' names to numbers; it is not {units!r:.60}")
    program, divisors = restated.program, np.ones(restated.program.width)
    blocks = {name: (shape, columns) for name, shape, columns in blocks_of(program)}
    for name, given in units.items():
        if name not in blocks:
            known = ", ".join(map(repr, blocks))
            raise InputError(f"units names {name!r}, but the model's variables are {known}")
        shape, columns = blocks[name]
        if program.integer[columns].any():
            raise InputError(f"the variables {name!r} are integers, which take no unit")
        unit = ExactArray.of(given, f"units[{name!r}]").floats
        if unit.shape not in ((), shape) or np.any(unit <= 0):
            raise InputError(f"units[{name!r}] must be positive: one number, or of shape {shape}")
        divisors[columns] = unit.ravel()
    return weighted(restated.values, 1 / divisors)


def _warn_of_extremes(restated: Restated) -> None:
    extreme = {
        name: _suggestion(sizes, shape)
        for name, shape, columns in blocks_of(restated.program)
        if (sizes := restated.sizes[columns]).size
        and not _SAFE[0] <= sizes.min() <= sizes.max() <= _SAFE[1]
    }
    remarks = []
    if extreme:
        remarks.append(
            f"{', '.join(map(repr, extreme))} can vary by so little or so much that solvers may "
            f"misjudge costs and constraints that you put on them; pass units={extreme}, or add "
            "those to the model before embedding it"
        )
    if restated.objective_unit != 1:
        remarks.append(f"the objective is given in units of {restated.objective_unit:g}")
    if remarks:
        warnings.warn("; ".join(remarks), stacklevel=_FRAMES)


def _suggestion(sizes: Floats, shape: tuple[int, ...]) -> Any:
    if sizes.size > _MOST_LISTED or sizes.max() < 1e3 * sizes.min():
        return power_of_ten(float(np.median(sizes)))
    return np.reshape([power_of_ten(size) for size in sizes], shape).tolist()
