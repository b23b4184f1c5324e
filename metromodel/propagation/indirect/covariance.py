"""Sigma by the paper's covariance route, for the estimator that gave the value."""

from __future__ import annotations

import math

import numpy as np

from metromodel.propagation.budget import sigma_budget
from metromodel.propagation.indirect.linearisation import Linearisation
from metromodel.propagation.indirect.procedure import Done
from metromodel.propagation.indirect.rank import unit_columns
from metromodel.propagation.indirect.results import (
    IndirectSigma,
    common_fields,
    shaped,
    undetermined_names,
)
from metromodel.propagation.indirect.weighting import Weighting
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import Floats

# The normal deviate of a chi-square that is exceeded one time in a thousand.
_SURPRISE = 3.09
# How many sigmas a user's own result may lie from the least-squares fit.
_SAME_FIT = 0.25


def sigma_by_covariance(
    done: Done,
    weighting: Weighting,
    sigmas: Floats,
    correlation: Floats | None,
    residual_sigma: float | None,
) -> IndirectSigma:
    setting, count = done.setting, done.setting.parameter_count
    before = done.start_counting()
    linear = done.linearised(sigmas)
    # The parameters are treated as further targets.
    gradients = np.vstack([linear.gradients, np.eye(count, len(linear.point))])
    sensitivities = _sensitivities(linear, weighting, gradients)
    unseen = linear.rank.unseen(gradients[:, :count])
    residuals = setting.inputs - linear.inputs
    warnings = []
    if done.weighting is None:
        _require_least_squares(sensitivities[-count:], residuals, sigmas, done)
    if residual_sigma is None and correlation is None:
        warnings = _misfit(linear, weighting, residuals, sigmas)
    if any("box" in warning for warning in done.warnings):
        warnings.append("Sigma is that of a fit without the box.")
    return sigma_result(
        done,
        linear.values,
        sensitivities,
        sigmas,
        correlation,
        unseen=unseen,
        calls=setting.forward.calls - before,
        warnings=warnings,
        method="covariance",
        undetermined=undetermined_names(done, linear),
        residual_sigma=residual_sigma,
        runs=1,
    )


def sigma_result(
    done: Done,
    values: Floats,
    sensitivities: Floats,
    sigmas: Floats,
    correlation: Floats | None,
    *,
    unseen: np.ndarray,
    calls: int,
    warnings: list[str],
    **fields: object,
) -> IndirectSigma:
    """From the derivatives, with respect to the inputs, of the targets and then the parameters."""
    setting, size = done.setting, len(values)
    names, inputs = setting.input_names, setting.inputs
    found = [sigma_budget(names, inputs, sigmas, row, correlation) for row in sensitivities[:size]]
    signed = sensitivities * sigmas
    with np.errstate(over="ignore"):
        covariance = signed @ (signed.T if correlation is None else correlation @ signed.T)
    covariance[unseen], covariance[:, unseen] = math.nan, math.nan
    covariance[unseen, unseen] = math.inf
    sigma = np.where(unseen[:size], math.inf, [each[0] for each in found])
    return IndirectSigma(
        **common_fields(done, values, calls, warnings),
        sigma=shaped(done, sigma),
        covariance=covariance[:size, :size],
        parameter_sigmas=np.sqrt(np.maximum(np.diag(covariance)[size:], 0)),
        budget=shaped(done, [() if unseen[row] else found[row][1] for row in range(size)]),
        **fields,  # type: ignore[arg-type]
    )


def residual_sigma_of(done: Done, weighting: Weighting) -> float:
    """The measurements' sigma at weight 1, as the residuals show it."""
    setting, weights = done.setting, weighting.measurement_weights
    length = float(np.hypot.reduce(weights * (setting.measured - done.tangent.predicted)))
    spreads = np.concatenate([length / math.sqrt(len(weights)) / weights, 0 * setting.known])
    freedom = len(weights) - len(done.linearised(spreads).rank.basic)
    if freedom < 1:
        raise InputError(
            f"{len(weights)} measurements leave no residual to estimate their sigma from; give it"
        )
    return length / math.sqrt(freedom)


def _sensitivities(linear: Linearisation, weighting: Weighting, gradients: Floats) -> Floats:
    """How functions of the fitted point change with each input."""
    count = linear.parameter_count
    size = len(weighting.measurement_weights)
    jacobian = linear.matrix[:size]
    kept = np.concatenate([linear.rank.basic, count + np.arange(len(weighting.adjusted))])
    unit, lengths = unit_columns(weighting.design(jacobian, count)[:, kept])
    # The paper inverts AᵀA, which squares the condition number; QR does not.
    orthogonal, triangle = np.linalg.qr(unit)
    scaled = gradients[:, weighting.columns(count)[kept]] / lengths
    fitted = weighting.unapply(np.linalg.solve(triangle.T, scaled.T).T @ orthogonal.T)
    # A known value that is held acts on the target directly, and on the fit as a shift of data.
    known = gradients[:, count:] - fitted[:, :size] @ jacobian[:, count:]
    known[:, weighting.adjusted] = fitted[:, size:]
    return np.hstack([fitted[:, :size], known])


def _require_least_squares(
    sensitivities: Floats, residuals: Floats, sigmas: Floats, done: Done
) -> None:
    spreads = np.linalg.norm(sensitivities * sigmas, axis=1)
    slack = 1e-9 * np.abs(done.tangent.point[: len(spreads)])
    if (np.abs(sensitivities @ residuals) > _SAME_FIT * spreads + slack).any():
        raise InputError(
            "the back-calculation given is not the least-squares fit with these weights, so the "
            "covariance of that fit is not its own: give its weights, leave refit=True, or use "
            'method="differentiation"'
        )


def _misfit(
    linear: Linearisation, weighting: Weighting, residuals: Floats, sigmas: Floats
) -> list[str]:
    """A chi-square test, which holds only for the fit that is weighted by these sigmas."""
    size = len(weighting.measurement_weights)
    freedom = size - len(linear.rank.basic)
    if freedom < 1 or not sigmas[:size].all():
        return []
    if not weighting.same_estimator(Weighting.of(sigmas[:size], sigmas[size:])):
        return []
    ratio = float(((residuals[sigmas > 0] / sigmas[sigmas > 0]) ** 2).sum()) / freedom
    variance = 2 / (9 * freedom)  # Wilson and Hilferty's cube root is nearly normal.
    if ratio ** (1 / 3) <= 1 - variance + _SURPRISE * math.sqrt(variance):
        return []
    return [
        f"The residuals are {math.sqrt(ratio):.2g} times as large as the sigmas explain, "
        "so the sigmas are too small or the model does not fit."
    ]
