"""A back-calculated quantity in words and as JSON."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from metromodel.propagation.budget import Budget
from metromodel.propagation.indirect import Estimate, IndirectBounds, IndirectSigma
from metromodel.reports.digits import interval, near, up
from metromodel.reports.summary import Grid, Summary, listed

_MOST_LINES, _MOST_EXPLAINED = 8, 3
_GUARANTEES = {
    "linearised": "The bounds are those of the model linearised at the estimate.",
    "linearised logarithm": "The bounds come from linearising the target's logarithm.",
    "refined": "The true model reaches these ends. The search is local, and may miss others.",
    "covariance": "Sigma is to first order, for the fit that gave the value.",
    "differentiation": "The errors are to first order, from repeating the fit for each input.",
    "monte-carlo": "Sigma is the scatter of fits repeated on simulated normal errors.",
    "cauchy": "The bounds are a random estimate, to first order, from Cauchy deviates.",
}


def each(result: Estimate, name: str) -> list[Any]:
    """A field with one entry a target, whether the target is one number or a list."""
    value = getattr(result, name)
    if value is None:
        return [None] * len(result.names)
    return [value] if np.ndim(result.value) == 0 else list(value)


def summarize(result: Estimate) -> Summary:
    parts: list[str | Grid]
    if isinstance(result, IndirectBounds):
        title, parts = "Bounds of a back-calculated quantity", _bounds(result)
    elif isinstance(result, IndirectSigma):
        title, parts = "Sigma of a back-calculated quantity", _sigma(result)
    else:
        rows = [[n, near(v)] for n, v in zip(result.names, each(result, "value"), strict=True)]
        title, parts = "Back-calculation", [Grid(["target", "value"], rows), _parameters(result)]
    if undetermined := getattr(result, "undetermined", ()):
        parts.insert(1, f"The measurements cannot determine {listed(undetermined)}.")
    parts[1:1] = ["\n".join(f"Warning: {warning}" for warning in result.warnings)]
    runs = getattr(result, "runs", 1)
    fit = f"the first of {runs} fits" if runs > 1 else "the fit"
    parts.append(f"Forward calls: {result.forward_calls}, of which {result.fit_calls} for {fit}.")
    return Summary(title, parts, _guarantee(result), getattr(result, "solver", ""))


def to_json(result: Estimate) -> dict[str, Any]:
    fields, own = ["value"], []
    parameters = {"name": result.parameter_names, "value": result.parameters}
    if isinstance(result, IndirectSigma):
        fields += ["sigma", "budget"]
        own = ["method", "covariance", "residual_sigma", "undetermined", "runs"]
        parameters["sigma"] = result.parameter_sigmas
    elif isinstance(result, IndirectBounds):
        fields += ["lower", "upper", "error", "deciding_lower", "deciding_upper"]
        fields += ["nonlinearity", "budget"]
        own = ["method", "consistent", "verified", "conflict", "factor", "undetermined"]
        own += ["solver", "runs"]
    targets = {"name": result.names} | {name: each(result, name) for name in fields}
    if "budget" in targets:
        targets["budget"] = [[asdict(line) for line in lines] for lines in each(result, "budget")]
    common = ["converged", "forward_calls", "fit_calls", "warnings", "residuals"]
    return {
        "targets": _rows(targets),
        "parameters": _rows(parameters),
        "known": _rows({"name": result.known_names, "value": result.known}),
    } | {name: getattr(result, name) for name in own + common}


def budget_grid(budget: Budget, caption: str, spread: str) -> Grid:
    """The largest lines, and the rest as one."""
    lines = sorted((line for line in budget if line.share), key=lambda line: -abs(line.share))
    shown = lines if len(lines) <= _MOST_LINES + 1 else lines[:_MOST_LINES]
    rows = [
        [line.name, f"{line.spread:.3g}", f"{line.contribution:.3g}", f"{line.share:.1%}"]
        for line in shown
    ]
    if rest := lines[len(shown) :]:
        rows.append([f"{len(rest)} others", "", "", f"{sum(line.share for line in rest):.1%}"])
    return Grid(["input", spread, "contribution", "share"], rows, caption)


def _rows(columns: dict[str, Any]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _sigma(result: IndirectSigma) -> list[str | Grid]:
    columns = zip(result.names, each(result, "value"), each(result, "sigma"), strict=True)
    rows = [[name, near(value, sigma), near(sigma, sigma)] for name, value, sigma in columns]
    parts: list[str | Grid] = [Grid(["target", "value", "sigma"], rows), _parameters(result)]
    if result.residual_sigma is not None:
        parts.append(f"The residuals give the measurements a sigma of {result.residual_sigma:.3g}.")
    if len(result.names) <= _MOST_EXPLAINED:
        for name, budget in zip(result.names, each(result, "budget"), strict=True):
            if any(line.share for line in budget):
                parts.append(budget_grid(budget, f"Budget of the variance of {name}:", "sigma"))
    return parts


def _bounds(result: IndirectBounds) -> list[str | Grid]:
    if result.consistent is False:
        return [_contradiction(result), _parameters(result)]
    names = ("value", "lower", "upper", "error", "deciding_lower", "deciding_upper", "budget")
    rows: list[list[str]] = []
    deciding: list[str] = []
    budgets: list[Grid] = []
    for name, *entries in zip(result.names, *(each(result, n) for n in names), strict=True):
        value, lower, upper, error, low, high, budget = entries
        width = upper - lower
        shown = near(value, width if math.isfinite(width) else None)
        rows.append([name, shown, *interval(lower, upper), up(error)])
        for side, decided in (("lower", low), ("upper", high)):
            if decided:
                deciding.append(f"The {side} end of {name} is decided by {listed(decided)}.")
        if len(result.names) <= _MOST_EXPLAINED and any(line.share for line in budget):
            caption = f"What widens the bounds of {name}:"
            budgets.append(budget_grid(budget, caption, "error bound"))
    grid = Grid(["target", "estimate", "lower", "upper", "Δ"], rows)
    return [grid, "\n".join(deciding), _parameters(result), *budgets]


def _contradiction(result: IndirectBounds) -> str:
    words = "The measurements contradict the error bounds."
    if result.conflict:
        words += f" These cannot all hold: {listed(result.conflict)}."
    if result.factor is None:
        return words
    if math.isinf(result.factor):
        return words + " No factor on the error bounds would reconcile them."
    digits = 3 if result.factor > 1.1 else 6
    return words + f" All bounds must grow by a factor of {up(result.factor, digits)}."


def _parameters(result: Estimate) -> Grid | str:
    if result.names == result.parameter_names and getattr(result, "consistent", None) is not False:
        return ""
    names, values = result.parameter_names, result.parameters
    if not isinstance(result, IndirectSigma):
        rows = [[name, near(value)] for name, value in zip(names, values, strict=True)]
        return Grid(["parameter", "estimate"], rows)
    columns = zip(names, values, result.parameter_sigmas, strict=True)
    rows = [[name, near(value, sigma), near(sigma, sigma)] for name, value, sigma in columns]
    return Grid(["parameter", "value", "sigma"], rows)


def _guarantee(result: Estimate) -> str:
    method = getattr(result, "method", None)
    if method is None:
        return "A least-squares estimate, with no statement about its error."
    if isinstance(result, IndirectBounds) and result.consistent is False:
        if method == "refined":
            return "A local search found no fit within the bounds; a distant one is not ruled out."
        return "This holds for the model linearised at the estimate, and is not guaranteed beyond."
    return f"{_GUARANTEES[method]} Nothing here is guaranteed."
