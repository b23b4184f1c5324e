"""The results of a fit as summaries: the answer first, then what to try, then the guarantee."""

from __future__ import annotations

from functools import singledispatch
from typing import Any

from metromodel.fitting.results import (
    Estimate,
    FitBounds,
    FitResult,
    Inverse,
    LeastSquares,
    MinimalError,
    Overlaps,
    Polygon,
    Subsample,
    Tube,
)
from metromodel.reports.fitting import parts as say
from metromodel.reports.fitting.parts import Parts, counted
from metromodel.reports.summary import Summary, listed

_PREMISE = "if the dependence has this form and every error is within its bound"
_UNVERIFIED = "Not verified: this rests on the solver's tolerance, or on a search that ended early."
_NEXT_STEPS = (
    "Try next: check those rows for a slip; find the outliers (--outliers, or largest_subsample); "
    "or fit {}with a larger error bound."
)


@singledispatch
def summarize(result: Any) -> Summary:
    raise TypeError(f"{result!r} is no result of a fit")


@summarize.register
def _bounds(result: FitBounds) -> Summary:
    guarantee = _guarantee(result.verified, result.consistent)
    parts = say.bounds_parts(result) + _advice(result)
    return Summary(_title(result, result.consistent), parts, guarantee, _solver(result))


@summarize.register
def _polygon(result: Polygon) -> Summary:
    exact = f"The vertices are exact, and are shown rounded. The truth lies inside, {_PREMISE}."
    guarantee = _UNVERIFIED if not result.verified else "" if result.kind == "empty" else exact
    return Summary(_title(result), say.polygon_parts(result), guarantee)


@summarize.register
def _tube(result: Tube) -> Summary:
    guarantee = _guarantee(result.verified, result.consistent)
    return Summary(_title(result, result.consistent), say.tube_parts(result), guarantee)


@summarize.register
def _inverse(result: Inverse) -> Summary:
    guarantee = _guarantee(result.verified, result.consistent)
    return Summary(_title(result, result.consistent), say.inverse_parts(result), guarantee)


@summarize.register
def _minimal_error(result: MinimalError) -> Summary:
    title = _title(result, stated=result._stated)
    return Summary(title, say.minimal_error_parts(result, True), _level_guarantee(result))


@summarize.register
def _least_squares(result: LeastSquares) -> Summary:
    words = "Least squares guarantees nothing; it is here for comparison."
    return Summary(_title(result, stated=False), say.least_squares_parts(result, True), words)


@summarize.register
def _subsample(result: Subsample) -> Summary:
    return Summary(_title(result), say.subsample_parts(result), _subsample_guarantee(result))


@summarize.register
def _overlaps(result: Overlaps) -> Summary:
    parts = say.overlaps_parts(result, len(result._region.sample) <= 80)
    return Summary(_title(result), parts or ["There is no single outlier."], "Compared exactly.")


@summarize.register
def _estimate(result: Estimate) -> Summary:
    level, bounds = result.minimal_error, result.bounds
    if bounds is None:
        parts = say.minimal_error_parts(level, True)
        parts += say.least_squares_parts(result.least_squares, True)
        parts.append("State the instrument's error bound (--error) to get guaranteed intervals.")
        return Summary(_title(result, stated=False), parts, _level_guarantee(level))
    parts = _findings(result)
    guarantee = _guarantee(result._verified, result.consistent)
    guarantee += " Least squares guarantees nothing." if result.consistent else ""
    if result.largest_subsample is None:
        parts += _advice(bounds)
    else:
        parts += say.subsample_parts(result.largest_subsample)
    if result.largest_subsample is not None and (within := result.on_subsample) is not None:
        parts += ["On that subsample alone:", *_findings(within)]
        guarantee += " " + _subsample_guarantee(result.largest_subsample)
        if within.bounds is None or not within.bounds.verified:
            guarantee += " The bounds on it are not verified."
    if result.other_subsamples:
        parts += say.others_parts(result.other_subsamples)
    return Summary(_title(result, result.consistent), parts, guarantee, _solver(bounds))


def _findings(result: Estimate) -> Parts:
    assert result.bounds is not None
    parts = say.bounds_parts(result.bounds, result.least_squares)
    remarks = say.minimal_error_parts(result.minimal_error, False)
    if result.consistent is not False:
        parts += say.bounds_parts(result.combinations)[:1] if result.combinations else []
        parts += say.tube_parts(result.tube, result._x_texts) if result.tube else []
        parts += [part for each in result.inverses for part in say.inverse_parts(each)]
        remarks += say.least_squares_parts(result.least_squares, False)
        if result.polygon is not None:
            outline = say.polygon_parts(result.polygon)
            shown = result._show_polygon
            parts, remarks = (parts + outline, remarks) if shown else (parts, outline[:1] + remarks)
    parts.append("\n".join(map(str, remarks)))
    if result.overlaps is not None:
        parts += say.overlaps_parts(result.overlaps, result._show_table)
    return parts


def _advice(bounds: FitBounds) -> Parts:
    if bounds.consistent is not False:
        return []
    if not bounds.conflict:
        return ["Try next: remove the added integers or cones, which hide where the conflict is."]
    if not bounds.conflict_rows:
        return ["Try next: loosen or remove one of those constraints."]
    curved = len(bounds._region.sample.dependence.regressors) == 1
    return [_NEXT_STEPS.format("a higher degree, or " if curved else "")]


def _title(result: FitResult, consistent: bool | None = True, stated: bool = True) -> str:
    sample = result._region.sample
    dependence = sample.dependence
    x = listed([label.name for label in dependence.regressors], 6)
    if dependence.is_constant:
        form = "a constant"
    elif dependence.degree > 1:
        form = f"a polynomial of degree {dependence.degree} in {x}"
    else:
        form = f"a line in {x}" if len(dependence.regressors) == 1 else f"linear in {x}"
    form += "" if dependence.intercept else " through the origin"
    words = f"{dependence.y.name} as {form}, from {counted(len(sample), 'row')}"
    if stated:
        words += f" with error {sample.error}" + (" and errors in x" if sample.uncertain else "")
    return f"Inconsistent: {words}" if consistent is False else words


def _guarantee(verified: bool, consistent: bool | None) -> str:
    if not verified:
        return _UNVERIFIED
    if consistent is False:
        return "The contradiction is verified in exact arithmetic."
    return f"Verified in exact arithmetic and rounded outward: guaranteed {_PREMISE}."


def _level_guarantee(result: MinimalError) -> str:
    if not result.verified:
        return _UNVERIFIED
    return "The level is verified and rounded up. The true errors may well be larger than that."


def _subsample_guarantee(result: Subsample) -> str:
    proof = "in exact arithmetic" if result.verified else "within the solver's tolerance"
    start = f"The subsample's size is proved {proof}. " if result.proven else ""
    return start + "Bounds on a subsample hold only if the rows it keeps are all sound."


def _solver(bounds: FitBounds) -> str:
    return bounds.solver + (f", then exact, because {bounds.fallback}" if bounds.fallback else "")
