"""The robust counterpart: a linear constraint that must hold at every point of a feasible set.

By conic duality, the greatest h·z over the set is the least `support` among multipliers whose
`direction` is h. So "for every z" becomes "for some multipliers", which a host can optimise over.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from metromodel_solvers.embedding.restating import restate, without_objective
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Floats
from metromodel_solvers.program import Affine, Capability, Cone, Objective, Program, picking

# The module that holds each host's base class of expressions, and that class.
_HOSTS = {
    "cvxpy": ("cvxpy.expressions.expression", "Expression"),
    "pyomo": ("pyomo.core.pyomoobject", "PyomoObject"),
}


class Dual(NamedTuple):
    """Where the multipliers may lie, and two sparse matrices that act on them."""

    multipliers: Program
    direction: Any
    support: Any


@dataclass(frozen=True, eq=False)
class Requirement:
    """One side, "lower" or "upper", as constraints on multipliers m and the host's weights w:

    direction @ m = steering @ w, and share * support @ m + factor * (centre @ w - limit) ≤ 0.
    """

    side: str
    steering: Floats
    share: float
    factor: float
    centre: Floats
    limit: Any


def robust_counterpart(
    program: Program, values: Affine, weights: Any, lower: Any = None, upper: Any = None
) -> Any:
    """`lower <= weights @ values <= upper` all over the feasible set, unless it is empty."""
    if program.integer.any():
        raise InputError(
            f"the model {program.name!r} has integer variables, so its set is not convex and "
            "has no robust counterpart; remove them"
        )
    if not values.matrix.height:
        raise InputError("the uncertain expression has no entries")
    sides = [("lower", lower), ("upper", upper)]
    limits = {side: _entries(given, side, 1)[0] for side, given in sides if given is not None}
    if not limits:
        raise InputError("a robust constraint needs a side: give lower, upper or both")
    entries = _entries(weights, "weights", values.matrix.height)
    host = _host([*entries, *limits.values()])
    restated = restate(without_objective(program))
    moved = restated.change.affine(values)[0]
    requirements = [
        _requirement(side, moved, limit, host.coefficients(entries, limit))
        for side, limit in limits.items()
    ]
    return host.counterpart(_dual(restated.program), entries, requirements)


def _host_of(entry: Any) -> str | None:
    for host, (module, base) in _HOSTS.items():
        if module in sys.modules and isinstance(entry, getattr(sys.modules[module], base)):
            return host
    return None


def _host(entries: list[Any]) -> Any:
    hosts = set(map(_host_of, entries)) - {None}
    if not hosts:
        raise InputError(
            "neither the weights nor the sides hold a cvxpy or Pyomo expression; "
            "for plain numbers, compare with model.bounds(weights @ expression)"
        )
    if len(hosts) > 1:
        raise InputError("the weights and sides mix cvxpy and Pyomo expressions")
    return import_module(f"{__package__}.{hosts.pop()}_host")


def _entries(given: Any, name: str, count: int) -> list[Any]:
    """A flat list of the host's scalar expressions and of floats."""
    if _host_of(given) == "cvxpy":
        entries = [given.flatten(order="C")[place] for place in range(given.size)]
    elif _host_of(given) == "pyomo":
        entries = list(given.values()) if given.is_indexed() else [given]
    elif isinstance(given, str | Mapping) or hasattr(given, "__affine__"):
        raise InputError(f"{name} must be numbers or cvxpy or Pyomo expressions: {given!r:.60}")
    elif isinstance(given, list | tuple) or np.ndim(given):
        entries = [entry for item in given for entry in _entries(item, name, -1)]
    else:
        entries = [float(ExactArray.of(given, name).floats)]
    if count >= 0 and len(entries) != count:
        raise InputError(f"{name} has {len(entries)} entries, and {count} are needed")
    return entries


def _requirement(side: str, values: Affine, limit: Any, coefficients: Any) -> Requirement:
    """`coefficients` is sparse. Its rows are the weights and then the limit; its columns are a
    constant and then the host's variables. It serves only to choose scales.
    """
    slopes, centre = values.matrix.dense(), values.constant.floats
    effects = np.abs(coefficients[:-1].T @ slopes).max(axis=1)
    # Solvers drop small entries and bear large ones, so the least effect is brought to 1.
    unit = max(effects.min(where=effects > 0, initial=effects.max()), 1e-9 * effects.max()) or 1.0
    nominal = np.abs(coefficients.T @ np.append(centre, -1.0))[1:].max(initial=0)
    divisor, sign = max(unit, 1e-4 * nominal), 1 if side == "upper" else -1
    return Requirement(side, sign * slopes.T / unit, unit / divisor, sign / divisor, centre, limit)


def _dual(program: Program) -> Dual:
    from scipy import sparse

    matrix = sparse.vstack([sparse.eye_array(program.width), program.matrix()], format="csr")
    lower, upper = (
        np.concatenate([own.floats, rows])
        for own, rows in zip((program.lower, program.upper), program.row_bounds(), strict=True)
    )
    table = sparse.vstack(
        [
            sparse.hstack([matrix, upper[:, None]], format="csr")[np.isfinite(upper)],
            -sparse.hstack([matrix, lower[:, None]], format="csr")[np.isfinite(lower)],
            # A spare multiplier, so that no row of the host's is ever without a variable.
            sparse.csr_array(([1.0], ([0], [program.width])), (1, program.width + 1)),
        ]
    )
    signed, places = table.shape[0], []
    for cone in program.cones:
        places.append(table.shape[0] + (own := _own_multipliers(cone)))
        gather = sparse.csr_array((np.ones(len(own)), (own, np.arange(len(own)))))
        entries = [-cone.entries.matrix.sparse(), cone.entries.constant.floats[:, None]]
        table = sparse.vstack([table, gather @ sparse.hstack(entries)])
    width = table.shape[0]
    multipliers = Program(
        ExactArray(np.where(np.arange(width) < signed, 0.0, -np.inf)),
        ExactArray(np.full(width, np.inf)),
        np.zeros(width, dtype=bool),
        (),
        Objective.from_cost(np.zeros(width)),
        tuple(
            Cone(cone.name, cone.kind, picking(columns, width))
            for cone, columns in zip(program.cones, places, strict=True)
        ),
        (("multipliers", (width,)),),
        program.name,
    )
    table = table.T.tocsr()
    return Dual(multipliers, table[:-1], table[-1:])


def _own_multipliers(cone: Cone) -> np.ndarray:
    """Each entry's multiplier. Both cones are their own duals; a matrix's is symmetric."""
    places = np.arange(cone.entries.matrix.height)
    if cone.kind is Capability.SECOND_ORDER:
        return places
    square = places.reshape(math.isqrt(len(places)), -1)
    return np.unique(np.minimum(square, square.T).ravel(), return_inverse=True)[1]
