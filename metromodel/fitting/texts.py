"""Constraints and combinations typed as text, such as `0 <= 2*temperature - intercept`."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from flint import fmpq

from metromodel.fitting.dependence import Dependence
from metromodel.formulas.comparison import LinearForm, linear_form, parse_comparison
from metromodel.formulas.formula import Formula
from metromodel.model.constraints import Constraint
from metromodel.model.expressions import Expression, as_expression
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray


def constraint_from(text: str, dependence: Dependence, coefficients: Expression) -> Constraint:
    try:
        links = parse_comparison(_numbered(text, dependence)).linear()
        sides = [_expression(form, dependence, coefficients) for form, _ in links]
    except InputError as error:
        raise _in_own_words("constraint", text, error, dependence) from None
    lower = [-np.inf if relation == "<=" else 0 for _, relation in links]
    upper = [np.inf if relation == ">=" else 0 for _, relation in links]
    if len(links) == 1:
        return sides[0].between(lower[0], upper[0])
    return as_expression(sides).between(lower, upper)


def combinations_of(
    of: Any, dependence: Dependence, coefficients: Expression
) -> tuple[tuple[str, ...], Expression]:
    """Names and values from expressions, texts or rows of weights; None is the coefficients."""
    if of is None:
        return dependence.names, coefficients
    if isinstance(of, str):
        return (of,), _combination(of, dependence, coefficients)
    if isinstance(of, list | tuple) and of and all(isinstance(each, str) for each in of):
        return tuple(of), as_expression([_combination(t, dependence, coefficients) for t in of])
    values = as_expression(of)
    if not values._parts:
        values = ExactArray.of(of, "the weights") @ coefficients if values.ndim else values
    entries = values.reshape(-1)
    return tuple(repr(entries[place]) for place in range(values.size)), values


def _combination(text: str, dependence: Dependence, coefficients: Expression) -> Expression:
    try:
        form = linear_form(Formula(_numbered(text, dependence)))
        return _expression(form, dependence, coefficients)
    except InputError as error:
        raise _in_own_words("combination", text, error, dependence) from None


def _in_own_words(what: str, text: str, error: InputError, dependence: Dependence) -> InputError:
    numbered = _numbered(text, dependence)
    reading = "" if numbered == text else f", read as {numbered[:200]!r}"
    return InputError(f"in the {what} {text[:200]!r}{reading}: {error}")


def _numbered(text: str, dependence: Dependence) -> str:
    """Each name as c0, c1, ..., since a column's name may hold spaces, dots or signs."""
    places = {n: p for n, p in dependence.places.items() if not re.fullmatch(r"[\d.,]+", n)}
    folded = {name.lower(): place for name, place in places.items()}
    names = "|".join(map(re.escape, sorted(places, key=len, reverse=True)))

    def number(match: re.Match[str]) -> str:
        place = places.get(match[0], folded.get(match[0].lower()))
        return match[0] if place is None else f"c{place}"

    return re.sub(rf"(?<![\w.])(?:{names})(?![\w.])", number, text, flags=re.I) if names else text


def _expression(form: LinearForm, dependence: Dependence, coefficients: Expression) -> Expression:
    weights = dict.fromkeys((f"c{place}" for place in range(len(coefficients))), fmpq(0))
    for name, weight in form.coefficients.items():
        if name not in weights:
            known = ", ".join(f"{each} (c{j})" for j, each in enumerate(dependence.names[:30]))
            raise InputError(f"there is no coefficient {name!r}; they are {known}")
        weights[name] = weight
    if not form.coefficients:
        raise InputError("it names no coefficient")
    return np.array(list(weights.values()), dtype=object) @ coefficients + form.constant
