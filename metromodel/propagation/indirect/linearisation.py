"""The inputs and the targets as linear functions of a point: the paper's (6) and (8)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from metromodel.propagation.indirect.jacobians import Tangent, target_gradients
from metromodel.propagation.indirect.least_squares import ILL_CONDITIONED
from metromodel.propagation.indirect.rank import Rank, find_rank, least_singular_value, unit_columns
from metromodel.propagation.indirect.setting import Setting
from metromodel.propagation.indirect.weighting import Weighting
from metromodel_solvers.exact_array import Floats, Indices


@dataclass(frozen=True)
class Linearisation:
    """Near `point`, inputs are `inputs + matrix @ step`, and targets `values + gradients @ step`.

    Only the `columns` can move, and `spreads` say roughly how far. A known value is an input
    that predicts itself.
    """

    point: Floats
    inputs: Floats
    matrix: Floats
    values: Floats
    gradients: Floats
    columns: Indices
    spreads: Floats
    rank: Rank

    @property
    def parameter_count(self) -> int:
        return len(self.rank.basic) + len(self.rank.spare)

    def logarithmic(self) -> Linearisation:
        """The same for the logarithms of the targets' sizes."""
        gradients = self.gradients / self.values[:, None]
        return replace(self, values=np.log(np.abs(self.values)), gradients=gradients)


def moving_columns(setting: Setting, point: Floats, input_spreads: Floats) -> Indices:
    """All parameters, and the known values that have an error or were moved by the fit."""
    count = setting.parameter_count
    moving = (input_spreads[len(setting.measured) :] > 0) | (point[count:] != setting.known)
    return np.concatenate([np.arange(count), count + np.flatnonzero(moving)])


def linearise(setting: Setting, tangent: Tangent, input_spreads: Floats) -> Linearisation:
    """Differentiate whatever the fit has not differentiated already."""
    count, size = setting.parameter_count, len(setting.measured)
    point, differentiator = tangent.point, setting.differentiator
    columns = moving_columns(setting, point, input_spreads)
    weights = Weighting.of(input_spreads[:size], np.zeros(0)).weights
    differentiator.check(tangent, columns, weights)
    weighted = weights[:, None] * tangent.jacobian[:, :count]
    if not tangent.sharpened and least_singular_value(weighted) <= ILL_CONDITIONED:
        differentiator.sharpen(tangent, columns[:count], weights)
        weighted = weights[:, None] * tangent.jacobian[:, :count]
    rank = find_rank(weighted, max(tangent.errors[column] for column in range(count)))

    spreads = point_spreads(setting, tangent, rank, input_spreads)
    values = setting.target(point)
    gradients = target_gradients(setting.target, tangent, values, spreads)
    matrix = np.vstack([tangent.jacobian, np.eye(len(setting.known), len(point), count)])
    inputs = np.concatenate([tangent.predicted, point[count:]])
    return Linearisation(point, inputs, matrix, values, gradients, columns, spreads, rank)


def point_spreads(setting: Setting, tangent: Tangent, rank: Rank, input_spreads: Floats) -> Floats:
    """Roughly how far these errors of the inputs let each coordinate move."""
    count, size, point = setting.parameter_count, len(setting.measured), tangent.point
    # An exact measurement leaves the parameters as much room as the known values give it.
    room = np.abs(tangent.jacobian[:, count:]) @ input_spreads[size:]
    own = input_spreads[:size]
    weights = Weighting.of(own if own.any() else room, np.zeros(0)).weights
    spreads = np.maximum(np.abs(point), 1.0) / 16
    unit, lengths = unit_columns(weights[:, None] * tangent.jacobian[:, rank.basic])
    _, singular, right = np.linalg.svd(unit, full_matrices=False)
    spreads[rank.basic] = np.linalg.norm(right.T / singular, axis=1) / lengths
    spreads[count:] = np.maximum(input_spreads[size:], np.abs(point[count:] - setting.known))
    return np.minimum(spreads, (setting.upper - setting.lower) / 4)
