import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog, minimize

from indirect_cases import (
    TIMES,
    WIGGLE,
    Counted,
    decay,
    decay_curve,
    decay_readings,
    line,
    remaining,
)
from metromodel import Indirect, InputError
from support import BACKENDS

EVERY_ROUTE = [None, *BACKENDS]


@pytest.mark.parametrize("solver", EVERY_ROUTE)
def test_a_line_has_the_bounds_found_by_hand(solver):
    found = line([0, 1.2, 2]).bounds(0.25, solver=solver)
    assert (found.value, found.lower, found.upper) == pytest.approx((1, 0.75, 1.25))
    assert found.error == pytest.approx(0.25)
    assert found.deciding_lower == found.deciding_upper == ("x[0]", "x[2]")
    assert [each.share for each in found.budget] == pytest.approx([0.5, 0, 0.5], abs=1e-6)
    assert found.consistent and not found.verified and not found.warnings
    assert found.method == "linearised" and "linearised" in str(found)


@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(0, 6), st.integers(0, 2))
def test_a_linear_model_agrees_with_scipy(seed, parameters, spare, knowns):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(parameters + spare, parameters + knowns))
    gradient, truth = random.normal(size=(2, parameters + knowns))
    errors, known_errors = random.uniform(0.05, 0.2, len(matrix)), random.uniform(0, 0.1, knowns)
    measured = matrix @ truth + 1.5 * errors * random.uniform(-1, 1, len(matrix))
    known = truth[parameters:]

    def point(z, t):
        return z if t is None else np.concatenate([z, t])

    found = Indirect(
        lambda z, t: matrix @ point(z, t),
        lambda z, t: gradient @ point(z, t),
        measured,
        np.zeros(parameters),
        known,
    ).bounds(errors, known_errors)
    box = [(None, None)] * parameters + np.transpose(
        [known - known_errors, known + known_errors]
    ).tolist()
    rows = np.vstack([matrix, -matrix]), np.concatenate([errors + measured, errors - measured])
    least, most = (linprog(sign * gradient, *rows, bounds=box) for sign in (1, -1))
    assert found.consistent == least.success
    if least.success:
        assert (found.lower, found.upper) == pytest.approx((least.fun, -most.fun), abs=1e-6)


@pytest.mark.parametrize("solver", EVERY_ROUTE)
def test_a_contradiction_has_its_conflict_and_factor(solver):
    problem = line([0, 1, 0, 0.5], [0, 1, 2, 1.5], measurement_names=list("abcd"))
    found = problem.bounds(0.2, solver=solver)
    assert found.consistent is False and math.isnan(found.lower)
    assert found.conflict == ("a", "b", "c") and found.factor == pytest.approx(2.5)
    assert "a, b and c" in str(found) and "2.5" in str(found)
    assert problem.bounds(0.2 * found.factor * 1.001, solver=solver).consistent


def test_the_refined_factor_is_that_of_the_true_model():
    problem = decay(0.2)
    found = problem.bounds(0.05, 0.01, refine=True)
    assert found.consistent is False and found.conflict
    for change, consistent in ((0.99, False), (1.01, True)):
        factor = change * found.factor
        assert problem.bounds(0.05 * factor, 0.01 * factor, refine=True).consistent is consistent


def test_exact_measurements_that_disagree_cannot_be_reconciled():
    found = line([0, 1, 0]).bounds(0)
    assert found.consistent is False and found.factor == math.inf


@pytest.mark.parametrize("refine", [False, True])
def test_an_exact_measurement_pins_the_line(refine):
    found = line([0, 1.2, 2]).bounds([0, 0.25, 0.25], refine=refine)
    assert (found.lower, found.upper) == pytest.approx((0.95, 1.125), abs=1e-5)


@pytest.mark.parametrize("solver", EVERY_ROUTE)
def test_readings_that_just_touch_are_consistent(solver):
    found = line([0.1, 1.3, 2.1]).bounds(0.1, solver=solver)
    assert found.lower <= 1 <= found.upper < found.lower + 1e-8
    assert line(1 + 0.3 * np.arange(8)).bounds(0, solver=solver).upper == pytest.approx(0.3)


