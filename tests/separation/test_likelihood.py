"""The probabilistic case, against a search over all the unknowns at once."""

import numpy as np
import pytest
from scipy import optimize, stats

from metromodel import InputError, Separation


def simulated(seed, truths, intercept, slope, count=10):
    groups = np.repeat(np.arange(len(truths)), count)
    x = np.array(truths, dtype=float)[groups]
    return groups, np.random.default_rng(seed).normal(x, intercept + slope * np.abs(x))


@pytest.mark.parametrize(
    ("truths", "intercept", "slope"),
    [([1, 5, 20, 100], 0.1, 0.02), ([1, 4, 9], 2, -0.2), ([-50, -5, 2, 30], 0.2, 0.1)],
)
def test_no_joint_search_does_better(truths, intercept, slope):
    groups, readings = simulated(1, truths, intercept, slope)
    magnitude = min(truths) < 0
    result = Separation.from_readings(groups, readings, magnitude=magnitude)

    def loss(unknowns):
        x = unknowns[2:][groups]
        sigmas = unknowns[0] + unknowns[1] * (np.abs(x) if magnitude else x)
        return -stats.norm.logpdf(readings, x, sigmas).sum() if sigmas.min() > 0 else 1e9

    peer = optimize.minimize(loss, [intercept, slope, *truths], method="BFGS")
    ours = np.concatenate([result.coefficients, result.true_values])
    assert -loss(ours) == pytest.approx(result.log_likelihood, abs=1e-9)
    assert loss(ours) <= peer.fun + 1e-9
    assert ours == pytest.approx(peer.x, rel=1e-3)


def test_many_readings_recover_the_line_within_its_standard_errors():
    result = Separation.from_readings(*simulated(2, [0, 10, 50, 100], 0.5, 0.01, count=2000))
    assert np.all(np.abs(result.coefficients - [0.5, 0.01]) < 3 * result.standard_errors)
    assert np.all(result.standard_errors < [0.01, 0.0005])


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_units_do_not_matter(unit):
    groups, readings = simulated(3, [1, 5, 20], 0.1, 0.02)
    plain, scaled = (Separation.from_readings(groups, readings * u) for u in (1, unit))
    assert scaled.coefficients / [unit, 1] == pytest.approx(plain.coefficients, rel=1e-7)


@pytest.mark.parametrize(
    ("groups", "readings", "words"),
    [
        ("abbcc", [1, 5, 5.2, 9, 9.5], "unbounded: 'a', the lowest object, has only one reading"),
        ("aabbcc", [1, 1.1, 5, 5.2, 9, 9], "unbounded: 'c', the highest .* 2 identical readings"),
        ("aaa", [1, 2, 3], "only one object"),
        ("ab", [1, 2, 3], "each of the 3 readings"),
    ],
)
def test_the_cause_is_named(groups, readings, words):
    with pytest.raises(InputError, match=words):
        Separation.from_readings(list(groups), readings)


def test_an_inner_object_without_scatter_is_pointed_out():
    result = Separation.from_readings(list("aaabccc"), [1, 1.1, 0.9, 5, 9, 9.5, 8.6])
    assert result.sigmas.min() > 0.05
    assert "The readings of b have no scatter" in str(result)
