"""The `global` method: the model as it stands, sent to a solver that takes concave objectives."""

from __future__ import annotations

from flint import fmpq, fmpq_poly

from metromodel.model import Model, Optimum, sum_log
from metromodel.separation.additions import Additions
from metromodel.separation.piece import Piece
from metromodel.separation.polynomials import ONE, ZERO, Polynomial, dips, value_at
from metromodel.separation.region import Region
from metromodel.separation.rows import Name, Vector
from metromodel.separation.standings import Search, Standings
from metromodel.separation.statement import Statement, exact, tangent
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import InputError, SolverError
from metromodel_solvers.rationals import rational, typed
from metromodel_solvers.registry import SolverChoice
from metromodel_solvers.solution import Stop

MOST_ROWS = 2000
HIGHEST_DEGREE = 3  # Beyond it, staying above zero is a semidefinite constraint.
_MOST_CUTS = 60
_LEEWAY = 1e-5  # How far a solver's tolerance can move the entropy of one row.


def solve_globally(
    statement: Statement, region: Region, solver: SolverChoice, deadline: Deadline
) -> tuple[Search, Optimum]:
    if region.order - 1 > HIGHEST_DEGREE:
        raise InputError(f"the method 'global' takes degrees up to {HIGHEST_DEGREE}")
    if lost := [name for name in statement.removed if name.startswith("covers")]:
        raise InputError(
            f"without its constraint {lost[0]!r} the model gives no error bound; "
            "for its own optimum, call model.solve()"
        )
    if len(region) > MOST_ROWS:
        raise InputError(f"the method 'global' takes up to {MOST_ROWS:,} rows, not {len(region):,}")
    # Additions are in the user's units, so only a plain model can be restated in better ones.
    sent = region if region.additions else Region([*map(_in_own_units, region.pieces)], Additions())
    if statement.changed_objective:
        model = statement.model
    else:
        stated = statement if sent is region else Statement(sent.pieces)
        model = _with_ratios(stated, sent, region.own_entropy.value)
    found = model.solve(solver, time_limit=deadline)
    if found.stop in (Stop.FAILED, Stop.UNBOUNDED):
        raise SolverError(f"{found.solver} found no optimum ({found.stop}): {found.message}")
    search = Search(Standings(region), found.stop, found.bound, found.verified, 1, found.solver)
    if found.stop is Stop.INFEASIBLE:
        proof = statement.relaxed()
        proof.minimize(0 * statement.coefficients.sum())
        if (linear := proof.solve(time_limit=deadline)).stop is Stop.INFEASIBLE:
            search.conflict, search.verified = _conflict(linear, region), linear.verified
    if found.values:
        point = tuple(map(typed, found.values["coefficients"].ravel().tolist()))
        if sent is not region:
            point = tuple(c for piece, part in region.parts(point) for c in _restored(piece, part))
        lifted = tuple(c for piece, part in region.parts(point) for c in _covering(piece, part))
        vertex = _snapped(statement, region, lifted, deadline)
        search.standings.offer(vertex or lifted, exact=vertex is not None)
        search.verified = vertex is not None or not region.additions
        if not statement.changed_objective:
            _judge(search, found.bound)
    elif not region.additions:
        search.standings.offer(region.flat())
    return search, found


def _judge(search: Search, claimed: float) -> None:
    """Hold the solver's bound against the entropy of its answer, once that is a true cover."""
    region = search.standings.region
    gap, leeway = search.standings.ceiling - claimed, _LEEWAY * len(region)
    if gap < -leeway:
        search.bound = region.own_entropy.lower
    if abs(gap) > leeway and search.stop is Stop.OPTIMAL:
        search.stop = Stop.WORK_LIMIT


def _units(piece: Piece) -> tuple[fmpq, fmpq, fmpq]:
    """The least x, the width of the rows, and the least bound."""
    start = min(piece.exact_x)
    return start, max(piece.exact_x) - start or ONE, min(piece.exact_bounds)


def _in_own_units(piece: Piece) -> Piece:
    """With x from 0 to 1 over the rows: far from zero, the terms of a polynomial cancel."""
    start, width, height = _units(piece)
    x = exact([(each - start) / width for each in piece.exact_x])
    lower, upper = ((end - start) / width for end in piece.span)
    bounds = exact([each / height for each in piece.exact_bounds])
    return Piece(x, bounds, (lower, upper), piece.degree)


def _restored(piece: Piece, polynomial: Polynomial) -> Polynomial:
    start, width, height = _units(piece)
    curve = fmpq_poly(list(polynomial))(fmpq_poly([-start / width, 1 / width])) * height
    return tuple(curve[power] for power in range(len(polynomial)))


def _with_ratios(statement: Statement, region: Region, own_entropy: float) -> Model:
    """The same model, with a variable of 1 or more for each value over its bound.

    A global solver needs limits on the arguments of the logarithms, and does not find them itself.
    """
    model = statement.model.copy()
    name = "ratios"
    while name in model.variables or name in model.constraints:
        name += "_"
    ratios = model.add_variables(name, len(region), lower=1)
    coefficients = statement.coefficients.reshape(-1)
    # Row by row, since conditioning would mix the variables of a tall block and hide the limits.
    for ratio, row in zip(ratios, region.covers, strict=True):
        model.add(coefficients @ exact([each / row.lower for each in row.coefficients]) == ratio)
    model.minimize(sum_log(ratios) + own_entropy)
    return model


def _covering(piece: Piece, polynomial: Polynomial) -> Polynomial:
    """Raise the constant by what the solver's tolerance let it fall short."""
    rows = zip(piece.exact_x, piece.exact_bounds, strict=True)
    lift = max(ZERO, *(bound - value_at(polynomial, x) for x, bound in rows))
    while True:
        lifted = (polynomial[0] + lift, *polynomial[1:])
        if not (low := dips(lifted, piece.span)):
            return lifted
        lift -= 2 * min(value_at(lifted, x) for x in low)


def _snapped(
    statement: Statement, region: Region, point: Vector, deadline: Deadline
) -> Vector | None:
    """The exact optimum of the tangent's linear program, which is no worse than the point."""
    model = statement.relaxed()
    if model.compile().cones:
        return None
    if not statement.changed_objective:
        model.minimize(tangent(region, point) @ statement.coefficients.reshape(-1))
    elif not model.compile().objective.is_linear:
        return None
    for _ in range(_MOST_CUTS):
        values = model.solve(time_limit=deadline).exact_value(statement.coefficients)
        if values is None:
            return None
        vertex = tuple(map(rational, values.ravel()))
        if not (cuts := region.cuts(vertex)):
            return vertex
        if region.additions:  # A repair might break them.
            return None
        if neighbour := region.repaired(vertex, cuts):
            return neighbour
        for cut in cuts:
            model.add(statement.coefficients.reshape(-1) @ exact(cut.coefficients) >= 0)
    return None


def _conflict(found: Optimum, region: Region) -> tuple[Name, ...]:
    suffixes = [f"_{k}" for k in range(len(region.pieces))] if len(region.pieces) > 1 else [""]
    covers = {"covers" + each: piece for each, piece in zip(suffixes, region.pieces, strict=True)}
    return tuple(
        covers[member.name].row(member.index or 0) if member.name in covers else str(member)
        for member in found.conflict
    )
