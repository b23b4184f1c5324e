import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

from batch_jobs import behave, square
from metromodel.batches import Failure, open_executor, run_batch
from metromodel_solvers.errors import InputError


def kinds(rows):
    return [row.kind if isinstance(row, Failure) else row for row in rows]


def test_rows_keep_input_order_when_they_finish_in_reverse():
    def slow_first(item):
        time.sleep(0.02 * (4 - item))
        return item

    seen = []
    with ThreadPoolExecutor(5) as executor:
        rows = run_batch(
            slow_first, range(5), executor=executor, progress=lambda *count: seen.append(count)
        )
    assert rows == [0, 1, 2, 3, 4]
    assert seen == [(done, 5) for done in range(6)]


def test_an_exception_costs_one_row():
    rows = run_batch(behave, ["a", "refuse", "raise", "b"])
    assert kinds(rows) == ["a", "input", "error", "b"]
    assert [str(row) for row in rows[1:3]] == [
        "no such thing",
        "ZeroDivisionError: division by zero",
    ]


def test_no_more_than_in_flight_are_submitted():
    lock, counts = threading.Lock(), [0]

    class Counting(ThreadPoolExecutor):
        def submit(self, function):
            with lock:
                counts.append(counts[-1] + 1)
            return super().submit(function)

    def work(item):
        time.sleep(0.002)
        with lock:
            counts.append(counts[-1] - 1)

    with Counting(2) as executor:
        run_batch(work, range(40), executor=executor, in_flight=3)
    assert max(counts) <= 3
    assert len(counts) == 81


def test_a_crash_or_a_hang_in_our_pool_costs_one_row(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "7")
    items = ["a", "hang", "crash", "threads", lambda: 0, "refuse", "b"]
    with open_executor(2, time_limit=1.5) as executor:
        rows = run_batch(behave, items, executor=executor)
    assert kinds(rows) == ["a", "time_limit", "crash", "1", "error", "input", "b"]
    assert os.environ["OPENBLAS_NUM_THREADS"] == "7"
    assert not multiprocessing.active_children()


def test_an_interrupt_ends_busy_workers():
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), open_executor(2) as executor:
        run_batch(behave, ["hang", "a", "hang", "hang"], executor=executor, progress=interrupt)
    assert not multiprocessing.active_children()


def test_a_broken_standard_pool_loses_no_finished_row():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        rows = run_batch(behave, ["a", "crash", "b"], executor=executor, in_flight=1)
    assert kinds(rows) == ["a", "not_run", "not_run"]


def test_one_job_stays_in_this_process():
    with open_executor(1) as executor:
        assert executor is None
        assert run_batch(square, [], executor=executor) == []


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"jobs": -1}, "jobs must be"),
        ({"jobs": 1.5}, "jobs must be"),
        ({"jobs": 10**6}, "jobs must be"),
        ({"jobs": 2, "scheduler": "here"}, "not both"),
        ({"time_limit": 0}, "positive"),
    ],
)
def test_bad_options_are_named(options, says):
    with pytest.raises(InputError, match=says), open_executor(**options):
        pass


def test_something_that_is_no_executor_is_refused():
    with pytest.raises(InputError, match="executor must be"):
        run_batch(square, [1], executor=4)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no signal masks")
def test_a_worker_starts_with_interrupts_held():
    with open_executor(jobs=2) as executor:
        held = executor.submit(signal.pthread_sigmask, signal.SIG_BLOCK, []).result()
    assert signal.SIGINT in held
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, [])
