import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import metromodel as mm
from fitting_oracle import corners, encloses, extremes, half_spaces, polynomial_spaces
from fitting_oracle import rounded_readings as readings
from metromodel.model import norm
from support import BACKENDS

FUEL, STEAM, ERRORS = [12, 16, 20], [128, 180, 230], [6, 9, 11]


def boiler(**options):
    return mm.Fit(FUEL, STEAM, ERRORS, **options)


@pytest.mark.parametrize("solver", BACKENDS)
@settings(max_examples=25)
@given(readings(most=5), st.integers(1, 2), st.integers(-20, 20), st.integers(-20, 20), st.data())
def test_every_backend_encloses_the_exact_answer_in_any_order_and_units(
    solver, table, degree, x_unit, y_unit, data
):
    rows = data.draw(st.permutations(list(zip(*table, strict=True))))
    x = [float(f"{at}e{x_unit}") for at, _ in rows]
    y, error = [float(f"{value}e{y_unit}") for _, value in rows], float(f"0.3e{y_unit}")
    found = mm.Fit(x, y, error, degree).bounds(solver=solver)
    points = corners(polynomial_spaces(x, y, error, degree))
    assert found.verified
    assert found.consistent == bool(points)
    for place in range(degree + 1 if points else 0):
        ends = extremes(points, np.eye(degree + 1, dtype=int)[place].tolist())
        assert encloses(found.lower[place], found.upper[place], ends)


@given(readings(least=3, most=7, noise=8))
def test_a_conflict_is_inconsistent_and_minimal(table):
    fit = mm.Fit(*table, 0.2)
    rows = fit.bounds().conflict_rows

    def consistent(chosen):
        return bool(corners(polynomial_spaces(*([v[i] for i in chosen] for v in table), 0.2)))

    assert bool(rows) != consistent(range(len(table[0])))
    if rows:
        assert not consistent(rows)
        assert all(consistent([i for i in rows if i != spared]) for spared in rows)


@given(readings(least=2, most=8, noise=3))
def test_another_row_never_widens_a_bound(table):
    whole = mm.Fit(*table, 0.3)
    fewer, more = whole.take(range(1, len(table[0]))).bounds(), whole.bounds()
    assert np.all(fewer.lower <= more.lower) and np.all(more.upper <= fewer.upper)


@given(readings(least=2, most=8, noise=3))
def test_the_deciding_rows_give_the_same_bound_alone(table):
    fit = mm.Fit(*table, 0.3)
    found = fit.bounds()
    for place, members in enumerate(found.deciding_upper):
        if found.upper[place] < math.inf:
            alone = fit.take([member.index for member in members]).bounds()
            assert alone.upper[place] == found.upper[place]


@pytest.mark.parametrize("error", [0.1, "0.05 + 2%", "0.05 + 2% of true"])
@settings(max_examples=10)
@given(st.integers(0, 10**6), st.integers(0, 3))
def test_the_simulated_truth_lies_in_the_set_and_the_tube(error, seed, degree):
    chance = np.random.default_rng(seed)
    x, truth = chance.uniform(-3, 3, 25), chance.normal(size=degree + 1)
    curve = np.polynomial.Polynomial(truth)
    reach = 0.1 if error == 0.1 else (0.05 + 0.02 * np.abs(curve(x))) / 1.02
    fit = mm.Fit(x, curve(x) + reach * chance.uniform(-0.999, 0.999, 25), error, degree)
    found, tube = fit.bounds(), fit.tube(at := np.linspace(-5, 5, 20))
    assert np.all(found.lower <= truth) and np.all(truth <= found.upper)
    assert np.all(tube.lower <= curve(at)) and np.all(curve(at) <= tube.upper)


@pytest.mark.parametrize("solver", BACKENDS)
def test_a_tall_fit_agrees_with_the_whole_program_in_scipy(solver):
    chance = np.random.default_rng(1)
    x = chance.normal(size=(3000, 3))
    y = 1 + x @ [2, -3, 0.5] + chance.uniform(-0.1, 0.1, 3000)
    found = mm.Fit(x, y, 0.1).bounds(solver=solver)
    design = np.column_stack([np.ones(3000), x])
    rows, limits = np.vstack([design, -design]), np.concatenate([y + 0.1, 0.1 - y])
    assert found.verified
    assert found.lower[2] == pytest.approx(
        linprog(np.eye(4)[2], rows, limits, bounds=(None, None)).fun
    )


def test_one_bad_row_among_many_is_named():
    x = np.linspace(0, 1, 50_000)
    y = 2 * x + np.random.default_rng(0).uniform(-0.1, 0.1, len(x))
    y[31_234] += 0.3
    found = mm.Fit(x, y, 0.1).bounds()
    assert found.consistent is False and found.verified and 31_234 in found.conflict_rows


