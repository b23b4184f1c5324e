"""Choosing a change of variables from a sample of a program's rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from metromodel_solvers.conditioning.change import Change
from metromodel_solvers.conditioning.whitening import Anchors, whiten
from metromodel_solvers.exact_array import Floats, Indices, Rationals
from metromodel_solvers.program import Affine, Program, Rows

_MOST_MIXED, _WIDEST = 200, 5000
_SWEEPS = 200


def choose_change(program: Program, *, mixing: bool = True) -> Change:
    """Mix the variables that rows of data pin down together, and scale the others one by one."""
    samples = [spread_rows(block, max(200, 4 * program.width)) for block in program.rows]
    centre = np.clip(0.0, program.lower.floats, program.upper.floats)
    centre[program.integer] = 0.0
    change = Change(centre, np.ones(program.width), np.zeros(0, np.intp))
    if mixing and program.width <= _WIDEST:
        change = _mixed(program, samples, change)
    if np.any((change.scales > 0) & ~program.integer):
        change = replace(change, scales=change.scales * _equilibrated(program, samples, change))
    return change


def spread_rows(block: Rows, count: int) -> Rows:
    return block if len(block) <= count else block.take(spread(len(block), count))


def spread(height: int, count: int) -> Indices:
    """Places from end to end, by golden-ratio steps: an even stride could match a period."""
    steps = (np.arange(count) * 0.6180339887498949 % 1 * height).astype(np.intp)
    return np.unique(np.append(steps, height - 1))


def _mixed(program: Program, samples: Sequence[Rows], change: Change) -> Change:
    blocks, sized = _anchor_blocks(program, samples)
    if not blocks:
        return change
    matrix = np.concatenate([block.matrix.dense() for block in blocks])
    mixed = np.flatnonzero(matrix.any(axis=0))
    if not 0 < len(mixed) <= _MOST_MIXED or (not sized and len(matrix) <= len(mixed)):
        return change
    matrix = matrix[:, mixed]
    lower = np.concatenate([block.lower.floats for block in blocks])
    upper = np.concatenate([block.upper.floats for block in blocks])
    with np.errstate(all="ignore"):
        weights = _by_width(blocks, upper - lower) if sized else _by_size(matrix)
        targets = np.where(
            lower > -np.inf, np.where(upper < np.inf, lower / 2 + upper / 2, lower), upper
        )
    if not (np.isfinite(weights).all() and weights.all()):
        return change
    # The more rows there are, the smaller the set that satisfies them all.
    shrink = min(max(program.height / 100, 1.0), 1e3) if sized else 1.0
    exact = partial(_exact_anchors, blocks, mixed)
    frame = whiten(Anchors(matrix, targets, weights, sized, exact), shrink)
    if frame is None:
        return change
    centre, scales = change.centre.copy(), change.scales.copy()
    centre[mixed] = scales[mixed] = 0.0
    return Change(centre, scales, mixed, frame)


def _anchor_blocks(program: Program, samples: Sequence[Rows]) -> tuple[list[Rows], bool]:
    """The rows that say where the solution is, and whether their widths say how closely."""
    tallest = max(map(len, program.rows), default=0)
    bands, walls = [], []
    for whole, block in zip(program.rows, samples, strict=True):
        tall = 2 * len(whole) >= tallest
        lower, upper = np.isfinite(block.lower.floats), np.isfinite(block.upper.floats)
        usable = _continuous(program, block)
        band = lower & upper & usable
        if band.any() and _has_width(block, band) and (tall or len(whole) >= program.width):
            bands.append(_only(block, band))
        elif tall and (wall := (lower | upper) & usable).any():
            walls.append(_only(block, wall))
    return bands or walls, bool(bands)


def _continuous(program: Program, block: Rows) -> np.ndarray:
    usable = np.ones(len(block), dtype=bool)
    if program.integer.any():
        rows, columns, _ = block.matrix.entries()
        usable[rows[program.integer[columns]]] = False
    return usable


def _has_width(block: Rows, band: np.ndarray) -> bool:
    if np.any(block.upper.floats[band] > block.lower.floats[band]):
        return True
    first = np.flatnonzero(band)[:1]
    return bool(block.upper.exact(first) > block.lower.exact(first))


def _only(block: Rows, chosen: np.ndarray) -> Rows:
    return block if chosen.all() else block.take(np.flatnonzero(chosen))


def _by_width(blocks: Sequence[Rows], widths: Floats) -> Floats:
    if not widths.any():  # They are too narrow for floats to see.
        parts = [block.upper.exact() - block.lower.exact() for block in blocks]
        widths = np.array([float(width) for part in parts for width in part])
    return 2 / np.maximum(widths, widths.min(where=widths > 0, initial=np.inf))


def _by_size(matrix: Floats) -> Floats:
    """Row weights that depend on neither the rows' units nor the columns'."""
    used = matrix != 0
    logs = np.log2(np.abs(matrix), where=used, out=np.zeros(matrix.shape))
    in_row, in_column = np.maximum(used.sum(axis=1), 1), used.sum(axis=0)
    rows = np.zeros(len(matrix))
    for _ in range(8):
        columns = (logs.sum(axis=0) - rows @ used) / in_column
        rows = (logs.sum(axis=1) - used @ columns) / in_row
    sizes = (np.abs(matrix) / np.exp2(columns)).max(axis=1)
    return 1 / np.where(sizes > 0, sizes, 1.0)


def _exact_anchors(blocks: Sequence[Rows], mixed: Indices) -> Rationals:
    parts = []
    for block in blocks:
        lower, upper = block.lower.exact(), block.upper.exact()
        lower = np.where(np.isfinite(block.lower.floats), lower, upper)
        upper = np.where(np.isfinite(block.upper.floats), upper, lower)
        parts.append(np.column_stack([block.matrix.exact()[:, mixed], (lower + upper) / 2]))
    return np.concatenate(parts)


def _equilibrated(program: Program, samples: Sequence[Rows], change: Change) -> Floats:
    """Powers of two that bring entries and sides near 1 in the mean of their logarithms.

    This is the scaling of Curtis and Reid (1972), with the sides as one more, fixed, column.
    """
    groups, columns, values, count = [], [], [], 0
    for rows, places, entries, height in _pieces(program, samples, change):
        kept = np.isfinite(entries) & (entries != 0)
        groups.append(rows[kept] + count)
        columns.append(places[kept])
        values.append(entries[kept])
        count += height
    group, column = np.concatenate(groups), np.concatenate(columns)
    sizes = np.log2(np.abs(np.concatenate(values)))
    free = np.append((change.scales > 0) & ~program.integer, False)
    in_group = np.maximum(np.bincount(group, minlength=count), 1)
    # An entry alone in its row says nothing about its column.
    telling = 1.0 * (in_group[group] > 1)
    in_column = np.maximum(np.bincount(column, telling, len(free)), 1)
    exponents = np.zeros(len(free))
    for _ in range(_SWEEPS):
        scaled = sizes + exponents[column]
        rest = scaled - (np.bincount(group, scaled, count) / in_group)[group]
        step = np.where(free, np.bincount(column, rest * telling, len(free)) / in_column, 0.0)
        exponents -= step
        if np.abs(step).max() < 0.02:
            break
    return np.exp2(np.clip(np.round(exponents[:-1]), -900, 900))


def _pieces(
    program: Program, samples: Sequence[Rows], change: Change
) -> Iterator[tuple[Indices, Indices, Floats, int]]:
    """Entries as (group, column, value) with the number of groups; a group shares one factor."""
    width = program.width
    every = np.arange(width)
    for side in (program.lower.floats, program.upper.floats):
        ends = np.concatenate([np.ones(width), side - change.centre])
        yield np.tile(every, 2), np.append(every, np.full(width, width)), ends, width
    for block in samples:
        image = change.image(block.matrix, [block.lower, block.upper])
        reach = np.abs(image.sides)
        side = np.where(reach < np.inf, reach, 0.0).max(axis=0)
        yield _with_side(image.matrix.entries(), side, width)
    objective = program.objective
    for part in [*(cone.entries for cone in program.cones), *(objective.products or ())]:
        # These rows share one factor, and only a column's largest entry says how large it is.
        _, columns, values, _ = _affine_piece(part, change)
        largest = np.zeros(width + 1)
        np.maximum.at(largest, columns, np.abs(values))
        yield np.zeros(width + 1, np.intp), np.arange(width + 1), largest, 1
    if objective.logs:
        yield _affine_piece(objective.logs[1], change)


def _affine_piece(part: Affine, change: Change) -> tuple[Indices, Indices, Floats, int]:
    moved = change.affine(part)[0]
    return _with_side(moved.matrix.entries(), moved.constant.floats, part.matrix.width)


def _with_side(
    entries: tuple[Indices, Indices, Floats], side: Floats, width: int
) -> tuple[Indices, Indices, Floats, int]:
    rows, columns, values = entries
    count = len(side)
    places = np.append(columns, np.full(count, width))
    return np.append(rows, np.arange(count)), places, np.append(values, side), count
