import pytest

from metromodel.propagation import Propagation
from metromodel_solvers.errors import InputError
from support import run_command


def propagate(formula, inputs, *options):
    return run_command("propagate", formula, *(f"--input={i}" for i in inputs), *options)


@pytest.mark.parametrize(
    "text",
    ["x=-10+-0.5", "x = −10 ± 0.5", "x=-1e+1+/-5%", "x=-10.5:-9.5", "x=-10.00(50)", "x=-1.00(5)e1"],
)
def test_every_way_to_write_an_input(text):
    found = propagate("-x", [text], "--json").json
    assert found["value"] == 10
    for key in ("linear", "quadratic", "guaranteed"):
        assert found[key] == {"lower": 9.5, "upper": 10.5}


def test_a_sigma_with_correlation_and_an_exact_input():
    inputs = ["x=1+-3", "y=2+-4", "k=2"]
    found = propagate("k*(x - y)", inputs, "--sigma", "--correlation", "x,y=1", "--json").json
    assert (found["sigma"], found["sigma_second_order"]) == pytest.approx((2, 2))
    assert [(line["name"], line["sigma"]) for line in found["budget"]] == [("x", 3), ("y", 4)]


def test_a_pole_is_an_answer_with_no_bounds():
    done = propagate("-sinh(x)/y", ["x=1", "y=1+-2"], "--json")
    assert done.status == 0 and "pole" in done.errors
    assert done.json["guaranteed"] == {"lower": None, "upper": None}
    assert done.json["singularity"]["point"] == {"x": 1, "y": 0}


def test_an_unused_input_is_pointed_out():
    assert "does not use y" in propagate("x", ["x=1+-1", "y=1+-1"]).errors


@pytest.mark.parametrize(
    ("inputs", "options", "words"),
    [
        ([], [], "needs a value for x"),
        (["x"], [], "NAME=VALUE+-ERROR"),
        (["x=1,5+-1"], [], "the value of x is not a number"),
        (["x=1+-"], [], "input x"),
        (["x=1+--1"], [], "negative"),
        (["x=nan+-1"], [], "NaN"),
        (["x=2:1"], [], "low end above"),
        (["x=1", "x=2"], [], "twice"),
        (["x=1", "pi=3"], [], "pi is the constant"),
        (["x=1:2"], ["--sigma"], "VALUE+-SIGMA"),
        (["x=1+-1"], ["--correlation", "x,y=1"], "needs --sigma"),
        (["x=1+-1"], ["--sigma", "--correlation", "x=1"], "V,I=-0.36"),
        (["x=1+-1"], ["--order", "3"], "order must be 1 or 2"),
    ],
)
def test_bad_input_names_its_cause(inputs, options, words):
    done = propagate("x", inputs, *options)
    assert done.status == 2 and words in done.errors


@pytest.mark.parametrize(
    ("errors", "words"),
    [({"x": 1}, "leaves out y"), ({"x": 1, "y": 1, "z": 1}, "names z"), ([1], "1 entries")],
)
def test_errors_must_match_the_inputs(errors, words):
    with pytest.raises(InputError, match=words):
        Propagation("x + y", [1, 2]).bounds(errors)


def test_the_second_order_has_a_limit_that_the_first_lacks():
    problem = Propagation("+".join(f"x{i}" for i in range(201)), [1] * 201)
    with pytest.raises(InputError, match="ask for order 1"):
        problem.bounds(1)
    assert problem.bounds(1, order=1).guaranteed == (0, 402)


@pytest.mark.parametrize("options", [[], ["--sigma"]])
def test_the_report_holds_the_plot_and_names_stay_text(tmp_path, options):
    page, plot = tmp_path / "report.html", tmp_path / "plot.svg"
    inputs = ["<b>$x^=1+-0.5", "y=0+-1"]
    done = propagate("`<b>$x^` * y", inputs, "--report", page, "--plot", plot, *options)
    assert done.status == 0 and "second order" in plot.read_text()
    assert "&lt;b&gt;$x^" in page.read_text() and "<b>$x^" not in page.read_text()


def test_the_budget_writes_numbers_as_the_rest_does():
    output = run_command("propagate", "x * 1e12", "--input", "x=1+-1e-7").output
    assert ["x", "1", "1e-7", "1e12", "100000", "100.0%"] in map(str.split, output.splitlines())
