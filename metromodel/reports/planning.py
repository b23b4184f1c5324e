"""A plan's answers, in words and as JSON."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

from metromodel.planning.accuracy import CLOSED_FORM
from metromodel.planning.question import Question
from metromodel.planning.results import PlanAccuracy, PlanAnswers, PlanMembership, RequiredError
from metromodel.reports.digits import down, near, up
from metromodel.reports.summary import Grid, Summary, listed
from metromodel_solvers.rationals import fraction

Answer: TypeAlias = PlanAccuracy | RequiredError | PlanMembership
_MOST_POINTS = 30
_MISSING = {True: "undetermined", False: "no bound found"}


def summarize(result: Answer | PlanAnswers) -> Summary:
    answers = _answers(result)
    accuracies = [answer for answer in answers if isinstance(answer, PlanAccuracy)]
    parts: list[str | Grid] = [_sentence(a) for a in answers if not isinstance(a, PlanAccuracy)]
    if not all(answer.consistent for answer in accuracies):
        parts.insert(0, "The added constraints allow no deviation of the coefficients at all.")
    elif accuracies:
        parts += _accuracy_parts(accuracies)
    solvers = {answer.solver for answer in accuracies} - {"", CLOSED_FORM}
    band = question_of(result).band
    title = f"Plan for {listed(band.terms.variables, 6)}, with y to ±({band.tolerance.error})"
    if " " not in str(band.tolerance.error):
        title = title.replace(f"±({band.tolerance.error})", f"±{band.tolerance.error}")
    return Summary(title, parts, _guarantee(answers, accuracies), ", ".join(sorted(solvers)))


def to_json(result: Answer | PlanAnswers) -> dict[str, Any]:
    if isinstance(result, PlanMembership):
        return {key: getattr(result, key) for key in ("within", "excess", "point", "verified")}
    if isinstance(result, RequiredError):
        error = result.error
        parts = error and {"absolute": error.absolute.floats, "relative": error.relative.floats}
        return {key: getattr(result, key) for key in ("factor", "deciding", "verified")} | {
            "error": parts
        }
    if isinstance(result, PlanAccuracy):
        is_plain = result.names == result._question.band.terms.names
        return _accuracy_json({"coefficients" if is_plain else "combinations": result})
    keys = ("coefficients", "combinations", "predictions")
    found = _accuracy_json({key: getattr(result, key) for key in keys if getattr(result, key)})
    for key in ("required_error", "membership"):
        if getattr(result, key) is not None:
            found[key] = to_json(getattr(result, key))
    return found


def question_of(result: Answer | PlanAnswers) -> Question:
    return (result.coefficients if isinstance(result, PlanAnswers) else result)._question


def _answers(result: Answer | PlanAnswers) -> list[Answer]:
    if not isinstance(result, PlanAnswers):
        return [result]
    return [answer for answer in vars(result).values() if answer is not None]


def _accuracy_json(accuracies: dict[str, PlanAccuracy]) -> dict[str, Any]:
    results = list(accuracies.values())
    lists = {
        key: [{"name": n, "accuracy": a} for n, a in zip(r.names, r.accuracy.tolist(), strict=True)]
        for key, r in accuracies.items()
    }
    flags = {k: all(getattr(r, k) for r in results) for k in ("consistent", "verified", "proven")}
    return {**lists, **flags, "solver": results[0].solver, "points": _points(results)}


def _points(accuracies: list[PlanAccuracy]) -> list[tuple[float, ...]] | None:
    lists = [result.points.tolist() for result in accuracies if result.points is not None]
    return sorted({tuple(point) for points in lists for point in points}) if lists else None


def _accuracy_parts(accuracies: list[PlanAccuracy]) -> list[str | Grid]:
    band = accuracies[0]._question.band
    rows = [
        (name, _MISSING[result.proven] if exact is None else f"±{up(exact, 4)}")
        for result in accuracies
        for name, exact in zip(result.names, result.exact, strict=True)
    ]
    points = _points(accuracies)
    if band.kind == "ellipsoid":
        where = "all over the surface of the ellipsoid"
    elif points is not None:
        where = "at the listed points" if band.kind == "points" else "at the points below"
    else:
        where = "at the corners of the box"
    if getattr(band, "crosses_zero", False):
        if len(band.terms.variables) == 1:
            where = "at the ends of the range, and where y is zero,"
        elif band.kind == "box":
            where += ", and where y is zero on its edges,"
    parts: list[str | Grid] = [Grid(("quantity", "accuracy"), rows, f"Measuring {where} gives:")]
    if points:
        more = f" (the first {_MOST_POINTS} of {len(points)})" if len(points) > _MOST_POINTS else ""
        cells = [[near(value, 0) for value in point] for point in points[:_MOST_POINTS]]
        parts.append(Grid(band.terms.variables, cells, f"These points are enough for that{more}:"))
    return parts


def _sentence(answer: RequiredError | PlanMembership) -> str:
    if isinstance(answer, PlanMembership):
        return _membership_sentence(answer)
    if answer.factor == math.inf:
        return "Any instrument gives the wanted accuracy."
    if answer.error is None or answer.exact is None:
        return f"No instrument is shown to give the wanted accuracy of {answer.deciding} here."
    error = answer.error
    if error.absolute.size > 1 or error.relative.size > 1:
        needed = f"{down(answer.exact, 4)} times the stated error bounds"
    else:
        absolute, relative = fraction(error.absolute.item()), fraction(error.relative.item())
        words = [down(absolute, 4)] if absolute else []
        words += [f"{down(relative * 100, 4)}%" + " of true" * error.of_true] if relative else []
        needed = f"an error bound of {' + '.join(words)}"
    return f"The wanted accuracy needs {needed} or less; {answer.deciding} decides that."


def _membership_sentence(answer: PlanMembership) -> str:
    if answer.within is None:
        return "It was not settled in time whether the deviations are within the uncertainty."
    place = ""
    if answer.point is not None:
        pairs = zip(answer._question.band.terms.variables, answer.point.tolist(), strict=True)
        place = " at " + ", ".join(f"{name} = {near(value)}" for name, value in pairs)
    if answer.within:
        spare = near(0.0 - answer.excess)
        return f"The deviations are within the possible uncertainty, with {spare} to spare{place}."
    cause = "they break an added constraint"
    if answer.excess > 0:
        cause = f"they change y by up to {near(answer.excess)} more than its error{place}"
    return f"The deviations are not within the possible uncertainty: {cause}."


def _guarantee(answers: list[Answer], accuracies: list[PlanAccuracy]) -> str:
    sentences = []
    if accuracies:
        sentences.append(
            "An accuracy is the greatest half-width that the interval can have, whatever the "
            "readings. The truth can lie at one end of it."
        )
    if question_of(answers[0]).band.tolerance.nominal is not None:
        sentences.append("The relative error is taken at the nominal y.")
    if not all(answer.proven for answer in accuracies):
        sentences.append("The search stopped early, so better accuracies may be possible.")
    sentences.append(
        "The figures were checked in exact arithmetic."
        if all(answer.verified for answer in answers)
        else "The figures are not verified: they rest on a solver's tolerance, or time ran out."
    )
    return " ".join(sentences)
