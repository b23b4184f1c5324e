"""A formula's values and derivatives at a point, in 192 bits so that cancellation is harmless."""

from __future__ import annotations

from collections.abc import Sequence

from flint import arb, ctx, fmpq

from metromodel.formulas import Formula
from metromodel.formulas.tree import Tree
from metromodel.propagation.direct.expansion import Expansion, rationals
from metromodel.propagation.direct.inputs import Inputs, listed
from metromodel.propagation.rigorous import intervals
from metromodel.propagation.rigorous.evaluation import Evaluator
from metromodel.propagation.rigorous.functions import OPERATIONS
from metromodel.propagation.rigorous.intervals import PRECISION, ZERO, Interval, Point, thin
from metromodel_solvers.errors import InputError
from metromodel_solvers.rationals import nearest

# Enough for terms at the top of the range of floats to cancel down to its bottom.
_FINER_PRECISION = 2400


def _sign_off_corners(gap: Interval) -> Interval | None:
    return None if intervals.holds_zero(gap) else intervals.sign(gap)


_SMOOTH = OPERATIONS | {"sign": _sign_off_corners}


class Symbolic:
    """A formula with a value for each of its names."""

    def __init__(self, formula: Formula, inputs: Inputs) -> None:
        if missing := [name for name in formula.names if name not in inputs.names]:
            hint = "; for Euler's number write exp(1)" if "e" in missing else ""
            raise InputError(
                f"the formula needs a value for {listed(missing)}; "
                f"it was given {listed(inputs.names)}{hint}"
            )
        for name in {"pi", "π"} & set(inputs.names) - set(formula.names):
            raise InputError(f"{name} is the constant; write `{name}` for an input of that name")
        self.formula, self.inputs = formula, inputs
        self.label = formula.text
        self._evaluator = Evaluator(formula.tree, inputs.names)
        nodes = self._evaluator.nodes(thin(inputs.values))
        if not all(nodes):
            raise InputError(self._undefined(nodes))
        root = formula.tree.roots[0]
        self._enclosure = nodes[root] or (ZERO, ZERO)
        self.value = _number(self._enclosure)
        if (self._enclosure[1] - self._enclosure[0]) * 2**80 > abs(self.value):
            # More bits tell a true zero from a value that cancellation has swamped.
            finer = self._evaluator.nodes(thin(inputs.values), _FINER_PRECISION)[root]
            self.value = _number(finer or self._enclosure)

    def attempt(self, point: Point) -> fmpq | None:
        """The value at a point, or None where there is none."""
        enclosure = self._evaluator.roots(thin(point))[0]
        return enclosure and _number(enclosure)

    def expand(self, axes: Sequence[int], steps: Sequence[fmpq], order: int) -> Expansion:
        names = [self.inputs.names[axis] for axis in axes]
        gradient = self._derivatives(self.formula.derivatives(names, 1))
        rough = [name for name, slope in zip(names, gradient, strict=True) if slope is None]
        if rough:
            warning = f"No derivative by {listed(rough)} was found at the measured values."
            return Expansion(self.value, None, None, warnings=(warning,))
        effect = sum(
            abs(slope) * step for slope, step in zip(gradient, steps, strict=True) if slope
        )
        if 0 < effect + abs(self.value) < (self._enclosure[1] - self._enclosure[0]) * 10**6:
            raise InputError(
                f"terms of the formula cancel by more than {PRECISION} bits at the measured "
                "values; write it in another way"
            )
        if order == 1:
            return Expansion(self.value, rationals(gradient), None)
        hessian = self._derivatives(self.formula.derivatives(names, 2))
        if any(entry is None for entry in hessian):
            warning = "No second derivative was found at the measured values."
            return Expansion(self.value, rationals(gradient), None, warnings=(warning,))
        square = rationals(hessian).reshape(len(names), len(names))
        return Expansion(self.value, rationals(gradient), square)

    def _derivatives(self, tree: Tree) -> list[fmpq | None]:
        point = thin(self.inputs.values)
        found = Evaluator(tree, self.inputs.names, _SMOOTH).roots(point)
        if not all(found):
            # A corner does no harm if all its slopes give one answer, as in x * abs(x).
            loose = Evaluator(tree, self.inputs.names).roots(point)
            single = [entry if entry and entry[0] == entry[1] else None for entry in loose]
            found = [strict or other for strict, other in zip(found, single, strict=True)]
        return [entry and _number(entry) for entry in found]

    def _undefined(self, nodes: Sequence[Interval | None]) -> str:
        index = nodes.index(None)
        operation, operands, _ = self.formula.tree.nodes[index]
        arguments = [_number(nodes[operand]) for operand in operands]
        part = repr(self.formula.source(index)[:80])
        if operation == "/" and arguments[1] == 0:
            kind = "has a pole" if arguments[0] != 0 else "has a domain error"
            doubt = "" if nodes[operands[1]] == (0, 0) else ", or by too little to tell from zero"
            return f"{part} {kind} at the measured values: it divides by zero{doubt}"
        if operation == "tan" or (operation == "^" and arguments[0] == 0):
            return f"{part} has a pole at the measured values"
        if operation in ("exp", "expm1", "sinh", "cosh", "*", "/", "+", "-", "hypot") or (
            operation == "^" and arguments[0] > 0
        ):
            return f"{part} is too large to work out at the measured values"
        shown = ", ".join(f"{nearest(argument):.12g}" for argument in arguments)
        return f"{part} has a domain error at the measured values: it is not defined for {shown}"


def _number(enclosure: Interval | None) -> fmpq:
    """The exact value if it is known, else the middle cut to 80 bits; cos(pi/2) is 0."""
    assert enclosure is not None
    if enclosure[0] == enclosure[1]:
        return enclosure[0]
    if intervals.holds_zero(enclosure):
        return ZERO
    with ctx.workprec(80):
        return arb(intervals.middle(enclosure)).mid().fmpq()
