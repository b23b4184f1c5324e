"""From a solver's point to exact vertices: every vertex in a thin slab of the region.

A solver cannot tell vertices apart that differ in the tenth digit. So the corner of the region
under a plane is cut off and searched exactly, and the plane is a constraint from then on.
"""

from __future__ import annotations

from dataclasses import dataclass

from flint import fmpq

from metromodel.separation.frame import Frame, normalised
from metromodel.separation.piece import Estimate
from metromodel.separation.polynomials import ONE, ZERO
from metromodel.separation.rows import Vector, dot
from metromodel.separation.standings import Standings
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.exact_array import Floats
from metromodel_solvers.rationals import binary

_MOST_CUTS = 2000


@dataclass(eq=False)
class _Corner:
    """A vertex (y, 1) or a ray (y, 0), up to a factor. `tight` has a bit for each plane on it."""

    point: list[fmpq]
    tight: int
    found: tuple[Vector, Estimate] | None = None
    checked: bool = False


class _Polyhedron:
    """The corners of an intersection of half-spaces, by the double description method."""

    def __init__(self, apex: list[fmpq]) -> None:
        """Everything at or above the apex in each coordinate."""
        self._size, self._planes = len(apex), len(apex) + 1
        every = 2**self._planes - 1
        self.corners = [_Corner([*apex, ONE], every ^ 1 << self._size)]
        for axis in range(self._size):
            ray = [ONE if k == axis else ZERO for k in range(self._planes)]
            self.corners.append(_Corner(ray, every ^ 1 << axis))

    def cut(self, plane: list[fmpq]) -> None:
        bit, self._planes = 1 << self._planes, self._planes + 1
        heights = {corner: dot(plane, corner.point) for corner in self.corners}
        inside = [corner for corner, height in heights.items() if height > 0]
        fresh = []
        for lost in (corner for corner, height in heights.items() if height < 0):
            near = [c for c in self.corners if (c.tight & lost.tight).bit_count() >= self._size - 1]
            for kept in (corner for corner in near if heights[corner] > 0):
                shared = kept.tight & lost.tight
                # Two corners span an edge if no third lies on all the planes that they share.
                if sum(other.tight & shared == shared for other in near) == 2:
                    pairs = zip(kept.point, lost.point, strict=True)
                    point = [heights[kept] * out - heights[lost] * own for own, out in pairs]
                    fresh.append(_Corner(normalised(point), shared | bit))
        on_plane = [corner for corner, height in heights.items() if not height]
        for corner in on_plane:
            corner.tight |= bit
        self.corners = inside + on_plane + fresh


def sweep(
    frame: Frame, standings: Standings, normal: Floats, level: float, deadline: Deadline
) -> None:
    """Offer the best of the region under `normal @ y = level`, then leave that part out."""
    plane = [*map(binary, normal), -binary(level)]
    slab = _Polyhedron([-frame.exact[node][-1] for node in frame.nodes])
    slab.cut([-value for value in plane])
    first_cut = len(frame.exact)
    while not deadline.passed and len(frame.exact) < first_cut + _MOST_CUTS:
        if corner := next((corner for corner in slab.corners if not corner.checked), None):
            if (row := frame.broken(corner.point)) is not None:
                slab.cut(frame.exact[row])
                continue
            corner.checked, (*point, weight) = True, corner.point
            if weight:
                vertex = frame.coefficients([value / weight for value in point])
                corner.found = vertex, standings.region.entropy(vertex)
        elif cuts := standings.settle(dict(each.found for each in slab.corners if each.found)):
            for row in frame.add(cuts):
                slab.cut(frame.exact[row])
        else:
            frame.append([plane])
            return
