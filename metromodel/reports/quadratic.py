"""The range of a quadratic, in words and as JSON."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

from metromodel.quadratic import QuadraticBounds, QuadraticExtreme
from metromodel.reports import digits
from metromodel.reports.summary import Grid, Summary, listed

_DIGITS = 6
_MOST_VARIABLES_SHOWN = 20
_PROOFS = {"exact": "exactly", "tolerance": "to tolerance", "solver": "by the solver", None: "no"}


def summarize(result: QuadraticBounds | QuadraticExtreme) -> Summary:
    ends = ends_of(result)
    title = f"{'Range' if len(ends) == 2 else ends[0].sense.title()} of a quadratic"
    solver = ", ".join(dict.fromkeys(end.solver for end in ends if end.solver))
    if not result.consistent:
        answer = "No point of the box meets the added constraints."
        conflict = f"In conflict: {listed(result.conflict)}." if result.conflict else ""
        checked = "The conflict was checked exactly." if result.verified else "Not verified."
        return Summary(title, [answer, conflict], checked, solver)
    if isinstance(result, QuadraticBounds):
        lower, upper = (_outward(end, end.bound, ends) for end in ends)
        answer = f"The function stays within [{lower}, {upper}]."
    else:
        side = "at most" if result.sense == "maximum" else "at least"
        answer = f"The function is {side} {_outward(result, result.bound, ends)}."
    rows = [
        [
            end.sense,
            _outward(end, end.bound, ends),
            _attained(end, ends),
            digits.up(end.gap, 2),
            _PROOFS[end.proof],
            end.method,
        ]
        for end in ends
    ]
    parts: list[str | Grid] = [
        answer,
        Grid(["", "bound", "attained", "gap", "proven", "method"], rows),
        *_comparison(result),
        *_points(ends),
        *(f"The {end.sense} is not proven: {end.message}." for end in ends if end.message),
    ]
    return Summary(title, parts, _guarantee(ends), solver)


def to_json(result: QuadraticBounds | QuadraticExtreme) -> dict[str, Any]:
    common = {
        "proven": result.proven,
        "verified": result.verified,
        "consistent": result.consistent,
        "conflict": [str(member) for member in result.conflict],
        "names": ends_of(result)[0].names,
    }
    if isinstance(result, QuadraticExtreme):
        return {"sense": result.sense, **_end(result), **common}
    return {
        "lower": result.lower,
        "upper": result.upper,
        **common,
        "linear": dict(zip(("lower", "upper"), result.linear, strict=True)),
        "minimum": _end(result.minimum),
        "maximum": _end(result.maximum),
    }


def ends_of(result: QuadraticBounds | QuadraticExtreme) -> list[QuadraticExtreme]:
    return [result.minimum, result.maximum] if isinstance(result, QuadraticBounds) else [result]


def methods_of(ends: list[QuadraticExtreme]) -> list[str]:
    """Each method that ran for either end, from the cheapest to the dearest."""
    order = ["straightforward", "major-inputs", "major-combinations", "monotonicity"]
    order += ["semidefinite", "enclosing-box", "exact"]
    return [method for method in order if any(method in end.tried for end in ends)]


def _end(end: QuadraticExtreme) -> dict[str, Any]:
    keys = ("bound", "attained", "gap", "proven", "proof", "verified", "method", "point", "tried")
    found = {key: getattr(end, key) for key in (*keys, "monotone", "solver", "message")}
    return found | {"exact": _fraction(end.exact_bound) if end.proof == "exact" else None}


def _fraction(value: Fraction | None) -> str | None:
    try:
        return str(value)
    except ValueError:  # Python refuses to print integers of thousands of digits.
        return None


def _rounded(value: float | Fraction, upward: bool, ends: list[QuadraticExtreme]) -> str:
    """At the place that suits the range's width, so that a large offset hides nothing."""
    width = ends[-1].bound - ends[0].bound
    if not 0 < width < math.inf or abs(value) == math.inf:
        return (digits.up if upward else digits.down)(value, 12)
    exact, lower, upper = (_exact(each) for each in (value, ends[0].bound, ends[-1].bound))
    pair = (exact - upper + lower, exact) if upward else (exact, exact + upper - lower)
    return digits.interval(*pair, _DIGITS)[upward]


def _exact(value: float | Fraction) -> Fraction:
    return value if isinstance(value, Fraction) else Fraction(repr(value))


def _outward(end: QuadraticExtreme, value: float, ends: list[QuadraticExtreme]) -> str:
    exact = end.exact_bound if value == end.bound else None
    return _rounded(value if exact is None else exact, end.sense == "maximum", ends)


def _attained(end: QuadraticExtreme, ends: list[QuadraticExtreme]) -> str:
    if end.attained is None:
        return "-"
    # The float next to an exact decimal would be rounded a whole step further.
    value = end.attained if end.exact_attained is None else end.exact_attained
    return _rounded(value, end.sense == "minimum", ends)


def _comparison(result: QuadraticBounds | QuadraticExtreme) -> list[str | Grid]:
    ends = ends_of(result)
    methods, parts = methods_of(ends), list[str | Grid]()
    if len(methods) > 1:
        rows = [
            [name, *(_outward(e, e.tried[name], ends) if name in e.tried else "-" for e in ends)]
            for name in methods
        ]
        sides = ["upper" if end.sense == "maximum" else "lower" for end in ends]
        parts.append(Grid(["method", *sides], rows, "The methods that ran:"))
    if isinstance(result, QuadraticBounds):
        lower, upper = (
            _rounded(result.linear[0], False, ends),
            _rounded(result.linear[1], True, ends),
        )
        parts.append(f"The linear part alone spans [{lower}, {upper}], which is no bound.")
    return parts


def _points(ends: list[QuadraticExtreme]) -> list[Grid]:
    points = {f"at the {end.sense}": end.point for end in ends if end.point is not None}
    if not points:
        return []
    names = ends[0].names
    rows = [
        [name, *(f"{point[index]:.10g}" for point in points.values())]
        for index, name in enumerate(names[:_MOST_VARIABLES_SHOWN])
    ]
    cut = f" (the first {len(rows)} of {len(names)} variables)" if len(rows) < len(names) else ""
    return [Grid(["variable", *points], rows, f"Where the values are attained{cut}:")]


def _guarantee(ends: list[QuadraticExtreme]) -> str:
    if not all(end.verified for end in ends):
        doubtful = " and the ".join(end.sense for end in ends if not end.verified)
        return f"Not verified: the bound on the {doubtful} rests on a solver's tolerance."
    if all(end.proof == "exact" for end in ends):
        return "Guaranteed and exact: worked out in rational arithmetic, then rounded outward."
    if all(end.proven for end in ends):
        return "Guaranteed, rounding included, and loose by at most 1e-8 of the range's width."
    hint = "" if any(end.message for end in ends) else " The method 'exact' closes the gap."
    between = "A true end lies between its bound and its attained value."
    return f"Guaranteed, rounding included. {between}{hint}"
