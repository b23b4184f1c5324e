"""Each instrument's interval for its last coefficient: the slope of a line, or the constant."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from metromodel.fitting.fleet import Fleet
from metromodel.reports.fleet import intervals_of, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 40


def draw(result: Fleet, axes: Axes) -> Axes:
    lists = (member.get("coefficients") for member in result.members)
    names = [entry["name"] for entry in next(filter(None, lists), [])]
    for place, member in enumerate(result.members):
        ends = intervals_of(member).get(names[-1]) if names else None
        if not names and member.get("minimal_error"):
            axes.plot(member["minimal_error"]["factor"], place, "o", color="C0")
        elif ends and np.isfinite(ends).all():
            colour = "C0" if member["consistent"] else "C1"
            axes.plot(ends, [place, place], "|-", color=colour, linewidth=2.5)
        elif len(result.members) <= _MOST_LABELS:
            words = "unbounded" if ends else "failed" if "reason" in member else "inconsistent"
            axes.text(
                0.01, place, words, transform=axes.get_yaxis_transform(), color="C3", va="center"
            )
    step = -(-len(result.members) // _MOST_LABELS)
    labels = [member["label"][:30] for member in result.members]
    axes.set_yticks(range(0, len(labels), step), labels[::step])
    quantity = f"coefficient of {with_unit(result, names[-1])}" if names else ""
    quantity = quantity.replace("coefficient of intercept", "value", 1)
    axes.set(ylim=(len(labels) - 0.5, -0.5), ylabel=result.column)
    axes.set(xlabel=quantity if names else "minimal error level", title=f"Fits by {result.column}")
    return axes
