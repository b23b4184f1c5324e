"""Pictures of a fit: the data with their tube over a residual panel, and the polygon."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from metromodel.fitting import geometry
from metromodel.fitting.least_squares import least_squares
from metromodel.fitting.minimal_error import least_factor
from metromodel.fitting.region import Region, measured_rows
from metromodel.fitting.results import (
    Estimate,
    FitBounds,
    FitResult,
    Inverse,
    LeastSquares,
    MinimalError,
    Polygon,
    Subsample,
    Tube,
)
from metromodel.reports.plots.polygons import draw_polygon
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.exact_array import ExactArray, Floats, Indices

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS, _MOST_BARS, _CURVE_POINTS = 3000, 300, 60
_SECONDS = 20


def figure_size(result: FitResult) -> tuple[float, float]:
    beside = isinstance(result, Estimate) and (result.on_subsample or result).polygon
    return 10.0 if beside else 7.5, 5.0


def draw(result: FitResult, axes: Axes) -> Axes:
    if isinstance(result, Polygon):
        return draw_polygon(result, axes)
    scene = _Scene(result)
    if isinstance(result, Estimate) and (polygon := (result.on_subsample or result).polygon):
        beside = _split(axes, (1, 2), width_ratios=(3, 2))
        if beside is not None:
            draw_polygon(polygon, beside, (result.on_subsample or result).least_squares)
    below = None if scene.is_flat else _split(axes, (2, 1), height_ratios=(1, 1))
    scene.draw(axes, residual=False)
    if below is not None:
        below.sharex(axes)
        scene.draw(below, residual=True)
        axes.set_xlabel("")
        axes.tick_params(labelbottom=False)
    if isinstance(result, Inverse):
        _mark_inverse(result, axes)
    axes.legend(fontsize="small", loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
    return axes


class _Scene:
    """What is to be drawn. Residuals are worked out exactly, so that tiny errors stay visible."""

    def __init__(self, result: FitResult) -> None:
        self.sample = sample = result._region.sample
        dependence = sample.dependence
        self.is_flat = dependence.is_constant
        self.by_row = len(dependence.regressors) != 1
        self.stated = getattr(getattr(result, "minimal_error", result), "_stated", True)
        region, self.marked, self.mark = _focus(result)
        count = len(sample)
        spread = np.linspace(0, count - 1, min(count, _MOST_POINTS)).astype(np.intp)
        self.shown = np.union1d(spread, self.marked[:_MOST_POINTS])
        self.rows = sample.original(self.shown) + 1
        self.places = self.rows if self.by_row else sample.x.floats[self.shown, 0]
        self.grid, points = self._grid(result)
        tube = geometry.tube(region, points, None, Deadline(_SECONDS)) if self.stated else None
        self.tube = tube if tube is not None and tube.consistent else None
        self.name, reference = _reference(result, region, self.tube is not None)
        self.curve = _values(dependence.design(points), reference)
        self.fitted = _values(sample.design[self.shown], reference)

    def _grid(self, result: FitResult) -> tuple[Floats, ExactArray]:
        sample = self.sample
        if self.by_row and self.is_flat:
            return np.array([self.rows.min() - 0.5, self.rows.max() + 0.5]), sample.x[[0, 0]]
        if self.by_row:
            some = np.unique(np.linspace(0, len(self.shown) - 1, 2 * _CURVE_POINTS).astype(np.intp))
            return self.rows[some].astype(float), sample.x[self.shown[some]]
        tube = result.tube if isinstance(result, Estimate) else result
        asked = tube.x if isinstance(tube, Tube) else self.places
        least, most = min(self.places.min(), asked.min()), max(self.places.max(), asked.max())
        margin = 0.03 * (most - least)
        grid = np.linspace(least - margin, most + margin, _CURVE_POINTS)
        # The tube's corners are at rows of the data.
        grid = np.union1d(grid, self.places) if len(self.places) <= _CURVE_POINTS else grid
        return grid, ExactArray(grid[:, None])

    def draw(self, axes: Axes, residual: bool) -> None:
        sample, shown = self.sample, self.shown
        level = self.curve if residual else 0 * self.curve
        if self.tube is not None:
            lower, upper = (
                self.tube.lower - level.astype(float),
                self.tube.upper - level.astype(float),
            )
            style: dict[str, Any] = {"color": "C0", "alpha": 0.3, "label": self._tube_name()}
            if (self.by_row and not self.is_flat) or len(self.grid) == 1:
                axes.vlines(self.grid, lower, upper, linewidth=6, **style)
            else:
                axes.fill_between(self.grid, lower, upper, linewidth=0.5, **style)
        if residual or self.is_flat or not self.by_row:
            curve = (self.curve - level).astype(float)
            axes.plot(self.grid, curve, color="C0", linewidth=1, label=self.name)
        base = self.fitted if residual else 0 * self.fitted
        values, lower, upper = (
            (part.exact(shown) - base).astype(float) for part in (sample.readings, *sample.ends)
        )
        marked = np.isin(shown, self.marked)
        for chosen, colour, label in ((~marked, "0.2", "readings"), (marked, "C3", self.mark)):
            if chosen.any():
                bars = self._bars(chosen, values - lower, upper - values)
                size = 3.5 if chosen.sum() <= _MOST_BARS else 1
                look: dict[str, Any] = {"fmt": "o", "markersize": size, "elinewidth": 0.8}
                axes.errorbar(
                    self.places[chosen], values[chosen], color=colour, label=label, **bars, **look
                )
        self._label(axes, residual)

    def _tube_name(self) -> str:
        if self.mark == "outliers" and len(self.marked):
            return "tube without the outliers"
        return "guaranteed tube" if self.tube and self.tube.verified else "tube"

    def _bars(self, chosen: np.ndarray, below: Floats, above: Floats) -> dict[str, Any]:
        if not self.stated or chosen.sum() > _MOST_BARS:
            return {}
        bars = {"yerr": np.maximum([below[chosen], above[chosen]], 0)}
        if self.sample.x_errors is not None and not self.by_row:
            bars["xerr"] = self.sample.x_errors.floats[self.shown[chosen], -1]
        return bars

    def _label(self, axes: Axes, residual: bool) -> None:
        dependence, count = self.sample.dependence, len(self.sample)
        x = "row" if self.by_row else str(dependence.regressors[0])
        part = f", {len(self.shown):,} of {count:,} rows shown" if len(self.shown) < count else ""
        unit = f" ({dependence.y.unit})" if dependence.y.unit else ""
        axes.set(xlabel=x + part, ylabel=f"residual{unit}" if residual else str(dependence.y))
        if self.by_row:
            axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]


def _focus(result: FitResult) -> tuple[Region, Indices, str]:
    """The region whose tube is drawn, the places of the rows that stand out, and why they do."""
    sample = result._region.sample
    region, rows, why = result._region, [], ""
    subsample = result.largest_subsample if isinstance(result, Estimate) else result
    bounds = result.bounds if isinstance(result, Estimate) else result
    if isinstance(subsample, Subsample) and subsample.fit is not None:
        region, rows, why = subsample.fit._region, subsample.outliers.tolist(), "outliers"
    elif isinstance(bounds, FitBounds):
        rows, why = measured_rows(bounds.conflict), "in conflict"
    return region, np.flatnonzero(np.isin(sample.original(np.arange(len(sample))), rows)), why


def _reference(result: FitResult, region: Region, consistent: bool) -> tuple[str, list[Any]]:
    """The curve that residuals are taken from. The least-error fit lies inside any tube."""
    if (consistent or isinstance(result, MinimalError)) and not isinstance(result, LeastSquares):
        found = least_factor(region, None, Deadline(_SECONDS)).point
        if found is not None:
            return "fit with the least error", found
    return "least squares", least_squares(region.sample, False)[0]


def _values(design: ExactArray, coefficients: list[Any]) -> np.ndarray:
    return design.exact() @ np.array(coefficients, dtype=object)


def _mark_inverse(result: Inverse, axes: Axes) -> None:
    left, right = axes.get_xlim()
    axes.axhline(result.reading, color="C2", linewidth=1, label="new reading")
    label = "possible x"
    for lower, upper in result.intervals:
        if lower <= right and upper >= left:
            axes.axvspan(max(lower, left), min(upper, right), color="C2", alpha=0.3, label=label)
            label = ""
    axes.set_xlim(left, right)


def _split(axes: Axes, shape: tuple[int, int], **ratios: Any) -> Axes | None:
    """Give up part of the axes' place to a second panel; None if they are not on a grid."""
    if (place := axes.get_subplotspec()) is None:
        return None
    cells = place.subgridspec(*shape, **ratios)
    axes.set_subplotspec(cells[0])
    return axes.figure.add_subplot(cells[1])
