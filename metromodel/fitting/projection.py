"""The shadow of a model on two of its variables, traced by optimising in a few directions.

Points and rays found so far span a polygon inside the shadow. Pushing out each of its edges
either finds something new or proves that edge, and in the end every edge is proved.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import permutations

import numpy as np
from flint import fmpq

from metromodel.fitting.line import Point
from metromodel.fitting.witnesses import witness_of
from metromodel.model import Model
from metromodel.model.expressions import Expression
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.registry import SolverChoice
from metromodel_solvers.solution import Stop

_AXES = [(fmpq(a), fmpq(b)) for a, b in ((1, 0), (0, 1), (-1, 0), (0, -1))]
# A curved or unverified set has no last vertex, so its outline stops at this many points.
_MOST_ROUGH_POINTS = 64


@dataclass
class Shadow:
    """The convex hull of `vertices`, swept along `rays`. Unless `finished`, only a part of it."""

    vertices: list[Point] = field(default_factory=list)
    rays: list[Point] = field(default_factory=list)
    verified: bool = True
    finished: bool = True


def project(
    model: Model,
    coefficients: Expression,
    pair: tuple[int, int],
    solver: SolverChoice,
    deadline: Deadline,
) -> Shadow:
    model, shadow, tried = model.copy(), Shadow(), set[Point]()
    while pending := [normal for normal in _normals(shadow) if normal not in tried]:
        for normal in pending:
            model.maximize(np.array(normal, dtype=object) @ coefficients[list(pair)])
            optimum = model.solve(solver, time_limit=deadline)
            shadow.verified &= optimum.verified
            if optimum.stop is Stop.INFEASIBLE:
                return Shadow(verified=optimum.verified)
            point, ray = witness_of(optimum, len(coefficients))
            if point is None or optimum.stop not in (Stop.OPTIMAL, Stop.UNBOUNDED):
                return _tidied(Shadow(shadow.vertices, shadow.rays, False, False))
            tried.add(normal)
            shadow.vertices.append((point[pair[0]], point[pair[1]]))
            if ray is not None:
                shadow.rays.append(_unit((ray[pair[0]], ray[pair[1]])))
        shadow.vertices = convex_hull(shadow.vertices)
        if not shadow.verified and len(tried) > _MOST_ROUGH_POINTS:
            break
    return _tidied(shadow)


def convex_hull(points: Iterable[Point]) -> list[Point]:
    """The strict vertices, anticlockwise."""
    ordered = sorted(set(points))
    if len(ordered) <= 2:
        return ordered
    hull: list[Point] = []
    for sweep in (ordered, ordered[::-1]):
        chain: list[Point] = []
        for point in sweep:
            while (
                len(chain) > 1 and _cross(_less(chain[-1], chain[-2]), _less(point, chain[-1])) <= 0
            ):
                chain.pop()
            chain.append(point)
        hull += chain[:-1]
    return hull


def _normals(shadow: Shadow) -> list[Point]:
    """Directions whose half-planes between them cut out what has been found."""
    corners = shadow.vertices
    edges = [_less(b, a) for a, b in zip(corners, [*corners[1:], *corners[:1]], strict=True)]
    edges += [(sign * a, sign * b) for a, b in shadow.rays for sign in (1, -1)]
    normals = dict.fromkeys([*_AXES, *(_unit((b, -a)) for a, b in edges if a or b)])
    return [normal for normal in normals if all(_dot(normal, ray) <= 0 for ray in shadow.rays)]


def _tidied(shadow: Shadow) -> Shadow:
    """Without the points and rays that the others span."""
    shadow.vertices = convex_hull(shadow.vertices)
    if not shadow.rays:
        return shadow
    faces = []
    for normal in _normals(shadow):
        reach = max(_dot(normal, point) for point in shadow.vertices)
        faces.append((normal, [p for p in shadow.vertices if _dot(normal, p) == reach]))
    corners = {
        point
        for (first, near), (second, far) in permutations(faces, 2)
        if _cross(first, second)
        for point in set(near) & set(far)
    }
    # A strip, a half-plane or the plane has no corner, and gets a point on each side.
    corners = corners or {points[0] for _, points in faces} or {shadow.vertices[0]}
    shadow.vertices = [point for point in shadow.vertices if point in corners]
    shadow.rays = _extreme(list(dict.fromkeys(shadow.rays)))
    return shadow


def _extreme(rays: Sequence[Point]) -> list[Point]:
    kept = list(rays)
    for ray in rays:
        for first, second in permutations(kept, 2):
            if min(_cross(first, ray), _cross(ray, second), _cross(first, second)) > 0:
                kept.remove(ray)
                break
    return kept


def _unit(direction: Point) -> Point:
    size = max(map(abs, direction))
    return direction[0] / size, direction[1] / size


def _less(left: Point, right: Point) -> Point:
    return left[0] - right[0], left[1] - right[1]


def _dot(left: Point, right: Point) -> fmpq:
    return left[0] * right[0] + left[1] * right[1]


def _cross(left: Point, right: Point) -> fmpq:
    return left[0] * right[1] - left[1] * right[0]
