import logging
import socket
import sys
from concurrent.futures import Future
from functools import partial

import pytest

from batch_jobs import die_once, square
from metromodel.batches import executors, open_executor, run_batch
from metromodel_solvers.errors import InputError


def local_cluster(distributed, folder, workers):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=str(folder),
        silence_logs=logging.CRITICAL,
    )


def test_a_dask_cluster_survives_a_worker_killed_mid_run(tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    marker, journal = tmp_path / "killed", tmp_path / "journal"
    with local_cluster(distributed, tmp_path, workers=2) as cluster:
        with open_executor(scheduler=cluster.scheduler_address) as executor:
            work = partial(die_once, str(marker))
            rows = run_batch(work, range(30), executor=executor, journal=journal)
        assert marker.exists()
        assert rows == [square(item) for item in range(30)]
        assert journal.read_text().count('"row"') == 30

        with distributed.Client(cluster, set_as_default=False) as client:
            for executor in (client.get_executor(), client):
                rows = run_batch(square, [2, 2, None], executor=executor)
                assert rows[:2] == [square(2)] * 2
                assert rows[2].kind == "error"


def test_a_future_that_dask_abandons_does_not_hang_the_run(tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    with (
        local_cluster(distributed, tmp_path, workers=0) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        executor = client.get_executor()

        def abandon(job):
            client.close()
            return Future()

        executor.submit = abandon
        assert run_batch(square, [1], executor=executor)[0].kind == "not_run"


def test_an_unreachable_scheduler_is_named(monkeypatch):
    pytest.importorskip("distributed", reason="needs the dask extra")
    monkeypatch.setattr(executors, "_SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as reserved:  # Ours, and not listening.
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=address), open_executor(scheduler=address):
            pass


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="the extra 'dask'"), open_executor(scheduler=""):
        pass
