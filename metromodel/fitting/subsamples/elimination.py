"""Holding a row at one of its ends removes a coefficient from all rows: exactly, or in balls.

A table has each row's terms and then its two ends (down) for all the rows (across). With one term
left, a row is met over an interval of steps along the line; never, if the first is past the last.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metromodel.fitting.overlaps import sorted_ranks
from metromodel_solvers.exact_array import ROUNDING, UNDERFLOW, Floats, Indices, Rationals
from metromodel_solvers.rationals import nearest

# A row, and the end that it is held at: −2 for the lower and −1 for the upper.
Pivot = tuple[int, int]
Steps = Floats


class Balls(NamedTuple):
    """Each exact value lies within `radius` of `middle`. NaN means that nothing is known."""

    middle: Floats
    radius: Floats

    @classmethod
    def of(cls, table: Rationals) -> Balls:
        middle = np.array([[nearest(value) for value in part] for part in table])
        return cls(middle, np.abs(middle) * ROUNDING + UNDERFLOW)


def in_floats(table: Balls, pivots: Indices, ends: Indices) -> tuple[Balls, NDArray[np.bool_]]:
    """A table for each pivot, along a new second axis; and which pivots may have no term left."""
    middle, radius = table
    width = len(middle) - 2
    term = np.abs(middle[:width, pivots]).argmax(axis=0)
    others = np.arange(width + 1)[:, None]
    others = others + (others >= term)
    held = np.where(others < width, others, ends), pivots
    with np.errstate(all="ignore"):
        lead, doubt = (part[term, pivots, None] for part in table)
        doubtful = ~(np.abs(lead) > 4 * doubt)
        share = middle[term] / np.where(doubtful, np.nan, lead)
        size = np.abs(share)
        share_radius = (radius[term] + size * doubt) * (2 / np.abs(lead)) + size * (2 * ROUNDING)
        value, value_radius = middle[held][..., None], radius[held][..., None]
        result = middle[others] - share * value
        spread = radius[others] + size * value_radius + np.abs(result) * ROUNDING
        spread += (share_radius + UNDERFLOW) * (np.abs(value) + value_radius)
    return Balls(result, spread * (1 + 16 * ROUNDING) + UNDERFLOW), doubtful[:, 0]


def widened_steps(table: Balls, settled: NDArray[np.bool_]) -> tuple[Steps, Steps]:
    """Intervals that hold the exact ones. The `settled` rows are known to have no term left."""
    (term, lower, upper), (doubt, below, above) = table
    with np.errstate(all="ignore"):
        lower, upper = lower - 2 * below, upper + 2 * above
        low, high = lower / term, upper / term
        first, last = np.minimum(low, high), np.maximum(low, high)
        share = 4 * doubt / np.abs(term) + 8 * ROUNDING
        first = first - np.abs(first) * share - UNDERFLOW
        last = last + np.abs(last) * share + UNDERFLOW
        always = settled | ~((share < 0.5) & np.isfinite(last - first))
    never = settled & ((lower > 0) | (upper < 0)) & np.isfinite(upper - lower)
    first[always], last[always] = -np.inf, np.inf
    first[never], last[never] = np.inf, -np.inf
    return first, last


def exact_steps(table: Rationals, pivots: tuple[Pivot, ...]) -> tuple[Steps, Steps]:
    """The ranks of the exact intervals' ends."""
    for row, end in pivots:
        term = int((table[:-2, row] != 0).argmax())
        held = np.concatenate([table[:-2, row], table[[end, end], row]]) / table[term, row]
        table = np.delete(table, term, axis=0) - np.delete(held, term)[:, None] * table[term]
    term, lower, upper = table
    first = np.where((lower <= 0) & (upper >= 0), -np.inf, np.inf)
    last, moving = -first, np.flatnonzero(term != 0)
    both = sorted_ranks((table[1:, moving] / term[moving]).ravel().tolist()).reshape(2, len(moving))
    first[moving], last[moving] = both.min(axis=0), both.max(axis=0)
    return first, last
