"""Chains of comparisons, such as `0 <= 2*c1 - intercept <= 1e-3`, and their exact linear forms."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq

from metromodel.formulas.formula import Formula
from metromodel.formulas.parser import MOST_BITS, RELATIONS, Parser
from metromodel.formulas.tokens import error_at
from metromodel_solvers.errors import InputError
from metromodel_solvers.rationals import rational


class LinearForm(NamedTuple):
    """The sum of `constant` and each coefficient times its name. A coefficient may be zero."""

    coefficients: dict[str, fmpq]
    constant: fmpq

    def times(self, factor: fmpq) -> LinearForm:
        scaled = {name: value * factor for name, value in self.coefficients.items()}
        return LinearForm(scaled, self.constant * factor)

    def plus(self, other: LinearForm) -> LinearForm:
        total = dict(self.coefficients)
        for name, value in other.coefficients.items():
            total[name] = total.get(name, 0) + value
        return LinearForm(total, self.constant + other.constant)


@dataclass(frozen=True)
class Comparison:
    """`relations[i]`, one of "<=", ">=" and "=", holds between `sides[i]` and `sides[i + 1]`."""

    text: str
    sides: tuple[Formula, ...]
    relations: tuple[str, ...]

    def linear(self) -> list[tuple[LinearForm, str]]:
        """Each link of the chain as (left side minus right side, its relation to zero)."""
        forms = [linear_form(side) for side in self.sides]
        return [
            (left.plus(right.times(fmpq(-1))), relation)
            for left, right, relation in zip(forms, forms[1:], self.relations, strict=False)
        ]


def parse_comparison(text: str) -> Comparison:
    parser = Parser(text)
    sides, relations = [], []
    while True:
        start = parser.token.start
        parser.sum()
        end = parser.token.start
        sides.append(Formula(text[start:end].strip()))
        relation = parser.accept(*RELATIONS)
        if relation is None:
            break
        if relation in ("<", ">"):
            raise error_at(text, end, f"bounds include their ends, so write {relation}=")
        relations.append(relation)
    parser.finish()
    if not relations:
        raise parser.unexpected("<=, >= or =")
    return Comparison(text, tuple(sides), tuple(relations))


def linear_form(formula: Formula) -> LinearForm:
    """The formula as an exact linear form; an error names the first part that is not one."""
    forms: list[LinearForm] = []
    for index, (operation, operands, leaf) in enumerate(formula.tree.nodes):
        form: LinearForm | None
        if operation == "name":
            form = LinearForm({str(leaf): fmpq(1)}, fmpq(0))
        elif operation == "number":
            form = LinearForm({}, rational(leaf))
        else:
            parts = [forms[operand] for operand in operands]
            form = _combined(operation, parts)
            if form is None:
                named = any(part.coefficients for part in parts)
                fault = "is not linear" if named else "is not an exact number; type its decimals"
                raise InputError(f"{formula.source(index)[:80]!r} {fault}")
        numbers = (form.constant, *form.coefficients.values())
        if operation in ("*", "/") and max(n.height_bits() for n in numbers) > MOST_BITS:
            raise InputError(f"{formula.source(index)[:80]!r} has too many digits")
        forms.append(form)
    return forms[formula.tree.roots[0]]


def _combined(operation: str, parts: list[LinearForm]) -> LinearForm | None:
    match operation, parts:
        case "negate", [only]:
            return only.times(fmpq(-1))
        case "+", [left, right]:
            return left.plus(right)
        case "-", [left, right]:
            return left.plus(right.times(fmpq(-1)))
        case "*", [left, right] if not left.coefficients:
            return right.times(left.constant)
        case "*", [left, right] if not right.coefficients:
            return left.times(right.constant)
        case "/", [left, right] if not right.coefficients:
            return left.times(1 / right.constant)
        case "^", [left, right] if not right.coefficients and right.constant == 1:
            return left
    return None
