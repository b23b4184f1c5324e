"""Opening the executor that a number of jobs or a scheduler's address stands for."""

import math
import os
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from numbers import Integral

from metromodel_solvers.errors import InputError

MOST_JOBS = 1024
_SECONDS_TO_CONNECT = 10.0


@contextmanager
def open_executor(
    jobs: int | None = None, *, scheduler: str | None = None, time_limit: float | None = None
) -> Iterator[Executor | None]:
    """An executor for `run_batch`: `jobs` processes (0 for one a core), or a Dask cluster.

    With neither, or with one job, this gives None, and the work stays in this process.
    `time_limit` is the seconds after which one item's process is killed; with it even one job
    gets a process of its own. A Dask cluster does not enforce it.
    """
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"time_limit must be positive, not {time_limit}")
    time_limit = None if time_limit == math.inf else time_limit
    if scheduler is not None:
        if jobs is not None:
            raise InputError("give jobs or a scheduler, not both")
        with _cluster(scheduler) as executor:
            yield executor
    elif (count := _count(jobs)) == 1 and time_limit is None:
        yield None
    else:
        from metromodel.batches.pool import WorkerPool

        pool = WorkerPool(count, time_limit)
        try:
            yield pool
            pool.shutdown()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def _count(jobs: int | None) -> int:
    if jobs is None:
        return 1
    if not isinstance(jobs, Integral) or not 0 <= jobs <= MOST_JOBS:
        raise InputError(f"jobs must be from 1 to {MOST_JOBS}, or 0 for one a core, not {jobs!r}")
    if jobs == 0 and hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return int(jobs) or os.cpu_count() or 1


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs Dask (the extra 'dask'): run `pip install 'dask[distributed]'`"
        ) from None
    if not address.strip():  # Dask would start a cluster of its own.
        raise InputError("the scheduler's address is empty")
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except Exception as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
