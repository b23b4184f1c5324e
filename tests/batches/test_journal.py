import json
import math
import os
import subprocess
import sys
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from batch_jobs import square
from metromodel.batches import Failure, run_batch
from metromodel.batches.fingerprint import fingerprint
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray

SQUARES = [{"square": item * item} for item in range(4)]


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "rows.journal"


def test_a_run_cut_off_at_any_byte_resumes_with_only_what_is_missing(journal):
    calls = []

    def work(item):
        calls.append(item)
        return square(item)

    run_batch(work, range(4), journal=journal)
    whole = journal.read_bytes()
    for length in range(len(whole) + 1):
        journal.write_bytes(whole[:length])
        calls.clear()
        assert run_batch(work, range(4), journal=journal) == SQUARES
        assert calls == list(range(max(whole[:length].count(b"\n") - 1, 0), 4))
        assert journal.read_bytes() == whole


def test_a_stored_journal_of_version_1_still_resumes(journal):
    """Its rows are not what the function gives, so a row that was run again would show."""
    journal.write_bytes(Path(__file__).with_name("version_1.journal").read_bytes())
    settings = {"solver": "highs", "error": Fraction(1, 10), "x": ExactArray.of([0.5, 2.0])}
    rows = run_batch(square, [3, 4, 5, 6], journal=journal, settings=settings)
    assert rows == [{"upper": math.inf}, {"square": 16}, {"unit": "µm"}, {"square": 36}]


def test_rows_are_on_disk_as_they_finish(journal):
    lines = []

    def look(done, total):
        lines.append(journal.read_text().count("\n"))

    run_batch(square, range(4), journal=journal, progress=look)
    assert lines == [1, 2, 3, 4, 5]
    assert json.loads(journal.read_text().splitlines()[0])["version"] == 1


def test_failed_items_are_tried_again(journal):
    divisor = [0]

    def work(item):
        return item / divisor[0] if item else 0

    assert isinstance(run_batch(work, [0, 6], journal=journal)[1], Failure)
    divisor[0] = 2
    assert run_batch(work, [0, 6], journal=journal) == [0, 3]


def test_fresh_and_resumed_rows_are_alike(journal):
    def work(item):
        return {"ends": (np.float64(0.1), math.inf), "count": np.int64(3)}

    first = run_batch(work, [0], journal=journal)
    assert first == run_batch(work, [0], journal=journal) == [{"ends": [0.1, math.inf], "count": 3}]


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (lambda text: "x,y\n1,2", "not a metromodel journal"),
        (lambda text: "[" * 4000, "not a metromodel journal"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "version 2"),
        (lambda text: text.replace('"fingerprint": "', '"fingerprint": "0'), "other input"),
        (lambda text: text.replace('"item": 1', '"item": 9'), "damaged at line 3"),
    ],
)
def test_a_foreign_or_damaged_file_is_refused_and_untouched(journal, change, says):
    run_batch(square, range(4), journal=journal)
    journal.write_text(text := change(journal.read_text()))
    with pytest.raises(InputError, match=says):
        run_batch(square, range(4), journal=journal)
    assert journal.read_text() == text


def test_other_items_or_settings_are_refused(journal):
    run_batch(square, [1, 2], journal=journal)
    for items, settings in [([1, 3], None), ([1, 2], "scs")]:
        with pytest.raises(InputError, match="other input or settings"):
            run_batch(square, items, journal=journal, settings=settings)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no flock")
def test_two_runs_cannot_share_a_journal(journal):
    rows = run_batch(lambda item: run_batch(square, [1], journal=journal), [1], journal=journal)
    assert "in use by another run" in rows[0].message


def test_fingerprints_tell_contents_apart():
    values = [
        *(1, 1.0, "1", [1], [[1]], [1, 2], [12], {"a": 1}, {"a": 2}, np.ones(2), np.ones((2, 1))),
        *(partial(square, 1), partial(square, 2)),
        *(ExactArray.of(["0.1"]), ExactArray.of(["0.10000000000000000001"])),
    ]
    assert len({fingerprint(value) for value in values}) == len(values)


def test_a_fingerprint_is_the_same_in_another_process():
    code = "from metromodel.batches.fingerprint import *; print(fingerprint(set('abcdef')))"
    environment = {**os.environ, "PYTHONHASHSEED": "7"}
    output = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert output.strip() == fingerprint(set("fedcba"))
