"""The standard deviation of a function of random inputs, to first and to second order."""

from __future__ import annotations

import math

import numpy as np
from flint import fmpq

from metromodel.propagation.budget import sigma_budget
from metromodel.propagation.direct.expansion import finite, floats
from metromodel.propagation.direct.results import PropagatedSigma
from metromodel.propagation.direct.setting import Setting
from metromodel.propagation.direct.symbolic import Symbolic
from metromodel.propagation.rigorous.domain import make_safe
from metromodel.propagation.rigorous.effort import DEFAULT_WORK, Effort
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import Floats
from metromodel_solvers.rationals import binary, nearest

# The expansion is checked against the function two sigmas out, and may be off by a part of sigma.
_CHECKED_REACH, _MOST_MISMATCH = 2, 0.2
_SINGULAR_REACH = 3


def propagate_sigma(setting: Setting, correlation: Floats, deadline: Deadline) -> PropagatedSigma:
    """The setting's box reaches one sigma each way."""
    expansion = setting.expansion
    if expansion.gradient is None:
        raise InputError(
            f"{expansion.warnings[0]} A sigma needs a derivative there; ask for bounds"
        )
    value = finite(expansion.value)
    correlation = correlation[np.ix_(setting.axes, setting.axes)]
    slopes = expansion.slopes(setting.spreads)
    sigma, budget = sigma_budget(
        setting.names,
        setting.values,
        floats(setting.spreads),
        floats(expansion.gradient),
        correlation,
    )
    second, mean, curvatures = None, None, np.zeros_like(correlation)
    if expansion.hessian is not None:
        curvatures = expansion.curvatures(setting.spreads)
        shift, spread = _quadratic_moments(curvatures, correlation)
        second, mean = math.hypot(sigma, spread), value + shift
    warning = _singularity_note(setting, deadline) or _mismatch_note(
        setting, slopes, curvatures, correlation, sigma if second is None else second
    )
    return PropagatedSigma(
        value=value,
        sigma=sigma,
        sigma_second_order=second,
        mean_second_order=mean,
        function=setting.function.label,
        budget=budget,
        second_order=setting.second_order_terms(square_factor=math.sqrt(0.5)),
        correlation=correlation,
        warnings=expansion.warnings + ((warning,) if warning else ()),
    )


def _quadratic_moments(curvatures: Floats, correlation: Floats) -> tuple[float, float]:
    """For normal u with correlation R, uᵀHu/2 has mean tr(HR)/2 and variance tr(HRHR)/2."""
    scale = float(np.abs(curvatures).max(initial=0.0)) or 1.0
    product = curvatures / scale @ correlation
    variance = max(float((product * product.T).sum()) / 2, 0.0)
    return scale * float(product.trace()) / 2, scale * math.sqrt(variance)


def _singularity_note(setting: Setting, deadline: Deadline) -> str | None:
    function = setting.function
    if not isinstance(function, Symbolic):
        return None
    box = tuple(
        (value + _SINGULAR_REACH * (lower - value), value + _SINGULAR_REACH * (upper - value))
        for value, (lower, upper) in zip(function.inputs.values, setting.box, strict=True)
    )
    effort = Effort(deadline, DEFAULT_WORK / 10)
    _, fault = make_safe(function.formula.tree, function.inputs.names, box, effort)
    if fault is None or fault.kind == "undecided":
        return None
    return (
        f"{setting.singularity(fault)}, within {_SINGULAR_REACH} sigmas of each input, "
        "so the sigma may mean little."
    )


def _mismatch_note(
    setting: Setting, slopes: Floats, curvatures: Floats, correlation: Floats, sigma: float
) -> str | None:
    """Call the function along the principal axes of the inputs, and along one mixture of them."""
    if not setting.axes:
        return None
    variances, axes = np.linalg.eigh(correlation)
    moves = (axes * np.sqrt(np.maximum(variances, 0.0))).T
    mixture = np.cos(0.3 + 2.4 * np.arange(len(moves)))
    moves = np.vstack([moves[-20:], mixture / np.linalg.norm(mixture) @ moves])
    worst = 0.0
    for move in np.vstack([moves, -moves]) * _CHECKED_REACH:
        steps: list[fmpq] = [binary(m) * s for m, s in zip(move, setting.spreads, strict=True)]
        seen = setting.function.attempt(setting.moved(steps))
        if seen is None:
            return (
                f"{setting.function.label[:80]} is not defined everywhere within "
                f"{_CHECKED_REACH} sigmas, so the sigma may mean little."
            )
        predicted = slopes @ move + move @ curvatures @ move / 2
        worst = max(worst, abs(nearest(seen - setting.expansion.value) - predicted))
    rounding = 1e-7 * np.abs(slopes).sum() + 1e-20 * abs(nearest(setting.expansion.value))
    if worst <= _MOST_MISMATCH * sigma + 4 * setting.expansion.noise + rounding:
        return None
    return (
        f"At {_CHECKED_REACH} sigmas from the measured values, the function is {worst:.2g} away "
        "from its expansion. Higher orders matter, so the sigma is rough."
    )
