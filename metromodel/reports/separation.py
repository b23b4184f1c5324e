"""A separation in words, as a line of a data sheet, and as JSON."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from flint import fmpq

from metromodel.reports import digits
from metromodel.reports.summary import Grid, Summary, listed
from metromodel.separation import Candidate, SigmaLine, Specification, SubRange
from metromodel.separation.inputs import shown
from metromodel.separation.polynomials import Polynomial, raised, value_at
from metromodel_solvers.rationals import fraction, nearest, rational
from metromodel_solvers.solution import Stop

_MOST_ROWS_SHOWN = 25
_MOST_TOUCHING = 7
_MOST_DIGITS = 40
_POWERS = ["", "", *"²³⁴⁵⁶⁷⁸"]
_PROOFS = {
    "exact": "No such bound has less entropy.",
    "tolerance": "It meets a curved limit, so its entropy is the least only to within 2e-9 a row.",
    "solver": "That none has less entropy rests on the solver's tolerance.",
}


def summarize(result: Specification | SigmaLine) -> Summary:
    if isinstance(result, SigmaLine):
        return _sigma_summary(result)
    title = "Error bound of least entropy"
    if result.consistent is False:
        conflict = f"In conflict: {listed(_names(result, result.conflict))}."
        checked = "The conflict was checked exactly." if result.verified else "Not verified."
        parts = ["No bound meets the added constraints.", conflict * bool(result.conflict)]
        return Summary(title, parts, checked, result.solver)
    if not result.ranges:
        return Summary(title, [f"No bound was found before the {result.stop}."], "", result.solver)
    return Summary(
        title,
        [
            data_sheet(result),
            _as_share(result),
            _coefficients(result),
            *_ties(result),
            *_candidates(result),
            _search(result),
        ],
        _guarantee(result),
        result.solver,
    )


def data_sheet(result: Specification) -> str:
    """A line for each sub-range. It is never below the exact bound."""
    if not result.ranges:
        return "no bound"
    (name, x_unit), (_, unit) = result._table.labels
    variable = f"|{name}|" if result._table.magnitude else name
    lines = []
    for number, part in enumerate(result.ranges):
        rounded, (lower, upper) = _rounded_up(part), map(shown, part._piece.span)
        if unit and unit == x_unit and _is_share(part, rounded):
            formula = _share_formula(rounded, unit)
        else:
            formula = _formula(map(_decimal, rounded), variable)
            formula = f"±{f'({formula})' if any(rounded[1:]) else formula} {unit}".rstrip()
        span = f"{lower} {'<' if number else '≤'} {variable} ≤ {upper} {x_unit}".rstrip()
        lines.append(f"{formula} for {span}")
    return "\n".join(lines)


def _rounded_up(part: SubRange) -> Polynomial:
    """Three digits, or as many more as keep the bound within 2% of the exact one at the rows."""
    piece, exact = part._piece, part._polynomial
    rows = np.argsort(piece.x.floats)[np.linspace(0, len(piece) - 1, 50).astype(int)]
    places = piece.x.exact(rows)
    for count in range(3, _MOST_DIGITS):
        rounded = raised(exact, piece.span, partial(_up, count))
        if all(50 * value_at(rounded, x) <= 51 * value_at(exact, x) for x in places):
            break
    return rounded


def _up(count: int, value: fmpq) -> fmpq:
    return rational(Fraction(digits.up(fraction(value), count)))


def _decimal(value: fmpq) -> str:
    return digits.up(fraction(value), _MOST_DIGITS)


def _formula(coefficients: Iterable[str], variable: str) -> str:
    terms = [
        text + (f"·{variable}{_POWERS[power]}" if power else "")
        for power, text in enumerate(coefficients)
        if text != "0"
    ]
    signed = (f"- {term[1:]}" if term[0] == "-" else f"+ {term}" for term in terms[1:])
    return " ".join([*terms[:1], *signed]) or "0"


def _is_share(part: SubRange, rounded: Polynomial) -> bool:
    """Whether it reads as an absolute part plus a share of the reading's size."""
    return len(rounded) == 2 and min(rounded[0], part._piece.span[0]) >= 0 and 0 < rounded[1] < 1


def _share_formula(rounded: Polynomial, unit: str) -> str:
    absolute, share = rounded
    small = share * 10**4 < 1
    relative = f"{_decimal(share * 10**6)} ppm" if small else f"{_decimal(share * 100)}%"
    first = f"{_decimal(absolute)} {unit}".rstrip() + " + " if absolute else ""
    return f"±({first}{relative} of reading)"


def _as_share(result: Specification) -> str:
    (name, x_unit), (bound, unit) = result._table.labels
    [part, *others] = result.ranges
    if others or (x_unit and unit) or not _is_share(part, rounded := _rounded_up(part)):
        return ""
    return f"If {name} and {bound} have one unit, that is {_share_formula(rounded, unit)}."


def _coefficients(result: Specification) -> Grid:
    count = len(result.ranges[0].exact)
    names = ["absolute", "relative"] if count == 2 else [f"c{k}" for k in range(count)]
    rows = [
        [
            f"{part.span[0]:.15g} to {part.span[1]:.15g}",
            *(f"{value:.10g}" for value in part.coefficients),
            _touching(result, part),
        ]
        for part in result.ranges
    ]
    return Grid(["range", *names, "touches rows"], rows)


def _touching(result: Specification, part: SubRange) -> str:
    rows = [str(result._table.number(row)) for row in part._first_touching(_MOST_TOUCHING + 1)]
    return listed(rows[:_MOST_TOUCHING] + ["more"] * (len(rows) > _MOST_TOUCHING)) or "none"


