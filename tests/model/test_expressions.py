"""Expressions against NumPy on the same numbers."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from metromodel import InputError, Model
from metromodel.model import norm, quadratic_form, sum_log, sum_squares

V = np.array([0.5, -2.0, 3.25])
M = np.arange(6.0).reshape(2, 3) - 1.5
A = np.array([[1.0, 0, -2], [0.25, 4, 0]])

FORMS = {
    "scale": lambda v, m: 2 * v - v / 4 + 1,
    "by array": lambda v, m: np.array([1.0, 2, 3]) * v - np.array([3.0, 2, 1]),
    "matrix": lambda v, m: A @ (v + 1),
    "matrix twice": lambda v, m: A.T @ (A @ v - 2),
    "right": lambda v, m: v @ A.T,
    "dot": lambda v, m: V @ v,
    "sparse": lambda v, m: sparse.csr_array(A) @ (v + 1),
    "index": lambda v, m: v[[2, 2, 0]] + v[-1],
    "repeated columns": lambda v, m: A @ v[[2, 2, 0]],
    "mask": lambda v, m: (v + V)[V > 0],
    "broadcast": lambda v, m: m * V + v,
    "scalar times array": lambda v, m: (v[0] + 2) * M,
    "sums": lambda v, m: (m + M).sum(axis=0) + m.sum() + (m * 2).sum(axis=1)[1],
    "two matrices": lambda v, m: A @ (m + 1).T,
    "matrix on the right": lambda v, m: m @ A.T,
    "matrix and vector": lambda v, m: m @ V,
    "reshape": lambda v, m: 1 - m.reshape(3, 2)[:, 1],
    "loop": lambda v, m: sum(k * v[k % 3] for k in range(30)),
}


@pytest.fixture(scope="module")
def pinned():
    model = Model()
    v = model.add_variables("v", 3, lower=V, upper=V)
    m = model.add_variables("m", (2, 3), lower=M, upper=M)
    return model.solve(), v, m


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_agrees_with_numpy(pinned, form):
    solved, v, m = pinned
    assert form(v, m).shape == np.shape(form(V, M))
    np.testing.assert_allclose(solved.value(form(v, m)), form(V, M))
    np.testing.assert_allclose(np.array(solved.exact_value(form(v, m)), float), form(V, M))


def test_nonlinear_terms_agree_with_numpy(pinned):
    solved, v, m = pinned
    square = A.T @ A + np.eye(3, k=1)
    mine = quadratic_form(v, square) - sum_squares(m) / 2 + 3 * sum_log(v + 5) + v[0] * v[1] + v[2]
    theirs = V @ square @ V - (M**2).sum() / 2 + 3 * np.log(V + 5).sum() + V[0] * V[1] + V[2]
    assert solved.value(mine) == pytest.approx(theirs)


def test_lists_and_pandas(pinned):
    solved, v, _ = pinned
    assert solved.value([v[1], 7, v.sum()]).tolist() == [-2, 7, 1.75]
    assert solved.value(pd.Series([1, 2, 3]) * v).tolist() == [0.5, -4, 9.75]
    assert solved.value(v @ pd.DataFrame(A.T)).tolist() == (A @ V).tolist()


def test_numbers_mean_the_decimals_typed():
    model = Model()
    x = model.add_variables("x")
    model.add(0.1 * x + 0.2 * x == 0.3)
    assert model.solve().exact_value(x / 3) == Fraction(1, 3)


@pytest.mark.parametrize(
    ("mistake", "says"),
    [
        (lambda m, x: m.add(0 <= x[0] <= 1), "between"),
        (lambda m, x: m.add(x < 1), "strict"),
        (lambda m, x: m.add(x <= float("nan")), "NaN"),
        (lambda m, x: m.add(x >= float("inf")), "inf"),
        (lambda m, x: m.add([1, float("nan")] @ x <= 1), "NaN"),
        (lambda m, x: m.add(x <= [1, 2, 3]), "shapes"),
        (lambda m, x: m.add(x.between(2, 1)), "above"),
        (lambda m, x: m.add(True), "constraint"),
        (lambda m, x: m.add(x >= 0, name="x"), "already"),
        (lambda m, x: m.add(Model().add_variables("x") >= 0), "another model"),
        (lambda m, x: m.add(norm(x) >= 1), "above"),
        (lambda m, x: m.add(sum_squares(x) <= 1), "objectives"),
        (lambda m, x: m.minimize(x), "one number"),
        (lambda m, x: m.remove("y"), "nothing named"),
        (lambda m, x: x * x, "scalars"),
        (lambda m, x: x / 0, "zero"),
        (lambda m, x: m.add_variables("y", -1), "shape"),
        (lambda m, x: m.solve(time_limit=-1), "time limit"),
    ],
)
def test_mistakes_are_named(mistake, says):
    model = Model()
    with pytest.raises(InputError, match=says):
        mistake(model, model.add_variables("x", 2))
