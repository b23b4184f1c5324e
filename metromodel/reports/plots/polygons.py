"""The admissible pairs of two coefficients."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from metromodel.fitting.projection import convex_hull
from metromodel.fitting.results import LeastSquares, Polygon
from metromodel_solvers.exact_array import Floats
from metromodel_solvers.rationals import binary, nearest

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_polygon(result: Polygon, axes: Axes, squares: LeastSquares | None = None) -> Axes:
    dependence = result._region.sample.dependence
    pair = [dependence.names.index(name) for name in result.names]
    labels = []
    for name, place in zip(result.names, pair, strict=True):
        unit = dependence.units[place]
        name = name if dependence.terms[place][0] is None else f"coefficient of {name}"
        labels.append(f"{name} ({unit})" if unit else name)
    title = "Admissible pairs" + ("" if result.kind == "polygon" else f": {result.kind}")
    axes.set(xlabel=labels[0], ylabel=labels[1])
    axes.set_title(title, fontsize="medium", loc="right")
    axes.locator_params(nbins=4)
    if not len(result.vertices):
        return axes
    span = np.ptp(result.vertices, axis=0)
    span = np.where(span > 0, span, np.abs(result.vertices).max(axis=0) + (span == 0))
    for part in result.parts or [result]:
        axes.fill(*_outline(part, span).T, facecolor="#1f77b44d", edgecolor="C0")
        axes.plot(*part.vertices.T, "o", color="C0", markersize=3)
    if squares is not None and squares.unique:
        axes.plot(*squares.coefficients[pair], "x", color="C1", label="least squares")
        axes.legend(fontsize="small")
    if len(result.rays):
        least, most = result.vertices.min(axis=0) - span, result.vertices.max(axis=0) + span
        axes.set(xlim=(least[0], most[0]), ylim=(least[1], most[1]))
    return axes


def _outline(part: Polygon, span: Floats) -> Floats:
    """An unbounded set is cut off well outside the picture."""
    if not len(part.rays):
        return part.vertices
    steps = [100 * ray / np.abs(ray / span).max() for ray in part.rays]
    points = np.vstack([part.vertices, *(part.vertices + step for step in steps)])
    hull = convex_hull((binary(first), binary(second)) for first, second in points)
    return np.array([[nearest(value) for value in point] for point in hull])
