"""The costly step: back-calculations, each run once and kept."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from metromodel.propagation.indirect.functions import EvaluationError
from metromodel.propagation.indirect.jacobians import Tangent
from metromodel.propagation.indirect.least_squares import fit
from metromodel.propagation.indirect.linearisation import (
    Linearisation,
    linearise,
    moving_columns,
    point_spreads,
)
from metromodel.propagation.indirect.setting import Setting, vector
from metromodel.propagation.indirect.spreads import Limits
from metromodel.propagation.indirect.weighting import Weighting
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import Floats

BackCalculation = Callable[[Any, Any], Any]
_MOST_KEPT = 8
# In error bounds beyond the limits. The admissible points are that far from each other, so a
# linearisation at such a fit is as good as at one of them.
_NEAR = 1.0


@dataclass
class Done:
    """A finished back-calculation. `weighting` is None for the user's own."""

    setting: Setting
    tangent: Tangent
    weighting: Weighting | None
    calls: int
    converged: bool = True
    out_of_time: bool = False
    derivative_calls: int = 0
    _linearisations: dict[bytes, Linearisation] = field(default_factory=dict)

    def linearised(self, input_spreads: Floats) -> Linearisation:
        """The derivatives are kept for later questions; the spreads belong to this one."""
        setting, tangent = self.setting, self.tangent
        key = moving_columns(setting, tangent.point, input_spreads).tobytes()
        if kept := self._linearisations.get(key):
            return replace(kept, spreads=point_spreads(setting, tangent, kept.rank, input_spreads))
        before = setting.forward.calls
        self._linearisations[key] = linearise(setting, tangent, input_spreads)
        self.derivative_calls += setting.forward.calls - before
        return self._linearisations[key]

    def start_counting(self) -> int:
        """The count that a question starts from, so that it includes the derivatives kept."""
        return self.setting.forward.calls - self.derivative_calls

    @property
    def warnings(self) -> list[str]:
        setting, point = self.setting, self.tangent.point
        words = []
        if self.out_of_time:
            words.append("The time limit was reached before the fit converged.")
        elif not self.converged:
            words.append("The fit did not converge; try another guess.")
        for column in np.flatnonzero((point <= setting.lower) | (point >= setting.upper)):
            words.append(f"The fit ended with {setting.names[column]} at a limit of its box.")
        return words


class Procedure:
    """The problem's own estimator, and any other weighting that a question asks for.

    `start` is the guess, or with `given` the result of the user's back-calculation. `weighting` is
    None if the user chose no weights.
    """

    def __init__(
        self,
        setting: Setting,
        weighting: Weighting | None,
        start: Floats,
        given: bool,
        back_calculation: BackCalculation | None,
    ) -> None:
        self.setting, self._chosen = setting, given or weighting is not None
        self.weighting = weighting or Weighting.plain(len(setting.measured))
        self._start, self._given, self._back_calculation = start, given, back_calculation
        self._theirs: Done | None = None
        self._kept: list[Done] = []

    def run(self, weighting: Weighting | None, deadline: Deadline) -> Done:
        """The fit with this weighting, or for None the problem's own."""
        setting = self.setting
        if self._given and self._theirs is None:
            self._theirs = Done(setting, setting.tangent_at(self._start), None, 1)
        if weighting is None and self._theirs is not None:
            return self._theirs
        weighting = weighting or self.weighting
        if kept := self._find(weighting):
            return kept
        before = setting.forward.calls
        # Another weighting moves the minimum little, so an earlier fit is a good start.
        earlier = self._theirs or next((done for done in self._kept if done.converged), None)
        if earlier is None:
            start = setting.tangent_at(self._start)
        else:
            start = self._restart(earlier.tangent, weighting)
        fitted = fit(setting, weighting, start, deadline)
        calls = (
            setting.forward.calls
            - before
            + (earlier.calls + earlier.derivative_calls if earlier else 0)
        )
        out_of_time = not fitted.converged and deadline.passed
        done = Done(setting, fitted.tangent, weighting, calls, fitted.converged, out_of_time)
        if not out_of_time:
            self._kept = [*self._kept[-_MOST_KEPT:], done]
        return done

    def weighting_for(self, limits: Limits) -> Weighting | None:
        """The user's choice, or else the error bounds: a fit that heeds them ends near them."""
        if self._chosen:
            return None
        return Weighting.of(limits.half[: len(self.setting.measured)], np.zeros(0))

    def near(self, limits: Limits, deadline: Deadline) -> Done:
        """A fit at which to linearise these limits; a new one only if none so far will serve."""
        weighting, count = self.weighting_for(limits), self.setting.parameter_count
        if not self._given and self._find(weighting or self.weighting) is None:
            for done in self._kept:
                inputs = np.concatenate([done.tangent.predicted, done.tangent.point[count:]])
                if done.converged and limits.excess(inputs) <= _NEAR:
                    return done
        return self.run(weighting, deadline)

    def at(self, parameters: Floats, known: Floats) -> Done:
        """The back-calculation that ended at this point, or a stand-in for it."""
        setting, point = self.setting, np.concatenate([parameters, known])
        if (len(parameters), len(known)) != (setting.parameter_count, len(setting.known)):
            raise InputError("at must be a result of this problem")
        for done in [*self._kept, self._theirs]:
            if done is not None and np.array_equal(done.tangent.point, point):
                return done
        return Done(setting, setting.tangent_at(parameters, known), None, 1)

    def repeat(self, weighting: Weighting | None, inputs: Floats, deadline: Deadline) -> Floats:
        """The point that the whole procedure gives for other inputs, with nothing reused."""
        size, start = len(self.setting.measured), self._start
        setting = replace(self.setting, measured=inputs[:size], known=inputs[size:])
        if self._back_calculation is not None:
            start = back_calculate(
                self._back_calculation, setting.measured, setting.known, len(start)
            )
            if weighting is None:
                return np.concatenate([start, setting.known])
        fitted = fit(setting, weighting or self.weighting, setting.tangent_at(start), deadline)
        if not fitted.converged and not deadline.passed:
            raise EvaluationError(f"the fit did not converge for the inputs {inputs.tolist()}")
        return fitted.tangent.point

    def _find(self, weighting: Weighting) -> Done | None:
        for done in self._kept:
            if done.weighting is not None and done.weighting.same_estimator(weighting):
                return done
        return None

    def _restart(self, tangent: Tangent, weighting: Weighting) -> Tangent:
        """An earlier end as a start, with the known values that are now held put back."""
        count, known = self.setting.parameter_count, self.setting.known.copy()
        known[weighting.adjusted] = tangent.point[count + weighting.adjusted]
        if np.array_equal(known, tangent.point[count:]):
            return tangent
        return self.setting.tangent_at(tangent.point[:count], known)


def back_calculate(
    function: BackCalculation, measured: Floats, known: Floats, count: int | None = None
) -> Floats:
    """Call the user's back-calculation, and check what it returns."""
    if not callable(function):
        raise InputError("back_calculation must be a function of (x, t); pass a result as fitted")
    try:
        returned = function(measured.copy(), known.copy() if len(known) else None)
        parameters = vector(returned, "its result")
        if count not in (None, len(parameters)):
            raise InputError(f"it returned {len(parameters)} parameters, not {count}")
    except Exception as error:
        place = f"x = {measured.tolist()}" + (f", t = {known.tolist()}" if len(known) else "")
        raise EvaluationError(
            f"back_calculation failed with {type(error).__name__} ({error}) at {place}"
        ) from error
    return parameters
