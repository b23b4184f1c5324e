"""The model of a fit: the coefficients whose dependence meets every reading's interval.

    lower[i] ≤ design[i] · coefficients ≤ upper[i]

With errors in x, some true x within each row's box must do. Once the slopes' signs s are fixed,
the best x is a corner of the box, so the set is a union of polyhedra, one for each s:

    (design[i] + s·x_errors[i]) · coefficients ≥ lower[i]
    (design[i] − s·x_errors[i]) · coefficients ≤ upper[i]
"""

from __future__ import annotations

from itertools import product

import numpy as np

from metromodel.fitting.sample import Sample
from metromodel.model import Model
from metromodel.model.expressions import Expression, Variables
from metromodel_solvers.exact_array import Floats

COEFFICIENTS = "coefficients"
MEASUREMENTS = "measurements"
FROM_ABOVE = "measurements (upper ends)"
SIGNS = "measurements (signs of the slopes)"


def sign_patterns(sample: Sample) -> list[Floats]:
    """Every choice of signs for the slopes of uncertain regressors; zero for the other terms."""
    patterns = np.zeros((2 ** len(sample.uncertain), sample.design.shape[1]))
    patterns[:, list(sample.uncertain)] = list(product((1, -1), repeat=len(sample.uncertain)))
    return list(patterns)


def unused_name(model: Model, name: str) -> str:
    while name in model.variables or name in model.constraints:
        name += "'"
    return name


def add_measurements(
    model: Model, sample: Sample, signs: Floats | None = None, slack: Expression | None = None
) -> Model:
    """Add the rows, each widened at both ends by its entry of `slack`, and return the model."""
    coefficients: Variables = model.variables[COEFFICIENTS]
    lower, upper = sample.ends
    if sample.x_errors is None or signs is None:
        highest = lowest = sample.design @ coefficients
    else:
        shift = sample.x_errors * signs
        highest = (sample.design + shift) @ coefficients
        lowest = (sample.design - shift) @ coefficients
        chosen = list(sample.uncertain)
        model.add(coefficients[chosen] * signs[chosen] >= 0, SIGNS)
    if slack is not None:
        highest, lowest = highest + slack, lowest - slack
    if highest is lowest:
        model.add(highest.between(lower, upper), MEASUREMENTS)
    else:
        model.add(highest >= lower, MEASUREMENTS)
        model.add(lowest <= upper, FROM_ABOVE)
    return model
