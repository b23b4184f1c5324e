import csv
import io
import math
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import typer
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from batch_jobs import square
from metromodel.batches import run_batch
from metromodel.cli import batch_options
from metromodel.cli.batch_options import Jobs, Output, Resume, Scheduler, open_batch, progress_bar
from metromodel.reports.spreadsheet import to_csv, write_csv
from metromodel_solvers.errors import InputError, MetromodelError
from metromodel_solvers.files import check_writable, write_atomically


def cells(text):
    return list(csv.reader(io.StringIO(text, newline="")))


def squares_command(calls, stop_at=None):
    application = typer.Typer()

    def work(item):
        if item == stop_at:
            raise KeyboardInterrupt
        calls.append(item)
        return square(item)

    @application.command()
    def squares(
        jobs: Jobs = None, scheduler: Scheduler = None, output: Output = None, resume: Resume = True
    ):
        options = {"jobs": jobs, "scheduler": scheduler, "output": output, "resume": resume}
        with open_batch("Squaring", **options) as batch:
            batch.save(run_batch(work, range(4), progress=batch.progress, journal=batch.journal))

    return application


@pytest.mark.parametrize(("flags", "rerun"), [([], [2, 3]), (["--no-resume"], [0, 1, 2, 3])])
def test_an_interrupted_command_resumes(tmp_path, flags, rerun):
    output, calls = tmp_path / "rows.csv", []
    stopped = CliRunner().invoke(squares_command([], stop_at=2), ["--output", str(output)])
    assert "Repeat the command" in stopped.stderr
    assert not output.exists()
    done = CliRunner().invoke(squares_command(calls), ["--output", str(output), *flags])
    assert (done.exit_code, done.stderr, calls) == (0, "", rerun)
    assert output.read_text().split() == ["square", "0", "1", "4", "9"]
    assert os.listdir(tmp_path) == ["rows.csv"]


def test_the_journal_stays_while_items_were_not_run(tmp_path, monkeypatch):
    executor = ThreadPoolExecutor(1)
    executor.shutdown()
    monkeypatch.setattr(batch_options, "open_executor", lambda *_, **__: executor)
    opened = open_batch("Squaring", output=tmp_path / "rows.csv")
    with pytest.raises(MetromodelError, match="2 of the items were not run"), opened as batch:
        rows = run_batch(square, [1, 2], executor=batch.executor, journal=batch.journal)
        batch.save([{"error": str(row)} for row in rows])
    assert batch.journal.exists()
    assert "not run" in batch.output.read_text()


def test_neither_the_input_nor_a_foreign_file_is_overwritten(tmp_path):
    source, foreign = tmp_path / "data.csv", tmp_path / "rows.csv.journal"
    source.write_text("x\n1\n")
    foreign.write_text("my notes")
    for output, says in [(source, "the input"), (tmp_path / "rows.csv", "not a metromodel")]:
        opened = open_batch("", output=output, source=source, resume=False)
        with pytest.raises(InputError, match=says), opened:
            pass
    assert (source.read_text(), foreign.read_text()) == ("x\n1\n", "my notes")


def test_the_bar_is_drawn_on_a_terminal_only(monkeypatch, capsys):
    with progress_bar("Fitting") as progress:
        assert progress is None
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with progress_bar("Fitting") as progress:
        progress(3, 8)
    printed = capsys.readouterr()
    assert "3/8" in printed.err
    assert printed.out == ""


def test_rows_become_cells():
    rows = [
        {"name": "a,b", "slope": {"lower": -math.inf, "upper": np.float64(-0.1)}, "ok": np.True_},
        {"name": "=1+1", "ok": None, "outliers": [3, 7], "@note": "-2.5"},
    ]
    assert cells(to_csv(rows)) == [
        ["name", "slope.lower", "slope.upper", "ok", "outliers", "'@note"],
        ["a,b", "-inf", "-0.1", "true", "", ""],
        ["'=1+1", "", "", "", "3 7", "-2.5"],
    ]


@given(st.sampled_from(["=", "+", "-", "@", "\t=", " =", "\r"]), st.text('a(;,"\n\r=1'))
def test_no_text_becomes_a_formula(start, rest):
    [_, [cell]] = cells(to_csv([{"name": f"{start}A{rest}"}]))
    assert cell.startswith("'")
    assert ";=" not in cell
    assert cell.replace("'", "") == f"{start}A{rest}"


def test_excel_gets_a_byte_order_mark_where_it_needs_one(tmp_path):
    write_csv(tmp_path / "rows.csv", [{"unit": "µm"}])
    assert (tmp_path / "rows.csv").read_bytes() == "unit\r\nµm\r\n".encode("utf-8-sig")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "result.txt"
    write_atomically(path, "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(path, b"new")
    assert path.read_text() == "old"
    assert os.listdir(tmp_path) == ["result.txt"]


def test_a_link_and_a_mode_survive(tmp_path):
    path, link = tmp_path / "result.txt", tmp_path / "link.txt"
    path.write_text("old")
    path.chmod(0o600)
    link.symlink_to(path)
    write_atomically(link, "new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )


@pytest.mark.parametrize("write", [check_writable, lambda path: write_atomically(path, "")])
def test_an_unwritable_place_is_named(tmp_path, write):
    with pytest.raises(InputError, match="folder does not exist"):
        write(tmp_path / "absent" / "result.txt")
    with pytest.raises(InputError, match="it is a folder"):
        write(tmp_path)
