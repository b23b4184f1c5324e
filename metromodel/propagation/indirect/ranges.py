"""Bounds by the paper's linear program, checked against the true model or refined to it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from metromodel.propagation.budget import Budget, bounds_budget
from metromodel.propagation.indirect.extremes import End, Extremes, Question, Sense
from metromodel.propagation.indirect.linearisation import Linearisation
from metromodel.propagation.indirect.procedure import Done
from metromodel.propagation.indirect.refinement import Contradiction, Refinement, true_inputs
from metromodel.propagation.indirect.results import (
    IndirectBounds,
    common_fields,
    shaped,
    undetermined_names,
)
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import Floats
from metromodel_solvers.solution import Stop

# In half-widths of the range.
NOTABLE_NONLINEARITY = 0.1
_SENSES: tuple[Sense, Sense] = (-1, 1)
_OUT_OF_TIME = "The time limit was reached."
Pair = tuple[End, End]


class Ranges:
    """One question about bounds, asked of one back-calculation."""

    def __init__(self, done: Done, question: Question) -> None:
        self._done, self._question, self._setting = done, question, done.setting
        self._calls_before = done.start_counting()
        self._linear = done.linearised(question.frame.limits.half)
        self._names = common_fields(done, self._linear.values, 0)["names"]
        self._warnings: list[str] = []

    def linearised(self, logarithm: bool, check: bool) -> IndirectBounds:
        linear = self._linear
        if logarithm and not linear.values.all():
            name = self._names[int(np.argmin(np.abs(linear.values)))]
            raise InputError(f"{name} is zero at the estimate, so it has no logarithm")
        method = "linearised logarithm" if logarithm else "linearised"
        extremes = Extremes(self._question, linear.logarithmic() if logarithm else linear)
        pairs = []
        for target in range(len(linear.values)):
            pairs.append((extremes.end(target, -1), extremes.end(target, 1)))
            if any(end.stop is Stop.INFEASIBLE for end in pairs[-1]):
                factor, _, conflict, solver = extremes.least_factor()
                return self._contradicted(method, Contradiction(factor, conflict, solver))
        if any(end.stop not in (Stop.OPTIMAL, Stop.UNBOUNDED) for pair in pairs for end in pair):
            self._warnings.append(_OUT_OF_TIME)
        nonlinearity = self._check(extremes, pairs, logarithm) if check else None
        return self._result(method, pairs, logarithm, nonlinearity)

    def refined(self) -> IndirectBounds:
        refinement = Refinement(self._setting, self._question)
        start = refinement.admissible(self._linear)
        if isinstance(start, Contradiction):
            return self._contradicted("refined", start)
        pairs = [
            (self._refined(refinement, start, row, -1), self._refined(refinement, start, row, 1))
            for row in range(len(start.values))
        ]
        return self._result("refined", pairs, False, None)

    def _refined(
        self, refinement: Refinement, start: Linearisation, target: int, sense: Sense
    ) -> End:
        if len(start.rank.spare):
            linear_end = Extremes(self._question, start).end(target, sense)
            if linear_end.stop is Stop.UNBOUNDED:
                return linear_end
        end, settled = refinement.extreme(start, target, sense)
        if not settled:
            cause = "in the time allowed" if self._question.deadline.passed else "in the search"
            side = "upper" if sense > 0 else "lower"
            self._warnings.append(
                f"The {side} end of {self._names[target]} did not settle {cause}; "
                "the true end may be much farther."
            )
        return end

    def _check(self, extremes: Extremes, pairs: list[Pair], logarithm: bool) -> Floats:
        """Call the true model at the extreme points, and see where that would move the ends."""
        shares = np.zeros(len(pairs))
        for target, pair in enumerate(pairs):
            reaches = [abs(end.value - extremes.linear.values[target]) for end in pair]
            half = (pair[1].value - pair[0].value) / 2
            half = half if half < math.inf else min(reaches)
            for sense, end in zip(_SENSES, pair, strict=True):
                if end.point is not None:
                    shift = self._shift(extremes, target, sense, end, logarithm)
                    if shift > 1e-9 * abs(end.value):
                        shares[target] = max(shares[target], shift / half if half else math.inf)
            if shares[target] > NOTABLE_NONLINEARITY:
                self._warnings.append(_off(self._names[target], shares[target]))
        return shares

    def _shift(
        self, extremes: Extremes, target: int, sense: Sense, end: End, logarithm: bool
    ) -> float:
        assert end.point is not None
        inputs = true_inputs(self._setting, end.point)
        values = None if inputs is None else self._setting.target.attempt(end.point)
        if inputs is None or values is None:
            return math.inf
        value = float(values[target])
        if logarithm:
            if value * math.copysign(1, self._linear.values[target]) <= 0:
                return math.inf
            value = math.log(abs(value))
        corrected = extremes.corrected(target, sense, end, inputs)
        if corrected.point is None:
            return math.inf
        return abs(value - end.value + corrected.value - end.value)

    def _result(
        self, method: str, pairs: list[Pair], logarithm: bool, nonlinearity: Floats | None
    ) -> IndirectBounds:
        values, done = self._linear.values, self._done
        ends = np.array([[end.value for end in pair] for pair in pairs])
        if logarithm:
            pairs = [
                (b, a) if value < 0 else (a, b) for (a, b), value in zip(pairs, values, strict=True)
            ]
            with np.errstate(over="ignore"):
                ends = np.sort(np.sign(values)[:, None] * np.exp(ends), axis=1)
        scales = np.abs(values) if logarithm else np.ones(len(values))
        budgets = [self._budget(pair, scale) for pair, scale in zip(pairs, scales, strict=True)]
        found = any(end.stop in (Stop.OPTIMAL, Stop.UNBOUNDED) for pair in pairs for end in pair)
        solvers = dict.fromkeys(end.solver for pair in pairs for end in pair if end.solver)
        return IndirectBounds(
            **self._fields(method, logarithm),
            lower=shaped(done, ends[:, 0]),
            upper=shaped(done, ends[:, 1]),
            error=shaped(done, np.abs(ends - values[:, None]).max(axis=1)),
            consistent=True if found or method == "refined" else None,
            deciding_lower=shaped(done, [pair[0].deciding for pair in pairs]),
            deciding_upper=shaped(done, [pair[1].deciding for pair in pairs]),
            budget=shaped(done, budgets),
            nonlinearity=None if nonlinearity is None else shaped(done, nonlinearity),
            solver=", ".join(solvers),
        )

    def _budget(self, pair: Pair, scale: float) -> Budget:
        """How the half-width grows with each error bound, by the program's multipliers."""
        if pair[0].slopes is None or pair[1].slopes is None:
            return ()
        slopes = scale * (pair[0].slopes + pair[1].slopes) / 2
        half = self._question.frame.limits.half
        return bounds_budget(self._setting.input_names, self._setting.inputs, half, slopes)[1]

    def _contradicted(self, method: str, found: Contradiction) -> IndirectBounds:
        done, count = self._done, len(self._linear.values)
        undecided = found.factor is None and method == "refined"
        if found.factor is None:
            self._warnings.append(_OUT_OF_TIME)
        nothing, none = np.full(count, math.nan), shaped(done, [()] * count)
        return IndirectBounds(
            **self._fields(method, method == "linearised logarithm"),
            lower=shaped(done, nothing),
            upper=shaped(done, nothing),
            error=shaped(done, nothing),
            consistent=None if undecided else False,
            deciding_lower=none,
            deciding_upper=none,
            budget=none,
            conflict=found.conflict,
            factor=found.factor,
            solver=found.solver,
        )

    def _fields(self, method: str, logarithm: bool) -> dict[str, Any]:
        linear, calls = self._linear, self._setting.forward.calls - self._calls_before
        return common_fields(self._done, linear.values, calls, self._warnings) | {
            "method": method,
            "undetermined": undetermined_names(self._done, linear),
            "_program": (self._question.frame, linear.logarithmic() if logarithm else linear),
        }


def _off(name: str, share: float) -> str:
    effect = (
        f"the true model moves an end by about {share:.0%} of the half-width"
        if share < 10
        else "the true model is far from it at an extreme point, or fails there"
    )
    return f"The linearisation of {name} is off: {effect}. Refine it."
