"""Life along the road, or one station's error budget."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from metromodel.pavement.results import Station, Survey
from metromodel.reports.plots.indirect import draw_budgets

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A bound that lies further than this factor beyond all estimates runs off the plot.
_MOST_MARGIN = 100.0


def draw(result: Station | Survey, axes: Axes) -> Axes:
    stations = result.stations if isinstance(result, Survey) else (result,)
    if len(stations) == 1 and stations[0].budget:
        draw_budgets([("life", stations[0].budget)], "variance", axes)
        axes.set_title(f"Error budget of the {stations[0].governing} life")
        return axes
    placed = all(
        station.position_m is not None for station in stations if station.status != "failed"
    )
    placed = placed and any(station.position_m is not None for station in stations)
    places = np.array([station.position_m for station in stations], dtype=float)
    places = places if placed else np.arange(1.0, len(stations) + 1)
    lives = np.array([list(vars(station.life).values()) for station in stations]).reshape(-1, 4)
    status = np.array([station.status for station in stations])
    axes.set(
        title="Life along the road",
        xlabel="position (m)" if placed else "row",
        ylabel="life (repetitions of the test load)",
        yscale="log",
    )
    _draw_lives(axes, places, lives, status)
    if (failed := status == "failed").any():
        where = axes.get_xaxis_transform()
        axes.vlines(places[failed], 0, 1, "grey", "dotted", label="failed", transform=where)
    axes.grid(axis="y", alpha=0.3)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=5, frameon=False)
    return axes


def _draw_lives(axes: Axes, places: np.ndarray, lives: np.ndarray, status: np.ndarray) -> None:
    value, sigma, lower, upper = lives.T
    seen = np.isfinite(value) & (value > 0)
    if not seen.any():
        return
    bottom = max(np.nanmin([value[seen], lower[seen]]), value[seen].min() / _MOST_MARGIN)
    top = min(np.nanmax([value[seen], upper[seen]]), value[seen].max() * _MOST_MARGIN)
    bottom, top = bottom / 1.6, top * 1.6
    _scale(axes, bottom, top)
    size = 1.0 if len(places) <= 80 else 0.4
    if (ok := seen & (status == "ok")).any():
        ends = np.clip([lower[ok], upper[ok]], bottom, top)
        axes.vlines(places[ok], *ends, color="C0", alpha=0.3, linewidth=6 * size, label="bounds")
        spread = np.exp(np.minimum(sigma[ok] / value[ok], 50))
        ends = np.clip([value[ok] / spread, value[ok] * spread], bottom, top)
        axes.vlines(places[ok], *ends, color="C0", linewidth=1.5 * size, label="one sigma")
        axes.plot(places[ok], value[ok], "o", color="navy", markersize=5 * size, label="estimate")
    if (off := seen & (status == "inconsistent")).any():
        mark = 7 * size**0.5
        axes.plot(places[off], value[off], "x", color="C3", markersize=mark, label="inconsistent")


def _scale(axes: Axes, bottom: float, top: float) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    def label(value: float, _: object) -> str:
        return f"{value:.0e}".replace("e+0", "e").replace("e+", "e")

    axes.set_ylim(bottom, top)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if top < 1000 * bottom else (1,)))
    axes.yaxis.set_major_formatter(FuncFormatter(label))
    axes.yaxis.set_minor_formatter(NullFormatter())
