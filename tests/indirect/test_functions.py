"""Jacobians, models that fail, and bad input."""

import math

import numpy as np
import pandas as pd
import pytest

from indirect_cases import TIMES, WIGGLE, Counted, decay, decay_curve, decay_readings, line
from metromodel import Indirect, InputError


def decay_jacobian(z, t):
    fading = np.exp(-z[1] * TIMES)
    return np.column_stack([fading, -z[0] * TIMES * fading, np.ones(len(TIMES))])


@pytest.mark.parametrize("columns", [2, 3])
def test_a_supplied_jacobian_saves_the_calls(columns):
    jacobian = Counted(lambda z, t: decay_jacobian(z, t)[:, :columns])
    supplied, numerical = decay(jacobian=jacobian).sigma(0.01, 0.01), decay().sigma(0.01, 0.01)
    assert supplied.sigma == pytest.approx(numerical.sigma, rel=1e-6)
    assert jacobian.calls and supplied.forward_calls < 0.6 * numerical.forward_calls


def test_a_supplied_gradient_of_the_target_is_used():
    target = Counted(lambda z, t: z[1])
    found = line([0, 1, 2], target=target, target_jacobian=lambda z, t: [0, 1]).sigma(1)
    assert found.sigma == pytest.approx(0.5**0.5) and target.calls == 1


@pytest.mark.parametrize("offset", [0, 1e-300, 1e-17, 1e-9, 1e6])
@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_parameters_near_zero_and_of_very_different_size(offset, unit):
    def forward(z, t):
        return z[0] + np.exp(-z[1] / unit * TIMES)

    truth = [offset, 0.5 * unit]
    problem = Indirect(forward, lambda z, t: z, forward(truth, None), [offset * 1.001, 0.7 * unit])
    found = problem.sigma(1e-3)
    design = np.column_stack([np.ones(8), -TIMES * np.exp(-0.5 * TIMES)])
    expected = 1e-3 * np.sqrt(np.diag(np.linalg.inv(design.T @ design))) * [1, unit]
    assert found.sigma == pytest.approx(expected, rel=1e-4, abs=0)
    assert found.converged and (np.abs(found.value - truth) < 1e-3 * expected).all()


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_a_guess_of_zero_says_nothing_of_the_size(unit):
    found = line(unit * (1 + 2 * TIMES + WIGGLE), TIMES).sigma()
    slope, covariance = np.polyfit(TIMES, 1 + 2 * TIMES + WIGGLE, 1, cov=True)
    assert found.value / unit == pytest.approx(slope[0], rel=1e-5)
    assert found.sigma / unit == pytest.approx(covariance[0, 0] ** 0.5, rel=1e-5)


def test_a_narrow_peak_far_from_zero():
    def peak(z, t):
        return np.exp(-((1e9 + TIMES - z[0]) ** 2))

    found = Indirect(peak, lambda z, t: z[0], peak([1e9 + 2], None), [1e9 + 2.3]).sigma(0.01)
    slopes = 2 * (TIMES - 2) * np.exp(-((TIMES - 2) ** 2))
    assert found.value - 1e9 == pytest.approx(2, abs=1e-4)
    assert found.sigma == pytest.approx(0.01 / np.linalg.norm(slopes), rel=1e-3)


@pytest.mark.parametrize(
    "coarsened",
    [np.float32, lambda values: np.round(values, 6), lambda values: np.round(values, 4)],
    ids=["single precision", "six decimals", "four decimals"],
)
def test_a_model_that_prints_few_digits(coarsened):
    problem = decay(forward=lambda z, t: coarsened(decay_curve(z, t)))
    found, expected = problem.sigma(0.01, 0.01), decay().sigma(0.01, 0.01)
    assert found.sigma == pytest.approx(expected.sigma, rel=0.03)
    assert found.value == pytest.approx(expected.value, abs=0.05 * expected.sigma)
    assert found.converged and not found.undetermined


def test_the_fit_steps_back_from_where_the_model_fails():
    problem = Indirect(lambda z, t: [math.log(z[0])] * 2, lambda z, t: z[0], [-5, -5], [50])
    assert problem.estimate().value == pytest.approx(math.exp(-5))


def test_a_known_value_at_the_edge_of_the_models_domain():
    def forward(z, t):
        return [z[0] + math.sqrt(t[0]) ** 2]

    found = Indirect(forward, lambda z, t: z[0], [1], [2], [0]).sigma(0.3, 0.4, refit=False)
    assert found.sigma == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("forward", "words"),
    [
        (lambda z, t: 1 / 0, "ZeroDivisionError"),
        (lambda z, t: np.log(-TIMES), "NaN"),
        (lambda z, t: TIMES / 0, "infinite"),
        (lambda z, t: None, "not real numbers"),
        (lambda z, t: 1j * TIMES, "not real numbers"),
        (lambda z, t: TIMES[:3], "3 values"),
    ],
)
def test_a_failing_model_gets_an_error_with_the_point(forward, words):
    with pytest.raises(InputError, match=words) as caught:
        decay(forward=forward).sigma(0.1)
    assert "z = [3.0, 1.0], t = [0.3]" in str(caught.value)


