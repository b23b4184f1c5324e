"""Choosing a change of variables from a sample of a program's rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from metromodel_solvers.conditioning.change import Change
from metromodel_solvers.conditioning.equilibration import equilibrated
from metromodel_solvers.conditioning.whitening import Anchors, whiten
from metromodel_solvers.exact_array import Floats, Indices, Rationals
from metromodel_solvers.program import Program, Rows

_MOST_MIXED, _WIDEST = 200, 5000
_FEW_ROWS, _ORDINARY_RATIO = 10, 1e6


def choose_change(program: Program) -> Change:
    """Only a solution shows whether a remote side matters. Until then, the user's units say."""
    return min(
        possible_changes(program), key=lambda c: np.abs(np.log2(c.scales[c.scales > 0])).sum()
    )


def possible_changes(program: Program) -> list[Change]:
    """Mix the variables that rows of data pin down together, and scale the others one by one.

    If some sides look loose there are two: the first ignores them, and the last does not.
    """
    samples = [spread_rows(block, max(200, 4 * program.width)) for block in program.rows]
    centre = np.clip(0.0, program.lower.floats, program.upper.floats)
    centre[program.integer] = 0.0
    change = Change(centre, np.ones(program.width), np.zeros(0, np.intp))
    if program.width <= _WIDEST:
        change = _mixed(program, samples, change)
    if not np.any((change.scales > 0) & ~program.integer):
        return [change]
    choices = equilibrated(program, samples, change).choices
    return [replace(change, scales=change.scales * factors) for factors in choices]


def spread_rows(block: Rows, count: int) -> Rows:
    return block if len(block) <= count else block.take(spread(len(block), count))


def spread(height: int, count: int) -> Indices:
    """Places from end to end, by golden-ratio steps: an even stride could match a period."""
    steps = (np.arange(count) * 0.6180339887498949 % 1 * height).astype(np.intp)
    return np.unique(np.append(steps, height - 1))


def _mixed(program: Program, samples: Sequence[Rows], change: Change) -> Change:
    usable = [_telling(program, block) for block in samples]
    # Among few rows, one that misleads would stretch the basis out of all proportion.
    if program.height <= _FEW_ROWS * program.width and _has_extremes(samples):
        misleading = equilibrated(program, samples, change).misleading
        usable = [rows & ~marked for rows, marked in zip(usable, misleading, strict=True)]
    blocks, sized = _anchor_blocks(program, samples, usable)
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
        widths = _widths(blocks, upper - lower) if sized else np.zeros(len(matrix))
        targets = np.where(
            lower > -np.inf, np.where(upper < np.inf, lower / 2 + upper / 2, lower), upper
        )
        # A width is its row's unit. Rows without one borrow theirs from the others, or from the
        # targets, which takes a row that ties all the variables together.
        if not widths.all() and not (matrix.all(axis=1).any() and (sized or targets.any())):
            return change
        weights = _by_width(matrix, widths) if sized else _by_size(matrix)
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


def _has_extremes(samples: Sequence[Rows]) -> bool:
    parts = [terms.values for block in samples for terms in block.matrix.terms]
    parts += [side for block in samples for side in (block.lower, block.upper)]
    sizes = np.abs(np.concatenate([[1.0], *(part.floats.ravel() for part in parts)]))
    sizes = sizes[(sizes > 0) & (sizes < np.inf)]
    return bool(sizes.max() / _ORDINARY_RATIO > sizes.min())


def _anchor_blocks(
    program: Program, samples: Sequence[Rows], telling: Sequence[np.ndarray]
) -> tuple[list[Rows], bool]:
    """The rows that say where the solution is, and whether their widths say how closely."""
    tallest = max(map(len, program.rows), default=0)
    bands, walls = [], []
    for whole, block, usable in zip(program.rows, samples, telling, strict=True):
        tall = 2 * len(whole) >= tallest
        lower, upper = np.isfinite(block.lower.floats), np.isfinite(block.upper.floats)
        band = lower & upper & usable
        if band.any() and _has_width(block, band) and (tall or len(whole) >= program.width):
            bands.append(_only(block, band))
        elif tall and (wall := (lower | upper) & usable).any():
            walls.append(_only(block, wall))
    return bands or walls, bool(bands)


def _telling(program: Program, block: Rows) -> np.ndarray:
    """The rows that hold some variables, and no integer."""
    usable = np.zeros(len(block), dtype=bool)
    for terms in block.matrix.terms:
        usable |= terms.values.floats.any(axis=1)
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


def _widths(blocks: Sequence[Rows], in_floats: Floats) -> Floats:
    if in_floats.all():
        return in_floats
    # Some may only be too narrow for floats to see.
    parts = [block.upper.exact() - block.lower.exact() for block in blocks]
    return np.array([float(width) for part in parts for width in part])


def _by_width(matrix: Floats, widths: Floats) -> Floats:
    """An equation counts as the narrowest of the other rows, for its size."""
    if widths.all():
        return 2 / widths
    sizes = 1 / _by_size(matrix)
    narrowest = (widths / sizes).min(where=widths > 0, initial=np.inf)
    return 2 / np.where(widths > 0, widths, narrowest * sizes)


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
