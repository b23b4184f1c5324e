import numpy as np
import pytest

from metromodel import Indirect
from support import EXAMPLES, run_command

COOLING = EXAMPLES / "cooling.csv"
MODEL = ["--y", "celsius", "--formula", "room + rise*exp(-minutes/tau)"]
START = ["--guess", "rise=50,tau=10", "--known", "room=21+-0.5"]


def cooling(*options):
    return run_command("indirect", COOLING, *MODEL, *START, *options)


def on_line(*options, data="x,y,e\n0,0,0.25\n1,1.2,0.25\n2,2,0.25\n", formula="a + b*x"):
    words = ["--y", "y", "--formula", formula, "--guess", "a=1,b=1"]
    return run_command("indirect", "-", *words, *options, stdin=data)


@pytest.fixture
def library():
    minutes, celsius = np.loadtxt(COOLING, delimiter=",", skiprows=2).T
    return Indirect(
        lambda z, t: t[0] + z[0] * np.exp(-minutes / z[1]),
        lambda z, t: t[0] + z[0],
        celsius,
        [50, 10],
        [21],
    )


@pytest.mark.parametrize("option", [None, "refine", "logarithm"])
def test_bounds_are_the_librarys_and_hold_the_truth(library, option):
    flags = [f"--{option}"] if option else []
    found = cooling("--at", "minutes=0", "--error", 0.3, "--json", *flags).json["targets"][0]
    expected = library.bounds(0.3, 0.5, **{option: True} if option else {})
    assert (found["lower"], found["upper"]) == pytest.approx((expected.lower, expected.upper))
    assert found["lower"] < 21.3 + 68 < found["upper"]


@pytest.mark.parametrize("method", ["covariance", "differentiation", "monte-carlo"])
def test_sigma_is_the_librarys(library, method):
    done = cooling("--target", "start=room + rise", "--sigma", 0.15, "--method", method, "--json")
    expected = library.sigma(0.15, 0.5, method=method)
    assert done.json["targets"][0]["sigma"] == pytest.approx(expected.sigma, rel=1e-3)
    assert done.json["method"] == method and done.json["forward_calls"] > 0


def test_correlated_known_values():
    known = ["--known", "p=1+-3,q=1+-4", "--correlation", "p,q=1", "--target", "p + q"]
    assert on_line(*known, "--sigma", 1, "--json").json["targets"][0]["sigma"] == pytest.approx(7)


def test_errors_from_a_column_with_a_condition_and_a_box():
    done = on_line("--error", "e", "--where", "b <= 0.9", "--box", "a=0.2:", "--json")
    ends = [end for each in done.json["targets"] for end in (each["lower"], each["upper"])]
    assert ends == pytest.approx([0.2, 0.25, 0.75, 0.9])
    assert done.json["targets"][1]["deciding_upper"] == ["b <= 0.9"]


def test_a_conflict_names_the_files_rows_and_sets_the_status(tmp_path):
    plot = tmp_path / "conflict.svg"
    done = on_line("--error", 0.2, "--json", "--plot", plot, data="x,y\n0,0\n5,\n1,1\n2,0\n")
    assert done.status == 3 and "notice" in done.errors
    assert done.json["conflict"] == ["row 1", "row 3", "row 4"]
    assert done.json["factor"] == pytest.approx(2.5) and done.json["targets"][0]["lower"] is None
    assert "in conflict" in plot.read_text()


def test_the_programs_are_exported(tmp_path):
    assert cooling("--error", 0.3, "--export", tmp_path / "programs").status == 0
    texts = [file.read_text() for file in (tmp_path / "programs").glob("*.lp")]
    assert texts and all("tau" in text for text in texts)


def test_an_undetermined_parameter_is_named():
    done = on_line("--error", 0.5, formula="a*b*x")
    assert done.status == 0 and "cannot determine a and b" in done.output


def test_a_power_of_zero_has_a_derivative():
    done = on_line("--sigma", 0.1, "--json", formula="a*x^b", data="x,y\n0,0\n1,3\n2,12\n3,27\n")
    assert [each["value"] for each in done.json["targets"]] == pytest.approx([3, 2])


@pytest.mark.parametrize("spread", ["--error", "--sigma"])
def test_the_plot_and_the_report_show_the_budget(tmp_path, spread):
    plot, page = tmp_path / "budget.svg", tmp_path / "page.html"
    assert cooling(spread, 0.3, "--plot", plot, "--report", page).status == 0
    assert "Error budgets" in plot.read_text() and "room" in page.read_text()


@pytest.mark.parametrize(
    ("options", "formula", "words"),
    [
        ([], "a + b*z", "'z' has no --guess"),
        ([], "a*x", "b has a --guess"),
        ([], "a + b*", "at character 7"),
        ([], "a + b*log(x)", "z = [1.0, 1.0]"),
        (["--known", "a=1"], "a + b*x", "both"),
        (["--known", "c=one"], "a + b*x", "needs a number"),
        (["--target", "a + x"], "a + b*x", "needs a value for x"),
        (["--at", "a=1"], "a + b*x", "not a column"),
        (["--runs", "5"], "a + b*x", "--runs belongs"),
        (["--refine"], "a + b*x", "give --error"),
        (["--error", "1", "--sigma", "1"], "a + b*x", "--error gives bounds"),
        (["--error", "1", "--where", "c <= 1"], "a + b*x", "names c"),
        (["--error", "nothing"], "a + b*x", "nothing"),
        (["--box", "a=1"], "a + b*x", "LO:HI"),
    ],
)
def test_bad_input_names_its_cause(options, formula, words):
    done = on_line(*options, formula=formula)
    assert done.status == 2 and words in done.errors
