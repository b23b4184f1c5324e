"""The probabilistic case: σ = a + b·x and the true values, by maximum likelihood.

For a given line each object's best true value is the root of a quadratic, which leaves a search
over two numbers: σ at the least and at the greatest mean reading.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from metromodel.separation.inputs import label_of, vector
from metromodel.separation.results import SigmaLine, frozen
from metromodel_solvers.errors import InputError, SolverError
from metromodel_solvers.exact_array import ExactArray, Floats, Indices

_RATIOS = np.linspace(-1, 1, 121)  # Starts: shares of the widest log ratio between the two sigmas.
_MOST_STARTS = 6
_STEEPEST = 100.0


def maximum_likelihood(groups: Any, readings: Any, magnitude: bool) -> SigmaLine:
    values = vector(readings, "readings")
    names, owners = _labels(groups, len(values))
    counts, means, deviations, offsets = _statistics(values, owners, magnitude)
    _require_maximum(names, counts, deviations, offsets)
    # In units of the widest spread, so that neither nanovolts nor gigahertz overflow.
    unit = deviations.max()
    places = np.abs(means) if magnitude else means
    room = places / unit if magnitude else np.full(len(names), np.inf)
    objects = _Objects(counts, (deviations / unit) ** 2, offsets / unit, room)
    ends, curvature = _best_ends(objects)

    value, _, sigmas, shifts = objects.profile(ends)
    # From the sigmas at the two ends to the intercept and the slope.
    start = places.min() / unit
    change = np.array([[unit * (objects.width + start), -unit * start], [-1, 1]]) / objects.width
    covariance = np.full((2, 2), np.nan) if curvature is None else np.linalg.inv(curvature)
    spread = np.diag(change @ covariance @ change.T)
    direction = np.where(magnitude & (means < 0), -1, 1)
    return SigmaLine(
        coefficients=frozen(change @ ends),
        standard_errors=frozen(np.sqrt(spread)),
        log_likelihood=-value - len(values) * (math.log(unit) + math.log(2 * math.pi) / 2),
        magnitude=magnitude,
        names=names,
        true_values=frozen(means + direction * shifts * unit),
        sigmas=frozen(sigmas * unit),
        counts=frozen(counts),
        means=frozen(means),
        deviations=frozen(deviations),
        _label=label_of(readings, "reading"),
    )


def _labels(groups: Any, count: int) -> tuple[tuple[Hashable, ...], Indices]:
    if isinstance(groups, str) or not hasattr(groups, "__len__") or len(groups) != count:
        raise InputError(f"groups must give the object of each of the {count} readings")
    labels = list(groups) if isinstance(groups, list | tuple) else np.asarray(groups).tolist()
    numbers: dict[Hashable, int] = {}
    try:
        owners = [numbers.setdefault(label, len(numbers)) for label in labels]
        missing = [number for label, number in numbers.items() if label is None or label != label]
    except TypeError:
        raise InputError("groups must be one name or number a reading, with none missing") from None
    if missing:
        raise InputError(f"groups[{owners.index(missing[0])}] is missing")
    return tuple(numbers), np.array(owners, dtype=np.intp)


def _statistics(
    values: ExactArray, owners: Indices, magnitude: bool
) -> tuple[Indices, Floats, Floats, Floats]:
    """Each object's count, mean, root mean square deviation, and distance from the least mean."""
    firsts = np.unique(owners, return_index=True)[1]
    counts = np.bincount(owners)
    steps = _careful(values - values[firsts[owners]], owners)
    drift = np.bincount(owners, steps) / counts
    scale = np.abs(steps).max() or 1.0
    deviations = np.sqrt(np.bincount(owners, ((steps - drift[owners]) / scale) ** 2) / counts)
    means = values.floats[firsts] + drift
    signs = np.where(magnitude & (means < 0), -1, 1)
    anchors = values[firsts] * signs
    offsets = _careful(anchors - anchors[0], np.zeros(len(counts), np.intp)) + drift * signs
    return counts, means, deviations * scale, offsets - offsets.min()


def _careful(differences: ExactArray, owners: Indices) -> Floats:
    """Floats, taken from the exact values for objects whose readings share most of their digits."""
    floats = differences.floats.copy()
    close = np.bincount(owners, np.abs(floats)) < 1e9 * differences.error
    if len(rows := np.flatnonzero(close[owners])):
        floats[rows] = ExactArray.from_rationals(differences.exact(rows)).floats
    return floats


def _require_maximum(
    names: tuple[Hashable, ...], counts: Indices, deviations: Floats, offsets: Floats
) -> None:
    if offsets.max() <= 1e-9 * deviations.max():
        found = "there is only one object" if len(names) == 1 else "all have the same mean reading"
        raise InputError(f"σ = a + b·x needs objects of at least two sizes, but {found}")
    for side, end in ("lowest", 0.0), ("highest", offsets.max()):
        outermost = np.abs(offsets - end) <= 1e-12 * deviations.max()
        for index in np.flatnonzero(outermost & (deviations == 0))[:1]:
            cause = (
                "only one reading" if counts[index] == 1 else f"{counts[index]} identical readings"
            )
            raise InputError(
                f"the likelihood is unbounded: {names[index]!r}, the {side} object, has {cause}, "
                "so σ can shrink to zero there; add readings that differ, or leave it out"
            )


