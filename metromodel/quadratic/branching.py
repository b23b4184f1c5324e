"""Branch and bound on semidefinite relaxations. Every bound on the way is rigorous."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from metromodel.quadratic.dual_bound import tangent_bound
from metromodel.quadratic.incumbent import Incumbent
from metromodel.quadratic.local_search import climb
from metromodel.quadratic.published import major_inputs, reduce_by_monotonicity
from metromodel.quadratic.relaxation import Relaxation
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.exact_array import Floats, Indices

# A part is split once this many rounds have closed less than this share of its gap.
_PATIENCE = 4
_LEAST_PROGRESS = 0.15
# Halving a concave variable gains less than fixing a convex one.
_HALVING_GAIN = 0.25
_MOST_BYTES_WAITING = 2**30


@dataclass(frozen=True, eq=False)
class Part:
    """A part of the box: the point `centre`, moved by up to `radius` in the variables `free`."""

    relaxation: Relaxation
    centre: Floats
    radius: Floats
    free: Indices

    @classmethod
    def whole(cls, relaxation: Relaxation) -> Part:
        count = len(relaxation.form)
        return cls(relaxation, np.zeros(count), np.ones(count), np.arange(count))

    def placed(self, point: Floats) -> Floats:
        whole = self.centre.copy()
        whole[self.free] += self.radius * point
        return whole


def tighten(
    part: Part, best: Incumbent, deadline: Deadline, rounds: int, least_progress: float
) -> fmpq:
    """Improve the part's bound until it meets `best` or stalls; improve `best` on the way."""
    relaxation, form = part.relaxation, part.relaxation.form
    bounds = [major_inputs(form)]
    while bounds[-1] > best.target and len(bounds) <= rounds and not deadline.passed:
        bound = min(bounds[-1], relaxation.improve(deadline))
        if bound > best.target and len(bounds) % _PATIENCE == 1:
            products = relaxation.products
            starts = np.column_stack(
                [products[1:, 0], np.sign(products[1:, :16] * products[0, :16])]
            )
            point = climb(form, starts, deadline)
            best.offer_floats(part.placed(point))
            bound = min(bound, tangent_bound(form, point))
        bounds.append(bound)
        if len(bounds) > _PATIENCE + 1:
            progress = bounds[-1 - _PATIENCE] - bound
            if progress * 1000 < round(1000 * least_progress) * (bound - best.value):
                break
    return bounds[-1]


def branch(relaxation: Relaxation, best: Incumbent, deadline: Deadline) -> fmpq:
    """Improve `best`, and return a bound: within its tolerance, unless time or memory ran out."""
    arrival, closed = itertools.count(), best.value
    waiting = [(-major_inputs(relaxation.form), next(arrival), Part.whole(relaxation))]
    most_waiting = _MOST_BYTES_WAITING // (64 * (len(relaxation.form) + 10) ** 2)
    while 0 < len(waiting) < most_waiting and -waiting[0][0] > best.target and not deadline.passed:
        inherited, _, part = heapq.heappop(waiting)
        bound = min(-inherited, tighten(part, best, deadline, 200, _LEAST_PROGRESS))
        if not len(part.free):
            best.offer_floats(part.centre)
        # Past the last test the gap is all rounding, and splitting would only add to it.
        form = part.relaxation.form
        if bound <= best.target or not len(part.free) or form.size <= float(form.slack):
            closed = max(closed, bound)
            continue
        for half in _halves(part):
            own = min(bound, major_inputs(half.relaxation.form))
            heapq.heappush(waiting, (-own, next(arrival), half))
    return max(best.value, closed, *(-bound for bound, _, _ in waiting[:1]))


def _halves(part: Part) -> Iterator[Part]:
    """A convex variable goes to its two ends, and a concave one to the halves of its interval."""
    form, products = part.relaxation.form.rounded, part.relaxation.products
    mean = products[0, 1:]
    # The small constant lets the coefficients decide where the relaxation sees no error.
    error = np.abs(form.matrix) * (np.abs(products[1:, 1:] - np.outer(mean, mean)) + 1e-6)
    index = int(
        np.argmax(error.sum(axis=1) * np.where(form.matrix.diagonal() < 0, _HALVING_GAIN, 1))
    )
    for side in (-1, 1):
        offset, stretch = np.zeros(len(form)), np.ones(len(form))
        if form.matrix[index, index] < 0:
            offset[index], stretch[index] = side / 2, 1 / 2
            half = form.halved(index, side)
        else:
            offset[index], stretch[index] = side, 0
            half = form.fixed(offset.astype(np.intp))
        reduction = reduce_by_monotonicity(half)
        left = np.flatnonzero(stretch)
        offset[left] += stretch[left] * reduction.ends
        left = left[reduction.ends == 0]
        kept = np.concatenate([[0], left + 1])
        embedding = np.diag([1, *stretch])[:, kept]
        embedding[1:, 0] = offset
        yield Part(
            part.relaxation.restricted(reduction.form, embedding, kept),
            part.placed(offset),
            (part.radius * stretch)[left],
            part.free[left],
        )
