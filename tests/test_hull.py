from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metromodel import hull
from metromodel.double_floats import typed_excess
from metromodel.hull import upper_hull
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray


def fractions(values):
    return [Fraction(int(value.p), int(value.q)) for value in values.exact()]


def by_definition(x, y):
    """Gift wrapping in fractions: from each vertex, the farthest point of the steepest slope."""
    x, y = fractions(x), fractions(y)
    rows = [min(range(len(x)), key=lambda i: (x[i], -y[i], i))]
    while later := [i for i in range(len(x)) if x[i] > x[rows[-1]]]:
        last = rows[-1]
        rows.append(max(later, key=lambda i: ((y[i] - y[last]) / (x[i] - x[last]), x[i], -i)))
    return rows


def clouds(random, size):
    x = random.uniform(0, 1, size)
    grid = random.integers(0, 12, size)
    yield x, random.normal(size=size)
    yield x, 0.1 + 0.3 * x  # A line, but for rounding.
    yield np.round(x, 3), np.round(0.1 + 0.3 * np.round(x, 3), 4)  # A line in the typed decimals.
    yield grid / 10, random.integers(0, 4, size) / 10
    yield 1e15 + grid, np.round(x, 1)
    yield (x - 0.5) * 1.7e308 * 2, random.uniform(-1, 1, size) * 1.7e308
    yield x * 1e-310, random.uniform(size=size) * 1e-315
    yield x * 1e200, random.uniform(size=size) * 1e-200
    yield np.ones(size), x
    yield x, np.zeros(size)


@pytest.mark.parametrize("size", [1, 2, 3, 20, 150])
def test_agrees_with_gift_wrapping(size):
    for x, y in clouds(np.random.default_rng(size), size):
        x, y = ExactArray.of(x), ExactArray.of(y)
        assert upper_hull(x, y).tolist() == by_definition(x, y)


def test_tall_data_routes_agree_with_gift_wrapping(monkeypatch):
    monkeypatch.setattr(hull, "_CHUNK", 32)
    monkeypatch.setattr(hull, "_SAMPLE", 16)
    for x, y in clouds(np.random.default_rng(0), 300):
        x, y = ExactArray.of(x), ExactArray.of(y)
        assert upper_hull(x, y).tolist() == by_definition(x, y)


@given(st.lists(st.tuples(*[st.integers(0, 5)] * 4), min_size=50, max_size=70))
def test_digits_past_a_float_count(points):
    tiny = Fraction(1, 10**25)
    x = ExactArray.of([Fraction(a, 10) + b * tiny for a, b, _, _ in points])
    y = ExactArray.of([Fraction(c, 10) + d * tiny for _, _, c, d in points])
    assert upper_hull(x, y).tolist() == by_definition(x, y)


def test_computed_values_whose_floats_are_out_of_order():
    random = np.random.default_rng(1)
    tenths = [ExactArray.of(random.integers(0, 9, 200) / 10) for _ in range(4)]
    x, y = tenths[0] + tenths[1], tenths[2] - tenths[3]
    assert upper_hull(x, y).tolist() == by_definition(x, y)


def test_every_point_on_the_hull():
    x = np.random.default_rng(0).permutation(100_000).astype(float)
    assert np.array_equal(upper_hull(ExactArray.of(x), ExactArray.of(-x * x)), np.argsort(x))


def test_one_high_point_hides_a_long_arc(monkeypatch):
    # Even a guess that drops nothing must end in the right hull.
    monkeypatch.setattr(hull, "_guess", lambda x, y: np.arange(len(x)))
    x = np.arange(500.0)
    y = np.append(-(x[:-1] ** 2), 1.0)
    assert upper_hull(ExactArray.of(x), ExactArray.of(y)).tolist() == [0, 499]


def test_no_points_and_unequal_lengths():
    assert len(upper_hull(ExactArray.of([]), ExactArray.of([]))) == 0
    with pytest.raises(InputError, match="one length"):
        upper_hull(ExactArray.of([1, 2]), ExactArray.of([1]))


def test_typed_excess_is_the_repr_minus_the_float():
    random = np.random.default_rng(0)
    edges = np.concatenate([2.0 ** np.arange(-99, 99), 10.0 ** np.arange(-99, 99)])
    values = np.concatenate(
        [
            random.normal(size=6000) * 10.0 ** random.integers(-140, 140, 6000),
            np.round(random.normal(size=500), 4),
            random.integers(2**50, 2**60, 500).astype(float),
            *(edges, np.nextafter(edges, 0), np.nextafter(edges, np.inf), [0.0]),
        ]
    )
    found = typed_excess(values)
    known = ~np.isnan(found)
    assert known.mean() > 0.8
    for value, excess in zip(values[known].tolist(), found[known], strict=True):
        true = float(Fraction(repr(value)) - Fraction(value))
        assert abs(excess - true) <= 1e-13 * abs(np.spacing(value))