def test_intervals_that_touch_in_typed_decimals_are_consistent():
    found = mm.Fit(None, [0.1, 0.8], 0.35).bounds()
    assert found.consistent and found.lower[0] <= 0.45 <= found.upper[0]
    assert mm.Fit(None, [0.1, 0.8], 0.349999999999999).bounds().consistent is False
    assert not mm.Fit(None, [0.1, Decimal("0.80000000000000000001")], 0.35).bounds().consistent


def test_combinations_by_expression_weights_and_text():
    fit = boiler(names=["fuel"])
    for of in (fit.coefficients[0] + 16 * fit.coefficients[1], [1, 16], "intercept + 16*fuel"):
        found = fit.bounds(of)
        assert (found.lower, found.upper) == (171, 187.5)
    assert fit.bounds([[1, 16], [0, 1]]).upper.tolist() == [187.5, 14.875]


def test_conditional_intervals_are_sections():
    found = boiler().bounds(given={"x": 12})
    assert (found.lower[0], found.upper[0]) == (-21, -10)
    assert [m.name for m in boiler().bounds(given={1: 20}).conflict][-1] == "given x"


def test_priors_and_additions_narrow_the_bounds_and_are_named_in_conflicts():
    assert boiler(prior={"intercept": (-10, None)}).bounds().upper[1] == 12
    fit = boiler(prior={0: (-10, 10)})
    fit.model.add(fit.coefficients[1] >= 13, name="steep")
    assert {m.name for m in fit.bounds().conflict} == {
        "measurements",
        "prior of intercept",
        "steep",
    }
    fit.model.remove("steep")
    assert fit.bounds().consistent


def test_added_integers_and_cones_are_honoured():
    fit = boiler()
    fit.model.add(fit.coefficients[1] == fit.model.add_variables("whole", integer=True))
    assert (fit.bounds().lower[1], fit.bounds().upper[1]) == (11, 14)
    fit = boiler()
    fit.model.add(norm(fit.coefficients - [-21, 12.5]) <= 0.25)
    found = fit.bounds()
    assert found.upper == pytest.approx([-20.75, 12.75], abs=1e-5) and not found.verified


def test_explicit_ends_and_no_intercept():
    lower, upper = [122, 171, 219], [134, 189, 241]
    found = mm.Fit.from_intervals(FUEL, lower, upper, intercept=False).bounds()
    ends = extremes(corners(half_spaces([[12], [16], [20]], lower, upper)), [1])
    assert ends == (Fraction(219, 20), Fraction(67, 6))
    assert encloses(found.lower[0], found.upper[0], ends)


def test_a_constant_has_its_centre_half_width_and_deviations():
    found = mm.Fit(None, [1.0, 1.25, 1.5], 0.5).bounds()
    assert (found.centre[0], found.half_width[0]) == (1.25, 0.25)
    assert found.deviations.tolist() == [-0.25, 0, 0.25]


def test_pandas_names_the_coefficients():
    frame = pd.DataFrame({"load": [1, 2, 3, 4], "heat": [0.5, 0.1, 0.9, 0.2], "y": [1, 2, 3, 4]})
    assert mm.Fit(frame[["load", "heat"]], frame["y"], 0.1).names == ("intercept", "load", "heat")
    assert mm.Fit(frame["load"], frame["y"], 0.1, 2).names == ("intercept", "load", "load^2")


def test_solving_changes_nothing_and_later_changes_do_not_reach_it():
    x, y = np.array(FUEL, float), np.array(STEAM, float)
    fit = mm.Fit(x, y, ERRORS)
    text, first = str(fit.model), fit.bounds()
    assert x.tolist() == FUEL and y.tolist() == STEAM and str(fit.model) == text
    x[:], y[:] = 0, 0
    assert pickle.loads(pickle.dumps(fit)).bounds().lower.tolist() == first.lower.tolist()


