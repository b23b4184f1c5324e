import json

import pytest
from matplotlib.figure import Figure

from metromodel import InputError, QuadraticRange
from quadratic_cases import dense
from support import EXAMPLES, run_command

GOOD = {"linear": [1], "quadratic": [[-1]], "box": [[0, 1]]}


def changed(**keys):
    return json.dumps(GOOD | keys)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_gives_the_range(tmp_path, encoding):
    path = tmp_path / "problem.json"
    path.write_text(changed(constant=2, names=["é"]), encoding)
    found = run_command("range", path, "--json").json
    assert (found["lower"], found["upper"], found["proven"]) == (2, 2.25, True)
    assert (found["maximum"]["exact"], found["maximum"]["point"]) == ("9/4", [0.5])
    assert found["linear"] == {"lower": 2.25, "upper": 2.25} and found["names"] == ["é"]


def test_digits_past_a_float_count():
    text = (
        '{"linear": [1], "quadratic": [[0]], "box": [[1, 1.00000000000000000001]], "constant": -1}'
    )
    found = run_command("range", "-", "--json", stdin=text).json
    assert found["maximum"]["exact"] == f"1/{10**20}"


def test_text_plot_and_report(tmp_path):
    plot, report = tmp_path / "range.png", tmp_path / "range.html"
    done = run_command(
        "range", EXAMPLES / "quadratic_range.json", "--plot", plot, "--report", report
    )
    assert "[6.37500, 14.59971]" in done.output and "Guaranteed and exact" in done.output
    assert plot.read_bytes().startswith(b"\x89PNG") and "temperature" in report.read_text("utf-8")


def test_the_plot_shows_every_bound():
    problem = QuadraticRange(*dense(5))
    for result, end in [(problem.bounds(), problem.maximum()), (problem.minimum(),) * 2]:
        axes = result.plot(Figure().subplots())
        assert set(end.tried.values()) <= {x for line in axes.lines for x in line.get_xdata()}


def test_a_loose_bound_reads_as_loose():
    text = str(QuadraticRange(*dense(5)).maximum("straightforward"))
    assert "at most" in text and "between its bound and its attained value" in text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ('{"linear": [1,]}', "line 1, column"),
        ("[1]", "expected an object"),
        ("[" * 100_000, "nested too deeply"),
        ('{"linear": [1], "box": [[0, 1]]}', "'quadratic' is missing"),
        ('{"linear": [1], "linear": [2]}', "more than once"),
        (changed(constnt=1), "'constnt' is unknown"),
        (changed(version=2), "version 2"),
        (changed(linear=[True]), "linear[0] is true"),
        (changed(linear=["one"]), "linear[0] is not a number"),
        (changed(linear=[]), "one for each variable"),
        (changed(linear=[0] * 5001), "limit is 5,000"),
        (changed(linear=[float("nan")]), "linear[0] is NaN"),
        (changed(linear=[7]).replace("7", "1e999999999"), "outside the range"),
        (changed(linear=[7]).replace("7", "7" * 5000), "too many digits"),
        (changed(quadratic=[[1, 2], [3]]), "quadratic[1] has 1 entries"),
        (changed(quadratic=[[1, 2]]), "1 by 1"),
        (changed(quadratic=[1]), "quadratic[0] must be a list"),
        (changed(box=[[0, None]]), "box[0][1] is null"),
        (changed(box=[[1, 0]]), "box[0] has its lower end"),
        (changed(names=["a", "b"]), "names must be"),
        (changed(names={"a": 1}), "names must be"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_files_name_their_fault(text, cause):
    done = run_command("range", "-", stdin=text)
    assert done.status == 2 and cause in done.errors and "standard input" in done.errors


def test_a_missing_file_and_an_unknown_method(tmp_path):
    assert "cannot read" in run_command("range", tmp_path / "none.json").errors
    done = run_command("range", "-", "--method", "fast", stdin=changed())
    assert done.status == 2 and "major-inputs" in done.errors


@pytest.mark.parametrize("options", [{"solver": "none"}, {"time_limit": -1}, {"method": None}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        QuadraticRange(**GOOD).bounds(**options)


def test_an_export_without_a_program_says_why(tmp_path):
    words = ["range", EXAMPLES / "quadratic_range.json", "--method", "semidefinite", "--export"]
    assert "--export wrote nothing" in run_command(*words, tmp_path).errors
    assert not run_command(*words, tmp_path, "--solver", "cvxpy").errors
    assert any(tmp_path.iterdir())
    assert "--export wrote nothing" in run_command(*words, tmp_path).errors
