"""What an LP or MPS file says, before it is spelt in either format."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from metromodel_solvers.embedding.restating import (
    ORDINARY,
    Restated,
    blocks_of,
    restate,
    with_whole_bounds,
)
from metromodel_solvers.exact_array import ExactArray, Floats
from metromodel_solvers.formats.names import Names, plain
from metromodel_solvers.program import Program, Rows
from metromodel_solvers.rationals import nearest

# HiGHS drops an entry below 1e-9, refuses one above 1e15, and takes 1e20 for infinity.
_SMALLEST_ENTRY, _LARGEST_SIDE = 1e-8, 1e19
_WORST_CONDITION = 1e7
_DEFINING_ENTRIES = (1e-6, 1e12)


@dataclass(frozen=True, eq=False)
class Listing:
    """The objective is `cost @ x + x @ hessian @ x / 2`. Both matrices are SciPy's."""

    name: str
    notes: list[str]
    columns: list[str]
    lower: Floats
    upper: Floats
    integer: Any
    rows: list[str]
    matrix: Any
    row_lower: Floats
    row_upper: Floats
    objective: str
    maximize: bool
    cost: Floats
    hessian: Any
    objective_unit: float = 1.0


def listing_of(program: Program, scaling: bool | None) -> Listing:
    """With `scaling` None, scale only a program that readers would get wrong as it stands."""
    program.validate()
    program = with_whole_bounds(program)
    names = Names()
    columns = [
        entry
        for name, shape, _ in blocks_of(program)
        for entry in names.entries(name, shape, program.labels.get(name))
    ]
    restated = None if scaling is False else restate(program)
    if restated is None or (scaling is None and _is_ordinary(program, restated)):
        return _completed(_listed(_sharpened(program), columns, names), program, names)
    listing = _listed(restated.program, columns, names)
    return _completed(_with_definitions(listing, restated), restated.program, names)


