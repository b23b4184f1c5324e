"""A quantity found by fitting a model to measurements, and how wrong it can be."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Sized
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from metromodel.propagation.correlation import correlation_matrix
from metromodel.propagation.indirect.baselines import Baseline
from metromodel.propagation.indirect.covariance import residual_sigma_of, sigma_by_covariance
from metromodel.propagation.indirect.extremes import Question
from metromodel.propagation.indirect.formulation import Frame
from metromodel.propagation.indirect.functions import Function, UserFunction
from metromodel.propagation.indirect.jacobians import Differentiator
from metromodel.propagation.indirect.procedure import BackCalculation, Procedure, back_calculate
from metromodel.propagation.indirect.ranges import Ranges
from metromodel.propagation.indirect.results import (
    Estimate,
    IndirectBounds,
    IndirectSigma,
    common_fields,
)
from metromodel.propagation.indirect.setting import Setting, box_ends, labels, vector
from metromodel.propagation.indirect.spreads import Limits, sigmas_of
from metromodel.propagation.indirect.weighting import Weighting
from metromodel_solvers.deadline import Deadline, TimeLimit
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Floats

if TYPE_CHECKING:
    from metromodel.model import Model
    from metromodel.propagation.indirect.unknowns import Unknowns
    from metromodel_solvers.registry import SolverChoice

Answer = TypeVar("Answer", bound=Estimate)
_SIGMA_METHODS = ("covariance", "differentiation", "monte-carlo")
_BOUNDS_METHODS = ("linearised", "differentiation", "cauchy")


class Indirect:
    """`forward(z, t)` predicts the measurements and `target(z, t)` is what is wanted.

    The parameters z are fitted from `guess` by least squares, each residual times its entry of
    `weights`, within `box`. Or `back_calculation(x, t)` finds them, or `fitted` holds them. The
    values t are `known` beforehand, perhaps with errors; without any, t is None. A Jacobian is a
    function of (z, t) with a column for each z, or for each z and then each t.
    """

    def __init__(
        self,
        forward: UserFunction,
        target: UserFunction,
        measured: Any,
        guess: Any = None,
        known: Any = None,
        *,
        weights: Any = None,
        box: Any = None,
        back_calculation: BackCalculation | None = None,
        fitted: Any = None,
        jacobian: UserFunction | None = None,
        target_jacobian: UserFunction | None = None,
        names: Sequence[str] | None = None,
        known_names: Sequence[str] | None = None,
        measurement_names: Sequence[str] | None = None,
        target_names: Sequence[str] | None = None,
    ) -> None:
        readings = vector(measured, "measured")
        self._measured = ExactArray.of(measured, "measured").reshape(readings.shape)
        stated = np.zeros(0) if known is None else vector(known, "known")
        if not len(readings):
            raise InputError("measured is empty")
        start = _start(guess, fitted, back_calculation, readings, stated)
        names = labels(names, "z", len(start), "names")
        lower, upper = box_ends(box, names)
        for outside in np.flatnonzero((start < lower) | (start > upper)):
            raise InputError(f"{names[outside]} starts at {start[outside]:g}, outside its box")
        unlimited = np.full(len(stated), np.inf)
        self._setting = setting = Setting(
            Differentiator(Function("forward", forward, jacobian, len(start), len(readings))),
            Function("target", target, target_jacobian, len(start)),
            readings,
            stated,
            np.concatenate([lower, -unlimited]),
            np.concatenate([upper, unlimited]),
            names,
            labels(known_names, "t", len(stated), "known_names"),
            labels(measurement_names, "x", len(readings), "measurement_names"),
            target_names,
        )
        if shared := set(setting.known_names) & set(setting.measurement_names):
            raise InputError(f"{min(shared)!r} names both a measurement and a known value")
        given = fitted is not None or back_calculation is not None
        weighting = _weighting(weights, len(readings))
        self._procedure = Procedure(setting, weighting, start, given, back_calculation)
        self._model: Unknowns | None = None

    def __repr__(self) -> str:
        setting = self._setting
        return (
            f"Indirect({len(setting.measured)} measurements, "
            f"parameters={list(setting.names)}, known={list(setting.known_names)})"
        )

    @property
    def model(self) -> Model:
        """The unknowns, to add to. The `model` of a result of `bounds` has the measurements too."""
        from metromodel.propagation.indirect.unknowns import Unknowns

        if self._model is None:
            self._model = Unknowns.of(self._setting.names, self._setting.known_names)
        return self._model

    @property
    def parameters(self) -> Any:
        """The model's variables for z."""
        return self.model.variables["parameters"]

    @property
    def known(self) -> Any:
        """The model's variables for the true values of t."""
        if not self._setting.known_names:
            raise InputError("this problem has no known values")
        return self.model.variables["known"]

    def estimate(
        self, sigmas: Any = None, known_sigmas: Any = None, *, time_limit: TimeLimit = None
    ) -> Estimate:
        """The problem's own back-calculation, which holds the known values as stated.

        With `sigmas` it is the fit that `sigma` makes: weighted, and adjusting the known values.
        """
        setting, weighting = self._setting, None
        if sigmas is not None:
            weighting = Weighting.of(
                sigmas_of(sigmas, setting.measured, "sigmas"),
                sigmas_of(known_sigmas, setting.known, "known_sigmas"),
            )
        elif known_sigmas is not None:
            raise InputError("known_sigmas can weight a fit only beside the measurements' sigmas")
        done = self._procedure.run(weighting, Deadline(time_limit))
        values = setting.target(done.tangent.point)
        return self._noting_additions(Estimate(**common_fields(done, values, 0)))

    def sigma(
        self,
        sigmas: Any = None,
        known_sigmas: Any = None,
        *,
        correlation: Any = None,
        refit: bool = True,
        method: str = "covariance",
        runs: int = 25,
        seed: int | None = 0,
        time_limit: TimeLimit = None,
    ) -> IndirectSigma:
        """A value and its standard deviation, both of one estimator.

        That is the fit weighted by these sigmas, which adjusts the known values too; with
        `refit=False` it is the problem's own. Without `sigmas`, the residuals supply them.
        `correlation` is between the measurements, followed by the known values.
        """
        _require_method(method, _SIGMA_METHODS)
        setting, procedure, deadline = self._setting, self._procedure, Deadline(time_limit)
        of_known = sigmas_of(known_sigmas, setting.known, "known_sigmas")
        matrix = self._correlation(correlation)
        scatter = None
        if sigmas is None:
            if matrix is not None and np.triu(matrix, 1)[: len(setting.measured)].any():
                raise InputError("the residuals of correlated measurements do not give their sigma")
            own = procedure.weighting
            scatter = residual_sigma_of(procedure.run(own if refit else None, deadline), own)
            sigmas = scatter / own.weights
        of_measured = sigmas_of(sigmas, setting.measured, "sigmas")
        spreads = np.concatenate([of_measured, of_known])
        weighting = Weighting.of(of_measured, of_known, matrix) if refit else None
        if method == "covariance":
            done = procedure.run(weighting, deadline)
            weighting = weighting or procedure.weighting
            result = sigma_by_covariance(done, weighting, spreads, matrix, scatter)
        elif method == "differentiation":
            baseline = Baseline(procedure, weighting, spreads, deadline)
            result = baseline.sigma_by_differentiation(matrix, scatter)
        else:
            baseline = Baseline(procedure, weighting, spreads, deadline)
            result = baseline.sigma_by_monte_carlo(matrix, scatter, runs, seed)
        return self._noting_additions(result)

    def bounds(
        self,
        errors: Any,
        known_errors: Any = None,
        refine: bool = False,
        *,
        logarithm: bool = False,
        check: bool = True,
        at: Estimate | None = None,
        method: str = "linearised",
        runs: int = 50,
        seed: int | None = 0,
        solver: SolverChoice = None,
        time_limit: TimeLimit = None,
    ) -> IndirectBounds:
        """The least and greatest target that the error bounds allow, by a linearisation.

        It is taken at a fit already made, if that lies near the error bounds, or `at` a result of
        this problem; else the fit is made now. It is of the target or its `logarithm`. `check`
        tries the true model at the extreme points, and `refine` goes on to its extremes.
        """
        _require_method(method, _BOUNDS_METHODS)
        setting, procedure, deadline = self._setting, self._procedure, Deadline(time_limit)
        if errors is None:
            raise InputError("errors must be given; 0 says that the measurements are exact")
        limits = Limits.of(setting, self._measured, errors, known_errors)
        if method != "linearised":
            if refine or logarithm or at is not None:
                raise InputError(f"refine, logarithm and at do not apply to the method {method!r}")
            baseline = Baseline(procedure, procedure.weighting_for(limits), limits.half, deadline)
            if method == "cauchy":
                return self._noting_additions(baseline.bounds_by_cauchy(runs, seed))
            return self._noting_additions(baseline.bounds_by_differentiation())
        if at is not None and not isinstance(at, Estimate):
            raise InputError("at must be a result of this problem")
        done = (
            procedure.near(limits, deadline)
            if at is None
            else procedure.at(at.parameters, at.known)
        )
        frame = Frame(
            setting.names,
            setting.known_names,
            setting.measurement_names,
            setting.lower,
            setting.upper,
            limits,
            self._model and self._model.copy(),
        )
        ranges = Ranges(done, Question(frame, solver, deadline))
        return ranges.refined() if refine else ranges.linearised(logarithm, check)

    def _noting_additions(self, result: Answer) -> Answer:
        if self._model is None or not self._model.constraints:
            return result
        note = "Constraints added to the model bear on its linear program only, not on this result."
        return replace(result, warnings=(*result.warnings, note))

    def _correlation(self, correlation: Any) -> Floats | None:
        """Over all inputs; a matrix of the measurements alone leaves the rest independent."""
        if correlation is None:
            return None
        names, size = self._setting.input_names, len(self._setting.measured)
        is_matrix = isinstance(correlation, Sized) and not isinstance(correlation, Mapping)
        if is_matrix and len(correlation) == size:
            matrix = np.eye(len(names))
            matrix[:size, :size] = correlation_matrix(correlation, names[:size])
            return matrix
        return correlation_matrix(correlation, names)


def _start(
    guess: Any, fitted: Any, function: BackCalculation | None, measured: Floats, known: Floats
) -> Floats:
    if fitted is not None:
        start = vector(fitted, "fitted")
    elif function is not None:
        start = back_calculate(function, measured, known)
    elif guess is not None:
        start = vector(guess, "guess")
    else:
        raise InputError("give a guess, a back_calculation, or its result as fitted")
    if not len(start):
        raise InputError("there must be at least one parameter")
    return start


def _weighting(weights: Any, count: int) -> Weighting | None:
    if weights is None:
        return None
    values = vector(weights, "weights")
    if len(values) not in (1, count) or values.min() <= 0:
        raise InputError(f"weights must be {count} positive numbers, one a measurement")
    return Weighting(values * np.ones(count), np.arange(0))


def _require_method(method: str, methods: Sequence[str]) -> None:
    if method not in methods:
        raise InputError(f"method must be one of {', '.join(methods)}, not {method!r}")
