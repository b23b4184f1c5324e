"""What an indirect measurement returns.

Where `target` returns one number, a field about the target is that one entry. Where it returns a
list, the field is an array or a tuple with an entry for each.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from metromodel.propagation.indirect.formulation import Frame, bounds_model
from metromodel.propagation.indirect.linearisation import Linearisation
from metromodel.propagation.indirect.procedure import Done
from metromodel.propagation.indirect.setting import labels
from metromodel.results import Result
from metromodel_solvers.exact_array import Floats

if TYPE_CHECKING:
    from metromodel.model import Model


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate(Result):
    """A back-calculation. `known` is as the fit left it; `residuals` are measured less predicted.

    `forward_calls` counts all that the result rests on, of which `fit_calls` went into the fit.
    """

    topic: ClassVar[str] = "indirect"

    value: Any
    names: tuple[str, ...] = field(repr=False)
    parameters: Floats = field(repr=False)
    parameter_names: tuple[str, ...] = field(repr=False)
    known: Floats = field(repr=False)
    known_names: tuple[str, ...] = field(repr=False)
    residuals: Floats = field(repr=False)
    measurement_names: tuple[str, ...] = field(repr=False)
    converged: bool = field(repr=False)
    forward_calls: int
    fit_calls: int = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class IndirectSigma(Estimate):
    """The sigma of the very estimator that gave `value`.

    `residual_sigma` is the measurements' sigma where it was estimated from the residuals.
    """

    sigma: Any
    method: str
    covariance: Floats = field(repr=False)
    parameter_sigmas: Floats = field(repr=False)
    budget: Any = field(repr=False)
    undetermined: tuple[str, ...] = field(repr=False)
    residual_sigma: float | None = field(repr=False)
    runs: int = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class IndirectBounds(Estimate):
    """The ends of the target, which are NaN if the data contradict the error bounds.

    `error` is the paper's Δ: the distance from `value` to the farther end. `nonlinearity` is how
    far the true model moves the ends, in half-widths; None if it was not checked. `consistent` is
    None where the method cannot tell.
    """

    lower: Any
    upper: Any
    error: Any = field(repr=False)
    consistent: bool | None
    method: str
    deciding_lower: Any = field(repr=False)
    deciding_upper: Any = field(repr=False)
    budget: Any = field(repr=False)
    conflict: tuple[str, ...] = field(default=(), repr=False)
    factor: float | None = field(default=None, repr=False)
    undetermined: tuple[str, ...] = field(default=(), repr=False)
    nonlinearity: Any = field(default=None, repr=False)
    solver: str = field(default="", repr=False)
    runs: int = field(default=1, repr=False)
    # A linearisation or a local search proves nothing about the true model.
    verified: bool = field(default=False, init=False)
    _program: tuple[Frame, Linearisation] | None = field(default=None, repr=False)

    @cached_property
    def model(self) -> Model | None:
        """The linear program at the estimate, with the linearised targets as variables."""
        if self._program is None:
            return None
        model, targets = bounds_model(*self._program)
        prefix = "ln " if self.method == "linearised logarithm" else ""
        names = [prefix + name for name in self.names]
        variables = model.add_variables("targets", len(names), labels=names)
        model.add(variables - targets == 0, name="linearised targets")
        return model


def common_fields(
    done: Done, values: Floats, calls: int, warnings: Sequence[str] = ()
) -> dict[str, Any]:
    """The fields of an `Estimate`, given the forward calls made after the fit."""
    setting, tangent = done.setting, done.tangent
    count, names = setting.parameter_count, setting.target_names
    if names is None and setting.target.scalar:
        names = ("y",)
    return {
        "value": shaped(done, values),
        "names": labels(names, "y", len(values), "target_names"),
        "parameters": tangent.point[:count].copy(),
        "parameter_names": setting.names,
        "known": tangent.point[count:].copy(),
        "known_names": setting.known_names,
        "residuals": setting.measured - tangent.predicted,
        "measurement_names": setting.measurement_names,
        "converged": done.converged,
        "forward_calls": done.calls + calls,
        "fit_calls": done.calls,
        "warnings": (*done.warnings, *warnings),
    }


def shaped(done: Done, entries: Any) -> Any:
    """One entry a target, in the form that the target itself has."""
    if isinstance(entries, np.ndarray):
        return float(entries[0]) if done.setting.target.scalar else entries.copy()
    return entries[0] if done.setting.target.scalar else tuple(entries)


def undetermined_names(done: Done, linear: Linearisation) -> tuple[str, ...]:
    return tuple(done.setting.names[column] for column in linear.rank.undetermined)
