"""Polynomials with exact coefficients, constant first: their sign on a span, and safe rounding."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import TypeAlias

from flint import fmpq, fmpq_poly

from metromodel_solvers.exact_array import ExactArray

Polynomial: TypeAlias = tuple[fmpq, ...]
Span: TypeAlias = tuple[fmpq, fmpq]
Rounding: TypeAlias = Callable[[fmpq], fmpq]

ZERO, ONE = fmpq(0), fmpq(1)


def value_at(polynomial: Polynomial, x: fmpq) -> fmpq:
    total = polynomial[-1]
    for coefficient in polynomial[-2::-1]:
        total = total * x + coefficient
    return total


def values_at(polynomial: Polynomial, x: ExactArray) -> ExactArray:
    total = ExactArray.from_rationals(polynomial[-1]).broadcast(x.shape)
    for coefficient in polynomial[-2::-1]:
        total = total * x + coefficient
    return total


def powers(x: fmpq, degree: int) -> list[fmpq]:
    return [x**power for power in range(degree + 1)]


def dips(polynomial: Polynomial, span: Span) -> list[fmpq]:
    """Points near the bottom of each negative dip. Empty only if it is nowhere negative."""
    lower, upper = span
    found = [end for end in span if value_at(polynomial, end) < 0]
    curve = fmpq_poly(list(polynomial))(fmpq_poly([lower, upper - lower]))
    if curve.degree() < 2 or not (found or _goes_negative(curve)):
        return found
    bits = 48
    while True:
        turns = _roots(curve.derivative(), fmpq(1, 2**bits))
        found += [lower + (upper - lower) * turn for turn in turns if curve(turn) < 0]
        if found:
            return found
        bits *= 2


def _goes_negative(curve: fmpq_poly) -> bool:
    """Whether it is negative somewhere strictly between 0 and 1."""
    # Roots of even order change no sign, so only the other factors count.
    crossing = fmpq_poly([curve.leading_coefficient()])
    for factor, order in curve.factor_squarefree()[1]:
        if order % 2:
            crossing *= factor / factor.leading_coefficient()
    chain = _sturm_chain(crossing)
    inside = _changes(chain, ZERO) - _changes(chain, ONE) - (crossing(ONE) == 0)
    return inside > 0 or crossing(fmpq(1, 2)) < 0


def _sturm_chain(curve: fmpq_poly) -> list[fmpq_poly]:
    chain = [curve, curve.derivative()]
    while chain[-1].degree() > 0:
        chain.append(-(chain[-2] % chain[-1]))
    return chain


def _changes(chain: list[fmpq_poly], x: fmpq) -> int:
    signs = [value > 0 for curve in chain if (value := curve(x)) != 0]
    return sum(left != right for left, right in pairwise(signs))


def _roots(curve: fmpq_poly, width: fmpq) -> list[fmpq]:
    """A point within `width` of each root in (0, 1]."""
    chain = _sturm_chain(curve // curve.gcd(curve.derivative()))
    found, brackets = [], [(ZERO, ONE, _changes(chain, ZERO), _changes(chain, ONE))]
    while brackets:
        left, right, at_left, at_right = brackets.pop()
        if at_left > at_right and right - left <= width:
            found.append(right)
        elif at_left > at_right:
            middle = (left + right) / 2
            count = _changes(chain, middle)
            brackets += (middle, right, count, at_right), (left, middle, at_left, count)
    return found


def raised(polynomial: Polynomial, span: Span, up: Rounding) -> Polynomial:
    """Round every coefficient so that the polynomial falls nowhere on the span.

    Rounding a slope up lowers the line where x is negative. If x keeps its sign, the slope is
    rounded the other way; if it takes both, the constant makes up for the loss.
    """
    lower, upper = span
    rounded, loss = [], ZERO
    for power, coefficient in enumerate(polynomial[1:], 1):
        downward = power % 2 == 1 and -lower > upper
        rounded.append(-up(-coefficient) if downward else up(coefficient))
        loss += max(ZERO, *((coefficient - rounded[-1]) * end**power for end in span))
    return up(polynomial[0] + loss), *rounded