@dataclass(frozen=True)
class _Objects:
    counts: Indices
    variances: Floats
    offsets: Floats
    room: Floats  # How far down a true value may move: |x| stops at zero.

    @property
    def width(self) -> float:
        return float(self.offsets.max())

    def profile(self, ends: Floats) -> tuple[float, Floats, Floats, Floats]:
        """Minus the log likelihood at the best true values, its gradient, σ, and true − mean."""
        slope, share = (ends[1] - ends[0]) / self.width, self.offsets / self.width
        at_mean = ends[0] * (1 - share) + ends[1] * share
        # The positive root of b²σ² + sσ − (s² + b²v) = 0, written so that it holds at b = 0.
        square = at_mean**2 + slope**2 * self.variances
        root = np.sqrt(at_mean**2 + 4 * slope**2 * square)
        sigmas = np.where(
            at_mean > 0, 2 * square / (at_mean + root), (root - at_mean) / (2 * slope**2)
        )
        shifts = slope * (self.variances - sigmas**2) / at_mean
        shifts = np.where(np.abs(at_mean) > sigmas / 2, shifts, (sigmas - at_mean) / slope)
        sigmas = np.where(shifts < -self.room, at_mean - slope * self.room, sigmas)
        shifts = np.maximum(shifts, -self.room)
        misfit = (self.variances + shifts**2) / sigmas**2
        value = float(self.counts @ (np.log(sigmas) + misfit / 2))
        pull, share = self.counts * (1 - misfit) / sigmas, share + shifts / self.width
        gradient = np.array([pull @ (1 - share), pull @ share])
        return (value if math.isfinite(value) else math.inf), gradient, sigmas, shifts

    def start(self, log_ratio: float) -> Floats:
        """The best ends in this ratio, were the true values the means."""
        ends, share = np.exp([-log_ratio / 2, log_ratio / 2]), self.offsets / self.width
        shape = ends[0] * (1 - share) + ends[1] * share
        return ends * math.sqrt(self.counts @ (self.variances / shape**2) / self.counts.sum())


def _best_ends(objects: _Objects) -> tuple[Floats, Floats | None]:
    """The best σ at both ends, and the curvature there if it is that of a proper maximum."""
    widest = 3 - math.log(objects.variances[objects.variances > 0].min()) / 2
    with np.errstate(all="ignore"):
        starts = [objects.start(ratio) for ratio in widest * _RATIOS]
        values = np.array([np.inf, *(objects.profile(ends)[0] for ends in starts), np.inf])
        valleys = np.flatnonzero((values[1:-1] <= values[:-2]) & (values[1:-1] < values[2:]))
        valleys = valleys[np.argsort(values[valleys + 1])[:_MOST_STARTS]]
        found = [_descended(objects, starts[place]) for place in valleys]
        if not found:
            raise SolverError("the likelihood overflows: the spreads differ by too many decades")
        ends = min(found, key=lambda ends: objects.profile(ends)[0])
        if abs(ends[1] - ends[0]) > _STEEPEST * objects.width:
            raise InputError(
                "the objects differ too little, beside the scatter of their readings, to show "
                "how σ depends on x: the likelihood is best for a slope above 100"
            )
        return _polished(objects, ends)


def _descended(objects: _Objects, start: Floats) -> Floats:
    from scipy.optimize import minimize

    total = objects.counts.sum()

    def mean_loss(scales: Floats) -> tuple[float, Floats]:
        value, gradient = objects.profile(start * scales)[:2]
        return (value / total, gradient * start / total) if value < math.inf else (1e9, 0 * start)

    # An object with no spread makes a spike where the line is zero at its mean: keep clear of it.
    limits = [(1e-9 if (objects.variances == 0).any() else None, None)] * 2
    options = {"ftol": 1e-15, "gtol": 1e-10}
    return start * minimize(mean_loss, [1, 1], jac=True, bounds=limits, options=options).x


def _polished(objects: _Objects, ends: Floats) -> tuple[Floats, Floats | None]:
    """Newton's steps, which reach the last digits where a search on values cannot."""
    for _ in range(3):
        value, gradient, sigmas, _ = objects.profile(ends)
        sizes = 1e-5 * sigmas[[objects.offsets.argmin(), objects.offsets.argmax()]]
        slopes = [
            objects.profile(ends + h)[1] - objects.profile(ends - h)[1] for h in np.diag(sizes)
        ]
        curvature = np.array(slopes) / (2 * sizes[:, None])
        curvature = (curvature + curvature.T) / 2
        scaled = curvature * np.outer(sizes, sizes)
        if not (scaled[0, 0] > 0 and np.linalg.det(scaled) > 0):
            return ends, None
        step = np.linalg.solve(scaled, gradient * sizes)
        if np.abs(step).max() > 1e3 or objects.profile(ends - step * sizes)[0] > value + 1e-6:
            return ends, None
        ends = ends - step * sizes
    return ends, curvature
