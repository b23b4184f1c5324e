"""Quadratics for tests, and their ranges by brute force in the standard library's fractions."""

import itertools
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st

METHODS = [
    *("straightforward", "major-inputs", "major-combinations", "monotonicity"),
    *("semidefinite", "best", "exact"),
]


def fractions(values):
    return np.vectorize(lambda value: Fraction(str(value)), otypes=[object])(
        np.array(values, object)
    )


def value_at(linear, quadratic, point):
    point = np.array(point, dtype=object)
    return fractions(linear) @ point + point @ fractions(quadratic) @ point


def solved(matrix, right):
    rows = np.column_stack([matrix, right])
    for index in range(len(rows)):
        pivots = [row for row in range(index, len(rows)) if rows[row, index]]
        if not pivots:
            return None
        rows[[index, pivots[0]]] = rows[[pivots[0], index]]
        unit = rows[index] / rows[index, index]
        rows = rows - np.outer(rows[:, index], unit)
        rows[index] = unit
    return rows[:, -1]


def true_range(linear, quadratic, box):
    """Every face's stationary point, with no pruning."""
    slope, matrix, ends = fractions(linear), fractions(quadratic), fractions(box)
    hessian, values = matrix + matrix.T, []
    for choice in itertools.product((0, 1, None), repeat=len(slope)):
        free = [index for index, end in enumerate(choice) if end is None]
        point = np.array([Fraction(0) if e is None else ends[i, e] for i, e in enumerate(choice)])
        inner = solved(hessian[np.ix_(free, free)], -(slope + hessian @ point)[free])
        if inner is not None:
            point[free] = inner
            if all(ends[:, 0] <= point) and all(point <= ends[:, 1]):
                values.append(slope @ point + point @ matrix @ point)
    return min(values), max(values)


def dense(count, seed=0, shift=0.0):
    """Strongly quadratic and unsymmetric; a negative shift puts the maximum inside a face."""
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(count, count)) + shift * np.eye(count)
    return random.normal(size=count).round(2), matrix.round(2), [(-1, 1)] * count


@st.composite
def quadratics(draw, most=4):
    """Few distinct values, so that zeros, tied ratios and singular faces are common."""
    count = draw(st.integers(1, most))
    numbers = st.sampled_from([0, 0, 1, -1, 2, -2, 0.1, -0.3, 0.7, -5.5, 1e-9, 1e6])
    vector = st.lists(numbers, min_size=count, max_size=count)
    linear = draw(vector)
    if draw(st.booleans()):
        quadratic = [draw(vector) for _ in range(count)]
    else:
        quadratic = np.outer(linear, draw(vector)).tolist()
    box = [sorted(pair) for pair in zip(draw(vector), draw(vector), strict=True)]
    return linear, quadratic, box
