"""How accurately y will be predicted along each variable, inside its range and beyond it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from metromodel.planning.accuracy import predictions_along
from metromodel.planning.bands import PointBand
from metromodel.planning.results import PlanAnswers, PlanMembership
from metromodel.reports.planning import Answer, question_of
from metromodel_solvers.exact_array import ExactArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_VARIABLES = 4
_PLACES = np.arange(-20, 21) / 10


def draw(result: Answer | PlanAnswers, axes: Axes) -> Axes:
    question = question_of(result)
    band, names = question.band, question.band.terms.variables
    membership = result.membership if isinstance(result, PlanAnswers) else result
    centre, half = band.extent.mean(axis=1), np.diff(band.extent)[:, 0] / 2
    alone = len(names) == 1
    for axis, name in enumerate(names[:_MOST_VARIABLES]):
        points = np.tile(centre, (len(_PLACES), 1))
        points[:, axis] += _PLACES * (half[axis] or 1.0)
        rows = band.terms.at(ExactArray(points))
        places = points[:, 0] if alone else _PLACES
        label = "accuracy of the predicted y" if alone else f"along {name}"
        style = ("-", "--", "-.", ":")[axis]
        [line] = axes.plot(places, predictions_along(question, rows), style, label=label)
        if isinstance(membership, PlanMembership):
            changes = np.abs(rows.floats @ membership.deviations)
            label = "change by the deviations" + ("" if alone else f", along {name}")
            axes.plot(places, changes, ".", color="C3" if alone else line.get_color(), label=label)
    if alone and isinstance(band, PointBand) and band.kind == "points":
        axes.plot(
            band.points.floats[:, 0], band.widths.floats, "ko", ms=4, label="error at a point"
        )
    axes.axvspan(*(band.extent[0] if alone else (-1, 1)), color="0.92", label="measured range")
    axes.set_xlabel(names[0] if alone else "distance from the centre, in half-ranges")
    axes.set_ylabel("half-width in y")
    axes.set_ylim(bottom=0)
    axes.set_title("The accuracy that measuring will give")
    axes.legend()
    return axes
