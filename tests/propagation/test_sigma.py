"""Published figures are from JCGM 100:2008 (the GUM), annex H, and JCGM 101:2008, clause 9.4."""

import json
import math

import numpy as np
import pandas as pd
import pytest

from metromodel.propagation import Propagation
from metromodel_solvers.errors import InputError
from support import public_data

IMPEDANCE = {
    "R": ("V*cos(phi)/I", lambda V, I, phi: V * math.cos(phi) / I),  # noqa: E741
    "X": ("V*sin(phi)/I", lambda V, I, phi: V * math.sin(phi) / I),  # noqa: E741
    "Z": ("V/I", lambda V, I, phi: V / I),  # noqa: E741
}
both_kinds = pytest.mark.parametrize("kind", [0, 1], ids=["formula", "callable"])


@both_kinds
def test_gum_h2_from_its_rounded_inputs(kind):
    values = {"V": 4.999, "I": 0.019661, "phi": 1.04446}
    correlation = {("V", "I"): -0.36, ("V", "phi"): 0.86, ("I", "phi"): -0.65}
    r, x, z = (
        Propagation(forms[kind], values).sigma([0.0032, 9.5e-6, 0.00075], correlation=correlation)
        for forms in IMPEDANCE.values()
    )
    assert (round(r.value, 3), round(x.value, 2), round(z.value, 2)) == (127.732, 219.85, 254.26)
    assert [round(each.sigma, 2) for each in (r, x, z)] == [0.07, 0.30, 0.24]
    pairs = (r.correlation_with(x), r.correlation_with(z), x.correlation_with(z))
    assert [round(pair, 2) for pair in pairs] == [-0.59, -0.49, 0.99]
    assert sum(line.share for line in r.budget) == pytest.approx(1)


@both_kinds
def test_gum_h2_from_its_observations_agrees_with_gtc(kind):
    frame = pd.read_csv(public_data("gum/h2_observations.csv")) / [1, 1000, 1]
    frame.columns = ["V", "I", "phi"]
    known = json.loads(public_data("gum/h2_impedance.json").read_text())
    known = known["computed_GTC_1_5_2_from_observations"]
    found = {
        name: Propagation(forms[kind], frame.mean()).sigma(frame.sem(), correlation=frame.corr())
        for name, forms in IMPEDANCE.items()
    }
    for name, result in found.items():
        assert [result.value, result.sigma] == pytest.approx(known[name], rel=1e-8)
    assert found["R"].correlation_with(found["X"]) == pytest.approx(known["r_R_X"], rel=1e-8)


@pytest.mark.parametrize("function", ["x1^2 + x2^2", lambda x1, x2: x1**2 + x2**2])
@pytest.mark.parametrize(
    ("x1", "correlation", "mean", "first", "second"),
    [
        (0, 0, 50, 0, 50),
        (0.01, 0, 150, 100, 111.803399),
        (0.05, 0, 2550, 500, 502.493781),
        (0, 0.9, 50, 0, 67.268120),
        (0.01, 0.9, 150, 100, 120.519708),
        (0.05, 0.9, 2550, 500, 504.504708),
    ],
)
def test_comparison_loss(function, x1, correlation, mean, first, second):
    result = Propagation(function, [x1, 0]).sigma(0.005, correlation={("x1", "x2"): correlation})
    found = np.array([result.mean_second_order, result.sigma, result.sigma_second_order])
    assert found * 1e6 == pytest.approx([mean, first, second], abs=1e-6)
    assert not result.warnings


def test_gum_h1_with_its_second_order_terms():
    known = json.loads(public_data("gum/h1_end_gauge.json").read_text())
    values, sigmas = ({n: i[key] for n, i in known["inputs"].items()} for key in ("value", "u"))
    result = Propagation(known["model"], values).sigma(sigmas)
    budget = {line.name: line.contribution for line in result.budget}
    assert budget == pytest.approx(known["read_in_GTC_docs"]["budget"], abs=1e-3)
    assert (round(result.sigma), round(result.sigma_second_order)) == (32, 34)


def test_a_correlated_quadratic_agrees_with_simulation():
    correlation = np.array([[1, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 1]])
    sigmas = np.array([0.5, 2, 1])
    covariance = correlation * np.outer(sigmas, sigmas)
    x, y, z = np.random.default_rng(1).multivariate_normal([1, 0, -1], covariance, 400_000).T
    draws = x * y - z**2 + 3 * x
    result = Propagation("x*y - z^2 + 3*x", [1, 0, -1]).sigma(sigmas, correlation=correlation)
    assert result.sigma_second_order == pytest.approx(draws.std(), rel=0.01)
    assert result.mean_second_order == pytest.approx(draws.mean(), abs=0.03)


@pytest.mark.parametrize("size", [1e-150, 1e150])
def test_squares_of_extreme_sizes_neither_overflow_nor_vanish(size):
    result = Propagation("x^2", [size]).sigma("10%")
    assert result.sigma_second_order / size**2 == pytest.approx(math.sqrt(0.04 + 0.0002))


@pytest.mark.parametrize(
    ("function", "value", "words"),
    [
        ("x^3", 0, "Higher orders matter"),
        (lambda x: x[0] ** 3, 0, "Higher orders matter"),
        ("1/x", 2.5, "has a pole at x = 0"),
        (lambda x: math.log(x[0]), 1.5, "not defined everywhere"),
    ],
)
def test_an_expansion_that_misleads_says_so(function, value, words):
    assert words in " ".join(Propagation(function, [value]).sigma(1).warnings)


def test_a_corner_has_no_sigma():
    with pytest.raises(InputError, match="No derivative by x"):
        Propagation("abs(x) + y", [0, 0]).sigma(1)


@pytest.mark.parametrize(
    ("correlation", "words"),
    [
        ({("x", "y"): 1.2}, "not between -1 and 1"),
        ({("x", "w"): 0.2}, "names 'w'"),
        ({("x", "y"): 0.2, ("y", "x"): 0.3}, "given twice"),
        ({("x", "y"): 0.9, ("x", "z"): 0.9, ("y", "z"): -0.9}, "negative eigenvalue"),
        (np.eye(3) * 4, "covariance"),
        (np.eye(2), "3 by 3"),
    ],
)
def test_impossible_correlations_are_refused(correlation, words):
    with pytest.raises(InputError, match=words):
        Propagation("x + y + z", [1, 2, 3]).sigma(1, correlation=correlation)


def test_results_of_different_inputs_have_no_correlation():
    one, other = (Propagation("x", [1]).sigma(sigma) for sigma in (1, 2))
    with pytest.raises(InputError, match="same inputs"):
        one.correlation_with(other)
