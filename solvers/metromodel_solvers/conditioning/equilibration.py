"""Powers of two that bring entries and sides near 1 in the mean of their logarithms.

This is the scaling of Curtis and Reid (1972), with the sides as one more, fixed, column.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from metromodel_solvers.conditioning.change import Change
from metromodel_solvers.exact_array import Floats, Indices
from metromodel_solvers.program import Affine, Program, Rows

_SWEEPS, _ROUNDS = 200, 4
# A side this many doublings away is taken for "no limit", as 1e9 is often meant.
_LOOSE = 10
# An entry this many halvings below its row's largest may be what rounding left of a zero.
_FAINT = 30


class _Piece(NamedTuple):
    """Entries in groups that share one factor. A wall is a side that the centre is well within."""

    groups: Indices
    columns: Indices
    values: Floats
    walls: np.ndarray
    height: int


class Balance(NamedTuple):
    """Factors for the variables; if some sides look loose, factors that ignore them come first.

    `misleading` marks, in each sample, the rows with a loose side or an entry that is only noise.
    """

    choices: list[Floats]
    misleading: list[np.ndarray]


def equilibrated(program: Program, samples: Sequence[Rows], change: Change) -> Balance:
    width, pieces = program.width, list(_pieces(program, samples, change))
    starts = np.cumsum([0, *(piece.height for piece in pieces)])
    moved = [(p.groups + start, *p[1:4]) for p, start in zip(pieces, starts, strict=False)]
    groups, columns, values, walls = map(np.concatenate, zip(*moved, strict=True))
    kept = np.isfinite(values) & (values != 0)
    groups, walls, sizes = groups[kept], walls[kept], np.log2(np.abs(values[kept]))
    # Integers and mixed variables keep their size, just as the sides do.
    is_side = columns[kept] == width
    free = np.append((change.scales > 0) & ~program.integer, False)
    columns = np.where(free[columns[kept]], columns[kept], width)

    noise = np.zeros(len(sizes), bool)

    def balanced(ignored: np.ndarray, start: Floats) -> Floats:
        used = ~(ignored | noise)
        return _balanced(groups[used], columns[used], sizes[used], start)

    def relative(exponents: Floats, others: np.ndarray) -> Floats:
        """Each scaled entry against the largest of the `others` in its group, if there is one."""
        scaled, largest = sizes + exponents[columns], np.full(starts[-1], np.nan)
        np.fmax.at(largest, groups[others], scaled[others])
        return scaled - largest[groups]

    found = [balanced(noise, np.zeros(width + 1))]
    # Small units make faint entries too, but those grow once the other entries have set the scale.
    if (faint := ~is_side & (relative(np.zeros(width + 1), ~is_side) < -_FAINT)).any():
        without = balanced(faint, found[0])
        noise = faint & (relative(without, ~is_side) < -_FAINT)
        if noise.any():
            found = [balanced(noise, without)]
    # Loose bounds are often so many that they outvote the rows, so at first none has a say.
    ignored, exponents = walls & (groups < 2 * width), found[0]
    for _ in range(_ROUNDS):
        exponents = balanced(ignored, exponents) if ignored.any() else found[0]
        loose = walls & (relative(exponents, ~walls) > _LOOSE)
        if not loose.any() or np.array_equal(loose, ignored):
            break
        ignored = loose
    if loose.any():
        found.insert(0, exponents)
    marked = np.zeros(starts[-1], bool)
    marked[groups[loose | noise]] = True
    return Balance(
        [np.exp2(np.clip(np.round(each[:-1]), -900, 900)) for each in found],
        np.split(marked, starts[2 : 3 + len(samples)])[1:-1],
    )


def _balanced(groups: Indices, columns: Indices, sizes: Floats, start: Floats) -> Floats:
    exponents, in_group = start.copy(), np.bincount(groups)
    # An entry alone in its row says nothing about its column.
    telling = 1.0 * (in_group[groups] > 1)
    in_column, in_group = np.bincount(columns, telling, len(start)), np.maximum(in_group, 1)
    for _ in range(_SWEEPS):
        scaled = sizes + exponents[columns]
        rest = scaled - (np.bincount(groups, scaled) / in_group)[groups]
        step = np.bincount(columns, rest * telling, len(start)) / np.maximum(in_column, 1)
        # To move the fixed column is to move all the others back, which takes one sweep.
        exponents -= np.where(in_column > 0, step - step[-1], 0.0)
        if np.abs(step).max() < 0.02:
            break
    return exponents


def _pieces(program: Program, samples: Sequence[Rows], change: Change) -> Iterator[_Piece]:
    width = program.width
    every = np.arange(width)
    for side in (program.lower.floats, program.upper.floats):
        yield _with_side((every, every, np.ones(width)), side - change.centre, width, True)
    for block in samples:
        image = change.image(block.matrix, [block.lower, block.upper])
        reach = np.abs(image.sides)
        lower, upper = image.sides
        side = np.where(reach < np.inf, reach, 0.0).max(axis=0)
        yield _with_side(image.matrix.entries(), side, width, (lower <= 0) & (upper >= 0))
    objective = program.objective
    for part in [*(cone.entries for cone in program.cones), *(objective.products or ())]:
        # These rows share one factor, and only a column's largest entry says how large it is.
        piece, largest = _affine_piece(part, change), np.zeros(width + 1)
        np.maximum.at(largest, piece.columns, np.abs(piece.values))
        yield _with_side((np.zeros(width, np.intp), every, largest[:-1]), largest[-1:], width)
    if objective.logs:
        yield _affine_piece(objective.logs[1], change)


def _affine_piece(part: Affine, change: Change) -> _Piece:
    moved = change.affine(part)[0]
    return _with_side(moved.matrix.entries(), moved.constant.floats, part.matrix.width)


def _with_side(
    entries: tuple[Indices, Indices, Floats],
    side: Floats,
    width: int,
    walls: np.ndarray | bool = False,
) -> _Piece:
    rows, columns, values = entries
    count = len(side)
    return _Piece(
        np.append(rows, np.arange(count)),
        np.append(columns, np.full(count, width)),
        np.append(values, side),
        np.append(np.zeros(len(rows), bool), np.broadcast_to(walls, count)),
        count,
    )
