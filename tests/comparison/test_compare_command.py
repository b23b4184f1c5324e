import csv

import pytest

from metromodel.cli import common
from metromodel.cli.run import Run
from metromodel.comparison import isolation
from support import run_command

QUICK = ["--repeats", 1, "--row-generation"]


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(isolation, "can_travel", lambda _: False)
    (tmp_path / "data.csv").write_text("x,y\n0,1\n1,3\n2,5\n")
    return ["fit", "data.csv", "--x", "x", "--y", "y", "--error", "0.5"]


def test_the_suite_on_two_workers_as_json_csv_plot_and_report(tmp_path):
    files = [tmp_path / name for name in ("runs.csv", "profile.svg", "study.html")]
    done = run_command(
        *("compare", "--only", "fit/inconsistent", "--solver", "highs,exact", *QUICK, "--jobs", 2),
        *("--json", "--output", files[0], "--plot", files[1], "--report", files[2]),
    )
    assert (done.status, done.errors) == (0, "")
    with files[0].open() as file:
        rows = list(csv.DictReader(file))
    assert [list(row) for row in rows] == [list(run) for run in done.json["runs"]]
    assert [(row["solver"], row["stop"], row["verdict"]) for row in rows] == [
        ("highs", "infeasible", "right"),
        ("highs", "optimal", "wrong"),
        ("exact", "infeasible", "right"),
    ]
    assert "Performance profile" in files[1].read_text()
    assert "geometric mean" in files[2].read_text()
    assert sorted(tmp_path.iterdir()) == sorted(files)


def test_another_command_is_the_users_problem(table):
    done = run_command("compare", "--solver", "highs", "--solver", "exact", *QUICK, "--", *table)
    assert done.status == 0
    assert done.output.startswith("2 solvers on fit\n")
    assert done.output.count(" right\n") == 3
    assert common.Run is Run


def test_a_long_study_is_summed_up_by_problem(table):
    only = ["--only", "fit", "--only", "plan/points", "--only", "indirect"]
    done = run_command("compare", *only, "--solver", "highs,exact", "--repeats", 1)
    assert "fit/picoamperes" in done.output
    assert "hold all 45 runs" in done.output


def test_the_other_commands_errors_come_through(table):
    done = run_command("compare", "--solver", "highs", "--", *table, "--x", "z")
    assert (done.status, done.output) == (2, "")
    assert "'z'" in done.errors
    assert run_command("compare", "--solver", "highs", "--", "fit").status == 2


def test_the_input_is_not_overwritten(table, tmp_path):
    done = run_command("compare", "--output", "data.csv", "--", *table)
    assert (done.status, (tmp_path / "data.csv").read_text()[:4]) == (2, "x,y\n")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["data.csv"], "expected a command after --"),
        (["--", "compare"], "expected a command after --"),
        (["--only", "fit", "--", "fit"], "does not go with a command"),
        (["--only", "nothing"], "the suite has no"),
        (["--only", "fit/line", "--solver", "glpk"], "pyomo:glpk"),
        (["--time-limit", "0"], "above 0"),
        (["--output", "runs.txt"], "must end in .csv"),
    ],
)
def test_bad_input(words, cause):
    done = run_command("compare", *words)
    assert (done.status, done.output) == (2, "")
    assert cause in done.errors
