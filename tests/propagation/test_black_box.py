"""A callable is tested against the same function as a formula, whose derivatives are symbolic."""

import math
import re

import numpy as np
import pytest

from metromodel.formulas import Formula
from metromodel.propagation import Propagation
from metromodel_solvers.errors import InputError

CASES = {
    "quotient": ("V^2/R", [10, 50], [1, 5]),
    "zero": ("exp(x) * sin(y) + cos(x)", [0, 0], [0.1, 0.2]),
    "near zero": ("1 + x + x*y", [1e-17, -1e-300], [0.01, 0.5]),
    "sizes": ("1/(2*pi*sqrt(L*C)) + f", [1e-3, 1e-12, 2e7], [1e-5, 2e-14, 1e5]),
    "tiny errors": ("x*y/z", [1.234567, 7.654321, 3.3], [1e-7, 2e-7, 1e-8]),
    "steep": ("1e-12 * (exp(V/0.026) - 1)", [0.6], [0.02]),
    "offset": ("1000 + sin(x) + y", [0.4, 2], [0.3, 0.2]),
}


def pair(text, values, spoil=float):
    formula = Formula(text)

    def black_box(point):
        return spoil(formula.evaluate(dict(zip(formula.names, point, strict=True))))

    return Propagation(formula, values), Propagation(black_box, values)


@pytest.mark.parametrize("case", CASES)
def test_a_smooth_function_gives_the_formulas_figures(case):
    text, values, errors = CASES[case]
    exact, found = (problem.sigma(errors) for problem in pair(text, values))
    assert found.sigma == pytest.approx(exact.sigma, rel=1e-6, abs=0)
    assert found.sigma_second_order == pytest.approx(exact.sigma_second_order, rel=1e-6, abs=0)
    exact, found = (problem.bounds(errors) for problem in pair(text, values))
    width = exact.upper - exact.lower
    assert found.quadratic == pytest.approx(exact.quadratic, rel=0, abs=1e-6 * width)
    assert found.guaranteed is None and not found.verified
    assert "approximation, not a guarantee" in str(found)


SPOILERS = {
    "five digits": lambda value: float(f"{value:.4e}"),
    "five digits in other units": lambda value: float(f"{value / 0.3048:.4e}") * 0.3048,
    "single precision": np.float32,
    "noise": lambda value: value * (1 + 1e-5 * math.sin(1e15 * math.log(abs(value)))),
}


@pytest.mark.parametrize("spoiler", SPOILERS)
@pytest.mark.parametrize("case", CASES)
def test_a_coarse_output_still_gives_the_sigma(case, spoiler):
    text, values, errors = CASES[case]
    exact, found = (problem.sigma(errors) for problem in pair(text, values, SPOILERS[spoiler]))
    # In the offset case, five digits leave ten steps across the whole effect of the errors.
    tolerance = 0.15 if case == "offset" else 0.01
    assert found.sigma == pytest.approx(exact.sigma, rel=tolerance, abs=0)
    assert found.sigma_second_order == pytest.approx(exact.sigma_second_order, rel=tolerance, abs=0)


def test_an_effect_that_five_digits_cannot_resolve_comes_with_its_doubt():
    text, _, errors = CASES["sizes"]
    problems = pair(text, [1e-3, 1e-12, 5e9], SPOILERS["five digits"])
    exact, found = (problem.sigma(errors) for problem in problems)
    [stated] = re.findall(r"off by about (\d+)%", " ".join(found.warnings))
    assert abs(found.sigma / exact.sigma - 1) < int(stated) / 100 < 0.2


def test_a_fine_output_is_only_called_within_the_errors():
    points = []

    def watched(point):
        points.append(point)
        return math.exp(point[0]) * point[1]

    Propagation(watched, [0, 2, 5]).bounds([0.5, 0.25, 0])
    assert np.all(np.abs(np.array(points) - [0, 2, 5]) <= [0.5, 0.25, 0])
    assert len(points) < 70


def test_a_function_that_explodes_within_the_error_keeps_its_derivatives():
    exact, found = (problem.sigma(3) for problem in pair("exp(sinh(x)^2)", [-0.375]))
    assert found.sigma == pytest.approx(exact.sigma, rel=1e-6)


def test_a_dead_zone_is_not_taken_for_rounding():
    result = Propagation(lambda x: 1 + max(x - 5, 0), {"x": 0}).bounds(1)
    assert (result.lower, result.upper) == (1, 1)


def test_the_range_takes_in_every_value_that_was_seen():
    result = Propagation(lambda x: math.exp(x), {"x": 0}).bounds(2)
    assert result.upper == pytest.approx(math.exp(2)) and result.quadratic.upper < 5.01
    assert "may be much wider" in result.warnings[0]


def test_a_failure_inside_the_box_is_a_domain_error():
    result = Propagation(lambda x: math.sqrt(x), {"x": 0.01}).bounds(0.02)
    assert (result.singularity.kind, result.singularity.point) == ("domain", {"x": -0.01})
    assert result.budget[0].sensitivity == pytest.approx(5)
    assert result.upper == math.inf


def test_values_go_in_by_name_by_position_or_as_an_array():
    problems = [
        Propagation(lambda a, b: a - 2 * b, {"b": 1, "a": 5}),
        Propagation(lambda a, b: a - 2 * b, [5, 1]),
        Propagation(lambda x: x @ [1, -2], np.array([5, 1])),
    ]
    assert [problem.value for problem in problems] == [3, 3, 3]
    assert [problem.names for problem in problems] == [("b", "a"), ("a", "b"), ("x1", "x2")]


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x: 1 / x, "raised ZeroDivisionError .* at x = 0.0"),
        (lambda x: math.nan, "returned nan"),
        (lambda x: (x - 1) ** 0.5, "returned"),
        (lambda x: None, "must return one number"),
        (lambda x: [x, x], "must return one number"),
        (lambda y: y, "cannot take the inputs x"),
        (3, "a formula or a callable"),
    ],
)
def test_an_unusable_function_is_refused(function, words):
    with pytest.raises(InputError, match=words):
        Propagation(function, {"x": 0})


@pytest.mark.parametrize("function", [math.sin, np.sin, lambda angle: math.sin(angle)])
def test_a_single_number_is_passed_as_itself(function):
    assert Propagation(function, 1.0).sigma(0.01).sigma == pytest.approx(0.01 * math.cos(1))
