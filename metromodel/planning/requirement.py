"""The reverse question: how large an error bound still gives the wanted accuracies."""

from __future__ import annotations

import math
from collections.abc import Sequence

from flint import fmpq

from metromodel.planning.accuracy import accuracy
from metromodel.planning.question import Question
from metromodel.planning.results import RequiredError
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Rationals
from metromodel_solvers.rationals import fraction, rational, round_down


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
    question = reached._question
    if question.extended:
        pairs = zip(weights, wanted, strict=True)
        scales = [_least_scale(question, row, goal, deadline) for row, goal in pairs]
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


def _least_scale(
    question: Question, weights: Rationals, goal: fmpq, deadline: Deadline
) -> tuple[fmpq | None, bool]:
    """The least scale of the tolerance at which the combination can be off by `goal`, if any."""
    scales, verified = [], True
    for signed in (weights, -weights):
        model = question.without_band()
        scale = model.add_variables("error_scale", (), lower=0)
        question.band.add_to(model, question.deviations, scale)
        off = ExactArray.from_rationals(signed) @ question.deviations
        model.add(off >= ExactArray.from_rationals(goal), name="off_by_the_wanted_accuracy")
        model.minimize(scale)
        solved = model.solve(solver=question.solver, time_limit=deadline)
        verified &= solved.verified
        if solved.stop.value != "infeasible":
            scales.append(rational(max(solved.bound, 0) if solved.exact is None else solved.exact))
    return min(scales, default=None), verified