def _ties(result: Specification) -> list[str]:
    name = result._table.labels[0][0]
    variable = f"|{name}|" if result._table.magnitude else name
    return [
        f"A tie from {part.span[0]:.15g} to {part.span[1]:.15g}: the entropy is the same for "
        f"{listed([_formula(map(digits.near, tie), variable) for tie in part.ties])}."
        for part in result.ranges
        if part.ties
    ]


def _names(result: Specification, names: Sequence[int | str]) -> list[str]:
    return [n if isinstance(n, str) else f"row {result._table.number(n)}" for n in names]


def _candidates(result: Specification) -> list[Grid]:
    def row(candidate: Candidate) -> list[str]:
        breaks = [] if candidate.breaks is None else _names(result, [candidate.breaks])
        return [
            ", ".join(_names(result, candidate.through)),
            ", ".join(map(digits.near, candidate.coefficients or ())) or "-",
            "-" if candidate.objective is None else f"{candidate.objective:.6f}",
            " by ".join([candidate.verdict, *breaks]),
        ]

    header, rows = ["through", "coefficients", "objective", "verdict"], result.candidates
    return [Grid(header, list(map(row, rows)), "Candidates:")] if rows else []


def _search(result: Specification) -> str:
    words = f"Method: {result.method}"
    if result.method == "convex":
        words += f", {result.programs} convex program{'s' * (result.programs != 1)}"
    words += f". Objective {result.objective:.10g}"
    if result.method in ("convex", "global") or not result.proven:
        words += f", lower bound {digits.down(result.bound, 10)}"
    words += f", added entropy {result.added_entropy:.4g}."
    if result.checked_by:
        words += f" Checked: {result.checked_by} gives the same answer."
    return words


def _guarantee(result: Specification) -> str:
    words = "Checked exactly: it covers every row and is nowhere negative on the span."
    if not result.verified:
        words += " It meets the added constraints only to the solver's tolerance."
    proof = _PROOFS.get(result.proof or "", f"Not proven the best: the {result.stop} was reached.")
    if result.method == "global" and result.stop is Stop.WORK_LIMIT:
        proof = "Not proven the best: the solver's bound does not meet it; try another method."
    return f"{words} {proof} Between the rows it is an interpolation."


def to_json(result: Specification | SigmaLine) -> dict[str, Any]:
    if isinstance(result, SigmaLine):
        return _sigma_json(result)
    keys = ["coefficients", "objective", "bound", "added_entropy", "data_sheet", "method", "stop"]
    keys += ["consistent", "verified", "proven", "proof", "programs", "solver", "checked_by"]
    ranges = [
        {
            "span": part.span,
            "coefficients": part.coefficients,
            "exact": [str(value) for value in part._polynomial],
            "objective": part.objective,
            "touching": [result._table.number(row) for row in part.touching],
            "ties": [_floats(tie) for tie in part.ties],
        }
        for part in result.ranges
    ]
    candidates = [
        {
            "through": _names(result, each.through),
            "coefficients": each.coefficients and _floats(each.coefficients),
            "objective": each.objective,
            "verdict": each.verdict,
            "breaks": None if each.breaks is None else _names(result, [each.breaks])[0],
        }
        for each in result.candidates
    ]
    return {key: getattr(result, key) for key in keys} | {
        "magnitude": result._table.magnitude,
        "ties": [_floats(tie) for tie in result.ties],
        "conflict": _names(result, result.conflict) if result.stop is Stop.INFEASIBLE else [],
        "ranges": ranges,
        "candidates": candidates,
    }


def _floats(values: Iterable[Fraction]) -> list[float]:
    return [nearest(rational(value)) for value in values]


def _sigma_summary(result: SigmaLine) -> Summary:
    unit, variable = result._label[1], "|x|" if result.magnitude else "x"
    pairs = list(zip(result.coefficients, result.standard_errors, strict=True))
    formula = _formula((digits.near(value) for value, _ in pairs), variable)
    parts = [
        [name, digits.near(value, error), digits.up(error) if error > 0 else "-"]
        for name, (value, error) in zip(("absolute", "relative"), pairs, strict=True)
    ]
    count = min(len(result.names), _MOST_ROWS_SHOWN)
    objects = [
        [
            str(result.names[k]),
            str(result.counts[k]),
            digits.near(result.true_values[k], result.sigmas[k]),
            digits.near(result.sigmas[k], result.sigmas[k]),
            digits.near(result.deviations[k], result.sigmas[k]),
        ]
        for k in range(count)
    ]
    cut = f"The first {count} of {len(result.names)} objects:" * (count < len(result.names))
    still = [name for name, each in zip(result.names, result.deviations, strict=True) if not each]
    caution = (
        f"The readings of {listed(still)} have no scatter. A line through zero there would make "
        "the likelihood unbounded, so this is its maximum with σ positive at both ends."
    )
    return Summary(
        "Standard deviation by maximum likelihood",
        [
            f"σ = {formula}" + (f", in {unit}" if unit else ""),
            Grid(["part", "estimate", "standard error"], parts),
            Grid(["object", "readings", "true value", "σ", "scatter"], objects, cut),
            caution if still else "",
        ],
        "Estimates for independent normal errors, from a local search with several starts. They "
        "are no error bound, and run low when objects have few readings.",
    )


def _sigma_json(result: SigmaLine) -> dict[str, Any]:
    keys = ("coefficients", "standard_errors", "log_likelihood", "magnitude")
    columns = map(str, result.names), result.counts, result.true_values, result.sigmas
    objects = [
        dict(zip(("name", "readings", "true_value", "sigma"), row, strict=True))
        for row in zip(*columns, strict=True)
    ]
    return {key: getattr(result, key) for key in keys} | {"objects": objects}
