import itertools
import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metromodel.planning import Plan
from metromodel_solvers.errors import InputError
from support import BACKENDS

BOX = [(10, 30), (-1, 1), (-105, -95)]
sides = st.tuples(st.integers(-9, 9), st.integers(0, 6)).map(lambda s: (s[0], s[0] + s[1]))
boxes = st.lists(sides, min_size=1, max_size=3)


def corners(box):
    return list(itertools.product(*box))


def vectors(data, box):
    return data.draw(st.lists(st.integers(-4, 4), min_size=len(box) + 1, max_size=len(box) + 1))


@pytest.mark.parametrize("solver", [None, *BACKENDS])
def test_the_papers_accuracies_on_every_backend(solver):
    result = Plan(BOX, error=0.2).accuracy(solver=solver)
    assert result.exact == (4, Fraction(1, 50), Fraction(1, 5), Fraction(1, 25))
    assert result.verified and result.proven
    assert (result.solver == "closed form") == (solver is None)


@pytest.mark.parametrize("box", [(1e9, 1e9 + 2), (1e-9, 3e-9)])
def test_the_model_holds_at_laboratory_sizes(box):
    plan = Plan(box, error=1e-12)
    assert plan.accuracy(solver="highs").exact == plan.accuracy().exact


@given(boxes, st.data())
def test_closed_form_model_and_corners_agree_on_any_combination(box, data):
    weights, plan = vectors(data, box), Plan(box, error=0.3)
    closed = plan.accuracy(weights).exact
    assert plan.accuracy(weights, solver="highs").exact == closed
    assert Plan(points=corners(box), error=0.3).accuracy(weights).exact == closed


@given(boxes, st.data())
def test_membership_is_the_definition(box, data):
    deviations = vectors(data, box)
    largest = max(abs(np.dot(deviations, [1, *corner])) for corner in corners(box))
    for plan in (Plan(box, error=12), Plan(points=corners(box), error=12)):
        found = plan.allows(deviations)
        assert (found.within, found.excess) == (largest <= 12, largest - 12)
        assert abs(np.dot(deviations, [1, *found.point])) == largest


def test_touching_is_within():
    plan = Plan([(0, 1)], error=0.3)
    assert plan.allows([0.1, 0.2]) and not plan.allows({"intercept": 0.1, "x": 0.2000000000000001})


def test_combinations_in_every_form_and_predictions():
    plan = Plan([(10, 30)], error=0.05, names=["T"])
    result = plan.accuracy(["intercept + 40*T", [1, 40], {"c0": 1, "c1": 40}])
    assert result.accuracy.tolist() == [0.1] * 3
    assert plan.accuracy_at([15, 40]).accuracy.tolist() == [0.05, 0.1]


def test_a_variable_that_never_varies_is_undetermined():
    result = Plan([(0, 2), (5, 5)], error=1).accuracy(["c0", "x1", "c0 + 5*x2"])
    assert result.accuracy.tolist() == [math.inf, 1, 1]


def test_no_intercept():
    assert Plan([(10, 20)], error=1, intercept=False).accuracy().exact == (Fraction(1, 20),)


def test_listed_points_with_their_own_errors():
    frame = pd.DataFrame({"load": [0, 1, 2, 4]})
    result = Plan(points=frame, error=[0.1, 1, 0.1, 2]).accuracy("load")
    assert result.accuracy.tolist() == [0.1] and result.points.tolist() == [[0], [2]]


def test_an_ellipsoid_by_closed_form_by_cone_and_by_points_on_it():
    centre, matrix = np.array([3, -1]), np.array([[2, 1], [0, 0.5]])
    plan = Plan(ellipsoid=(centre, matrix), error=0.1)
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    surface = centre + np.column_stack([np.cos(angles), np.sin(angles)]) @ matrix.T
    closed, cone = plan.accuracy(), plan.accuracy(solver="cvxpy")
    assert cone.accuracy == pytest.approx(closed.accuracy, rel=1e-6)
    assert closed.verified and not cone.verified
    assert Plan(points=surface, error=0.1).accuracy().accuracy == pytest.approx(
        closed.accuracy, rel=1e-4
    )


def test_membership_of_a_circle_is_exact_where_it_touches():
    plan = Plan(ellipsoid=([0, 0], [1, 1]), error=0.5)
    assert plan.allows([0, 0.3, 0.4]).excess == 0 and not plan.allows([1e-30, 0.3, 0.4])


@pytest.mark.parametrize("nominal", [[5, 2, 1], [-5, -2, -1], [0, 0, 0]])
def test_a_relative_error_over_a_box_is_that_at_its_corners(nominal):
    box = [(0, 10), (-1, 3)]
    settings = {"error": "0.1 + 2%", "nominal": nominal}
    whole, listed = Plan(box, **settings), Plan(points=corners(box), **settings)
    assert whole.accuracy().exact == listed.accuracy().exact
    assert whole.allows([0.1, 0.05, 0]).excess == listed.allows([0.1, 0.05, 0]).excess


def test_where_y_crosses_zero_a_relative_error_is_least_inside_the_box():
    box, settings = [(-4, 6), (0, 2)], {"error": "0.01 + 10%", "nominal": [0, 1, -1]}
    whole, listed = Plan(box, **settings), Plan(points=[*corners(box), (0, 0), (2, 2)], **settings)
    assert whole.accuracy().exact == listed.accuracy().exact
    assert whole.accuracy().exact[0] == Fraction(1, 90)
    for deviations in ([0.01, 0.05, -0.05], [0.01, 0.05, 0]):
        assert whole.allows(deviations).excess == listed.allows(deviations).excess


