"""Help for a host that puts raw costs and rows on variables as small as nanoamperes.

Our own rows are scaled, but the host's are not: a cost on a variable that can move by 1e-10 is
within every solver's tolerance of no cost at all. The two measures here were found by experiment.
They serve only where the user gave no units, since units mend the cause.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from metromodel_solvers.embedding.restating import Restated, bounds_as_rows, has_objective
from metromodel_solvers.exact_array import ExactArray, Floats
from metromodel_solvers.matrix import Matrix, Terms
from metromodel_solvers.program import Program

TINY = 1e-5
# With more, a solver of integer programs takes our variables' whole range for a single point.
_MOST_MAGNIFICATION = 2.0**17
# With more, Clarabel stalls on a host's cones.
_MOST_PACE = 1e12


def needs_help(original: Program, restated: Restated) -> bool:
    """A model with its own objective is solved as it stands, and integers need full precision."""
    return bool(
        restated.sizes.min() < TINY
        and not (has_objective(original) or original.integer.any() or original.cones)
    )


def magnified(restated: Restated) -> Restated:
    """The same with a larger step for each tiny variable, which enlarges the host's costs too."""
    program, values = restated.program, restated.values
    steps = np.abs(values.matrix.sparse().diagonal())
    factors = np.clip(1e-3 / np.maximum(steps, 1e-300), 1, _MOST_MAGNIFICATION)
    # Bounds become rows, whose tolerance is not magnified with the variable.
    rows = [*program.rows, *bounds_as_rows(program, np.arange(program.width))]
    free = ExactArray(np.full(program.width, np.inf))
    rows = [replace(block, matrix=_times(block.matrix, factors)) for block in rows]
    return replace(
        restated,
        program=replace(program, lower=-free, upper=free, rows=tuple(rows)),
        values=replace(values, matrix=_times(values.matrix, factors)),
    )


def pace(restated: Restated) -> float:
    """The entry for some rows on a spare variable, which keep an interior-point solver going.

    It stops once its gap and its residuals are both small, and a tiny cost makes the gap small at
    once. These rows start with a residual so large that the gap is closed before it is gone.
    Other solvers discard them.
    """
    return 100 / max(float(restated.sizes.min()), 100 / _MOST_PACE)


def _times(matrix: Matrix, factors: Floats) -> Matrix:
    terms = (
        Terms(t.columns, ExactArray(t.values.floats * factors[t.columns])) for t in matrix.terms
    )
    return replace(matrix, terms=tuple(terms))
