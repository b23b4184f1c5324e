"""A propagated range or sigma, in words and as JSON."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from metromodel.propagation.budget import BudgetLine
from metromodel.propagation.direct.results import (
    PropagatedBounds,
    PropagatedSigma,
    Range,
    SecondOrderTerm,
)
from metromodel.reports.digits import interval, near
from metromodel.reports.summary import Grid, Summary

_MOST_LINES, _MOST_TERMS = 30, 6
# A second-order term is shown if it is at least this part of the whole spread.
_LEAST_TERM = 0.01


def summarize(result: PropagatedBounds | PropagatedSigma) -> Summary:
    if isinstance(result, PropagatedSigma):
        return _sigma_summary(result)
    ranges = named_ranges(result)
    parts: list[str | Grid] = [_answer(result)]
    if ranges:
        rows = [
            (name, *interval(*ends, digits=4), _MEANINGS[name]) for name, ends in ranges.items()
        ]
        parts.append(Grid(("range", "lower", "upper", ""), rows))
    parts += [*_budget(result, "error", "share of the linear range"), *result.warnings]
    return Summary(f"Range of {label(result)}", parts, _guarantee(result))


def to_json(result: PropagatedBounds | PropagatedSigma) -> dict[str, Any]:
    is_sigma = isinstance(result, PropagatedSigma)
    common = {
        "budget": [_line(line, "sigma" if is_sigma else "error") for line in result.budget],
        "second_order": [asdict(term) for term in result.second_order],
        "warnings": result.warnings,
    }
    head = {"function": result.function, "value": result.value}
    if isinstance(result, PropagatedSigma):
        figures = ("sigma", "sigma_second_order", "mean_second_order")
        return head | {key: getattr(result, key) for key in figures} | common
    return {
        **head,
        **{key: getattr(result, key) for key in ("lower", "upper", "verified", "proven")},
        **{key: _ends(getattr(result, key)) for key in _MEANINGS},
        "at_lower": result.at_lower,
        "at_upper": result.at_upper,
        "singularity": result.singularity and asdict(result.singularity),
        **common,
    }


_MEANINGS = {
    "linear": "of the tangent plane",
    "quadratic": "of the Taylor quadratic",
    "guaranteed": "holds every possible value",
    "attained": "values that do occur",
}


def named_ranges(result: PropagatedBounds) -> dict[str, Range]:
    """The finite ranges worth showing; what is attained adds nothing to a proven range."""
    names = [name for name in _MEANINGS if name != "attained" or not result.proven]
    ranges = {name: getattr(result, name) for name in names}
    return {name: ends for name, ends in ranges.items() if ends and all(map(math.isfinite, ends))}


def label(result: PropagatedBounds | PropagatedSigma, most: int = 80) -> str:
    text = " ".join(result.function.split())
    return text if len(text) <= most else text[: most - 3] + "..."


def notable_terms(result: PropagatedBounds | PropagatedSigma) -> list[SecondOrderTerm]:
    entries: list[Any] = [*result.budget, *result.second_order[:1]]
    largest = max((entry.contribution for entry in entries), default=0.0)
    terms = result.second_order[:_MOST_TERMS]
    return [term for term in terms if term.contribution >= _LEAST_TERM * largest]


def term_name(term: SecondOrderTerm) -> str:
    first, second = term.names
    return f"{first}²" if first == second else f"{first} × {second}"


def by_size(budget: Sequence[BudgetLine]) -> list[BudgetLine]:
    return sorted(budget, key=lambda line: -line.contribution)


def _answer(result: PropagatedBounds) -> str:
    fault = result.singularity
    if fault and not math.isfinite(result.upper - result.lower):
        return (
            f"There is no range to give: {fault}, within the errors of the inputs. "
            f"The value at the measured inputs is {near(result.value)}."
        )
    lower, upper = interval(result.lower, result.upper)
    verb = "lies between" if result.guaranteed else "lies roughly between"
    value = near(result.value, result.upper - result.lower)
    return f"The true value {verb} {lower} and {upper}. At the measured inputs it is {value}."


def _guarantee(result: PropagatedBounds) -> str:
    if result.guaranteed is None:
        return (
            "This range is an approximation, not a guarantee: the function can only be called, "
            "so nothing is known of it between the points that were tried."
        )
    if result.singularity and math.isfinite(result.upper - result.lower):
        return f"The range holds wherever the formula is defined, but {result.singularity}."
    if result.singularity:
        return "Nothing is guaranteed. The linear and quadratic ranges do not see the fault."
    if not all(map(math.isfinite, result.guaranteed)):
        return "The formula is defined throughout, but its bound passes the largest float."
    tightness = (
        "Both ends are attained, to 1e-7 of the width."
        if result.proven
        else "The true ends lie between it and the attained values; a longer time limit narrows it."
    )
    others = " The linear and quadratic ranges are approximations." if result.linear else ""
    return (
        "The guaranteed range holds if each input is within its error, whatever the rounding. "
        f"{tightness}{others}"
    )


def _sigma_summary(result: PropagatedSigma) -> Summary:
    second, mean = result.sigma_second_order, result.mean_second_order
    spread = max(result.sigma, second or 0.0)
    value = near(result.value, spread)
    answer = f"The value is {value}, with a sigma of {near(result.sigma, spread)} to first order"
    if second is not None and mean is not None:
        answer += f" and {near(second, spread)} to second order"
        if near(mean, spread) != value:
            answer += f". The second order moves its mean to {near(mean, spread)}"
        if second > 1.05 * result.sigma:
            answer += ". The first order understates the spread here; use the second"
    parts = [answer + ".", *_budget(result, "sigma", "share of the variance")]
    names = [line.name for line in result.budget]
    pairs = [
        (f"{names[row]}, {names[column]}", near(float(result.correlation[row, column])))
        for row, column in np.argwhere(np.triu(result.correlation, 1))
    ]
    if pairs:
        caption = _first_of(len(pairs), "Correlations")
        parts.append(Grid(("inputs", "correlation"), pairs[:_MOST_LINES], caption))
    guarantee = "A sigma is no bound: it is that of the tangent plane" + (
        "." if second is None else ", or of the Taylor quadratic with normal inputs."
    )
    return Summary(f"Sigma of {label(result)}", [*parts, *result.warnings], guarantee)


def _budget(
    result: PropagatedBounds | PropagatedSigma, spread: str, share: str
) -> list[str | Grid]:
    rows = [
        (
            line.name,
            near(line.value, 0),
            _short(line.spread, 4),
            _short(line.sensitivity, 4),
            _short(line.contribution, 3),
            f"{line.share:.1%}",
        )
        for line in by_size(result.budget)[:_MOST_LINES]
    ]
    header = ("input", "value", spread, "sensitivity", "contribution", share)
    terms = [(term_name(term), _short(term.contribution, 3)) for term in notable_terms(result)]
    grids = [
        Grid(header, rows, _first_of(len(result.budget), "Budget")),
        Grid(("errors of", "contribution"), terms, "The largest second-order terms:"),
    ]
    return [grid for grid in grids if grid.rows]


def _short(value: float, digits: int) -> str:
    return near(float(f"{value:.{digits}g}"))


def _first_of(count: int, caption: str) -> str:
    return caption + (f" ({_MOST_LINES} of {count}):" if count > _MOST_LINES else ":")


def _line(line: BudgetLine, spread: str) -> dict[str, Any]:
    return {spread if key == "spread" else key: value for key, value in asdict(line).items()}


def _ends(ends: Range | None) -> dict[str, float] | None:
    return ends and ends._asdict()
