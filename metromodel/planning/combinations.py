"""Linear combinations of the coefficients, as users write them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from flint import fmpq

from metromodel.formulas import Formula, LinearForm
from metromodel.formulas.comparison import linear_form
from metromodel.planning.terms import Terms
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import Rationals
from metromodel_solvers.rationals import nearest


def read_combinations(terms: Terms, given: Any) -> tuple[Rationals, list[str]]:
    """Weights, one row a combination, and their names. None means each coefficient alone.

    A combination is a text such as "intercept + 20*x", a list of weights, or a mapping of them.
    """
    if given is None:
        return np.eye(len(terms), dtype=int).astype(object) * fmpq(1), list(terms.names)
    single = isinstance(given, str | Mapping) or not np.iterable(given)
    entries = [given] if single else list(np.asarray(given) if hasattr(given, "columns") else given)
    if not entries:
        raise InputError("the list of combinations is empty")
    if not single and not any(map(np.iterable, entries)):
        entries = [given]
    rows = [_weights(terms, entry) for entry in entries]
    names = [
        entry if isinstance(entry, str) else _name(terms, row)
        for entry, row in zip(entries, rows, strict=True)
    ]
    return np.array(rows, dtype=object), names


def form_weights(terms: Terms, form: LinearForm, text: str) -> Rationals:
    """The weight of each coefficient in a linear form, which was typed as `text`."""
    weights = np.full(len(terms), fmpq(0), dtype=object)
    for name, weight in form.coefficients.items():
        weights[terms.place(name, repr(text[:80]))] += weight
    return weights


def _weights(terms: Terms, entry: Any) -> Rationals:
    if not isinstance(entry, str):
        return terms.vector(entry, "a combination")
    if entry in terms.names:
        return terms.vector({entry: 1}, "a combination")
    # An added constant is known exactly, so it has no part in the accuracy.
    return form_weights(terms, linear_form(Formula(entry)), entry)


def _name(terms: Terms, weights: Rationals) -> str:
    parts = [
        name if weight == 1 else f"{nearest(weight):g}·{name}"
        for name, weight in zip(terms.names, weights, strict=True)
        if weight
    ]
    return " + ".join(parts).replace("+ -", "- ") or "0"