@pytest.mark.parametrize("error", [1, "0.5 + 10%", "0.5 + 10% of true"])
def test_the_required_error_gives_just_the_wanted_accuracy(error):
    settings = {"box": [(10, 30)], "nominal": [1, 2]}
    needed = Plan(error=error, **settings).required_error({"intercept": 5, "x": 0.003})
    assert needed.deciding == "x" and needed.verified
    assert Plan(error=needed.error, **settings).accuracy("x").exact == (Fraction("0.003"),)


def test_no_instrument_determines_a_variable_that_never_varies():
    needed = Plan([(1, 1)], error=1).required_error(0.1)
    assert (needed.factor, needed.error) == (0, None)


def test_every_question_honours_an_added_constraint():
    plan = Plan([(10, 30)], error=0.05)
    before = plan.accuracy()
    plan.model.add(plan.deviations[0].between(-0.01, 0.01), name="zeroed")
    assert plan.accuracy().exact == (Fraction(1, 100), Fraction(1, 500))
    assert plan.required_error({"x": 0.001}).exact == Fraction(2, 5)
    assert plan.required_error({"intercept": 0.02}).factor == math.inf
    assert plan.allows([0.01, 0]) and not plan.allows([0.02, 0])
    plan.model.remove("zeroed")
    assert plan.accuracy().exact == before.exact and plan.accuracy().solver == "closed form"


def test_an_accuracy_that_an_added_constraint_just_gives_needs_no_instrument():
    plan = Plan([(10, 30)], error=0.05)
    plan.model.add(plan.deviations[0].between(-0.01, 0.01))
    needed = plan.required_error({"intercept": 0.01})
    assert needed.factor == math.inf and needed.verified


def test_no_instrument_gives_an_accuracy_that_an_added_constraint_rules_out():
    plan = Plan([(10, 30)], error=0.05)
    plan.model.add(plan.deviations[1] >= 0.002)
    assert plan.required_error({"x": 0.001}).factor == 0
    assert plan.required_error({"x": 0.004}).exact == Fraction(4, 5)
    plan.model.add(plan.deviations[1] <= 0)
    assert plan.required_error({"x": 0.004}).factor == 0


def test_the_required_error_stays_below_a_jump_of_whole_numbers():
    plan = Plan([(-1, 1)], error=1)
    plan.model.add(plan.deviations[1] == plan.model.add_variables("steps", integer=True))
    assert 2.999 < plan.required_error({"x": 2.5}).factor < 3


def test_no_time_is_not_taken_for_an_undetermined_coefficient():
    found = Plan(points=[0, 1, 2], error=1).accuracy(time_limit=0)
    assert np.isinf(found.accuracy).all() and not found.verified and not found.proven
    assert "undetermined" not in str(found)


@pytest.mark.parametrize(("centre", "offset"), [(20, "1e-15"), (10**7, "0.3")])
def test_a_relative_error_over_an_ellipsoid_that_is_hard_to_scale(centre, offset):
    stated = {"error": "0.1 + 1%", "nominal": [-10 * (centre + Fraction(offset)), 10, 0]}
    zero = math.acos(float(offset))
    angles = np.append(np.linspace(0, 2 * math.pi, 200), [zero, -zero])
    outline = np.column_stack([centre + np.cos(angles), 3 + np.sin(angles)])
    found = Plan(ellipsoid=([centre, 3], [1, 1]), **stated).accuracy().accuracy
    assert found == pytest.approx(Plan(points=outline, **stated).accuracy().accuracy, rel=1e-3)


def test_constraints_that_allow_nothing_are_a_result():
    plan = Plan([(0, 1)], error=1)
    plan.model.add(plan.deviations[0] >= 2, name="impossible")
    assert not plan.accuracy().consistent and "no deviation" in str(plan.accuracy())


@settings(max_examples=15)
@given(st.lists(st.integers(-5, 9), min_size=3, max_size=6, unique=True), st.integers(0, 2))
def test_the_estimator_is_the_dual_of_the_accuracy(points, place):
    plan = Plan(points=points, error=[1 + abs(point) for point in points], degree=2)
    solved = plan.estimator(f"c{place}").model.solve()
    assert solved.exact == plan.accuracy().exact[place]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "exactly one of"),
        ({"box": [(2, 1)]}, "lower end"),
        ({"box": [1, 2, 3]}, "pair"),
        ({"box": [(0, math.inf)]}, "infinite"),
        ({"box": BOX, "error": "2%"}, "nominal"),
        ({"box": BOX, "error": "2%", "nominal": [1]}, "one number for each"),
        ({"box": [(0, 1)], "error": "100%", "nominal": [1, 1]}, "below 100%"),
        ({"box": BOX, "error": [1, 2]}, "needs a list of points"),
        ({"box": BOX, "degree": 3}, "list the measuring points"),
        ({"box": BOX, "degree": 0}, "degree"),
        ({"box": BOX, "names": ["a", "a", "b"]}, "two coefficients"),
        ({"box": [(0, 1)] * 500}, "the limit is 500"),
        ({"points": []}, "points must be"),
        ({"points": [1, 2], "error": [1, 2, 3]}, "3 error bounds"),
        ({"ellipsoid": ([0, 0], [1, 0])}, "flat"),
    ],
)
def test_bad_input_names_its_cause(arguments, words):
    with pytest.raises(InputError, match=words):
        Plan(**{"error": 1} | arguments)
