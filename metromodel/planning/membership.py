"""Whether given deviations of the coefficients could go unseen by the measurements."""

from __future__ import annotations

import math

from metromodel.model import Model
from metromodel.planning.question import Question
from metromodel.planning.results import PlanMembership
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.exact_array import ExactArray, Rationals
from metromodel_solvers.rationals import rational, round_up


def membership(question: Question, deviations: Rationals, deadline: Deadline) -> PlanMembership:
    given = ExactArray.from_rationals(deviations)
    within: bool | None
    found = question.band.excess(deviations, question.solver, deadline)
    if found is None:
        within, excess, verified = _by_model(question, given, deadline)
        point = None
    else:
        within = True if found.bound <= 0 else False if found.attained > 0 else None
        excess, verified = round_up(found.bound), within is not None
        point = ExactArray.from_rationals(found.point).floats
    if question.extended and within is not False:
        model = question.without_band()
        model.add(question.deviations.between(given, given), name="given_deviations")
        ends = model.bounds(question.deviations[:1], solver=question.solver, time_limit=deadline)
        within = within if ends.consistent else ends.consistent
        verified = ends.verified and (verified or within is False)
    return PlanMembership(within, excess, point, verified, given.floats, question)


def _by_model(
    question: Question, given: ExactArray, deadline: Deadline
) -> tuple[bool | None, float, bool]:
    """The least slack on the tolerance that lets the deviations in."""
    model = Model("excess")
    deviations = model.add_variables("deviations", len(given))
    scale, slack = (
        model.add_variables("scale", (), lower=1, upper=1),
        model.add_variables("excess", ()),
    )
    model.add(deviations.between(given, given), name="given_deviations")
    question.band.add_to(model, deviations, scale, slack)
    model.minimize(slack)
    solved = model.solve(solver=question.solver, time_limit=deadline)
    if solved.stop.value != "optimal" or solved.objective is None:
        return None, math.inf, False
    excess = solved.objective if solved.exact is None else round_up(rational(solved.exact))
    return excess <= 0, excess, solved.verified
