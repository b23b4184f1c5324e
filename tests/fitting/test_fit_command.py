import csv
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import metromodel as mm
from support import EXAMPLES, run_command

THERMOMETER = ["fit", EXAMPLES / "thermometer.csv", "--x", "t", "--y", "b"]
BOILER = "fuel,steam,eps\n12,128,6\n16,180,9\n20,230,11\n"


def fit(text, *options):
    return run_command("fit", "-", *options, stdin=text)


def boiler(*options):
    return fit(BOILER, "--x", "fuel", "--y", "steam", "--error", "eps", *options)


def test_the_answer_comes_first_and_is_rounded_outward():
    lines = run_command(*THERMOMETER, "--error", "0.005").output.splitlines()
    # The exact ends are −782339/3508000 = −0.223016 and −604277/2992000 = −0.201964.
    assert lines[3].split()[:4] == ["intercept", "-0.2231", "-0.2019", "°C"]


def test_the_json_has_every_part_that_was_asked_for():
    found = boiler(
        *("--at", "16", "--reading", "180", "--reading-error", "0"),
        *("--combination", "c0 + 16*FUEL", "--json"),
    ).json
    assert found["coefficients"][1] | {"lower": 10.625, "upper": 14.875} == found["coefficients"][1]
    assert found["tube"] == [{"x": 16, "lower": 171, "upper": 187.5}]
    assert found["combinations"][0]["upper"] == 187.5
    assert found["inverse"][0]["intervals"][0]["upper"] == pytest.approx(16.75)
    assert len(found["vertices"]) == 5 and found["conflict"] == []
    assert found["minimal_error"]["factor"] == pytest.approx(2 / 35)


def test_inconsistent_data_exit_with_3_and_say_what_to_try():
    done = run_command(*THERMOMETER, "--error", "0.004")
    assert done.status == 3 and "Try next" in done.output and "--outliers" in done.output


def test_rows_keep_their_numbers_when_some_are_missing_or_dropped():
    text = "x,y\n0,0\n1,\n2,2\n3,9\n4,4\n5,5\n6,-7\n"
    done = fit(
        text, "--x", "x", "--y", "y", "--error", "0.1", "--outliers", "--drop", "7", "--json"
    )
    assert "row 2" in done.errors and 4 in done.json["conflict"]
    assert done.json["largest_subsample"]["outliers"] == [4]
    assert done.json["largest_subsample"]["estimate"]["consistent"]


def test_without_an_error_the_level_is_reported():
    done = fit("y\n1\n4\n2\n", "--y", "y")
    assert done.status == 0 and "±1.5." in done.output
    assert fit("y\n1\n4\n2\n", "--y", "y", "--json").json["minimal_error"]["factor"] == 1.5


def test_where_takes_awkward_names_and_chains_and_names_them_in_a_conflict():
    text = BOILER.replace("fuel", "Fuel flow.in")
    options = "--x", "Fuel flow.in", "--y", "steam", "--error", "eps", "--json", "--where"
    slope = fit(text, *options, "11 <= Fuel flow.in <= 12").json["coefficients"][1]
    assert (slope["lower"], slope["upper"]) == (11, 12)
    assert fit(text, *options, "slope >= 20").json["conflict"][-1] == "slope >= 20"


def test_ends_errors_in_x_projections_and_the_overlap_table():
    ends = fit("x,a,b\n0,0,1\n1,2,3\n", "--x", "x", "--lower", "a", "--upper", "b", "--json").json
    assert (ends["coefficients"][1]["lower"], ends["coefficients"][1]["upper"]) == (1, 3)
    assert boiler("--x-error", "0.1", "--json").json["coefficients"][1]["upper"] > 15
    projected = boiler("--degree", "2", "--project", "c0,fuel^2", "--json").json["polygon"]
    assert projected["names"] == ["intercept", "fuel^2"]
    table = fit("y\n1\n4\n2\n", "--y", "y", "--error", "0.5", "--overlaps", "--json").json
    assert table["overlaps"][0] == [True, False, True] and table["single_outliers"] == [2]