@pytest.mark.parametrize("scale", [1, 1e-12])
def test_exact_measurements_leave_the_known_values_error(scale):
    x = scale * np.arange(8)
    problem = Indirect(lambda z, t: z[0] * x * t[0], lambda z, t: z[0], 6 * x, [1], [2])
    linear, refined = problem.bounds(0, 0.1), problem.bounds(0, 0.1, refine=True)
    assert (linear.lower, linear.upper) == pytest.approx((2.85, 3.15))
    assert (refined.lower, refined.upper) == pytest.approx((6 / 2.1, 6 / 1.9))


def test_refining_readings_of_thirteen_digits():
    found = line(1e7 + 1e-6 * np.array([0, 4.8, 8])).bounds(1e-6, refine=True)
    assert (found.lower, found.upper) == pytest.approx((3e-6, 5e-6), rel=0.01)


def over_six_decades(**options):
    x = np.arange(8.0)
    readings = (1000 * np.exp(-2 * x) + 0.001) * (1 + 0.01 * WIGGLE)
    return Indirect(
        lambda z, t: z[0] * np.exp(-z[1] * x) + z[2],
        lambda z, t: z[1],
        readings,
        [800, 1.5, 0.002],
        **options,
    )


def test_the_fit_heeds_the_error_bounds():
    problem = over_six_decades()
    problem.estimate()  # Unweighted, it misses the small readings by far too much to serve.
    found = problem.bounds("1%")
    assert found.lower < found.value < found.upper and found.nonlinearity < 0.01


def test_refining_from_a_distant_fit_finds_the_admissible_points():
    found = over_six_decades(weights=1).bounds("1%", refine=True)
    expected = over_six_decades().bounds("1%", refine=True)
    assert (found.lower, found.upper) == pytest.approx((expected.lower, expected.upper))
    assert found.lower < 2 < found.upper


def test_an_end_that_runs_off_along_a_plateau_is_not_called_settled():
    found = Indirect(lambda z, t: np.exp(-z), lambda z, t: z[0], [0.05], [1]).bounds(
        0.1, None, True
    )
    assert found.lower == pytest.approx(-math.log(0.15), rel=1e-4)
    assert len(found.warnings) == 1 and "upper end of y did not settle" in found.warnings[0]


def test_an_undetermined_parameter_raises_no_false_alarm():
    found = Indirect(
        lambda z, t: z[0] * z[1] * np.exp(-z[2] * TIMES),
        lambda z, t: z[2],
        3 * np.exp(-0.3 * TIMES) + 0.01 * WIGGLE,
        [1, 1, 0.1],
    ).bounds(0.02)
    assert found.undetermined == ("z[0]", "z[1]") and found.nonlinearity < 0.05


def test_errors_of_the_true_value():
    found = Indirect(lambda z, t: z, lambda z, t: z[0], [9], [1]).bounds("10% of true")
    assert (found.lower, found.upper) == pytest.approx((9 / 1.1, 10))


@pytest.mark.parametrize("solver", EVERY_ROUTE)
@pytest.mark.parametrize("refine", [False, True])
def test_an_added_constraint_is_honoured(solver, refine):
    problem = line([0, 1.2, 2])
    problem.model.add(problem.parameters[1] <= 0.9, name="gentle")
    found = problem.bounds(0.25, refine=refine, solver=solver)
    assert (found.lower, found.upper) == pytest.approx((0.75, 0.9), abs=1e-5)
    assert found.deciding_upper == ("gentle",)
    problem.model.remove("gentle")
    assert problem.bounds(0.25).upper == pytest.approx(1.25)


def test_an_added_constraint_can_be_in_the_conflict():
    problem = line([0, 1.2, 2])
    problem.model.add(problem.parameters[1] >= 1.5, name="steep")
    found = problem.bounds(0.25)
    assert found.conflict == ("x[0]", "x[2]", "steep") and found.factor == pytest.approx(2)
    assert "linear program only" in problem.sigma(0.1).warnings[0]


def test_an_added_integer_variable():
    problem = line([0, 1.2, 2])
    tenths = problem.model.add_variables("tenths", integer=True)
    problem.model.add(10 * problem.parameters[1] - tenths == 0)
    found = problem.bounds(0.25)
    assert (found.lower, found.upper) == pytest.approx((0.8, 1.2))


def test_the_result_holds_the_program():
    found = decay().bounds(0.02, 0.01)
    again = found.model.bounds(found.model.variables["targets"], "exact")
    assert (again.lower[0], again.upper[0]) == pytest.approx((found.lower, found.upper))


