"""The reverse question: how large an error bound still gives the wanted accuracies."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from flint import fmpq

from metromodel.model import Model, Optimum
from metromodel.planning.accuracy import accuracy
from metromodel.planning.question import Question
from metromodel.planning.results import RequiredError
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Rationals
from metromodel_solvers.rationals import fraction, rational, round_down, round_up

_SOLVERS_LEEWAY = fmpq(1, 10**6)


def required_error(
    question: Question,
    weights: Rationals,
    names: Sequence[str],
    wanted: Rationals,
    deadline: Deadline,
) -> RequiredError:
    error = question.band.tolerance.error
    if not (error.absolute.floats.any() or error.relative.floats.any()):
        raise InputError("the required error is a multiple of the plan's, which must not be 0")
    reached = accuracy(question, weights, names, deadline)
    if not reached.consistent and not _can_be_met(question, deadline):
        return RequiredError(0.0, None, names[0], reached.verified, Fraction(0), question)
    question = reached._question
    if question.extended:
        names = [name for name in names for _ in (1, -1)]
        scales = [
            _largest_scale(question, row * sign, goal, deadline)
            for row, goal in zip(weights, wanted, strict=True)
            for sign in (1, -1)
        ]
    else:
        # The set of deviations grows in proportion to the tolerance.
        scales = [
            (fmpq(0) if had is None else goal / rational(had) if had else None, reached.verified)
            for goal, had in zip(wanted, reached.exact, strict=True)
        ]
    verified = all(checked for _, checked in scales)
    finite = [(scale, place) for place, (scale, _) in enumerate(scales) if scale is not None]
    if not finite:
        return RequiredError(math.inf, None, names[0], verified, None, question)
    scale, place = min(finite)
    factor = question.band.tolerance.error_factor(scale)
    needed = error.scaled(factor) if factor else None
    return RequiredError(
        round_down(factor), needed, names[place], verified, fraction(factor), question
    )


def _can_be_met(question: Question, deadline: Deadline) -> bool:
    """Whether the added constraints, by themselves, allow any deviations."""
    model = question.without_band()
    ends = model.bounds(question.deviations[:1], solver=question.solver, time_limit=deadline)
    return ends.consistent is not False


def _largest_scale(
    question: Question, weights: Rationals, goal: fmpq, deadline: Deadline
) -> tuple[fmpq | None, bool]:
    """The largest scale of the tolerance that keeps weights·deviations up to `goal`; None for any.

    The greatest value is concave in the scale, so it cannot rest at the goal and then rise again.
    """
    model = question.without_band()
    scale = model.add_variables("error_scale", (), lower=0)
    question.band.add_to(model, question.deviations, scale)
    off = question.deviations @ ExactArray.from_rationals(weights)
    verified = True

    def solved(trial: Model) -> Optimum:
        nonlocal verified
        found = trial.solve(solver=question.solver, time_limit=deadline)
        verified &= found.verified
        return found

    def stays_within(trial: Model) -> bool:
        trial.maximize(off)
        found = solved(trial)
        if found.exact is not None:
            return rational(found.exact) <= goal
        return found.bound <= round_up(goal * (1 if found.verified else 1 + _SOLVERS_LEEWAY))

    if stays_within(model):
        return None, verified
    reaching = model.copy()
    reaching.add(off >= ExactArray.from_rationals(goal))
    reaching.minimize(scale)
    found = solved(reaching)
    if found.exact is None:
        return rational(found.bound) if 0 < found.bound < math.inf else fmpq(0), False
    least = rational(found.exact)
    model.add(scale <= ExactArray.from_rationals(least))
    if stays_within(model):
        return least, verified
    # The set jumps past the goal. With integers any smaller scale will do; without, it is empty.
    return least * (1 - _SOLVERS_LEEWAY) if model.compile().integer.any() else fmpq(0), verified
