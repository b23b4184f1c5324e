import pytest

from support import run_command


def plan(words, *more):
    return run_command("plan", *words.split(), *more)


def accuracies(found, key="coefficients"):
    return {entry["name"]: entry["accuracy"] for entry in found[key]}


def test_all_questions_in_one_run():
    found = plan(
        "--range T=10:30 --range -1:1 --error 0.05 --at 40,0 --combination T-x2 --want T=0.001 "
        "--deviations 0.1,-0.005,0 --json"
    ).json
    assert accuracies(found) == {"intercept": 0.1, "T": 0.005, "x2": 0.05}
    assert accuracies(found, "predictions") == {"y(40, 0)": 0.1}
    assert accuracies(found, "combinations") == {"T-x2": 0.05}
    assert found["required_error"]["error"]["absolute"] == 0.01
    assert found["membership"]["within"] is True


def test_without_an_error_the_plan_is_for_the_one_needed():
    done = plan("--range 10:30 --want c1=0.003")
    assert "needs an error bound of 0.03 or less" in done.output and "±0.003" in done.output


def test_points_and_their_errors_from_a_file(tmp_path):
    table = tmp_path / "points.csv"
    table.write_text("load,bound\n0,0.1\n1,1\n2,0.3\n")
    found = plan("--x load --error bound --json --points", table).json
    assert accuracies(found) == {"intercept": 0.1, "load": 0.2}


def test_an_undetermined_coefficient_is_null():
    found = plan("--point 0 --point 0 --error 1 --json").json
    assert accuracies(found) == {"intercept": 1, "x": None}


def test_where_limits_the_deviations():
    found = plan("--range 10:30 --error 0.06 --where intercept=0 --json").json
    assert accuracies(found) == {"intercept": 0, "x": 0.002}
    assert plan("--range 0:1 --error 1 --where c0>=2").status == 3


@pytest.mark.parametrize(
    "words",
    [
        "--range 0:4 --range 1:2 --ellipsoid --error 1",
        "--range 1:2 --degree 2 --error 1 --deviations 1,0,0",
        "--point 0 --point 2 --error 1+2% --nominal 1,2",
    ],
)
def test_reports_are_written(tmp_path, words):
    page = tmp_path / "plan.html"
    assert plan(words, "--report", page).status == 0
    assert "greatest half-width" in page.read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--error 1", "one of --range"),
        ("--range 0:1", "give --error"),
        ("--range 1:0 --error 1", "low end above"),
        ("--range 0-1 --error 1", "LO:HI"),
        ("--range 0:a --error 1", "not a number"),
        ("--range 0:1 --error=-1", "negative"),
        ("--range 0:1 --error 2%", "nominal"),
        ("--range 0:1 --error 1 --at 1,2", "a value for each of x"),
        ("--range 0:1 --error 1 --want slope=1", "the coefficients are intercept, x"),
        ("--range 0:1 --error 1 --want x=0", "above 0"),
        ("--range 1:1 --want x=1", "no error bound gives"),
        ("--range 0:1 --error 1 --combination c0*c1", "not linear"),
        ("--point 1 --point 1,2 --error 1", "one value for each variable"),
    ],
)
def test_bad_input_names_its_cause(words, cause):
    done = plan(words)
    assert done.status == 2 and cause in done.errors