def test_a_model_that_fails_on_the_way_to_the_minimum():
    def forward(z, t):
        return decay_curve(z, t) if z[0] < 4 else np.full(8, np.nan)

    with pytest.raises(InputError, match=r"NaN at z = \[4\.0"):
        decay(forward=forward).sigma(0.1)


def test_a_fit_that_creeps_up_to_a_failure_gives_the_point():
    x = np.arange(8.0)
    problem = Indirect(lambda z, t: x * (z[0] if z[0] < 2 else np.nan), lambda z, t: z, 3 * x, [1])
    with pytest.raises(InputError, match=r"NaN at z = \[2\.0"):
        problem.bounds(0.1)


def test_a_guess_at_which_nothing_has_an_effect_is_no_fit():
    found = Indirect(lambda z, t: z[0] * z[1] * TIMES, lambda z, t: z[0], TIMES, [0, 0]).estimate()
    assert not found.converged and "another guess" in found.warnings[0]


def test_readings_of_zero_do_not_send_the_fit_into_underflow():
    matrix = np.random.default_rng(0).normal(size=(6, 3)) * [1e-9, 1, 1e9]
    found = Indirect(lambda z, t: matrix @ z, lambda z, t: z[1], np.zeros(6), [1, 1, 1]).estimate()
    assert found.converged and abs(found.value) < 1e-15 and found.forward_calls < 70


def test_a_failing_target_is_named():
    with pytest.raises(InputError, match=r"target raised ValueError .* at z = \[5\.0"):
        decay(0.01, target=lambda z, t: math.sqrt(-z[0])).bounds(0.1)


def test_a_model_that_fails_at_an_extreme_point_gives_a_warning():
    problem = line([0, 0.1, 0.2], target=lambda z, t: math.sqrt(z[1]), fitted=[0, 0.1])
    assert "fails there" in problem.bounds(0.25).warnings[0]
    assert "did not settle" in problem.bounds(0.25, refine=True).warnings[0]


def test_pandas_is_accepted_and_nothing_of_the_callers_changes():
    def spoiling(z, t):
        predicted = decay_curve(z, t)
        z[:], t[:] = 0, 0
        return predicted

    readings, guess = pd.Series(decay_readings(0.01), index=range(8, 0, -1)), np.array([3.0, 1])
    problem = Indirect(spoiling, lambda z, t: z[1], readings, guess, pd.Series([0.3]))
    assert problem.sigma(0 * readings + 0.01).value == pytest.approx(0.6, abs=0.01)
    assert guess.tolist() == [3, 1] and readings.tolist() == decay_readings(0.01).tolist()


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: line([]), "measured is empty"),
        (lambda: line([1, math.nan]), "measured"),
        (lambda: line([[1, 2], [3, 4]]), "list of numbers"),
        (lambda: Indirect(decay_curve, max, [1]), "give a guess"),
        (lambda: Indirect("a*x", max, [1], [1]), "forward must be a function"),
        (lambda: line([1, 2], names=["a", "a"]), "2 different names"),
        (lambda: line([1, 2], weights=[1, -1]), "positive"),
        (lambda: line([1, 2], box=[(1, 2), (0, 1)]), "outside its box"),
        (lambda: line([1, 2], box=[(0, 1)]), "2 pairs"),
        (lambda: line([1, 2], jacobian=lambda z, t: np.eye(3)).estimate(), "shape"),
        (lambda: line([1, 2], back_calculation=lambda x, t: x[5]), r"x = \[1.0, 2.0\]"),
        (lambda: line([1, 2]).sigma(), "no residual"),
        (lambda: line([1, 2]).sigma(-1), "sigmas: the sigma is negative"),
        (lambda: line([1, 2]).sigma(1, 1), "no known values"),
        (lambda: line([1, 2]).sigma(1, correlation=[[1, 2], [2, 1]]), "between -1 and 1"),
        (lambda: line([1, 2]).sigma(1, method="cauchy"), "method must be"),
        (lambda: line([1, 2]).sigma(1, method="monte-carlo", runs=1), "runs must be"),
        (lambda: line([1, 2]).bounds([1, 2, 3]), "3 error bounds for 2"),
        (lambda: line([1, 2]).bounds(None), "errors must be given"),
        (lambda: line([1, 2]).bounds(1, refine=True, method="cauchy"), "do not apply"),
        (lambda: line([1, 2]).bounds(1, at=decay().estimate()), "of this problem"),
        (lambda: line([1, 2]).bounds(1, solver="none such"), "none such"),
        (lambda: decay().estimate(known_sigmas=1), "beside the measurements"),
    ],
)
def test_bad_input_names_its_cause(ask, words):
    with pytest.raises(InputError, match=words):
        ask()