def test_with_no_time_the_bounds_still_hold_and_say_that_they_are_unfinished():
    x = np.random.default_rng(0).normal(size=(5000, 6))
    found = mm.Fit(x, x.sum(axis=1), 0.1).bounds(time_limit=0)
    assert not found.verified and found.stop == "time limit"
    assert np.all(found.lower[1:] <= 1) and np.all(found.upper[1:] >= 1)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: mm.Fit([1, 2], [1, math.nan], 0.1), r"y\[1\] is NaN"),
        (lambda: mm.Fit([1, math.inf], [1, 2], 0.1), r"x\[1\] is infinite"),
        (lambda: mm.Fit([1, 2, 3], [1, 2], 0.1), "x has 3 rows and y has 2"),
        (lambda: mm.Fit([1, 2], [1, 2], [0.1] * 3), "3 error bounds for 2 readings"),
        (lambda: mm.Fit([1, 2], [1, 2], -0.1), "negative"),
        (lambda: mm.Fit([1, 2], [1, 2], "100% of true"), "100% of true"),
        (lambda: mm.Fit([], [], 0.1), "one reading or more"),
        (lambda: mm.Fit(None, [1], 0.1, 2), "needs one x"),
        (lambda: mm.Fit([1], [1], 0.1, 1.5), "whole number"),
        (lambda: mm.Fit([1], [1], 0.1, 10**9), "degree must be from"),
        (lambda: mm.Fit([1e200, 1, 2, 3, 4], [1] * 5, 0.1, 2), "range of a float"),
        (lambda: mm.Fit(None, [1], 0.1, intercept=False), "nothing to fit"),
        (lambda: mm.Fit([1], [1], 0.1, 2, x_error=0.1), "degree 1"),
        (lambda: mm.Fit([1], [1], 0.1, x_error=-1), "error in x.*negative"),
        (lambda: mm.Fit([1], [1]).bounds(), "needs an error bound"),
        (lambda: mm.Fit.from_intervals([1, 2], [1, 3], [2, 2]), "above its upper bound at index 1"),
        (lambda: boiler(prior={"slop": (0, 1)}), "no coefficient 'slop'"),
        (lambda: boiler(prior=[(0, 1)]), "must be a dict"),
        (lambda: boiler().bounds([1, 2, 3]), "do not match"),
        (lambda: boiler().bounds("x*x"), "not linear"),
        (lambda: boiler().take([7]), "mask of its 3"),
        (lambda: boiler().tube([[1, 2]]), "1 value"),
        (lambda: boiler().inverse(150), "differs by row"),
    ],
)
def test_bad_input_names_its_cause(build, words):
    with pytest.raises(mm.InputError, match=words):
        build()


def test_a_repeated_column_among_many_rows_is_proved_undetermined():
    x = np.random.default_rng(0).normal(size=(1500, 2))[:, [0, 1, 0]]
    found = mm.Fit(x, x.sum(axis=1), 0.1).bounds()
    assert found.verified and np.isinf(found.upper).tolist() == [False, True, False, True]


def test_a_slope_past_the_range_of_floats_is_still_enclosed_and_printed():
    found = mm.Fit([1e-300, 2e-300], [1e300, 2e300], 1e299).estimate(at=[1], readings=[1e300])
    assert found.bounds.upper[1] == math.inf and "1.79769e308" in str(found)


def test_labelled_points_are_matched_by_name():
    frame = pd.DataFrame({"a": [0, 1, 0, 1], "b": [0, 0, 1, 1], "y": [0, 10, 1, 11]})
    fit = mm.Fit([frame["a"], frame["b"]], frame["y"], 0.5)
    for point in (
        pd.DataFrame({"b": [0], "a": [1]}),
        pd.Series({"b": 0, "a": 1}),
        {"b": 0, "a": 1},
    ):
        assert fit.tube(point).upper.tolist() == [10.5]
    with pytest.raises(mm.InputError, match="x has no 'b'"):
        fit.tube({"a": 1, "c": 0})


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_times_are_seconds(zone):
    days = pd.Series(pd.date_range("2026-01-01", periods=3, tz=zone))
    fit = mm.Fit(days, [0, 86400, 172800], 0)
    assert fit.bounds().upper[1] == 1
    assert fit.tube(pd.Timestamp("2026-01-01 00:00:07.5", tz=zone)).lower == [7.5]


def test_deviations_keep_digits_that_floats_lose():
    found = mm.Fit(None, ["10000000.000000000001", "10000000.000000000003"], "2e-12").bounds()
    assert found.deviations.tolist() == [-1e-12, 1e-12]


@pytest.mark.parametrize("name", ["objective", "error factor", "given x"])
def test_a_users_name_is_never_taken_for_one_of_ours(name):
    fit = mm.Fit(FUEL, STEAM, 6)
    fit.model.add(fit.coefficients[1] >= 50, name)
    assert name in {member.name for member in fit.bounds(given={0: 0}).conflict}
    assert fit.largest_subsample().size == 1 and fit.minimal_error().factor > 1


def test_replaced_measurements_are_not_reported_as_rows():
    fit = boiler(prior={"slope": (0, 1)})
    fit.model.remove("measurements")
    fit.model.add(fit.coefficients >= 2, "measurements")
    assert fit.bounds().conflict and not fit.bounds().conflict_rows
    with pytest.raises(mm.InputError, match="was removed"):
        fit.minimal_error()
