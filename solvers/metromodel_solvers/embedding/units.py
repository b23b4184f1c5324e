"""The units in which a host sees the variables, and a warning where it should choose some."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from metromodel_solvers.embedding import tiny
from metromodel_solvers.embedding.restating import (
    Restated,
    blocks_of,
    power_of_ten,
    restate,
    weighted,
)
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Floats
from metromodel_solvers.program import Affine, Program

Units = Mapping[str, Any] | None
_SAFE = (tiny.TINY, 1e9)
_MOST_LISTED = 8
# From here, through the host's module and this package, and the Model's method, to the user.
_FRAMES = 6


class View(NamedTuple):
    """The program for the host's solver, and the user's variables in the host's units."""

    program: Program
    values: Affine
    objective_unit: float
    pace: float | None = None


def view_of(original: Program, units: Units) -> View:
    restated = restate(original)
    if units is not None:
        return View(restated.program, _divided(restated, units), restated.objective_unit)
    _warn_of_extremes(restated)
    if not tiny.needs_help(original, restated):
        return View(restated.program, restated.values, restated.objective_unit)
    helped = tiny.magnified(restated)
    return View(helped.program, helped.values, helped.objective_unit, tiny.pace(restated))


def _divided(restated: Restated, units: Mapping[str, Any]) -> Affine:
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