@pytest.mark.parametrize("jobs", [[], ["--jobs", "2"]])
def test_a_fleet_gives_a_row_for_each_instrument(tmp_path, jobs):
    text = "id,x,y\n=A,0,0\nB,0,0\n=A,1,1\nB,1,5\nB,2,0\n"
    options = "--x", "x", "--y", "y", "--error", "0.5", "--by", "id", *jobs
    done = fit(text, *options, "--json", "--output", tmp_path / "fits.csv")
    first, second = done.json["fits"]
    assert done.status == 3 and first["coefficients"][1]["upper"] == 2
    assert second["conflict"] == [2, 4, 5]
    rows = list(csv.DictReader((tmp_path / "fits.csv").open(encoding="utf-8-sig")))
    assert [row["label"] for row in rows] == ["'=A", "B"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--where", "fuel > 1"], ">="),
        (["--where", "coal >= 1"], "no coefficient 'coal'"),
        (["--at", "soon"], "soon"),
        (["--rows", "2-9"], "from 1 to 3"),
        (["--reading", "150"], "--reading-error"),
        (["--error", "2 percent"], "cannot read the error bound"),
        (["--jobs", "2"], "--by"),
        (["--solver", "gurobi"], "no solver 'gurobi'"),
        (["--overlaps"], "constant"),
    ],
)
def test_bad_options_exit_with_2_and_name_the_cause(options, words):
    done = boiler(*options)
    assert done.status == 2 and words in done.errors


PIECES = ["fuel", "c0", "c9", "intercept", "eps", "1", "0.5", "1e400", "%", " of true", "ppm"]
PIECES += ["<=", ">=", "=", "+", "-", "*", "/", "^", "(", ")", " ", ",", "±", "\x00", "é"]


@pytest.mark.parametrize("option", ["--where", "--error", "--combination", "--at"])
@settings(max_examples=40)
@given(st.one_of(st.lists(st.sampled_from(PIECES), max_size=7).map("".join), st.text(max_size=9)))
def test_any_text_ends_in_a_result_or_our_own_error(option, text):
    assert boiler(f"{option}={text}").status in (0, 2, 3)


def results():
    line = mm.Fit([0, 1, 2, 3], [0, 1.1, 5, 3], 0.2)
    good, constant = line.take([0, 1, 3]), mm.Fit(None, [1, 1.1, 3], 0.2)
    plane = mm.Fit([[0, 0], [0, 1], [1, 0], [1, 1]], [0, 1, 1, 2], 0.1)
    yield from (line.estimate(outliers=True), line.bounds(), line.largest_subsample())
    yield from (line.polygon(), line.tube([1]), line.inverse(1), line.minimal_error())
    yield from (good.estimate(at=[5], readings=[2]), good.inverse(2), good.least_squares())
    yield from (constant.estimate(outliers=True), constant.overlaps(), plane.estimate())
    yield from (mm.Fit([1, 1], [0, 0], 1).estimate(), mm.Fit([0, 1, 2], [0, 1, 0]).estimate())
    yield mm.Fit([0, 4], [0, 0], 1, x_error=1).estimate()


def test_every_result_prints_serialises_and_plots():
    for result in results():
        axes = Figure().subplots()
        assert result.plot(axes) is axes and axes.get_ylabel()
        assert " as a" in str(result) or " as linear" in str(result)
        assert result.to_dict() and len(repr(result)) < 3000


def test_help_imports_no_solver():
    code = (
        "import sys\nfrom metromodel.cli.main import main\n"
        "for words in (['--help'], ['fit', '--help']):\n"
        "    sys.argv[1:] = words\n"
        "    try: main()\n"
        "    except SystemExit: pass\n"
        "print(sorted({'highspy', 'cvxpy', 'pyomo', 'scipy', 'matplotlib'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "--outliers" in done.stdout and done.stdout.splitlines()[-1] == "[]"


def test_a_bad_bound_is_named_by_its_line_whatever_is_dropped():
    done = fit("y,u\n1,1\n2,1\n3,1\n4,-1\n", "--y", "y", "--error", "u", "--drop", "1,2")
    assert done.status == 2 and "line 5" in done.errors and "negative" in done.errors


def test_a_multiple_of_a_column_and_a_decimal_comma():
    found = fit("y;u\n1,5;0,5\n", "--y", "y", "--error", "2*u + 0,25", "--json").json
    assert found["coefficients"][0]["upper"] == 2.75
    assert boiler("--error", "1,000").status == 2


def test_a_fleet_shows_every_question(tmp_path):
    options = "--x", "x", "--y", "y", "--error", "0.5", "--by", "id", "--at", "2", "--reading", "1"
    done = fit("id,x,y\nA,0,0\nA,1,2\n", *options, "--plot", tmp_path / "fleet.png")
    assert "y at 2" in done.output and "2.50 to 5.50" in done.output and "x for 1" in done.output
