"""A pool of processes in which a crash or a hang costs one call.

The standard library's pool breaks for good when one worker dies, and cannot stop a call.
"""

import contextlib
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from functools import partial
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from typing import Any

_THREAD_COUNTS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_ENVIRONMENT = threading.Lock()


class WorkerPool(Executor):
    """Each thread here minds one spawned process, and replaces it when it dies.

    A call whose worker dies raises ChildProcessError; one past `time_limit`, TimeoutError.
    """

    def __init__(self, jobs: int, time_limit: float | None = None) -> None:
        self._threads = ThreadPoolExecutor(jobs, thread_name_prefix="metromodel-worker")
        self._time_limit = time_limit
        self._workers: dict[int, _Worker] = {}
        self._lock = threading.Lock()
        self._broken = ""

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._threads.submit(self._run, partial(function, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the workers: after their calls, or at once if told not to wait."""
        self._threads.shutdown(wait, cancel_futures=cancel_futures)
        with self._lock:
            self._broken = "the workers were stopped"
            workers = list(self._workers.values())
        if not wait:
            for worker in workers:
                worker.process.kill()
            self._threads.shutdown()
        for worker in workers:
            worker.connection.close()
        for worker in workers:
            worker.end(patience=2)

    def _run(self, call: Callable[[], Any]) -> Any:
        request = pickle.dumps(call)
        worker = self._own_worker()
        try:
            worker.connection.send_bytes(request)
            worker.receive(None)  # It has imported what the call needs; the clock starts now.
            succeeded, value = pickle.loads(worker.receive(self._time_limit))
        except TimeoutError:
            worker.end()
            raise TimeoutError(f"stopped after {self._time_limit:g} s") from None
        except (EOFError, OSError):
            raise ChildProcessError(f"the worker {worker.end(patience=1)}") from None
        if succeeded:
            return value
        raise value

    def _own_worker(self) -> "_Worker":
        with self._lock:
            if self._broken:
                raise BrokenExecutor(self._broken)
            worker = self._workers.get(threading.get_ident())
            if worker and worker.process.is_alive():
                return worker
            worker = self._workers[threading.get_ident()] = _Worker()
        try:
            worker.receive(None)
        except (EOFError, OSError):
            self._broken = (
                "a worker could not start; a script must keep its work under "
                '`if __name__ == "__main__":`'
            )
            raise BrokenExecutor(self._broken) from None
        return worker


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end,))
        with _single_threaded(), _interrupts_held():
            self.process.start()
        far_end.close()

    def receive(self, time_limit: float | None) -> bytes:
        ready = wait([self.connection, self.process.sentinel], time_limit)
        if not ready:
            raise TimeoutError
        if not self.connection.poll():
            raise EOFError
        return self.connection.recv_bytes()

    def end(self, patience: float = 0) -> str:
        """Make sure that the process is gone, and say how it went."""
        self.process.join(patience)
        self.process.kill()
        self.process.join()
        code = self.process.exitcode or 0
        if code < 0:
            return f"died ({signal.strsignal(-code)})"
        return f"ended with status {code}"


@contextlib.contextmanager
def _single_threaded() -> Iterator[None]:
    """BLAS reads its thread count on import, which a new process does before any code of ours."""
    with _ENVIRONMENT:
        before = {name: os.environ.get(name) for name in _THREAD_COUNTS}
        os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
        try:
            yield
        finally:
            for name, value in before.items():
                if value is None:
                    del os.environ[name]
                else:
                    os.environ[name] = value


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """A new process inherits the mask, so Ctrl-C cannot reach it while it still imports."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Starting it clears the mask.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends us.
    threading.Thread(target=_follow_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        connection.send_bytes(b"")
        while True:
            connection.send_bytes(_answer(connection.recv_bytes(), connection))


def _answer(request: bytes, connection: Connection) -> bytes:
    try:
        try:
            call = pickle.loads(request)
        finally:
            connection.send_bytes(b"")
        return pickle.dumps((True, call()))
    except Exception as error:
        try:
            return pickle.dumps((False, error))
        except Exception:
            return pickle.dumps((False, RuntimeError(repr(error))))


def _follow_parent() -> None:
    """A parent that is killed outright must not leave a busy worker behind."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
