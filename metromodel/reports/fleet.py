"""A fit for each instrument: one line each in words, in JSON and in a spreadsheet."""

from __future__ import annotations

import math
import sys
from typing import Any

from metromodel.fitting.fleet import Fleet
from metromodel.reports.digits import interval, up
from metromodel.reports.fitting.parts import counted, rows_named
from metromodel.reports.summary import Grid, Summary

Member = dict[str, Any]


def to_json(result: Fleet) -> dict[str, Any]:
    return {"by": result.column, "consistent": result.consistent, "fits": list(result.members)}


def summarize(result: Fleet) -> Summary:
    names, lines = quantity_names(result), []
    for member in result.members:
        found = intervals_of(member)
        cells = [" to ".join(interval(*found[name])) if name in found else "" for name in names]
        factor = member.get("minimal_error", {}).get("factor")
        level = "" if factor is None else up(factor)
        lines.append([member["label"], str(member.get("rows", "")), *cells, level, _remark(member)])
    inconsistent = sum(member.get("consistent") is False for member in result.members)
    title = f"{counted(len(lines), 'fit')} by {result.column}"
    title += f", {inconsistent} inconsistent" if inconsistent else ""
    title += f", {len(result.failures)} failed" if result.failures else ""
    guarantee = (
        "The error level is the least bound that the data allow; the true one may be larger."
    )
    if _has_bounds(result):
        guarantee = (
            "Unless a remark says otherwise, each interval is verified in exact arithmetic, and is "
            "guaranteed if the dependence has this form and every row used is within its bound. "
            "The error factor is the least multiple of the stated bounds that the data allow."
        )
    header = [result.column, "rows", *(with_unit(result, name) for name in names)]
    solvers = dict.fromkeys(member["solver"] for member in result.members if "solver" in member)
    grid = Grid([*header, _level_name(result), "remark"], lines)
    return Summary(title, [grid], guarantee, ", ".join(solvers))


def spreadsheet_rows(result: Fleet) -> list[dict[str, Any]]:
    names, level, rows = quantity_names(result), _level_name(result), []
    for member in result.members:
        row = {key: member.get(key) for key in ("label", "rows", "consistent", "verified")}
        found = intervals_of(member)
        for name in names:
            row[f"{name} lower"], row[f"{name} upper"] = found.get(name, (None, None))
        row[level] = member.get("minimal_error", {}).get("factor")
        rows.append(row | {"remark": _remark(member, most=sys.maxsize)})
    return rows


def quantity_names(result: Fleet) -> list[str]:
    return list(dict.fromkeys(name for member in result.members for name in intervals_of(member)))


def with_unit(result: Fleet, name: str) -> str:
    entries = (entry for member in result.members for entry in member.get("coefficients", []))
    unit = next((entry["unit"] for entry in entries if entry["name"] == name), "")
    return f"{name} ({unit})" if unit else name


def intervals_of(member: Member) -> dict[str, tuple[float, float]]:
    """By name; those of the largest subsample if outliers were asked for, and none with no fit."""
    shown = member.get("largest_subsample", {}).get("estimate") or member
    if shown.get("consistent") is False:
        return {}
    entries = {each["name"]: each for each in shown.get("coefficients", [])}
    entries |= {each["name"]: each for each in shown.get("combinations", [])}
    entries |= {f"y at {each['x']}": each for each in shown.get("tube", [])}
    for inverse in shown.get("inverse", []):
        for count, each in enumerate(inverse["intervals"], 1):
            entries[f"x for {inverse['reading']}" + (f", part {count}" * (count > 1))] = each
    return {
        name: (_or(each["lower"], -math.inf), _or(each["upper"], math.inf))
        for name, each in entries.items()
    }


def _remark(member: Member, most: int = 12) -> str:
    if "reason" in member:
        return f"failed: {member['reason']}"
    largest = member.get("largest_subsample") or {}
    shown = largest.get("estimate") or member
    words = [] if member["verified"] and shown["verified"] else ["not verified"]
    if shown is not member:
        outliers = rows_named([row - 1 for row in largest["outliers"]], most)
        words.append(f"inconsistent; intervals without {outliers}")
        if not largest["proven"]:
            words.append(f"stopped early: up to {largest['bound']} rows may be consistent")
        elif not largest["unique"]:
            words.append(f"other outliers {'may ' * (largest['unique'] is None)}do as well")
    elif member["consistent"] is False:
        rows = [each - 1 for each in member["conflict"] if isinstance(each, int)]
        causes = [rows_named(rows, most)] * bool(rows) + member["conflict"][len(rows) :]
        words.append(f"inconsistent: {'; '.join(causes)}")
    return "; ".join(words)


def _has_bounds(result: Fleet) -> bool:
    return any("coefficients" in member for member in result.members)


def _level_name(result: Fleet) -> str:
    return "error factor" if _has_bounds(result) else "error level"


def _or(value: float | None, missing: float) -> float:
    return missing if value is None else value
