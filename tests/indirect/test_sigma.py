import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from indirect_cases import TIMES, Counted, decay, decay_curve, decay_readings, line, remaining
from metromodel import Indirect, InputError


@given(st.integers(0, 10**6), st.booleans())
def test_a_linear_model_has_the_papers_covariance(seed, correlated):
    random = np.random.default_rng(seed)
    matrix, gradient = random.normal(size=(6, 4)), random.normal(size=4)
    inputs, sigmas = random.normal(size=8), random.uniform(0.1, 2, 8)
    correlation = np.corrcoef(random.normal(size=(8, 20))) if correlated else np.eye(8)
    found = Indirect(
        lambda z, t: matrix @ [*z, *t],
        lambda z, t: gradient @ [*z, *t],
        inputs[:6],
        [0, 0],
        inputs[6:],
    ).sigma(sigmas[:6], sigmas[6:], correlation=correlation if correlated else None)

    design = np.vstack([matrix, np.eye(2, 4, 2)])
    weights = np.linalg.inv(correlation * np.outer(sigmas, sigmas))
    covariance = np.linalg.inv(design.T @ weights @ design)
    expected = gradient @ covariance @ design.T @ weights @ inputs
    assert found.sigma == pytest.approx(math.sqrt(gradient @ covariance @ gradient), rel=1e-6)
    assert found.value == pytest.approx(expected, abs=1e-4 * found.sigma)
    assert sum(each.share for each in found.budget) == pytest.approx(1)


@pytest.mark.parametrize("refit", [True, False])
def test_sigma_agrees_with_a_full_monte_carlo_in_scipy(refit):
    sigmas, runs = np.append(np.linspace(0.008, 0.001, 8), 0.01), 500
    inputs = np.append(decay_readings(0), 0.3)

    def estimate(drawn):
        def residuals(point):
            if refit:
                return (np.append(decay_curve(point, point[2:]), point[2]) - drawn) / sigmas
            return decay_curve(point, drawn[8:]) - drawn[:8]

        return remaining(least_squares(residuals, [5, 0.6, 0.3][: 2 + refit], method="lm").x, None)

    draws = inputs + sigmas * np.random.default_rng(1).normal(size=(runs, 9))
    scatter = np.std([estimate(drawn) for drawn in draws])
    found = decay(0).sigma(sigmas[:8], sigmas[8], refit=refit)
    assert found.sigma == pytest.approx(scatter, rel=3 / math.sqrt(2 * runs))


@pytest.mark.parametrize("refit", [True, False])
def test_the_baselines_agree_and_count_their_calls(refit):
    forward = Counted(decay_curve)
    arguments = {"correlation": {("x[0]", "t[0]"): 0.6}, "refit": refit}
    quick = decay(0.001).sigma(0.002, 0.001, **arguments)
    random = decay(0.001, forward).sigma(0.002, 0.001, method="monte-carlo", runs=100, **arguments)
    stepped = decay(0.001).sigma(0.002, 0.001, method="differentiation", **arguments)
    assert stepped.sigma == pytest.approx(quick.sigma, rel=2e-3)
    assert random.sigma == pytest.approx(quick.sigma, rel=3 / math.sqrt(200))
    assert random.forward_calls == forward.calls > 50 * quick.forward_calls
    assert quick.value == stepped.value == random.value


def test_estimate_with_sigmas_is_the_fit_that_sigma_reports():
    alone, with_sigma = decay().estimate("1%", 0.05), decay().sigma("1%", 0.05)
    assert alone.value == with_sigma.value != decay().estimate().value
    assert alone.known[0] != 0.3 and alone.forward_calls == with_sigma.fit_calls


def test_an_exact_known_value_is_held_and_costs_no_call():
    held, free = decay().sigma(0.01), decay().sigma(0.01, 0.05)
    assert held.known[0] == 0.3 and held.budget[-1].share == 0
    assert held.forward_calls == held.fit_calls and held.sigma < free.sigma


