"""Whether anything meets the added constraints: a point well inside them, or a conflict."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from flint import fmpq

from metromodel.model import Model, Variables
from metromodel.separation.region import Region
from metromodel.separation.rows import Row
from metromodel.separation.standings import Search, Standings
from metromodel.separation.statement import exact, times
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import SolverError
from metromodel_solvers.rationals import rational
from metromodel_solvers.solution import Stop

_MOST_ROUNDS = 100


def find_anchor(region: Region, deadline: Deadline) -> Search | None:
    """Set the region's anchor. If there is none, return the search that ends there."""
    implied = list(_level_at_zero(region, deadline))
    region.additions = replace(region.additions, rows=[*region.additions.rows, *implied])
    rows = region.rows()
    for number, piece in enumerate(region.pieces):
        if piece.degree > 1:
            (lower, upper), steps = piece.span, 2 * piece.degree
            places = (lower + (upper - lower) * fmpq(k, steps) for k in range(1, steps))
            rows += [region.zero_at(number, x) for x in places]
    for _ in range(_MOST_ROUNDS):
        model, coefficients = _roomiest(rows, region.size)
        found = model.solve("exact", time_limit=deadline)
        if found.stop is Stop.INFEASIBLE:
            members = (member for member in found.conflict if member.name == "rows")
            names = tuple(dict.fromkeys(rows[member.index or 0].name for member in members))
            return Search(Standings(region), found.stop, conflict=names)
        if found.stop is not Stop.OPTIMAL:
            return Search(Standings(region), found.stop, region.own_entropy.lower)
        point = tuple(map(rational, found.exact_value(coefficients)))
        if not (cuts := region.cuts(point)):
            region.anchor = point
            return None
        rows += cuts
    raise SolverError(
        "the added constraints leave too little room to tell whether any bound meets them; "
        "loosen one slightly"
    )


def _level_at_zero(region: Region, deadline: Deadline) -> Iterator[Row]:
    """A curve with no absolute part may not fall from x = 0 into the span.

    Cuts would only creep towards these rows, and never reach a point of the region.
    """
    for number, piece in enumerate(region.pieces):
        lower, upper = piece.span
        if piece.degree < 2 or not lower <= 0 <= upper:
            continue
        model, coefficients = _roomiest(region.rows(), region.size)
        model.maximize(coefficients[number * region.order])
        if model.solve("exact", time_limit=deadline).exact == 0:
            slope = [fmpq(int(j == number * region.order + 1)) for j in range(region.size)]
            for sign in [1] * (upper > 0) + [-1] * (lower < 0):
                name = f"not negative {'above' if sign > 0 else 'below'} 0"
                yield Row([sign * each for each in slope], fmpq(0), name)


def _roomiest(rows: Sequence[Row], size: int) -> tuple[Model, Variables]:
    model = Model("room")
    coefficients = model.add_variables("coefficients", size)
    share = model.add_variables("share", 1, lower=0, upper=1)
    sides = times(exact([row.coefficients for row in rows]), coefficients)
    sides -= times(exact([[row.room] for row in rows]), share)
    model.add(sides >= exact([row.lower for row in rows]), name="rows")
    model.maximize(share)
    return model, coefficients
