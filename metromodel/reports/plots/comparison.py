"""The performance profile of a solver study.

After Dolan and Moré, "Benchmarking optimization software with performance profiles", 2002.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from metromodel.comparison import Comparison
from metromodel.reports.comparison import setting_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES: dict[str, Any] = {"scaling + rows": "-", "scaling": "--", "rows": "-.", "neither": ":"}
# Curves that share a level are drawn this far apart in all, so that none hides another.
_SPREAD = 0.03


def draw(result: Comparison, axes: Axes) -> Axes:
    from matplotlib.lines import Line2D

    standings, count = result.standings, len(result.profiled)
    solvers = list(dict.fromkeys(each.solver for each in standings))
    ratios = np.concatenate([each.ratios for each in standings])
    end = 2 * ratios[np.isfinite(ratios)].max(initial=1)
    leading = {each.solver: each for each in reversed(standings)}
    for each in standings:
        place = solvers.index(each.solver)
        steps = np.sort(each.ratios[np.isfinite(each.ratios)])
        shares = np.minimum(np.arange(len(steps) + 2), len(steps)) / count
        lift = min(_SPREAD, 0.3 / count) * ((place + 0.5) / len(solvers) - 0.5)
        axes.step(
            [1, *steps, end],
            shares + lift,
            where="post",
            color=f"C{place}",
            linestyle=_STYLES[setting_of(each)],
            linewidth=2 if leading[each.solver] is each else 1,
        )
    used = [name for name in _STYLES if name in map(setting_of, standings)]
    handles = [Line2D([], [], color=f"C{place}", linewidth=3) for place in range(len(solvers))]
    handles += [Line2D([], [], color="#444444", linestyle=_STYLES[name]) for name in used]
    labels = [*solvers, *(f"with {name}" for name in used)]
    axes.legend(handles, labels, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("{x:g}" if end < 10 else "")
    axes.set_xlim(0.95, end)
    axes.set_ylim(-0.03, 1.03)
    axes.grid(alpha=0.25)
    axes.set_xlabel("time as a multiple of the fastest solved run")
    axes.set_ylabel("share of problems solved within that time")
    axes.set_title(f"Performance profile on {count} problem{'s' * (count > 1)}")
    return axes
