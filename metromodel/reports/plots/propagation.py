"""The enclosures side by side, over the budget, on one scale of deviations from the value."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, NamedTuple

from metromodel.propagation.direct.results import PropagatedBounds, PropagatedSigma
from metromodel.reports.digits import interval, near
from metromodel.reports.propagation import by_size, label, named_ranges, notable_terms, term_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_INPUTS = 12
_ANSWER, _OTHER, _INPUT, _TERM = "#1f5f9e", "#9db8d4", "#d9822b", "#ecc39a"


class _Bar(NamedTuple):
    name: str
    lower: float
    upper: float
    colour: str
    note: str


def draw(result: PropagatedBounds | PropagatedSigma, axes: Axes) -> Axes:
    is_sigma = isinstance(result, PropagatedSigma)
    totals = _sigmas(result) if isinstance(result, PropagatedSigma) else _ranges(result)
    parts = [
        _Bar(line.name, -line.contribution, line.contribution, _INPUT, f"{line.share:.1%}")
        for line in by_size(result.budget)[:_MOST_INPUTS]
    ] + [
        _Bar(term_name(term), -term.contribution, term.contribution, _TERM, "second order")
        for term in notable_terms(result)
    ]
    bars = totals + parts
    places = [index + (0.6 if index >= len(totals) else 0) for index in range(len(bars))]
    axes.use_sticky_edges = False
    for place, bar in zip(places, bars, strict=True):
        width = bar.upper - bar.lower
        axes.barh(place, width, 0.6, left=bar.lower, color=bar.colour, edgecolor=bar.colour)
        axes.text(1.02, place, bar.note, transform=axes.get_yaxis_transform(), va="center", size=9)
    if totals and parts:
        axes.axhline(len(totals) - 0.2, color="0.8", linewidth=0.8)
    axes.axvline(0, color="0.2", linewidth=0.8)
    axes.set_yticks(places, [bar.name[:30] for bar in bars])
    axes.set_ylim(max([*places, 2]) + 0.7, -0.7)
    axes.ticklabel_format(axis="x", scilimits=(-3, 5))
    spread = max((bar.upper - bar.lower for bar in bars), default=0.0)
    axes.set_xlabel(f"deviation from the value {near(result.value, spread)}")
    title = f"{'Sigma' if is_sigma else 'Range'} of {label(result, 55)}"
    if isinstance(result, PropagatedBounds) and result.singularity:
        title += "\n" + textwrap.shorten(str(result.singularity), 65, placeholder="...")
    axes.set_title(title)
    return axes


def _ranges(result: PropagatedBounds) -> list[_Bar]:
    return [
        _Bar(
            name,
            ends.lower - result.value,
            ends.upper - result.value,
            _ANSWER if name == "guaranteed" else _OTHER,
            " to ".join(interval(*ends)),
        )
        for name, ends in named_ranges(result).items()
    ]


def _sigmas(result: PropagatedSigma) -> list[_Bar]:
    bars = [_Bar("first order", -result.sigma, result.sigma, _OTHER, f"± {result.sigma:.3g}")]
    second, mean = result.sigma_second_order, result.mean_second_order
    if second is not None and mean is not None:
        shift = mean - result.value
        bars.append(
            _Bar("second order", shift - second, shift + second, _ANSWER, f"± {second:.3g}")
        )
    return bars
