"""A centre and a basis in which rows of data are orthogonal and of unit size."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from metromodel_solvers.exact_array import Floats, Rationals
from metromodel_solvers.rationals import binary, nearest

MOST_EXACT_COLUMNS = 30
# Past these ratios, floats lose too many of their digits to find the basis or the centre.
_WORST_CONDITION = 1e9
_FARTHEST_CENTRE = 1e11


class Frame(NamedTuple):
    """The variables are `centre + basis @ z`. `exact` holds both where floats are too short."""

    centre: Floats
    basis: Floats
    exact: fmpq_mat | None = None


class Anchors(NamedTuple):
    """Rows that should come near their `targets`: within `1 / weights`, if `sized`.

    `exact` gives the rows with their targets as a last column.
    """

    matrix: Floats
    targets: Floats
    weights: Floats
    sized: bool
    exact: Callable[[], Rationals]


def whiten(anchors: Anchors, shrink: float) -> Frame | None:
    """The least-squares centre, and a basis whose unit step moves the rows by 1 / `shrink`."""
    height, width = anchors.matrix.shape
    length = math.sqrt(height / width) / shrink
    with np.errstate(all="ignore"):
        frame = _in_floats(anchors, length) if height > width else None
    if frame is None and width <= MOST_EXACT_COLUMNS:
        frame = _in_rationals(anchors, length)
    if frame is None or not (np.isfinite(frame.basis).all() and np.isfinite(frame.centre).all()):
        return None
    return frame


def _in_floats(anchors: Anchors, length: float) -> Frame | None:
    weighted = np.column_stack([anchors.matrix, anchors.targets]) * anchors.weights[:, None]
    sizes = np.abs(weighted).max(axis=0)
    sizes[-1] = sizes[-1] or 1.0
    if not (np.isfinite(sizes).all() and sizes.all()):
        return None
    triangle = np.asarray(np.linalg.qr(weighted / sizes, mode="r"))
    if not triangle.diagonal()[:-1].all():
        return None
    inverse = np.linalg.inv(triangle[:-1, :-1])
    centre = inverse @ triangle[:-1, -1] * sizes[-1]
    residual = abs(triangle[-1, -1]) * sizes[-1] / math.sqrt(len(weighted))
    spread = 1.0 if anchors.sized else residual
    if not (
        np.abs(inverse).max() < _WORST_CONDITION
        and np.abs(centre).max() < _FARTHEST_CENTRE * spread * min(length, 1.0)
    ):
        return None
    return Frame(centre / sizes[:-1], inverse * (length * spread) / sizes[:-1, None])


def _in_rationals(anchors: Anchors, length: float) -> Frame:
    """Gram-Schmidt on the exact columns, which also tells dependent from nearly dependent."""
    height, width = anchors.matrix.shape
    weights = np.array([_power_of_two(math.log2(w)) for w in anchors.weights], dtype=object)
    weighted = fmpq_mat((anchors.exact() * weights[:, None]).tolist())
    gram = (weighted.transpose() * weighted).tolist()
    own = [gram[j][j] for j in range(width + 1)]
    steps = [[fmpq(int(i == j)) for i in range(width + 1)] for j in range(width + 1)]
    for j in range(width):
        for k in range(j + 1, width + 1):
            if gram[j][j] and (share := gram[j][k] / gram[j][j]):
                gram[k] = [a - share * b for a, b in zip(gram[k], gram[j], strict=True)]
                steps[k] = [a - share * b for a, b in zip(steps[k], steps[j], strict=True)]
    left = [gram[j][j] or own[j] or fmpq(1) for j in range(width + 1)]
    spread = 0.0 if anchors.sized else (_log2(left[-1]) - math.log2(height)) / 2
    # Enough bits to survive the cancellation, and few enough to keep later products quick.
    lost = [_log2(own[j] or fmpq(1)) - _log2(left[j]) for j in range(width + 1)]
    bits = 100 + int(max(*lost, _log2(own[-1] or fmpq(1)) - 2 * spread) / 2)
    scales = [_power_of_two(math.log2(length) + spread - _log2(size) / 2) for size in left[:-1]]
    columns = [
        [_shortened(value * scale, bits) for value in step[:width]]
        for step, scale in zip(steps, [*scales, fmpq(-1)], strict=True)
    ]
    floats = np.array([[nearest(value) for value in column] for column in columns])
    return Frame(floats[-1], floats[:-1].T, fmpq_mat(columns).transpose())


def exact_frame(frame: Frame) -> fmpq_mat:
    """The basis with the centre as a last column."""
    if frame.exact is not None:
        return frame.exact
    floats = np.column_stack([frame.basis, frame.centre])
    return fmpq_mat(*floats.shape, [binary(value) for value in floats.flat])


def _log2(value: fmpq) -> float:
    return math.log2(abs(int(value.p))) - math.log2(int(value.q))


def _power_of_two(exponent: float) -> fmpq:
    return fmpq(2) ** round(exponent)


def _shortened(value: fmpq, bits: int) -> fmpq:
    if not value:
        return value
    unit = _power_of_two(_log2(value) - bits)
    return (value / unit).floor() * unit
