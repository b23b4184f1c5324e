"""The methods' enclosures side by side, against the values that are attained."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from metromodel.quadratic import QuadraticBounds, QuadraticExtreme
from metromodel.reports.quadratic import ends_of, methods_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BOUND, _TIGHTEST, _ATTAINED, _LINEAR = "#8da9c4", "#134074", "#2a9d5c", "#777777"


def draw(result: QuadraticBounds | QuadraticExtreme, axes: Axes) -> Axes:
    ends = ends_of(result)
    if not result.consistent:
        axes.set_axis_off()
        axes.set_title("No point of the box meets the added constraints")
        return axes
    attained = [end.attained for end in ends if end.attained is not None]
    methods = methods_of(ends)
    labels = {_BOUND: "bound", _TIGHTEST: "tightest bound"}
    for row, method in enumerate(methods):
        for end in ends:
            bound = end.tried.get(method, math.inf)
            if not math.isfinite(bound):
                continue
            # Each end has its own half of the bar, since a method may be tightest at one only.
            middle = sum(value / len(attained) for value in attained) if attained else bound
            ran_for_both = all(method in other.tried for other in ends)
            start = middle if ran_for_both or end.attained is None else end.attained
            colour = _TIGHTEST if bound == end.bound else _BOUND
            label = labels.pop(colour, None)
            axes.plot(
                [start, bound], [row, row], color=colour, lw=7, solid_capstyle="butt", label=label
            )
            axes.plot([bound], [row], "|", color=colour, markersize=18, markeredgewidth=2)
    if isinstance(result, QuadraticBounds):
        rows = [len(methods)] * 2
        axes.plot(result.linear, rows, "|--", color=_LINEAR, markersize=12)
        methods.append("linear part (no bound)")
    if attained:
        axes.axvspan(min(attained), max(attained), color=_ATTAINED, alpha=0.12, linewidth=0)
    for index, value in enumerate(attained):
        axes.axvline(value, color=_ATTAINED, linewidth=1, label=None if index else "attained")
    axes.set_yticks(range(len(methods)), methods)
    axes.set_ylim(len(methods) - 0.4, -1.1)
    axes.set_xlabel("value of the function")
    axes.set_title(
        "Enclosures of the range" if len(ends) == 2 else f"Bounds on the {ends[0].sense}"
    )
    axes.legend(loc="upper center", ncols=3, framealpha=1)
    return axes
