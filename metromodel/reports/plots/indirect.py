"""The error budget of a back-calculated quantity, or the residuals where it has none."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from metromodel.propagation.budget import Budget
from metromodel.propagation.indirect import Estimate, IndirectBounds, IndirectSigma
from metromodel.reports.indirect import each

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS, _MOST_TARGETS = 12, 6


def draw(result: Estimate, axes: Axes) -> Axes:
    budgets = each(result, "budget") if isinstance(result, IndirectSigma | IndirectBounds) else []
    named = [
        (name, budget)
        for name, budget in zip(result.names, budgets, strict=False)
        if any(line.share for line in budget)
    ]
    if not named:
        return _draw_residuals(result, axes)
    whole = "variance" if isinstance(result, IndirectSigma) else "half-width"
    draw_budgets(named[:_MOST_TARGETS], whole, axes)
    more = f", first {_MOST_TARGETS} targets" if len(named) > _MOST_TARGETS else ""
    axes.set_title(f"Error budget of {named[0][0]}" if len(named) == 1 else f"Error budgets{more}")
    return axes


def draw_budgets(named: Sequence[tuple[str, Budget]], whole: str, axes: Axes) -> None:
    """A bar for each input and target, largest first, with the small ones gathered."""
    shares = np.array([[100 * line.share for line in budget] for _, budget in named])
    sizes = np.abs(shares).max(axis=0)
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    shown, rest = np.split(order, [_MOST_BARS if len(order) > _MOST_BARS + 1 else len(order)])
    labels, bars = [named[0][1][line].name[:40] for line in shown], shares[:, shown]
    if len(rest):
        labels.append(f"{len(rest)} others")
        bars = np.column_stack([bars, shares[:, rest].sum(axis=1)])
    height, places = 0.8 / len(named), np.arange(len(labels))
    for row, (name, _) in enumerate(named):
        drawn = axes.barh(places - 0.4 + (row + 0.5) * height, bars[row], height, label=name)
        if len(named) == 1:
            axes.bar_label(drawn, fmt="%.1f", padding=3)
    axes.set_yticks(places, labels)
    axes.invert_yaxis()
    axes.margins(x=0.1)
    axes.set_xlabel(f"share of the {whole} (%)")
    if len(named) > 1:
        axes.legend()


def _draw_residuals(result: Estimate, axes: Axes) -> Axes:
    places = np.arange(1, len(result.residuals) + 1)
    axes.axhline(0, color="grey", linewidth=0.8)
    axes.plot(places, result.residuals, "o", markersize=4, rasterized=len(places) > 5000)
    title = "Residuals of the fit"
    if isinstance(result, IndirectBounds) and result.consistent is False:
        title += ", which contradict the error bounds"
        rows = [row for row, name in enumerate(result.measurement_names) if name in result.conflict]
        style = {"markersize": 10, "fillstyle": "none", "color": "C3", "label": "in conflict"}
        axes.plot(places[rows], result.residuals[rows], "o", **style)  # type: ignore[arg-type]
        axes.legend()
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.set(title=title, xlabel="measurement, counted from 1", ylabel="measured − predicted")
    return axes
