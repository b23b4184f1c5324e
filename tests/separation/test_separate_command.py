"""`metromodel separate`, as a user runs it."""

import pytest
from matplotlib.figure import Figure

from metromodel import Separation
from support import EXAMPLES, run_command

TABLE = "x,y\n1,3\n4,8\n6,8\n9,2\n"
WEIGHINGS = [EXAMPLES / "repeated_weighings.csv", "--group", "object", "--readings", "reading"]


@pytest.fixture
def separate(tmp_path):
    def run(*options, table=TABLE):
        (tmp_path / "table.csv").write_text(table)
        return run_command("separate", tmp_path / "table.csv", "--x", "x", "--bound", "y", *options)

    return run


def test_json(separate):
    found = separate("--span", "0:10", "--check", "--json").json
    assert found["coefficients"] == [20, -2]
    assert (found["method"], found["checked_by"], found["proven"]) == ("convex", "hull", True)
    assert found["bound"] <= found["objective"]
    assert found["programs"] > 1
    assert found["ranges"][0]["touching"] == [3, 4]


def test_where(separate):
    found = separate("--span", "0:10", "--where", "a >= 0", "--where", "0 <= c1 <= 1", "--json")
    assert found.json["coefficients"] == [8, 0]
    broken = separate("--where", "a + 4*b <= 7")
    assert broken.status == 3
    assert "In conflict: row 2 and a + 4*b <= 7." in broken.output


def test_where_binds_every_sub_range(separate):
    found = separate("--break", "5", "--where", "slope = 0", "--json").json
    assert found["coefficients"] == [[8, 0], [8, 0]]


def test_ties_and_candidates_are_printed(separate):
    output = separate("--span", "0:10", "--candidates", table="x,y\n1,1\n5,8\n9,1\n").output
    assert "the entropy is the same for 16 - 1.6·x" in output
    assert output.count("best") == 2
    assert "dismissed by row 2" in output


def test_rows_keep_their_numbers_when_one_is_left_out(separate):
    done = separate("--json", table="x,y\n1,\n2,1\n3,1.1\n4,3\n")
    assert done.json["ranges"][0]["touching"] == [2, 4]
    assert "Left out" in done.errors
    assert "line 4 (row 3): the bound is 0" in separate(table="x,y\n1,\n2,1\n3,0\n").errors


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--span", "2:10"], "line 2 (row 1): x = 1 is outside the span"),
        (["--span", "10"], "write it as 0:100"),
        (["--where", "c2 >= 0"], "no coefficient 'c2'"),
        (["--where", "a*b >= 0"], "not linear"),
        (["--check", "--method", "hull"], "chooses its own"),
        (["--group", "x"], "give either"),
        (["--group", "x", "--readings", "y"], "--x belongs to a table of bounds"),
        (["--degree", "9"], "from 0 to 8"),
    ],
)
def test_bad_options(separate, options, words):
    done = separate(*options)
    assert (done.status, done.output) == (2, "")
    assert words in done.errors


def test_repeated_readings(tmp_path):
    done = run_command("separate", *WEIGHINGS, "--json", "--plot", tmp_path / "sigma.svg")
    assert done.json["coefficients"] == pytest.approx([0.02, 0.001], rel=0.7)
    assert [each["name"] for each in done.json["objects"]] == ["coin", "key", "cup", "book"]
    assert "<svg" in (tmp_path / "sigma.svg").read_text()


def test_report(separate, tmp_path):
    assert separate("--span", "0:10", "--report", tmp_path / "page.html").status == 0
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "±(20 - 2·x)" in page
    assert "covers" in page


def test_the_plot_shows_the_line_over_its_bounds():
    result = Separation([-3, 1, 2], [4.2, 2.1, 3.1], span=(-4, 3), magnitude=True).solve()
    lines = result.plot(Figure().subplots()).lines
    assert lines[0].get_xydata().tolist() == [[-3, 4.2], [1, 2.1], [2, 3.1]]
    curves = [line.get_xydata() for line in lines if line.get_label() == "specification"]
    assert [(curve[0, 0], curve[-1, 0]) for curve in curves] == [(0, 3), (-4, 0)]
    assert all(curve[:, 1] == pytest.approx(1.05 + 1.05 * abs(curve[:, 0])) for curve in curves)
