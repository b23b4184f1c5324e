"""The polygon and the tube: by the shortcut for a plain line, and otherwise by the model."""

from __future__ import annotations

import numpy as np

from metromodel.fitting.line import Point, line_range, line_tube, line_vertices
from metromodel.fitting.projection import Shadow, convex_hull, project
from metromodel.fitting.region import Region
from metromodel.fitting.results import Ends, Polygon, Tube, ends_of, readable
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.exact_array import ExactArray, Floats
from metromodel_solvers.rationals import fraction, nearest, round_down, round_up
from metromodel_solvers.registry import SolverChoice

# Up to this many values of x are done exactly, so that a round answer stays round.
_FEW = 16


def polygon(
    region: Region, pair: tuple[int, int], solver: SolverChoice, deadline: Deadline
) -> Polygon:
    if pair == (0, 1) and (vertices := _shortcut(region, solver)) is not None:
        return _polygon(region, pair, Shadow(vertices))
    shadows = [project(m, region.coefficients, pair, solver, deadline) for m in region.pieces]
    verified, finished = all(s.verified for s in shadows), all(s.finished for s in shadows)
    shadows = [shadow for shadow in shadows if shadow.vertices] or shadows[:1]
    if len(shadows) == 1:
        return _polygon(
            region, pair, Shadow(shadows[0].vertices, shadows[0].rays, verified, finished)
        )
    hull = convex_hull(point for shadow in shadows for point in shadow.vertices)
    rays = list(dict.fromkeys(ray for shadow in shadows for ray in shadow.rays))
    parts = tuple(_polygon(region, pair, shadow) for shadow in shadows)
    return _polygon(region, pair, Shadow(hull, rays, verified, finished), parts)


def tube(region: Region, x: ExactArray, solver: SolverChoice, deadline: Deadline) -> Tube:
    shown = x.floats[:, 0].copy() if x.shape[1] == 1 else x.floats.copy()
    vertices = _shortcut(region, solver)
    if vertices is None:
        values = region.sample.dependence.design(x) @ region.coefficients
        found = region.bounds(values, solver, deadline)
        verdict = found.consistent, found.verified
        return Tube(region, shown, found.lower, found.upper, *verdict, ends_of(found))
    if not vertices:
        return Tube(region, shown, np.full(len(x), np.inf), np.full(len(x), -np.inf), False, True)
    if len(x) > _FEW:
        return Tube(region, shown, *line_tube(vertices, x[:, 0]), True, True)
    exact = [line_range(vertices, at) for at in x.exact()[:, 0]]
    lower, upper = np.array([(round_down(least), round_up(most)) for least, most in exact]).T
    ends: list[Ends] = [
        (readable(fraction(least), low), readable(fraction(most), high))
        for (least, most), low, high in zip(exact, lower, upper, strict=True)
    ]
    return Tube(region, shown, lower, upper, True, True, ends)


def _shortcut(region: Region, solver: SolverChoice) -> list[Point] | None:
    """Naming a solver asks for the model."""
    if solver is None and region.is_plain and region.sample.dependence.is_line:
        return line_vertices(region.sample)
    return None


def _polygon(
    region: Region, pair: tuple[int, int], shadow: Shadow, parts: tuple[Polygon, ...] = ()
) -> Polygon:
    kind = ("empty", "point", "segment", "polygon")[min(len(shadow.vertices), 3)]
    if not shadow.finished or parts or shadow.rays:
        kind = "unfinished" if not shadow.finished else "union" if parts else "unbounded"
    names = region.sample.dependence.names
    return Polygon(
        region,
        (names[pair[0]], names[pair[1]]),
        kind,
        _floats(shadow.vertices),
        _floats(shadow.rays),
        shadow.verified,
        tuple((fraction(first), fraction(second)) for first, second in shadow.vertices),
        parts,
    )


def _floats(points: list[Point]) -> Floats:
    return np.array([[nearest(value) for value in point] for point in points]).reshape(-1, 2)