def test_the_results_model_keeps_what_was_added():
    problem = line([0, 1.2, 2])
    spare = problem.model.add_variables("spare", lower=0, upper=2)
    problem.model.maximize(problem.parameters[1] + spare)
    found = problem.bounds(0.25)
    problem.model.add(spare <= 1)
    assert (found.lower, found.model.solve().objective) == pytest.approx((0.75, 3.25))


@pytest.mark.parametrize("use", ["solve", "to_cvxpy", "to_pyomo", "compile"])
def test_the_model_without_its_measurements_points_to_the_whole_one(use):
    problem = line([0, 1.2, 2])
    for model in (problem.model, problem.model.copy()):
        with pytest.raises(InputError, match=r"bounds\(errors, known_errors\)\.model"):
            getattr(model, use)()


def test_the_model_says_that_its_target_is_a_logarithm():
    found = decay().bounds(0.02, logarithm=True)
    ends = found.model.bounds(found.model.variables["targets"])
    assert "ln y" in str(found.model) and math.exp(ends.upper[0]) == pytest.approx(found.upper)


def test_the_program_can_be_embedded():
    import cvxpy

    found = decay().bounds(0.02, 0.01)
    part = found.model.to_cvxpy()
    host = cvxpy.Problem(cvxpy.Maximize(part.variables["targets"][0]), part.constraints)
    assert host.solve() == pytest.approx(found.upper, rel=1e-5)


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("box", [(0.8, 1.1), (None, 1.1)])
def test_a_box_limits_the_ends(box, refine):
    found = line([0, 1.2, 2], box=[(None, None), box], fitted=[0.1, 1]).bounds(0.25, refine=refine)
    assert (found.lower, found.upper) == pytest.approx((box[0] or 0.75, 1.1), abs=1e-5)
    assert found.deciding_upper == ("the box of z[1]",)


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("solver", [None, "exact"])
def test_undetermined_parameters_are_named(solver, refine):
    x = np.arange(4.0)
    found = Indirect(
        lambda z, t: z[0] + z[1] * z[2] * x,
        lambda z, t: [z[1] * z[2], z[1]],
        1 + 6 * x,
        [0, 1, 2],
        names=["offset", "gain", "area"],
    ).bounds(0.15, refine=refine, solver=solver)
    assert found.undetermined == ("gain", "area") and "gain and area" in str(found)
    assert found.lower == pytest.approx([5.9, -math.inf], abs=1e-4)
    assert found.upper == pytest.approx([6.1, math.inf], abs=1e-4)


def true_range(noise, error, known_error):
    """By SciPy's own nonlinear solver."""
    readings = decay_readings(noise)

    def slack(point):
        residuals = decay_curve(point[:2], point[2:]) - readings
        return np.concatenate([error - residuals, error + residuals])

    def extreme(sign):
        return (
            sign
            * minimize(
                lambda point: sign * remaining(point, None),
                [5, 0.6, 0.3],
                method="SLSQP",
                bounds=[(None, None), (None, None), (0.3 - known_error, 0.3 + known_error)],
                constraints={"type": "ineq", "fun": slack},
                tol=1e-12,
            ).fun
        )

    return extreme(1), extreme(-1)


@pytest.mark.parametrize("solver", [None, "highs"])
def test_refining_reaches_the_nonlinear_range(solver):
    found = decay(0.05).bounds(0.3, 0.1, refine=True, solver=solver)
    assert (found.lower, found.upper) == pytest.approx(true_range(0.05, 0.3, 0.1), rel=1e-3)
    assert found.method == "refined" and not found.warnings and not found.verified


def test_the_check_warns_only_when_the_linearisation_is_off():
    for error, off in ((0.002, False), (0.3, True)):
        found = decay(error / 6).bounds(error, error / 3)
        lower, upper = true_range(error / 6, error, error / 3)
        miss = max(abs(found.lower - lower), abs(found.upper - upper))
        assert found.nonlinearity == pytest.approx(2 * miss / (found.upper - found.lower), rel=0.5)
        assert bool(found.warnings) is off


def test_the_check_costs_two_forward_calls():
    unchecked, checked = (decay().bounds(0.02, 0.01, check=check) for check in (False, True))
    assert checked.forward_calls - unchecked.forward_calls == 2
    assert unchecked.nonlinearity is None


