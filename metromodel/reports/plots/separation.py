"""The specification over the bounds that it covers, or σ over the scatter of each object."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
from flint import fmpq

from metromodel.separation import SigmaLine, Specification, SubRange
from metromodel.separation.polynomials import value_at
from metromodel.separation.results import Label, Table
from metromodel_solvers.rationals import nearest, rational

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINE, _ROWS, _TOUCHING, _TIE = "#134074", "#555555", "#d1495b", "#2a9d5c"
_STEPS = 200
_MANY = 2000


def draw(result: Specification | SigmaLine, axes: Axes) -> Axes:
    if isinstance(result, SigmaLine):
        _draw_sigma(result, axes)
    else:
        _draw_bound(result, axes)
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    handles, labels = axes.get_legend_handles_labels()
    unique = dict(zip(labels, handles, strict=True))
    # Matplotlib's search for the best place visits every point.
    tall = isinstance(result, Specification) and len(result._table.x) > _MANY
    axes.legend(unique.values(), unique.keys(), loc="lower right" if tall else "best")
    return axes


def _draw_bound(result: Specification, axes: Axes) -> None:
    table = result._table
    x, bounds, many = table.x.floats, table.bounds.floats, len(table.x) > _MANY
    size = 1.5 if many else 5
    axes.plot(x, bounds, "o", color=_ROWS, ms=size, label="given bounds", rasterized=many)
    for part in result.ranges:
        for places, values in _curves(table, part, part.exact):
            axes.plot(places, values, color=_LINE, label="specification")
            axes.fill_between(places, values, color=_LINE, alpha=0.08, linewidth=0)
        for places, values in (curve for tie in part.ties for curve in _curves(table, part, tie)):
            axes.plot(places, values, "--", color=_TIE, label="tie")
    if touching := [row for part in result.ranges for row in part._first_touching(_MANY)]:
        axes.plot(x[touching], bounds[touching], "o", color=_TOUCHING, ms=7, label="touching")
    lines = result.data_sheet.split("\n")
    fits = len(lines) <= 3 and max(map(len, lines)) <= 75
    title = "\n".join(lines) if fits else "Error bound of least entropy"
    axes.set_title(title if result.ranges else "No bound was found", fontsize="medium")
    axes.set_xlabel(_titled(table.labels[0]))
    axes.set_ylabel(_titled(table.labels[1]))


def _curves(
    table: Table, part: SubRange, coefficients: Sequence[Fraction]
) -> list[tuple[list[float], list[float]]]:
    """The curve over each stretch of the span that the sub-range covers: two, for |x|."""
    polynomial, curves = tuple(map(rational, coefficients)), []
    for sign in (1, -1) if table.magnitude else (1,):
        ends = sorted(sign * end for end in part._piece.span)
        lower, upper = max(ends[0], table.span[0]), min(ends[1], table.span[1])
        if lower <= upper:
            # In exact arithmetic, since a large offset in x cancels most of a float's digits.
            places = [lower + (upper - lower) * fmpq(k, _STEPS) for k in range(_STEPS + 1)]
            values = [nearest(value_at(polynomial, sign * x)) for x in places]
            curves.append((list(map(nearest, places)), values))
    return curves


def _draw_sigma(result: SigmaLine, axes: Axes) -> None:
    x = result.true_values
    places = np.unique([x.min(), np.clip(0, x.min(), x.max()), x.max()])
    errors = result.sigmas / np.sqrt(2 * result.counts)
    label = "scatter ± standard error"
    axes.errorbar(x, result.deviations, errors, fmt="o", color=_ROWS, ms=5, lw=1, label=label)
    axes.plot(places, result.sigma_at(places), color=_LINE, label="σ of greatest likelihood")
    axes.set_title("Standard deviation by maximum likelihood")
    axes.set_xlabel(_titled(result._label))
    axes.set_ylabel(_titled(("σ", result._label[1])))


def _titled(label: Label) -> str:
    return f"{label[0]} ({label[1]})" if label[1] else label[0]
