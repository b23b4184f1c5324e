"""The accuracy of combinations of the coefficients: by closed form, by model, or by refining it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq

from metromodel.model import Optimum
from metromodel.planning.bands import WITHIN, PointBand, RegionBand
from metromodel.planning.quadratic import QuadraticBand
from metromodel.planning.question import Question
from metromodel.planning.results import PlanAccuracy
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import SolverError
from metromodel_solvers.exact_array import ExactArray, Rationals
from metromodel_solvers.rationals import binary, fraction, rational, round_up
from metromodel_solvers.solution import Quality, Stop

CLOSED_FORM = "closed form"
_GAP = fmpq(1, 10**6)
_MOST_ROUNDS = 30


@dataclass
class _Found:
    """One combination's accuracy, None if unbounded, and the solve that gave it."""

    bound: fmpq | None
    verified: bool = True
    proven: bool = True
    solution: Any = None
    deciding: Sequence[Any] = ()


def accuracy(
    question: Question, weights: Rationals, names: Sequence[str], deadline: Deadline
) -> PlanAccuracy:
    found = _unrefined(question, weights, deadline)
    if found and isinstance(question.band, QuadraticBand):
        question = _refine(question, weights, found, deadline)
    deciding = sorted({row for each in found for row in each.deciding})
    band = question.band
    solvers = {each.solution.solver for each in found if each.solution is not None}
    values = [math.inf if each.bound is None else round_up(each.bound) for each in found]
    return PlanAccuracy(
        names=tuple(names),
        accuracy=np.array(values if found else [math.nan] * len(names)),
        consistent=bool(found),
        verified=all(each.verified for each in found),
        proven=all(each.proven for each in found),
        solver=CLOSED_FORM if question.by_closed_form else ", ".join(sorted(solvers)),
        points=band.points.floats[deciding] if isinstance(band, PointBand) else None,
        exact=tuple(None if each.bound is None else fraction(each.bound) for each in found),
        _question=question,
    )


def _by_model(question: Question, weights: Rationals, deadline: Deadline) -> list[_Found]:
    """The larger of each combination's two extremes; nothing if the model is infeasible."""
    model, found = question.model.copy(), []
    # Without additions the set is symmetric about zero.
    signs = (1, -1) if question.extended else (1,)
    for row in weights:
        if deadline.passed:
            found.append(_Found(None, verified=False, proven=False))
            continue
        ends = []
        for sign in signs:
            model.maximize(ExactArray.from_rationals(row * sign) @ question.deviations)
            ends.append(model.solve(solver=question.solver, time_limit=deadline))
            if ends[-1].stop is Stop.INFEASIBLE:
                if question.extended:
                    return []
                raise SolverError(f"{ends[-1].solver} lost the plan's scale: it finds no solution")
        found.append(_larger(ends))
    return found


def _larger(ends: list[Optimum]) -> _Found:
    bound = None
    if all(math.isfinite(end.bound) for end in ends):
        bound = max(rational(max(end.bound, 0) if end.exact is None else end.exact) for end in ends)
    # Only a checked ray shows that a quantity is undetermined.
    settled = all(
        (end.stop is Stop.OPTIMAL and end.quality is not Quality.INACCURATE)
        or (end.stop is Stop.UNBOUNDED and end.verified)
        for end in ends
    )
    rows = [member.index for end in ends for member in end.deciding if member.name == WITHIN]
    verified = all(end.verified for end in ends)
    return _Found(bound, verified, settled, max(ends, key=lambda end: end.bound), rows)


def _refine(
    question: Question, weights: Rationals, found: list[_Found], deadline: Deadline
) -> Question:
    """Add points until a member of the true set comes within the gap of each bound in `found`.

    Every bound holds all along, as the accuracy of measuring at the points so far.
    """
    band = question.band
    assert isinstance(band, QuadraticBand)
    attained = np.full(len(weights), fmpq(0), dtype=object)
    if not question.extended:
        for member in band.simple_members():
            attained = np.maximum(attained, abs(weights @ member))

    def unfinished(indices: Sequence[int]) -> list[int]:
        bounds = ((index, found[index].bound) for index in indices)
        return [i for i, bound in bounds if bound is not None and attained[i] < bound * (1 - _GAP)]

    waiting = unfinished(range(len(weights)))
    for _ in range(_MOST_ROUNDS):
        points = []
        for index in waiting:
            if deadline.passed or not found[index].proven:
                continue
            member = _deviations(found[index].solution, question)
            sides = band.both_sides(member, question.solver, deadline)
            points += [side.point for side in sides if side.attained > 0]
            shrinking = band.shrinking(max(side.bound for side in sides))
            # Shrinking towards zero may break what the user added, unless it is next to nothing.
            if not question.extended or shrinking >= 1 - _GAP:
                attained = np.maximum(attained, abs(weights @ member) * shrinking)
        waiting = unfinished(waiting)
        grown = band.with_points(points) if waiting and not deadline.passed else None
        if grown is None:
            break
        band, question = grown, question.with_band(grown)
        better = _by_model(question, weights[waiting], deadline)
        if not better:
            found.clear()
            return question
        for index, each in zip(waiting, better, strict=True):
            found[index] = each if each.proven else found[index]
        waiting = unfinished(waiting)
    for index in waiting:
        found[index].proven = False
    return question


def _deviations(solution: Any, question: Question) -> Rationals:
    if solution.verified:
        return np.array([*map(rational, solution.exact_value(question.deviations))])
    return np.array([*map(binary, solution.value(question.deviations))])


def predictions_along(question: Question, rows: ExactArray) -> list[float]:
    """Accuracies for a plot, from the question's points as they are; NaN where there is none."""
    found = _unrefined(question, rows.exact(), Deadline())
    values = [math.nan if each.bound is None else round_up(each.bound) for each in found]
    return values or [math.nan] * len(rows)


def _unrefined(question: Question, weights: Rationals, deadline: Deadline) -> list[_Found]:
    if isinstance(question.band, RegionBand) and question.by_closed_form:
        return [_Found(question.band.closed_form(row)) for row in weights]
    return _by_model(question, weights, deadline)