@pytest.mark.parametrize("sign", [1, -1])
def test_the_logarithm_is_exact_for_an_exponential_target(sign):
    problem = line([0, 1.2, 2], target=lambda z, t: sign * math.exp(8 * z[1]))
    found = problem.bounds(0.25, logarithm=True)
    assert [found.lower, found.upper] == pytest.approx(sorted(sign * np.exp([6, 10])))
    assert not found.warnings and problem.bounds(0.25).warnings


def test_zero_has_no_logarithm():
    with pytest.raises(InputError, match="no logarithm"):
        line([0, 1, 2], target=lambda z, t: 0.0).bounds(0.1, logarithm=True)


def test_refining_follows_a_narrow_curved_valley():
    problem = Indirect(
        lambda z, t: [z[1] - math.sin(3 * z[0]), z[0]], lambda z, t: [z[0], z[1]], [0, 0], [0, 0]
    )
    found = problem.bounds([1e-4, 1], refine=True)
    assert found.upper == pytest.approx([1, 1.0001], abs=2e-5) and not found.warnings
    assert found.lower == pytest.approx([-1, -1.0001], abs=2e-5)


def test_refining_leaves_a_stationary_point():
    problem = line([0, 1, 2], target=lambda z, t: (z[1] - 1) ** 2)
    assert problem.bounds(0.25).warnings
    found = problem.bounds(0.25, refine=True)
    assert (found.lower, found.upper) == pytest.approx((0, 0.0625), abs=1e-5)


@pytest.mark.parametrize("scale", [1e-12, 1e9])
@pytest.mark.parametrize("solver", [None, "highs"])
def test_neither_units_nor_earlier_questions_change_the_range(scale, solver):
    problem = Indirect(
        decay_curve, remaining, scale * decay_readings(0.05), [3 * scale, 1], [0.3 * scale]
    )
    problem.sigma()
    problem.bounds(1e4 * scale, 1e4 * scale, check=False)
    found = problem.bounds(0.3 * scale, 0.1 * scale, refine=True, solver=solver)
    ends = found.lower / scale, found.upper / scale
    assert ends == pytest.approx(true_range(0.05, 0.3, 0.1), rel=1e-3)


@pytest.mark.parametrize("refit", [True, False])
def test_the_fit_runs_once_and_every_call_is_counted(refit):
    forward = Counted(decay_curve)
    problem = decay(forward=forward)
    sigma = problem.sigma(0.01, 0.005, refit=refit)
    assert sigma.forward_calls == forward.calls
    bounds = problem.bounds("0.02 + 1%", 0.01)
    assert bounds.forward_calls == forward.calls == sigma.forward_calls + 2
    assert bounds.value == sigma.value


def test_a_fit_that_moved_a_known_value_serves_no_bounds_that_hold_it():
    problem = decay()
    moved = problem.sigma(0.01, 1)
    assert problem.bounds(0.02).value == pytest.approx(decay().bounds(0.02).value)
    assert problem.bounds(0.02, at=moved).value == moved.value != problem.bounds(0.02).value


def test_a_time_limit_is_reported_and_spoils_no_later_question():
    problem = decay()
    for refine in (False, True):
        hurried = problem.bounds(0.02, refine=refine, time_limit=1e-9)
        assert not hurried.converged and "time limit" in hurried.warnings[0]
    assert problem.bounds(0.02).upper == decay().bounds(0.02).upper


def test_baselines_bound_the_estimator_and_cost_more():
    problem = decay(0.0)
    tight = problem.bounds(0.002, 0.001)
    by_differences = problem.bounds(0.002, 0.001, method="differentiation")
    by_cauchy = problem.bounds(0.002, 0.001, method="cauchy", runs=200)
    derivatives = [each.sensitivity for each in problem.sigma(1, 1, refit=False).budget]
    expected = np.abs(derivatives) @ ([0.002] * len(TIMES) + [0.001])
    assert by_differences.error == pytest.approx(expected, rel=1e-3)
    # The relative sigma of a Cauchy scale is √(2 / runs).
    assert by_cauchy.error == pytest.approx(expected, rel=0.3)
    assert tight.error <= expected and (by_differences.runs, by_cauchy.runs) == (10, 201)
    assert tight.forward_calls * 5 < by_differences.forward_calls < by_cauchy.forward_calls
