"""The free MPS format, in the part of it that HiGHS, GLPK and CBC all read."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from metromodel_solvers.formats.listing import Listing, number


def lines(listing: Listing) -> Iterator[str]:
    yield from (f"* {note}" for note in listing.notes)
    if listing.maximize:  # GLPK refuses a file with OBJSENSE.
        yield "* The model maximises. This file minimises the negative of its objective."
    sign, lower, upper = -1 if listing.maximize else 1, listing.row_lower, listing.row_upper
    yield f"NAME {listing.name} FREE"
    yield "ROWS"
    yield f" N {listing.objective}"
    # A range is a side and a width; the side nearer to zero is the one that can bear no rounding.
    from_lower = np.abs(lower) <= np.abs(upper)
    kinds = np.where(lower == upper, "E", np.where(from_lower, "G", "L")).tolist()
    yield from (f" {kind} {name}" for kind, name in zip(kinds, listing.rows, strict=True))
    yield "COLUMNS"
    yield from _columns(listing, sign)
    yield "RHS"
    for name, side in zip(listing.rows, np.where(from_lower, lower, upper).tolist(), strict=True):
        if side:
            yield f" RHS {name} {number(side)}"
    widths = upper - lower
    if len(ranged := np.flatnonzero((widths > 0) & (widths < math.inf))):
        yield "RANGES"
        yield from (f" RNG {listing.rows[row]} {number(widths[row])}" for row in ranged)
    yield "BOUNDS"
    for name, low, high in zip(listing.columns, listing.lower, listing.upper, strict=True):
        yield from _bounds(name, low, high)
    if listing.hessian is not None:
        yield "QUADOBJ"
        entries = listing.hessian.tocsr().tocoo()
        for i, j, value in zip(entries.row, entries.col, entries.data, strict=True):
            if i <= j:
                yield f" {listing.columns[i]} {listing.columns[j]} {number(sign * value)}"
    yield "ENDATA"


def _columns(listing: Listing, sign: int) -> Iterator[str]:
    matrix = listing.matrix.tocsc()
    for j, name in enumerate(listing.columns):
        if listing.integer[j]:
            yield " MARKER 'MARKER' 'INTORG'"
        yield f" {name} {listing.objective} {number(sign * listing.cost[j])}"
        part = slice(matrix.indptr[j], matrix.indptr[j + 1])
        for row, value in zip(
            matrix.indices[part].tolist(), matrix.data[part].tolist(), strict=True
        ):
            yield f" {name} {listing.rows[row]} {number(value)}"
        if listing.integer[j]:
            yield " MARKER 'MARKER' 'INTEND'"


def _bounds(name: str, lower: float, upper: float) -> list[str]:
    """Both sides are always stated, since readers' defaults differ for integers."""
    if lower == upper:
        return [f" FX BND {name} {number(lower)}"]
    if math.isinf(lower) and math.isinf(upper):
        return [f" FR BND {name}"]
    return [
        f" MI BND {name}" if math.isinf(lower) else f" LO BND {name} {number(lower)}",
        f" PL BND {name}" if math.isinf(upper) else f" UP BND {name} {number(upper)}",
    ]
