"""The methods that the paper compares itself with. Each repeats the whole back-calculation."""

from __future__ import annotations

import math
import numbers

import numpy as np

from metromodel.propagation.budget import bounds_budget
from metromodel.propagation.indirect.covariance import sigma_result
from metromodel.propagation.indirect.procedure import Done, Procedure
from metromodel.propagation.indirect.results import (
    IndirectBounds,
    IndirectSigma,
    common_fields,
    shaped,
    undetermined_names,
)
from metromodel.propagation.indirect.weighting import Weighting
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import InputError, SolverError
from metromodel_solvers.exact_array import Floats

# A share of an input's error: well above the fit's tolerance, and well below the model's bends.
_STEP = 0.02
_MOST_RUNS = 10**6


class Baseline:
    """Repeats of one estimator. `spreads` are the inputs' sigmas or error bounds."""

    def __init__(
        self,
        procedure: Procedure,
        weighting: Weighting | None,
        spreads: Floats,
        deadline: Deadline,
    ) -> None:
        self._procedure, self._weighting = procedure, weighting
        self._spreads, self._deadline = spreads, deadline
        self._setting = setting = procedure.setting
        self._done: Done = procedure.run(weighting, deadline)
        self._calls_before = self._done.start_counting()
        linear = self._done.linearised(spreads)
        self._values = linear.values
        # A repeat leaves an undetermined parameter near its guess, which is no measure of it.
        count = setting.parameter_count
        rows = np.vstack([linear.gradients[:, :count], np.eye(count)])
        self._unseen = linear.rank.unseen(rows)
        self._undetermined = undetermined_names(self._done, linear)
        self._centre = self._outputs(linear.point)
        self._runs = 1
        self._warnings: list[str] = []

    def sigma_by_differentiation(
        self, correlation: Floats | None, residual_sigma: float | None
    ) -> IndirectSigma:
        return sigma_result(
            self._done,
            self._values,
            self._derivatives(),
            self._spreads,
            correlation,
            unseen=self._unseen,
            calls=self._calls,
            warnings=self._warnings,
            method="differentiation",
            undetermined=self._undetermined,
            residual_sigma=residual_sigma,
            runs=self._runs,
        )

    def sigma_by_monte_carlo(
        self, correlation: Floats | None, residual_sigma: float | None, runs: int, seed: int | None
    ) -> IndirectSigma:
        draws = _generator(seed).standard_normal((_checked(runs), len(self._spreads)))
        if correlation is not None:
            values, vectors = np.linalg.eigh(correlation)
            draws = draws @ (vectors * np.sqrt(np.maximum(values, 0))).T
        changes = self._changes(draws * self._spreads, least=2)
        covariance, size = changes.T @ changes / len(changes), len(self._values)
        sigmas = np.where(self._unseen, math.inf, np.sqrt(np.diag(covariance)))
        return IndirectSigma(
            **common_fields(self._done, self._values, self._calls, self._warnings),
            sigma=shaped(self._done, sigmas[:size]),
            method="monte-carlo",
            covariance=covariance[:size, :size],
            parameter_sigmas=sigmas[size:],
            budget=shaped(self._done, [()] * size),
            undetermined=self._undetermined,
            residual_sigma=residual_sigma,
            runs=self._runs,
        )

    def bounds_by_differentiation(self) -> IndirectBounds:
        names, inputs = self._setting.input_names, self._setting.inputs
        rows = self._derivatives()[: len(self._values)]
        found = [bounds_budget(names, inputs, self._spreads, row) for row in rows]
        errors = np.array([each[0] for each in found])
        return self._bounds("differentiation", errors, [each[1] for each in found])

    def bounds_by_cauchy(self, runs: int, seed: int | None) -> IndirectBounds:
        """A sum of Cauchy deviates is one too, whose scale is the sum of theirs: the bound."""
        draws = _generator(seed).standard_cauchy((_checked(runs), len(self._spreads)))
        peaks = np.abs(draws).max(axis=1, keepdims=True)  # Each run stays within the bounds.
        changes = self._changes(draws / peaks * self._spreads, least=2)
        deviates = (changes * peaks[: len(changes)])[:, : len(self._values)]
        errors = np.array([_cauchy_scale(column) for column in deviates.T])
        return self._bounds("cauchy", errors, [()] * len(errors))

    def _bounds(self, method: str, errors: Floats, budgets: list) -> IndirectBounds:
        done, values = self._done, self._values
        errors = np.where(self._unseen[: len(values)], math.inf, errors)
        return IndirectBounds(
            **common_fields(done, values, self._calls, self._warnings),
            lower=shaped(done, values - errors),
            upper=shaped(done, values + errors),
            error=shaped(done, errors),
            consistent=None,
            method=method,
            deciding_lower=shaped(done, [()] * len(values)),
            deciding_upper=shaped(done, [()] * len(values)),
            budget=shaped(done, budgets),
            undetermined=self._undetermined,
            runs=self._runs,
        )

    @property
    def _calls(self) -> int:
        return self._setting.forward.calls - self._calls_before

    def _derivatives(self) -> Floats:
        """The paper's (5): one more back-calculation for each input that has an error."""
        inputs = self._setting.inputs
        derivatives = np.zeros((len(self._centre), len(inputs)))
        for column in np.flatnonzero(self._spreads):
            shift = np.zeros((1, len(inputs)))
            shift[0, column] = _STEP * self._spreads[column]
            derivatives[:, column] = self._changes(shift, least=1)[0] / shift[0, column]
        return derivatives

    def _changes(self, shifts: Floats, least: int) -> Floats:
        """How the targets and parameters change with each row of shifts, while time lasts."""
        changes: list[Floats] = []
        for shift in shifts:
            inputs = self._setting.inputs + shift
            point = self._procedure.repeat(self._weighting, inputs, self._deadline)
            if self._deadline.passed:
                self._warnings.append(f"The time limit was reached after {len(changes)} repeats.")
                break
            changes.append(self._outputs(point) - self._centre)
        if len(changes) < least:
            raise SolverError("the time limit was reached before the fit could be repeated enough")
        self._runs += len(changes)
        return np.array(changes)

    def _outputs(self, point: Floats) -> Floats:
        return np.concatenate([self._setting.target(point), point[: self._setting.parameter_count]])


def _cauchy_scale(deviates: Floats) -> float:
    """The maximum-likelihood scale, at which the mean of 1 / (1 + (d / scale)²) is one half."""
    low, high = 0.0, float(np.abs(deviates).max())
    for _ in range(80 if high else 0):
        scale = (low + high) / 2
        if np.mean(1 / (1 + (deviates / scale) ** 2)) < 0.5:
            low = scale
        else:
            high = scale
    return high


def _checked(runs: int) -> int:
    if not isinstance(runs, numbers.Integral) or not 2 <= runs <= _MOST_RUNS:
        raise InputError(f"runs must be a whole number from 2 to {_MOST_RUNS}, not {runs!r}")
    return runs


def _generator(seed: int | None) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number from 0, or None, not {seed!r}") from None
