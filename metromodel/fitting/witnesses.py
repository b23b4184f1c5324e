"""The coefficients at which an optimum is attained, as rationals."""

from __future__ import annotations

from flint import fmpq

from metromodel.model.answers import Optimum
from metromodel_solvers.rationals import binary

Vector = list[fmpq]


def witness_of(optimum: Optimum, count: int) -> tuple[Vector | None, Vector | None]:
    """A point and, if the optimum is unbounded, a ray: exact where they were verified.

    The coefficients are the first `count` variables of every model of a fit.
    """
    outcome = optimum._outcome
    if outcome.certificate is not None and outcome.certificate.point is not None:
        point, ray = outcome.certificate.point, outcome.certificate.ray
        return list(point[:count]), None if ray is None else list(ray[:count])
    if outcome.point is None:
        return None, None
    return [binary(value) for value in outcome.point[:count]], None
