"""A fit for each instrument: one line each in words, in JSON and in a spreadsheet."""

from __future__ import annotations

import math
from typing import Any

from metromodel.fitting.fleet import Fleet
from metromodel.reports.digits import interval, up
from metromodel.reports.fitting.parts import counted
from metromodel.reports.summary import Grid, Summary, listed

Member = dict[str, Any]


def to_json(result: Fleet) -> dict[str, Any]:
    return {"by": result.column, "consistent": result.consistent, "fits": list(result.members)}


def summarize(result: Fleet) -> Summary:
    names = coefficient_names(result)
    header = [result.column, "rows", *names, "error factor", "remark"]
    lines = []
    for member in result.members:
        cells = [" to ".join(interval(*ends)) for ends in intervals_of(member)] or [""] * len(names)
        factor = member.get("minimal_error", {}).get("factor")
        level = "" if factor is None else up(factor)
        lines.append([member["label"], str(member.get("rows", "")), *cells, level, remark(member)])
    inconsistent = sum(member.get("consistent") is False for member in result.members)
    title = f"{counted(len(lines), 'fit')} by {result.column}: {inconsistent} inconsistent"
    title += f", {len(result.failures)} failed" if result.failures else ""
    guarantee = (
        "Unless a remark says otherwise, each interval is verified in exact arithmetic, and is "
        "guaranteed if the dependence has this form and every error is within its bound. "
        "The error factor is the least multiple of the stated bounds that the data allow."
    )
    return Summary(title, [Grid(header, lines)], guarantee)


def spreadsheet_rows(result: Fleet) -> list[dict[str, Any]]:
    names, rows = coefficient_names(result), []
    for member in result.members:
        row = {"label": member["label"], "rows": member.get("rows")}
        row |= {key: member.get(key) for key in ("consistent", "verified")}
        ends = intervals_of(member) or [(None, None)] * len(names)
        for name, (lower, upper) in zip(names, ends, strict=True):
            row |= {f"{name} lower": lower, f"{name} upper": upper}
        factor = member.get("minimal_error", {}).get("factor")
        rows.append(row | {"error factor": factor, "remark": remark(member)})
    return rows


def coefficient_names(result: Fleet) -> list[str]:
    lists = (member.get("coefficients") for member in result.members)
    return [entry["name"] for entry in next(filter(None, lists), [])]


def intervals_of(member: Member) -> list[tuple[Any, Any]]:
    """Those of the largest subsample, if outliers were asked for; none if there is no fit."""
    shown = member.get("largest_subsample", {}).get("estimate") or member
    if shown.get("consistent") is False:
        return []
    return [
        (_or(entry["lower"], -math.inf), _or(entry["upper"], math.inf))
        for entry in shown.get("coefficients", [])
    ]


def remark(member: Member) -> str:
    if "reason" in member:
        return f"failed: {member['reason']}"
    words = [] if member["verified"] else ["not verified"]
    if (largest := member.get("largest_subsample")) and largest["estimate"]:
        words.append(f"inconsistent; without rows {listed(largest['outliers'])}")
        words += [] if largest["unique"] else ["other choices may do as well"]
    elif member["consistent"] is False:
        rows = [f"row {row}" for row in member["conflict"]["rows"]]
        words.append(f"inconsistent: {listed([*rows, *member['conflict']['constraints']])}")
    return "; ".join(words)


def _or(value: float | None, missing: float) -> float:
    return missing if value is None else value
