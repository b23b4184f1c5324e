"""Digits, error specifications and the report page, which all problems share."""

import hashlib
import os
import re
import subprocess
import sys
import warnings
from fractions import Fraction
from html.parser import HTMLParser

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import metromodel as mm
from metromodel.reports import digits
from metromodel.reports.summary import Grid
from support import run_command

finite = st.floats(allow_nan=False, allow_infinity=False)


@settings(max_examples=200)
@given(finite, finite)
def test_a_printed_interval_holds_the_real_one(first, second):
    lower, upper = sorted((first, second))
    low, high = map(Fraction, digits.interval(lower, upper))
    assert low <= Fraction(repr(lower)) and Fraction(repr(upper)) <= high
    assert Fraction(digits.down(lower)) <= Fraction(repr(lower)) <= Fraction(digits.up(lower))


def test_an_interval_shows_three_digits_of_its_width():
    assert digits.interval(10000000.000123, 10000000.000456) == (
        "10000000.000123",
        "10000000.000456",
    )
    assert digits.interval(1.23456e-12, 2.34567e-12) == ("1.23e-12", "2.35e-12")


@pytest.mark.parametrize(
    ("text", "reading", "ends"),
    [
        ("0.1", 1, ("0.9", "1.1")),
        ("±(0.1 + 2%)", -10, ("-10.3", "-9.7")),
        ("5ppm", 1e6, ("999995", "1000005")),
        ("1e+2", 0, ("-100", "100")),
        # Kumkov (2006), (2.9) and (2.10), in their three cases.
        ("1 + 20% of true", 7, ("5", "10")),
        ("1 + 20% of true", -7, ("-10", "-5")),
        ("1 + 20% of true", 0.2, ("-1", "1.5")),
    ],
)
def test_an_error_specification_gives_exact_ends(text, reading, ends):
    found = mm.ErrorBound.parse(text).ends([reading])
    assert [Fraction(str(end.item())) for end in found] == list(map(Fraction, ends))


@settings(max_examples=200)
@given(st.text("0123456789.e+-%‰ ()±ofpmtru", max_size=14))
def test_any_specification_is_read_or_refused(text):
    try:
        bound = mm.ErrorBound.parse(text)
    except mm.InputError as error:
        assert str(error)
    else:
        assert bound.absolute.item() >= 0 and bound.relative.item() >= 0


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.found = []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.found.append((tag, dict(attributes)))


def test_a_report_is_whole_self_contained_and_escaped(tmp_path):
    source, report = tmp_path / "a<b>.csv", tmp_path / "report.html"
    source.write_text("<script>x</script>,y\n0,0\n1,1\n2,2.1\n")
    run_command("fit", source, "--x", "1", "--y", "y", "--error", "0.1", "--report", report)
    page = report.read_text("utf-8")
    tags = Tags(page).found
    assert not {"script", "b", "link"} & {tag for tag, _ in tags}
    assert [a["src"][:14] for _, a in tags if "src" in a] == ["data:image/png"]
    assert hashlib.sha256(source.read_bytes()).hexdigest() in page
    for words in ("What is guaranteed", "subject to", "highspy"):
        assert words in page


@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_plots_are_written_in_each_format(tmp_path, kind, start):
    picture = tmp_path / f"plot.{kind}"
    run_command("fit", "-", "--y", "y", "--error", "1", "--plot", picture, stdin="y\n1\n2\n")
    assert picture.read_bytes().startswith(start)


def test_no_output_overwrites_the_input(tmp_path):
    source = tmp_path / "data.html"
    source.write_text("y\n1\n2\n")
    for option in ("--report", "--certificate"):
        done = run_command("fit", source, "--y", "y", "--error", "1", option, source)
        assert done.status == 2 and source.read_text() == "y\n1\n2\n"


def test_a_notebook_shows_the_table_and_the_picture():
    view = mm.Fit([0, 1], [0, 1], 0.1).bounds()._repr_html_()
    assert re.search(r"<table>.*intercept.*<img", view, re.S)


def test_wide_letters_keep_a_table_aligned():
    assert Grid(("name", "y"), [("温度", "1")]).text() == "  name  y\n  温度  1"


def test_letters_that_the_font_lacks_get_one_notice(tmp_path):
    words = "fit", "-", "--y", "1", "--error", "1", "--plot", tmp_path / "plot.png"
    with warnings.catch_warnings(action="default"):
        done = run_command(*words, stdin="温度\n1\n2\n")
    assert done.errors.count("\n") == 1 and "font" in done.errors


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
def test_a_failed_standard_output_costs_no_file(tmp_path):
    words = ["-m", "metromodel", "fit", "-", "--y", "y", "--error", "1", "--plot", "plot.svg"]
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [sys.executable, *words],
            input=b"y\n1\n2\n",
            stdout=full,
            stderr=subprocess.PIPE,
            cwd=tmp_path,
        )
    assert done.returncode == 1 and re.fullmatch(rb"error: .*space.*\n", done.stderr)
    assert (tmp_path / "plot.svg").exists()
