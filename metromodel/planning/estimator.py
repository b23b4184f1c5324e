"""The dual of a plan: the weights on the readings that estimate a combination best.

By duality, the accuracy of w·c is the least Σ Δₖ|λₖ| over weights with Σ λₖ·terms(xₖ) = w. That
is a minimum, so a model that also chooses the measurements can minimise over both at once.
"""

from __future__ import annotations

from dataclasses import dataclass

from metromodel.model import Expression, Model
from metromodel.planning.bands import PointBand
from metromodel_solvers.exact_array import ExactArray, Rationals


@dataclass(frozen=True, eq=False)
class Estimator:
    """A model that minimises the accuracy, which is the sum of the `contributions`.

    The estimate is `weights`·readings. A point whose contribution is held at 0 is not measured.
    """

    model: Model
    weights: Expression
    contributions: Expression


def estimator(band: PointBand, combination: Rationals) -> Estimator:
    model, count = Model("estimator"), len(band.points)
    weights = model.add_variables("weights", count)
    contributions = model.add_variables("contributions", count, lower=0)
    target = ExactArray.from_rationals(combination)
    model.add((weights @ band.rows).between(target, target), name="unbiased")
    model.add(weights * band.widths <= contributions, name="positive_weight")
    model.add(-weights * band.widths <= contributions, name="negative_weight")
    model.minimize(contributions.sum())
    return Estimator(model, weights, contributions)
