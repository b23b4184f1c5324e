"""From a result to its report module, and from there to a summary, JSON or a picture."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping
from enum import Enum
from fractions import Fraction
from importlib import import_module
from typing import TYPE_CHECKING, Any

from metromodel.reports.summary import Summary
from metromodel.results import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PICTURE_FORMATS = ("png", "svg", "pdf")
_SIZE = (7.5, 5.0)
# A column named "$x^" is a name, not a formula for Matplotlib to choke on.
_STYLE: Any = {"text.parse_math": False}


def summary_of(result: Result) -> Summary:
    return import_module(f"metromodel.reports.{result.topic}").summarize(result)


def json_of(result: Result) -> dict[str, Any]:
    return strict(import_module(f"metromodel.reports.{result.topic}").to_json(result))


def strict(value: Any) -> Any:
    """The same data in plain JSON types, with None for what is not finite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, Mapping):
        return {str(key): strict(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [strict(entry) for entry in value]
    if isinstance(value, float | Fraction):
        return float(value) if math.isfinite(value) else None
    return value


def plot_of(result: Result, axes: Axes | None = None) -> Axes:
    import matplotlib

    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(figsize=_figure_size(result), layout="constrained")[1]
    with matplotlib.rc_context(_STYLE):
        drawn = import_module(f"metromodel.reports.plots.{result.topic}").draw(result, axes)
    for panel in axes.figure.axes:  # Matplotlib's own labels of a log scale are formulas.
        for axis in (panel.xaxis, panel.yaxis):
            if axis.get_scale() != "linear":
                for tick in (*axis.majorTicks, *axis.minorTicks):
                    tick.label1.set_parse_math(True)
    return drawn


def _figure_size(result: Result) -> tuple[float, float]:
    plots = import_module(f"metromodel.reports.plots.{result.topic}")
    return plots.figure_size(result) if hasattr(plots, "figure_size") else _SIZE


def picture_of(result: Result, kind: str) -> bytes:
    """The plot as the bytes of a PNG, SVG or PDF file. No window or global figure is made."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=_figure_size(result), layout="constrained")
    plot_of(result, figure.subplots())
    picture = io.BytesIO()
    figure.savefig(picture, format=kind, dpi=150)
    return picture.getvalue()
