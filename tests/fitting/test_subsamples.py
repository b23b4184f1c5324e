from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import metromodel as mm
from fitting_oracle import corners, exact, maximal_subsets, polynomial_spaces
from fitting_oracle import rounded_readings as readings
from metromodel.fitting.subsamples import covers
from metromodel.fitting.subsamples.sweep import sweep
from metromodel_solvers.deadline import Deadline
from support import BACKENDS, public_data


def brute_force(table, degree, extra=()):
    def consistent(rows):
        chosen = ([values[row] for row in rows] for values in table)
        return bool(corners([*polynomial_spaces(*chosen, 0.2, degree), *extra]))

    return maximal_subsets(len(table[0]), consistent)


def check_largest(found, wanted):
    equals = [rows for rows in wanted if len(rows) == len(wanted[0])]
    assert frozenset(found.rows.tolist()) in equals
    assert found.proven and found.unique == (len(equals) == 1)
    assert found.fit.bounds().consistent


@pytest.mark.parametrize("solver", [None, "highs"])
@settings(max_examples=25)
@given(readings(least=2, most=6, noise=9), st.integers(0, 1))
def test_subsamples_agree_with_brute_force(solver, table, degree):
    fit, wanted = mm.Fit(*table, 0.2, degree), brute_force(table, degree)
    check_largest(fit.largest_subsample(solver=solver), wanted)
    found = [frozenset(each.rows.tolist()) for each in fit.subsamples(solver=solver)]
    assert set(found) == set(wanted)
    assert list(map(len, found)) == list(map(len, wanted))


@settings(max_examples=15)
@given(readings(least=2, most=6, noise=9))
def test_subsamples_honour_an_addition(table):
    fit = mm.Fit(*table, 0.2)
    fit.model.add(fit.coefficients[1] >= 0.2)
    check_largest(fit.largest_subsample(), brute_force(table, 1, [([0, -1], exact(-0.2))]))


@settings(max_examples=8)
@given(readings(least=3, most=5, noise=12))
def test_subsamples_with_errors_in_x(table):
    fit = mm.Fit(*table, 0.1, x_error=0.2)
    wanted = maximal_subsets(len(table[0]), lambda rows: fit.take(rows).bounds().consistent)
    check_largest(fit.largest_subsample(), wanted)


@settings(max_examples=8)
@given(readings(least=14, most=20, noise=5))
def test_the_sweep_agrees_with_the_search_by_conflicts(table):
    fit = mm.Fit(np.array(table[0]) + 1.7e9, table[1], 0.2)
    swept, searched = fit.largest_subsample(), fit.largest_subsample(solver="highs")
    assert (swept.size, swept.unique) == (searched.size, searched.unique)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(1, 3), st.booleans(), st.sampled_from([0, 0.1, 0.3]))
def test_so_it_does_with_several_regressors_on_a_grid(seed, width, intercept, error):
    chance = np.random.default_rng(seed)
    x, y = chance.integers(-1, 2, (8, width)) / 10, chance.integers(-5, 6, 8) / 10
    fit = mm.Fit(x, y, error, intercept=intercept)
    swept, searched = sweep(fit._region.sample, Deadline()), next(fit.subsamples(solver="exact"))
    assert (swept.size, swept.unique) == (searched.size, searched.unique)
    assert not swept.size or fit.take(swept.kept).bounds().consistent


def test_a_bound_that_is_far_too_small_is_still_settled():
    chance = np.random.default_rng(0)
    x = 1.7e9 + 60 * np.arange(40)
    y = np.round(chance.normal(size=40), 3)
    y[::3] = np.arange(14) ** 2 / 100
    found = mm.Fit(x, y, 0.0001, degree=2).largest_subsample()
    assert found.rows.tolist() == list(range(0, 40, 3)) and found.unique and found.verified


@pytest.mark.parametrize("solver", BACKENDS)
def test_the_hitting_set_model_gives_the_same_answer(solver, monkeypatch):
    monkeypatch.setattr(covers, "_SHORT_SEARCH", 0)
    table = [0, 1, 2, 3, 4, -1], [0, 0.9, 0.1, 0, -0.8, 0.1]
    check_largest(mm.Fit(*table, 0.2).largest_subsample(solver=solver), brute_force(table, 1))


@pytest.mark.parametrize(("count", "width", "planted"), [(400, 4, 20), (3000, 1, 10)])
def test_planted_gross_errors_are_found_and_proved(count, width, planted):
    chance = np.random.default_rng(5)
    x = chance.uniform(-1, 1, (count, width))
    y = x.sum(axis=1) + chance.uniform(-0.1, 0.1, count)
    bad = np.sort(chance.choice(count, planted, replace=False))
    y[bad] += chance.choice([-1, 1], planted) * chance.uniform(1, 3, planted)
    fit = mm.Fit(x, y, 0.1)
    found = fit.largest_subsample()
    assert found.outliers.tolist() == bad.tolist()
    assert found.proven and found.unique and found.verified
    assert fit.bounds().consistent is False


@pytest.mark.parametrize("width", [1, 4])
def test_a_time_limit_gives_the_best_found_and_a_bound(width):
    chance = np.random.default_rng(0)
    fit = mm.Fit(chance.normal(size=(150, width)), chance.normal(size=150), 0.3)
    found = fit.largest_subsample(time_limit=0)
    assert not found.proven and found.unique is None and found.size < found.bound <= 150
    assert found.size > 20 and found.fit.bounds().consistent


def test_contradictory_additions_leave_no_subsample():
    fit = mm.Fit([0, 1], [0, 1], 0.1, prior={0: (1, 2)})
    fit.model.add(fit.coefficients[0] <= 0)
    found = fit.largest_subsample()
    assert (found.size, found.fit, found.proven) == (0, None, True)


def test_rows_keep_their_first_indices_in_a_part_of_a_fit():
    part = mm.Fit(None, [5, 0, 0.1, 9, 0.2], 0.5).take([1, 2, 3, 4])
    assert part.largest_subsample().outliers.tolist() == [3]
    assert part.overlaps().single_outliers.tolist() == [3]
    assert part.bounds().conflict_rows == (1, 3)
    assert part.take(part.largest_subsample().rows).bounds().consistent


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 4)), min_size=2, max_size=12))
def test_the_table_of_overlaps(rows):
    found = mm.Fit(None, [y / 10 for y, _ in rows], [e / 10 for _, e in rows]).overlaps()
    table = [[abs(y - z) <= e + f for z, f in rows] for y, e in rows]
    assert found.table.tolist() == table
    assert found.single_outliers.tolist() == [i for i, row in enumerate(table) if sum(row) == 1]


def test_the_published_outliers_of_the_stack_loss_data():
    table = mm.read_table(public_data("outliers/stackloss.csv"))
    x = [table.column(name) for name in ("Air.Flow", "Water.Temp", "Acid.Conc.")]
    first, second = islice(mm.Fit(x, table.column("stack.loss"), 2).subsamples(), 2)
    assert (first.outliers + 1).tolist() == [1, 3, 4, 21] and second.size <= first.size
