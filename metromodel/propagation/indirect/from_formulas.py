"""An indirect measurement whose forward model and targets are typed formulas."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from metromodel.formulas import Formula, parse_comparison
from metromodel.propagation.indirect.problem import Indirect
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Floats


@dataclass(frozen=True)
class Target:
    """A formula, with values `at` which it takes the data's columns."""

    formula: Formula
    at: Mapping[str, float]


def from_formulas(
    forward: Formula,
    columns: Mapping[str, Floats],
    targets: Mapping[str, Target],
    measured: ExactArray,
    guess: Mapping[str, float],
    known: Mapping[str, float],
    **options: Any,
) -> Indirect:
    """The problem, with symbolic Jacobians. `options` are further arguments of `Indirect`."""
    unknowns, size = [*guess, *known], len(measured)

    def values(z: Floats, t: Floats | None) -> dict[str, Any]:
        return dict(zip(unknowns, [*z, *(() if t is None else t)], strict=True))

    def predicted(z: Floats, t: Floats | None) -> Floats:
        return np.broadcast_to(forward.evaluate({**columns, **values(z, t)}), size)

    def jacobian(z: Floats, t: Floats | None) -> Floats:
        gradient = forward.gradient({**columns, **values(z, t)}, unknowns)
        return np.broadcast_to(gradient, (size, len(unknowns)))

    def target(z: Floats, t: Floats | None) -> list[Floats]:
        return [each.formula.evaluate({**each.at, **values(z, t)}) for each in targets.values()]

    def target_jacobian(z: Floats, t: Floats | None) -> list[Floats]:
        point = values(z, t)
        return [each.formula.gradient({**each.at, **point}, unknowns) for each in targets.values()]

    start, stated = np.array(list(guess.values())), np.array(list(known.values()))
    # The derivative of x^b is undefined at x = 0 as a formula, though differences find it.
    symbolic = bool(np.isfinite(jacobian(start, stated)).all())
    symbolic_target = bool(np.isfinite(target_jacobian(start, stated)).all())
    return Indirect(
        predicted,
        target,
        measured,
        start,
        stated if known else None,
        jacobian=jacobian if symbolic else None,
        target_jacobian=target_jacobian if symbolic_target else None,
        names=list(guess),
        known_names=list(known),
        target_names=list(targets),
        **options,
    )


def add_condition(problem: Indirect, text: str, names: Sequence[str], known: Sequence[str]) -> None:
    """Add a linear comparison of the parameters and known values to the problem's model."""
    variables = {name: problem.parameters[place] for place, name in enumerate(names)}
    variables |= {name: problem.known[place] for place, name in enumerate(known)}
    links = parse_comparison(text).linear()
    for number, (form, relation) in enumerate(links, 1):
        if strangers := sorted(set(form.coefficients) - set(variables)):
            raise InputError(f"{text!r} names {strangers[0]}, not one of {', '.join(variables)}")
        gap = 0 * problem.parameters[0] + ExactArray.from_rationals(form.constant)
        for name, coefficient in form.coefficients.items():
            gap = gap + variables[name] * ExactArray.from_rationals(coefficient)
        constraint = gap <= 0 if relation == "<=" else gap >= 0 if relation == ">=" else gap == 0
        problem.model.add(constraint, name=text if len(links) == 1 else f"{text} (part {number})")
