"""The results of a fit as JSON. Rows count from 1."""

from __future__ import annotations

from collections.abc import Sequence
from functools import singledispatch
from typing import Any

import numpy as np

from metromodel.fitting.region import measured_rows
from metromodel.fitting.results import (
    Estimate,
    FitBounds,
    Inverse,
    LeastSquares,
    MinimalError,
    Overlaps,
    Polygon,
    Subsample,
    Tube,
)
from metromodel.fitting.statement import MEASUREMENTS
from metromodel.model import Member

Json = dict[str, Any]
# A longer list would be the data again, and `Fit` has it.
MOST_DEVIATIONS = 10_000


def rows_and_names(members: Sequence[Member]) -> tuple[list[int], list[str]]:
    """The rows of the data, from 0, and the names of the other constraints."""
    others = [member.name for member in members if member.name != MEASUREMENTS]
    return measured_rows(members), list(dict.fromkeys(others))


def members_json(members: Sequence[Member]) -> list[int | str]:
    rows, names = rows_and_names(members)
    return [*(row + 1 for row in rows), *names]


@singledispatch
def to_json(result: Any) -> Json:
    raise TypeError(f"{result!r} is no result of a fit")


@to_json.register
def _bounds(result: FitBounds) -> Json:
    columns = {
        "name": result.names,
        "lower": np.ravel(result.lower),
        "upper": np.ravel(result.upper),
        "centre": np.ravel(result.centre),
        "half_width": np.ravel(result.half_width),
        "deciding_lower": map(members_json, result.deciding_lower),
        "deciding_upper": map(members_json, result.deciding_upper),
    }
    if result._of_coefficients:
        columns["unit"] = result._region.sample.dependence.units
    entries = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return {
        "consistent": result.consistent,
        "verified": result.verified,
        "coefficients" if result._of_coefficients else "combinations": entries,
        "conflict": members_json(result.conflict),
        "stop": result.stop,
        "solver": result.solver,
        "fallback": result.fallback,
    }


@to_json.register
def _polygon(result: Polygon) -> Json:
    plain = {key: getattr(result, key) for key in ("names", "kind", "vertices", "rays", "verified")}
    return plain | {"parts": [_polygon(part) for part in result.parts]}


@to_json.register
def _tube(result: Tube) -> Json:
    rows = zip(result.x, result.lower, result.upper, strict=True)
    tube = [{"x": x, "lower": lower, "upper": upper} for x, lower, upper in rows]
    return {"consistent": result.consistent, "verified": result.verified, "tube": tube}


@to_json.register
def _inverse(result: Inverse) -> Json:
    intervals = [{"lower": lower, "upper": upper} for lower, upper in result.intervals]
    verdict = {"consistent": result.consistent, "verified": result.verified, "tight": result.tight}
    return {"reading": result.reading, "intervals": intervals} | verdict


@to_json.register
def _minimal_error(result: MinimalError) -> Json:
    keys = "factor", "bound", "coefficients", "proven", "verified"
    return {key: getattr(result, key) for key in keys}


@to_json.register
def _least_squares(result: LeastSquares) -> Json:
    return {key: getattr(result, key) for key in ("coefficients", "admissible", "unique")}


@to_json.register
def _subsample(result: Subsample) -> Json:
    keys = "proven", "unique", "bound", "verified"
    rest = {key: getattr(result, key) for key in keys}
    return {"size": result.size, "outliers": result.outliers + 1} | rest


@to_json.register
def _overlaps(result: Overlaps) -> Json:
    return {"single_outliers": result.single_outliers + 1, "overlaps": result.table}


@to_json.register
def _estimate(result: Estimate) -> Json:
    sample = result._region.sample
    found: Json = {"consistent": None} if result.bounds is None else _bounds(result.bounds)
    found |= {
        "verified": result._verified,
        "rows": len(sample),
        "minimal_error": _minimal_error(result.minimal_error),
        "least_squares": _least_squares(result.least_squares),
    }
    if result.polygon is not None:
        found["polygon"] = _polygon(result.polygon)
        if result.polygon.kind not in ("empty", "unfinished") and not len(result.polygon.rays):
            found["vertices"] = result.polygon.vertices
    if result.tube is not None:
        found["tube"] = _tube(result.tube)["tube"]
    if result.inverses:
        found["inverse"] = [_inverse(each) for each in result.inverses]
    if result.combinations is not None:
        found["combinations"] = _bounds(result.combinations)["combinations"]
    if result.overlaps is not None and result.bounds is not None:
        found["single_outliers"] = result.overlaps.single_outliers + 1
        if result.consistent and len(sample) <= MOST_DEVIATIONS:
            found["deviations"] = result.bounds.deviations
        if result._show_table:
            found["overlaps"] = result.overlaps.table
    if result.largest_subsample is not None:
        within = result.on_subsample and _estimate(result.on_subsample)
        found["largest_subsample"] = _subsample(result.largest_subsample) | {"estimate": within}
    if result.other_subsamples:
        found["other_subsamples"] = [_subsample(each) for each in result.other_subsamples]
    return found
