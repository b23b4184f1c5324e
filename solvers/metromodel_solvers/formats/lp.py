"""The LP format, in the part of it that HiGHS, GLPK and CBC all read."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from metromodel_solvers.formats.listing import Listing, number

_WIDTH = 200


def lines(listing: Listing) -> Iterator[str]:
    columns = listing.columns
    yield from (f"\\ {note}" for note in listing.notes)
    yield "maximize" if listing.maximize else "minimize"
    # Zero costs too: readers number the variables as they meet them.
    terms = list(map(_term, listing.cost.tolist(), columns))
    yield _wrapped([f"{listing.objective}:", *terms, *_quadratic(listing)])
    yield "subject to"
    yield from _rows(listing)
    yield "bounds"
    for name, lower, upper in zip(columns, listing.lower, listing.upper, strict=True):
        if lower == upper:
            yield f" {name} = {number(lower)}"
        elif upper < math.inf:
            yield f" {number(lower)} <= {name} <= {number(upper)}"
        else:
            yield f" {name} >= {number(lower)}" if lower > -math.inf else f" {name} free"
    if listing.integer.any():
        yield "general"
        yield from (f" {columns[j]}" for j in listing.integer.nonzero()[0])
    yield "end"


def _rows(listing: Listing) -> Iterator[str]:
    matrix, nothing = listing.matrix, _term(0.0, listing.columns[0])
    names = [listing.columns[j] for j in matrix.indices.tolist()]
    terms, starts = list(map(_term, matrix.data.tolist(), names)), matrix.indptr.tolist()
    sides = zip(listing.rows, listing.row_lower.tolist(), listing.row_upper.tolist(), strict=True)
    for row, (name, lower, upper) in enumerate(sides):
        body = _wrapped(terms[starts[row] : starts[row + 1]] or [nothing])
        if lower == upper:
            yield f" {name}:{body} = {number(lower)}"
        elif math.isinf(lower):
            yield f" {name}:{body} <= {number(upper)}"
        elif math.isinf(upper):
            yield f" {name}:{body} >= {number(lower)}"
        else:  # GLPK reads no range. A name never holds "~", so these clash with none.
            yield f" {name}~lower:{body} >= {number(lower)}"
            yield f" {name}~upper:{body} <= {number(upper)}"
    if not listing.rows:  # GLPK wants a row.
        yield f" ~none: {nothing} >= 0"


def _quadratic(listing: Listing) -> list[str]:
    if listing.hessian is None:
        return []
    entries, names = listing.hessian.tocoo(), listing.columns
    terms = [
        _term(value, f"{names[i]} ^ 2") if i == j else _term(2 * value, f"{names[i]} * {names[j]}")
        for i, j, value in zip(entries.row, entries.col, entries.data, strict=True)
        if i <= j
    ]
    return ["+ [", *terms, "] / 2"]


def _term(value: float, name: str) -> str:
    return f"{'-' if value < 0 else '+'} {number(abs(value))} {name}"


def _wrapped(words: Iterable[str]) -> str:
    text, length = [], 0
    for word in words:
        if length and length + len(word) > _WIDTH:
            text.append("\n  ")
            length = 0
        text.append(" " + word)
        length += len(word) + 1
    return "".join(text)
