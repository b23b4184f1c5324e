"""Crashes, hangs, executors and resuming."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import metromodel as mm
from metromodel.comparison import isolation, trial
from solver_support import Faulty, workshop

ONCE = {"repeats": 1, "scaling": True, "row_generation": True}


def test_a_crash_or_a_hang_costs_one_row(monkeypatch, capfd):
    monkeypatch.setattr(trial, "GRACE_SECONDS", 1.0)
    solvers = [Faulty("crashes"), Faulty("prints"), Faulty("hangs"), "exact"]
    with ThreadPoolExecutor(2) as threads:
        study = mm.compare(workshop(), solvers, time_limit=1, executor=threads, **ONCE)
    assert [(run.stop, run.verdict) for run in study.runs] == [
        *(("crashed", "no answer"), ("optimal", "right")),
        *(("hung", "no answer"), ("optimal", "right")),
    ]
    assert "ended with status 70" in str(study)
    assert capfd.readouterr() == ("", "")
    assert not isolation._idle


def test_an_interrupted_study_resumes(tmp_path):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    counts, journal = [], tmp_path / "study.journal"
    options = {"repeats": 1, "journal": journal}
    with pytest.raises(KeyboardInterrupt):
        mm.compare("fit/inconsistent", "highs", progress=interrupt, **options)
    study = mm.compare("fit/inconsistent", "highs", progress=lambda *n: counts.append(n), **options)
    assert counts == [(2, 4), (3, 4), (4, 4)]
    assert [run.verdict for run in study.runs] == ["right", "right", "wrong", "wrong"]
    assert mm.compare("fit/inconsistent", "highs", **options) == study
    with pytest.raises(mm.InputError, match="other input or settings"):
        mm.compare("fit/inconsistent", "highs", seed=1, **options)


def test_a_script_needs_no_main_guard_and_may_define_its_own_backend(tmp_path):
    script = tmp_path / "study.py"
    script.write_text("""if True:
        import metromodel as mm
        from metromodel_solvers.backends.highs import HighsBackend

        class Mine(HighsBackend):
            name = "mine"

        print(repr(mm.compare("fit/line", ["highs", Mine()], repeats=1)))
    """)
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("<Comparison of 8 runs: 8 right>\n", "")


def test_on_a_dask_worker_a_crash_costs_one_row_and_no_worker():
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        with distributed.Client(cluster) as client:
            workers = set(client.nthreads())
            study = mm.compare(workshop(), [Faulty("crashes"), "highs"], executor=client, **ONCE)
            assert set(client.nthreads()) == workers
        assert [run.stop for run in study.runs] == ["crashed", "optimal"]
