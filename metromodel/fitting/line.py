"""Shortcuts for a plain line: its exact polygon from two convex hulls, and its tube from that."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from flint import fmpq

from metromodel.fitting.sample import Sample
from metromodel.hull import upper_hull
from metromodel_solvers.exact_array import ROUNDING, UNDERFLOW, ExactArray, Floats
from metromodel_solvers.rationals import nearest, round_down, round_up

Point = tuple[fmpq, fmpq]

# Floats stand where their rounding margin is below this share of the tube's width.
_LOOSENESS = 1e-9
_CHUNK_VALUES = 2**20


def line_vertices(sample: Sample) -> list[Point] | None:
    """(intercept, slope) at each vertex, anticlockwise. None if all x are equal.

    At a given slope, the line rests on the upper hull of the lower ends (the floor), and can be
    raised until it meets the lower hull of the upper ends (the ceiling).
    """
    x, (lower, upper) = sample.x[:, 0], sample.ends
    uniform = not (sample.error.absolute.ndim or sample.error.relative.floats.any())
    # One bound for all rows only shifts the hulls, and plain readings are quicker to sort.
    below = upper_hull(x, sample.readings if uniform else lower)[::-1]
    if len(below) == 1:
        return None
    above = upper_hull(x, -(sample.readings if uniform else upper))
    floor = _Chain(list(zip(x.exact(below), lower.exact(below), strict=True)))
    ceiling = _Chain(list(zip(x.exact(above), upper.exact(above), strict=True)))
    slopes = _slopes_between(floor, ceiling)
    if slopes is None:
        return []
    ends = [(max(y - slope * at for at, y in floor.points), slope) for slope in slopes]
    if slopes[0] == slopes[1]:
        return ends[:1]
    return [ends[0], *ceiling.vertices(*slopes), ends[1], *floor.vertices(*slopes)[::-1]]


class _Chain:
    """The points of a hull in the order in which a line touches them as its slope grows."""

    def __init__(self, points: list[Point]) -> None:
        self.points = points

    @cached_property
    def slopes(self) -> list[fmpq]:
        return [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(self.points)]

    def vertices(self, least: fmpq, most: fmpq) -> list[Point]:
        edges = zip(self.points, self.slopes, strict=False)
        return [(y - slope * x, slope) for (x, y), slope in edges if least < slope < most]


def _slopes_between(floor: _Chain, ceiling: _Chain) -> tuple[fmpq, fmpq] | None:
    """The least and greatest slope, from the pairs of points that are ever touched together."""
    least, most = list[fmpq](), list[fmpq]()
    low = high = 0
    while True:
        (x0, y0), (x1, y1) = floor.points[low], ceiling.points[high]
        if x0 != x1:
            (least if x0 > x1 else most).append((y0 - y1) / (x0 - x1))
        elif y0 > y1:
            return None
        if high < len(ceiling.slopes) and (
            low == len(floor.slopes) or ceiling.slopes[high] < floor.slopes[low]
        ):
            high += 1
        elif low < len(floor.slopes):
            low += 1
        else:
            return (max(least), min(most)) if max(least) <= min(most) else None


def line_tube(vertices: Sequence[Point], x: ExactArray) -> tuple[Floats, Floats]:
    """The least and greatest value of the lines at each x, rounded outward."""
    lines = np.array([[nearest(value) for value in vertex] for vertex in vertices])
    lower, upper = np.empty(len(x)), np.empty(len(x))
    step = max(1, _CHUNK_VALUES // len(lines))
    with np.errstate(all="ignore"):
        size = np.abs(lines).max(axis=0) + UNDERFLOW
        margin = 4 * ROUNDING * (size[0] + size[1] * np.abs(x.floats)) + UNDERFLOW
        margin += 2 * (size[1] * x.error + UNDERFLOW * np.abs(x.floats))
        for start in range(0, len(x), step):
            values = lines[:, :1] + lines[:, 1:] * x.floats[start : start + step]
            lower[start : start + step] = values.min(axis=0)
            upper[start : start + step] = values.max(axis=0)
        tight = (margin <= _LOOSENESS * (upper - lower)) & np.isfinite(upper - lower)
        lower, upper = lower - margin, upper + margin
    places = np.flatnonzero(~tight)
    for place, at in zip(places, x.exact(places), strict=True):
        least, most = line_range(vertices, at)
        lower[place], upper[place] = round_down(least), round_up(most)
    return lower, upper


def line_range(vertices: Sequence[Point], x: fmpq) -> tuple[fmpq, fmpq]:
    values = [intercept + slope * x for intercept, slope in vertices]
    return min(values), max(values)