def test_a_known_value_that_only_the_target_uses():
    found = Indirect(lambda z, t: [z[0]] * 4, lambda z, t: z[0] * t[0], [2] * 4, [1], [10]).sigma(
        0.6, 2
    )
    assert (found.value, found.sigma) == pytest.approx((20, 5))


def test_fully_correlated_errors_do_not_average_out():
    mean = Indirect(lambda z, t: [z[0]] * 4, lambda z, t: z[0], [2] * 4, [1])
    assert mean.sigma(1).sigma == pytest.approx(0.5)
    assert mean.sigma(1, correlation=np.ones((4, 4))).sigma == pytest.approx(1)


def test_an_exact_measurement_pins_the_line():
    found = line([0, 1.2, 2]).sigma([0, 1, 1])
    assert (found.value, found.sigma) == pytest.approx((5.2 / 5, 5**-0.5), rel=1e-5)


def test_exact_measurements_leave_the_known_values_error():
    found = decay(0).sigma(0, 0.01)
    assert found.sigma == pytest.approx(decay(0).sigma(1e-9, 0.01, refit=False).sigma, rel=1e-4)


def test_a_perfect_fit_has_no_scatter():
    assert line([1, 3, 5]).sigma().sigma == pytest.approx(0, abs=1e-12)


def test_undetermined_parameters_have_no_sigma_but_their_sum_has():
    found = Indirect(
        lambda z, t: [z[0] + z[1]] * 4, lambda z, t: [z[0] + z[1], z[0]], [2] * 4, [1, 5, 3]
    ).sigma(1)
    assert found.undetermined == ("z[0]", "z[1]", "z[2]")
    assert found.sigma == pytest.approx([0.5, math.inf])
    assert found.to_dict()["targets"][1]["sigma"] is None


def test_residuals_beyond_the_sigmas_are_pointed_out():
    assert not decay(0.01).sigma(0.01).warnings
    assert "sigmas are too small" in decay(0.1).sigma(0.01).warnings[0]


def scipy_fit(x, t):
    return least_squares(lambda z: decay_curve(z, t) - x, [3, 1], xtol=1e-14, ftol=1e-14).x


def test_the_users_own_fit_is_not_repeated():
    own, expected = Counted(scipy_fit), decay().sigma(0.01, 0.01, refit=False)
    problem = Indirect(
        decay_curve, remaining, decay_readings(0.01), known=[0.3], back_calculation=own
    )
    found, bounds = problem.sigma(0.01, 0.01, refit=False), problem.bounds(0.02, 0.01)
    assert (found.value, found.sigma) == pytest.approx((expected.value, expected.sigma), rel=1e-5)
    assert bounds.upper == pytest.approx(decay().bounds(0.02, 0.01).upper, rel=1e-5)
    assert own.calls == 1 and found.forward_calls == 7


def test_the_users_result_needs_no_guess():
    fitted = scipy_fit(decay_readings(0.01), [0.3])
    problem = Indirect(decay_curve, remaining, decay_readings(0.01), known=[0.3], fitted=fitted)
    assert problem.bounds(0.02).value == remaining(fitted, None)
    assert problem.sigma(0.01).sigma == pytest.approx(decay().sigma(0.01).sigma, rel=1e-5)


def test_another_estimator_does_not_get_the_sigma_of_least_squares():
    def from_the_ends(x, t):
        slope = (x[-1] - x[0]) / (TIMES[-1] - TIMES[0])
        return [x[0] - slope * TIMES[0], slope]

    problem = line(decay_readings(0), TIMES, back_calculation=from_the_ends)
    with pytest.raises(InputError, match="not the least-squares fit"):
        problem.sigma(0.1, refit=False)
    found = problem.sigma(0.1, refit=False, method="differentiation")
    assert found.sigma == pytest.approx(0.1 * 2**0.5 / 3.5)
