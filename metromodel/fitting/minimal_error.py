"""The least factor on the stated error bounds that leaves the data consistent."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from metromodel.fitting.region import Region
from metromodel.fitting.sample import Sample
from metromodel.fitting.statement import add_measurements, sign_patterns, unused_name
from metromodel.fitting.witnesses import Vector, witness_of
from metromodel.model.answers import Optimum
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.exact_array import ExactArray
from metromodel_solvers.rationals import rational, round_up
from metromodel_solvers.registry import SolverChoice
from metromodel_solvers.solution import Stop

_PRECISION = 1e-11
_MOST_STEPS = 200
_SMALLEST, _LARGEST = 1e-15, 1e60


@dataclass(frozen=True)
class Bracket:
    """`factor` is enough, with the coefficients `point`; anything below `bound` is not."""

    factor: float
    bound: float
    point: Vector | None
    verified: bool
    finished: bool


def least_factor(region: Region, solver: SolverChoice, deadline: Deadline) -> Bracket:
    sample = region.sample
    if sample.error.of_true or sample.uncertain:
        return _by_search(region, solver, deadline)
    # Minimise t where |design · coefficients − reading| ≤ t · error.
    best = _least_widening(
        region, sample.scaled(0), sample.error.at(sample.readings), 0, solver, deadline
    )
    finished = best.stop in (Stop.OPTIMAL, Stop.INFEASIBLE)
    factor = math.inf if best.objective is None else best.objective
    if best.exact is not None:
        factor = round_up(rational(best.exact))
    coefficients = witness_of(best, len(region.coefficients))[0]
    return Bracket(factor, max(best.bound, 0.0), coefficients, best.verified and finished, finished)


def _least_widening(
    region: Region,
    sample: Sample,
    widths: ExactArray,
    least: int,
    solver: SolverChoice,
    deadline: Deadline,
) -> Optimum:
    """The least multiple of `widths` by which the rows must be widened, over all the pieces."""
    optima = []
    for signs in sign_patterns(sample):
        model = region.additions()
        factor = model.add_variables(unused_name(model, "error factor"), lower=least)
        slack = widths.reshape((len(widths), 1)) @ factor.reshape(1)
        add_measurements(model, sample, signs if sample.uncertain else None, slack)
        model.minimize(factor)
        optima.append(model.solve(solver, time_limit=deadline))
    return min(optima, key=lambda optimum: optimum.bound)


def _by_search(region: Region, solver: SolverChoice, deadline: Deadline) -> Bracket:
    """A bound that depends on the true value or on the slopes makes the factor no linear program.

    The widening still needed at a factor falls steadily through zero, and its sign is exact.
    """
    sample = region.sample
    widths = _positive_widths(sample)
    # From 100% of true on, a reading no longer confines the true value.
    relative = sample.error.relative.floats.max() if sample.error.of_true else 0.0
    ceiling = (1 - 1e-9) / relative if relative else _LARGEST
    low, high, trial = 0.0, math.inf, 0.0
    needed: list[tuple[float, float]] = []
    coefficients, verified = None, True
    for step in range(_MOST_STEPS):
        best = _least_widening(region, sample.scaled(trial), widths, -1, solver, deadline)
        if best.stop not in (Stop.OPTIMAL, Stop.INFEASIBLE):
            return Bracket(high, low, coefficients, False, False)
        verified &= best.verified
        if best.stop is Stop.INFEASIBLE:
            return Bracket(math.inf, math.inf, None, verified, True)
        if best.bound > 0 and trial == ceiling:
            return Bracket(math.inf, ceiling, None, verified, False)
        if (best.bound if best.exact is None else best.exact) <= 0:
            high, coefficients = trial, witness_of(best, len(region.coefficients))[0]
        else:
            low = trial
        if high - low <= _PRECISION * low or high <= _SMALLEST:
            return Bracket(round_up(rational(high)), low, coefficients, verified, True)
        needed.append((trial, best.bound))
        trial = min(_next_trial(needed, low, high, bisect=step % 4 == 3), ceiling)
    return Bracket(high, low, coefficients, False, False)


def _next_trial(needed: list[tuple[float, float]], low: float, high: float, bisect: bool) -> float:
    """The secant's root where it falls inside the bracket, a little way from both ends."""
    (before, earlier), (last, latest) = needed[0 if len(needed) == 1 else -2], needed[-1]
    guess = last - latest * (last - before) / (latest - earlier) if latest != earlier else math.nan
    if high == math.inf:
        return guess * (1 + 1e-3) if guess > low and not bisect else max(16 * low, 1.0)
    if bisect or not low <= guess <= high:
        return low / 2 + high / 2 if low else high / 1024
    margin = _PRECISION * max(guess, high * _PRECISION) / 4
    return min(max(guess, low + margin), high - margin)


def _positive_widths(sample: Sample) -> ExactArray:
    widths = sample.error.at(sample.readings).floats
    usual = widths.max() or np.ptp(sample.readings.floats) or 1.0
    return ExactArray(np.where(widths > 0, widths, usual))