def number(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


def _sharpened(program: Program) -> Program:
    """With each number the nearest float: 0.171 + 0.005 is then written 0.176."""

    def sharp(values: ExactArray) -> ExactArray:
        if values.is_plain:
            return values
        floats = np.reshape([nearest(value) for value in values.exact().flat], values.shape)
        return ExactArray(np.where(np.isfinite(values.floats), floats, values.floats))

    def rows(block: Rows) -> Rows:
        terms = tuple(replace(each, values=sharp(each.values)) for each in block.matrix.terms)
        matrix = replace(block.matrix, terms=terms)
        return Rows(block.name, matrix, sharp(block.lower), sharp(block.upper))

    return replace(program, rows=tuple(map(rows, program.rows)))


def _listed(program: Program, columns: list[str], names: Names) -> Listing:
    rows = [
        entry
        for block in program.rows
        for entry in names.entries(block.name, () if len(block) == 1 else (len(block),))
    ]
    _, cost, hessian = program.objective.polynomial()
    return Listing(
        plain(program.name),
        [],
        columns,
        program.lower.floats,
        program.upper.floats,
        program.integer,
        rows,
        program.matrix(),
        *program.row_bounds(),
        names.new("objective"),
        program.objective.maximize,
        cost,
        hessian if hessian is not None and hessian.nnz else None,
    )


def _is_ordinary(program: Program, restated: Restated) -> bool:
    matrix, (least, greatest) = abs(program.matrix()), ORDINARY
    row_sizes = np.concatenate([np.zeros(0), *restated.row_sizes])
    sizes = np.append(restated.sizes, row_sizes[np.diff(matrix.indptr) > 0])
    reach = np.abs(restated.values.constant.floats) + restated.sizes
    entries = matrix.tocoo()
    matters = entries.data * reach[entries.col] > 1e-9 * row_sizes[entries.row]
    sides = np.abs(np.concatenate([*program.row_bounds(), program.lower, program.upper]))
    frame, slack, unit = restated.change.frame, _slack(restated.program), restated.objective_unit
    return bool(
        (unit == 1 or least <= unit * slack <= 1)
        and sizes.min() * slack >= least
        and np.concatenate([sizes, reach, matrix @ reach, entries.data]).max() <= greatest
        and np.all(entries.data[matters] >= _SMALLEST_ENTRY)
        and np.all(sides[np.isfinite(sides)] < _LARGEST_SIDE)
        and (
            frame is None
            or np.linalg.cond(frame.basis / restated.sizes[restated.change.mixed, None])
            < _WORST_CONDITION
        )
    )


def _slack(scaled: Program) -> float:
    """Many readings make a set far narrower than each of them, which does a reader no harm."""
    lower, upper = scaled.row_bounds()
    widths = (upper - lower)[upper - lower < math.inf]
    return float(np.clip(np.median(widths) / 2, 1, 1e3)) if len(widths) else 1.0


def _with_definitions(listing: Listing, restated: Restated) -> Listing:
    """Each continuous variable returns under its own name, defined by one row."""
    from scipy import sparse

    moved = np.flatnonzero(~listing.integer)
    own, count = [listing.columns[j] for j in moved], len(moved)
    # A prefix that no name of the user's starts with keeps all these names distinct.
    scaled, defines = (_prefix(word, listing) for word in ("scaled", "defines"))
    factors = np.clip(1 / restated.sizes[moved], *_DEFINING_ENTRIES)
    definitions = sparse.diags_array(-factors) @ restated.values.matrix.sparse()[moved]
    sides = restated.values.constant.floats[moved] * factors
    pairs = zip(listing.columns, listing.integer, strict=True)
    notes = [
        "Solvers might misread this program as it was stated, so its rows are scaled and are in",
        f"the variables {scaled}*. The rows {defines}* give the original variables their values.",
    ]
    if restated.objective_unit != 1:
        notes.append(f"The objective is in units of {restated.objective_unit:g}.")
    return replace(
        _widened(listing, own, -math.inf, math.inf, 0.0),
        notes=notes,
        columns=[name if whole else scaled + name for name, whole in pairs] + own,
        rows=listing.rows + [defines + name for name in own],
        matrix=sparse.vstack(
            [
                _padded(listing.matrix, count),
                sparse.hstack([definitions, sparse.diags_array(factors)]),
            ],
            format="csr",
        ),
        row_lower=np.append(listing.row_lower, sides),
        row_upper=np.append(listing.row_upper, sides),
        objective_unit=restated.objective_unit,
    )


def _prefix(word: str, listing: Listing) -> str:
    while any(name.startswith(word + ".") for name in (*listing.columns, *listing.rows)):
        word += "_"
    return word + "."


def _completed(listing: Listing, program: Program, names: Names) -> Listing:
    """Without rows that say nothing, and with the objective's constant as a fixed variable.

    Readers disagree about the sign of a constant in MPS, and some take none in LP.
    """
    if constant := program.objective.polynomial()[0]:
        listing = _widened(listing, [names.new("constant")], 1.0, 1.0, constant)
    kept = np.flatnonzero(np.isfinite(listing.row_lower) | np.isfinite(listing.row_upper))
    renamed = [f"{wanted[:100]!a:.120} is written {name}" for wanted, name in names.changes]
    return replace(
        listing,
        notes=[
            f"The model {program.name[:100]!a:.120}, from metromodel.",
            *listing.notes,
            *renamed,
        ],
        rows=[listing.rows[row] for row in kept],
        matrix=listing.matrix[kept],
        row_lower=listing.row_lower[kept],
        row_upper=listing.row_upper[kept],
    )


def _widened(
    listing: Listing, columns: list[str], lower: float, upper: float, cost: float
) -> Listing:
    count = len(columns)
    return replace(
        listing,
        columns=listing.columns + columns,
        lower=np.append(listing.lower, [lower] * count),
        upper=np.append(listing.upper, [upper] * count),
        integer=np.append(listing.integer, np.zeros(count, dtype=bool)),
        matrix=_padded(listing.matrix, count),
        cost=np.append(listing.cost, [cost] * count),
    )


def _padded(matrix: Any, count: int) -> Any:
    result = matrix.copy()
    result.resize(matrix.shape[0], matrix.shape[1] + count)
    return result
