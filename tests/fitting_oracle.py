"""Answers to small fits by brute force in Fractions. It shares no code with the product."""

import math
from fractions import Fraction
from itertools import combinations

from hypothesis import strategies as st

FAR = Fraction(10) ** 200


def exact(value):
    return Fraction(str(value))


def half_spaces(design, lower, upper):
    """Each (normal, limit) stands for normal · c ≤ limit."""
    rows = [[exact(value) for value in row] for row in design]
    return [(row, exact(end)) for row, end in zip(rows, upper, strict=True)] + [
        ([-value for value in row], -exact(end)) for row, end in zip(rows, lower, strict=True)
    ]


def polynomial_spaces(x, y, error, degree=1):
    design = [[exact(at) ** power for power in range(degree + 1)] for at in x]
    return half_spaces(design, *([exact(v) + s * exact(error) for v in y] for s in (-1, 1)))


def dot(left, right):
    return sum(a * b for a, b in zip(left, right, strict=True))


def corners(spaces):
    """Every vertex, after cutting the set off far away."""
    width = len(spaces[0][0])
    box = [([s * (i == j) for i in range(width)], FAR) for j in range(width) for s in (1, -1)]
    spaces = list({(tuple(normal), limit) for normal, limit in [*spaces, *box]})
    points = {_solved(chosen) for chosen in combinations(spaces, width)} - {None}
    return {p for p in points if all(dot(normal, p) <= limit for normal, limit in spaces)}


def extremes(points, weights):
    values = [dot(weights, point) for point in points]
    least, most = min(values), max(values)
    return -math.inf if least < -(10**100) else least, math.inf if most > 10**100 else most


def encloses(lower, upper, ends, slack=1e-14):
    """Whether floats hold the exact ends, and by no more than rounding."""
    pairs = (-lower, -ends[0]), (upper, ends[1])
    return all(
        got == want if math.inf in (got, want) else 0 <= Fraction(got) - want <= slack * abs(want)
        for got, want in pairs
    )


def maximal_subsets(count, consistent):
    found = []
    for size in range(count, 0, -1):
        for rows in map(frozenset, combinations(range(count), size)):
            if not any(rows < other for other in found) and consistent(sorted(rows)):
                found.append(rows)
    return found


def _solved(spaces):
    rows = [[Fraction(value) for value in (*normal, limit)] for normal, limit in spaces]
    for j in range(len(rows)):
        pivot = next((i for i in range(j, len(rows)) if rows[i][j]), None)
        if pivot is None:
            return None
        rows[j], rows[pivot] = rows[pivot], rows[j]
        rows[j] = [value / rows[j][j] for value in rows[j]]
        for i, row in enumerate(rows):
            if i != j and row[j]:
                rows[i] = [a - row[j] * b for a, b in zip(row, rows[j], strict=True)]
    return tuple(row[-1] for row in rows)


@st.composite
def rounded_readings(draw, least=1, most=6, noise=4):
    """x and y near a line, in tenths, so that intervals often touch and x often repeats."""
    x = draw(st.lists(st.integers(-4, 4), min_size=least, max_size=most))
    intercept, slope = draw(st.integers(-20, 20)), draw(st.integers(-5, 5))
    return x, [(intercept + slope * at + draw(st.integers(-noise, noise))) / 10 for at in x]
