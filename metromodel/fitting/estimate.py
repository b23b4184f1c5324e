"""Several questions of one fit under one time limit, gathered into one result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import TYPE_CHECKING, Any

from metromodel.fitting.results import Estimate
from metromodel_solvers.deadline import Deadline, TimeLimit
from metromodel_solvers.errors import InputError
from metromodel_solvers.registry import SolverChoice

if TYPE_CHECKING:
    from metromodel.fitting.problem import Fit


@dataclass(frozen=True)
class Questions:
    """What is asked beyond the bounds. `subsamples` counts the largest one too."""

    at: Any = None
    readings: Sequence[Any] = ()
    reading_error: Any = None
    combinations: Sequence[str] = ()
    pair: tuple[int, int] | None = None
    overlaps: bool = False
    outliers: bool = False
    subsamples: int = 0
    # The values of `at` as they were typed, which for dates is the only readable form.
    at_texts: tuple[str, ...] = ()


def gather_estimate(
    fit: Fit, questions: Questions, solver: SolverChoice, time_limit: TimeLimit
) -> Estimate:
    how: dict[str, Any] = {"solver": solver, "time_limit": Deadline(time_limit)}
    region = fit._region.snapshot()
    if not fit._stated:
        if questions.at is not None or any(vars(questions).values()):
            fit._require_error()
        return Estimate(region, None, fit.minimal_error(**how), fit.least_squares(**how))
    is_constant = region.sample.dependence.is_constant
    if questions.overlaps and not is_constant:
        raise InputError("overlaps in pairs settle only a constant")
    bounds = fit.bounds(**how)
    pair = questions.pair or ((0, 1) if len(fit.names) == 2 else None)
    estimate = Estimate(
        region,
        bounds,
        fit.minimal_error(**how),
        fit.least_squares(**how),
        fit.polygon(*pair, **how) if pair and bounds.consistent else None,
        None if questions.at is None else fit.tube(questions.at, **how),
        tuple(fit.inverse(each, questions.reading_error, **how) for each in questions.readings),
        fit.bounds(list(questions.combinations), **how) if questions.combinations else None,
        fit.overlaps() if is_constant else None,
        _show_polygon=questions.pair is not None,
        _show_table=questions.overlaps,
        _x_texts=questions.at_texts,
    )
    if questions.subsamples > 1:
        largest, *others = islice(fit.subsamples(**how), questions.subsamples)
    elif questions.outliers or questions.subsamples:
        largest, others = fit.largest_subsample(**how), []
    else:
        return estimate
    within = None
    if largest.fit is not None and len(largest.outliers):
        # The search may have used all the time, and its result is of no use without these.
        plain = replace(questions, outliers=False, subsamples=0, overlaps=False)
        within = gather_estimate(largest.fit, plain, solver, time_limit)
    others = [each for each in others if each.size]
    return replace(
        estimate, largest_subsample=largest, on_subsample=within, other_subsamples=tuple(others)
    )
