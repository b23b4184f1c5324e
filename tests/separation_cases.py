"""Tables for the separation's tests, and an answer that shares no code with it."""

from fractions import Fraction
from itertools import combinations
from math import prod

from hypothesis import strategies as st

from metromodel import Separation

METHODS = ["hull", "enumeration", "convex"]
# Servin, Kosheleva and Kreinovich, "How to Separate Absolute and Relative Error Components", 2020.
PUBLISHED = {"x": [1, 2, 3], "bounds": [2.1, 3.1, 4.2], "span": (0, 4)}
MISLEADING = {"x": [1, 4, 6, 9], "bounds": [3, 8, 8, 2], "span": (0, 10)}
VALLEY = {"x": [0, 1, 2, 8, 9, 10], "bounds": [30, 12, 1, 1, 14, 33], "degree": 2}


def typed(value):
    return Fraction(repr(float(value)))


def vertices(x, bounds, span, added=()):
    """The product of the values of each feasible vertex (a, b). `added` holds u·a + v·b ≥ w."""
    x, bounds = list(map(typed, x)), list(map(typed, bounds))
    rows = [(1, place, bound) for place, bound in zip(x, bounds, strict=True)]
    rows += [(1, typed(end), 0) for end in span] + [tuple(map(typed, row)) for row in added]
    found = {}
    for (p, q, r), (u, v, w) in combinations(rows, 2):
        if determinant := p * v - q * u:
            a, b = (r * v - q * w) / determinant, (p * w - r * u) / determinant
            if all(s * a + t * b >= lower for s, t, lower in rows):
                found[a, b] = prod(a + b * place for place in x)
    return found


def best_lines(x, bounds, span, added=()):
    products = vertices(x, bounds, span, added)
    return sorted(line for line, value in products.items() if value == min(products.values()))


def count_local_minima(x, bounds, span):
    """Vertices from which the entropy rises along both edges, at first."""
    lines = sorted(vertices(x, bounds, span), key=lambda line: line[1])

    def rises(a, b, c, d):
        return sum((c + d * place) / (a + b * place) - 1 for place in map(typed, x)) > 0

    return sum(
        all(rises(*line, *other) for other in lines[max(k - 1, 0) : k + 2] if other != line)
        for k, line in enumerate(lines)
    )


def stated(x, bounds, span, added=()):
    problem = Separation(x, bounds, span=span)
    for u, v, w in added:
        problem.model.add(problem.coefficients @ [u, v] >= w)
    return problem


def lines_of(result):
    return [result.exact, *result.ties] if result.consistent else []


@st.composite
def tables(draw):
    """Unsorted and repeated x in assorted units, with or without rows at the ends of the span."""
    rows = st.lists(st.tuples(st.integers(-5, 15), st.integers(1, 9)), min_size=2, max_size=9)
    x, bounds = zip(*draw(rows.filter(lambda r: len({x for x, _ in r}) > 1)), strict=True)
    span = min(x) - draw(st.integers(0, 2)), max(x) + draw(st.integers(0, 2))
    offset, power = draw(st.sampled_from([(0, 0), (0, -9), (10**9, 0), (0, 12)]))
    bounds = [float(f"{bound}e{power}") for bound in bounds]
    return [place + offset for place in x], bounds, tuple(end + offset for end in span)


@st.composite
def humps(draw):
    """High in the middle and low at both sides, so that a line can lean either way."""
    inner = draw(st.lists(st.tuples(st.integers(8, 12), st.integers(15, 20)), max_size=3))
    sides = [(draw(st.integers(1, 2)), 1), (draw(st.integers(18, 19)), draw(st.integers(1, 3)))]
    x, bounds = zip(*sides, (9, 18), (11, 18), *inner, strict=True)
    return list(x), list(bounds), (0, 20)
