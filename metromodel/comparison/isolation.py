"""Calls in a process of their own, which can be killed when a solver hangs.

A study may itself run in threads or on a Dask worker, where `multiprocessing` cannot help. A plain
subprocess works everywhere, and never runs the user's script a second time.
"""

from __future__ import annotations

import contextlib
import io
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# To import a solver takes longer than most runs, so a process waits a while for the next one.
_SECONDS_IDLE = 60.0
_idle: list[tuple[float, Sandbox]] = []


class Sandbox:
    """A call that kills the process raises ChildProcessError; one that hangs, TimeoutError."""

    def __init__(self) -> None:
        places = os.pathsep.join(os.path.abspath(place) for place in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | dict.fromkeys(_ONE_THREAD, "1") | {"PYTHONPATH": places},
            start_new_session=True,
        )

    def call(self, function: Callable[[], Any], seconds: float) -> Any:
        process, request, expired = self._process, pickle.dumps(function), threading.Event()
        assert process.stdin and process.stdout

        def expire() -> None:
            expired.set()
            self._kill()

        timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), expire)
        timer.daemon = True
        timer.start()
        try:
            pickle.dump(request, process.stdin)
            process.stdin.flush()
            succeeded, value = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            if expired.is_set():
                raise TimeoutError(f"it did not stop, and was killed after {seconds:g} s") from None
            raise ChildProcessError(f"its process {_ending(process.wait())}") from None
        finally:
            timer.cancel()
        if succeeded:
            return value
        raise RuntimeError(value)

    def close(self) -> None:
        self._kill()
        with contextlib.suppress(OSError):
            self._process.communicate()

    def _kill(self) -> None:
        if sys.platform != "win32" and self._process.returncode is None:
            with contextlib.suppress(OSError):  # The group holds programs such as glpsol too.
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()


@contextlib.contextmanager
def sandbox() -> Iterator[Sandbox]:
    """An idle process or a new one. It is kept for the next caller only if all went well."""
    try:
        since, box = _idle.pop()
    except IndexError:
        since, box = time.monotonic(), Sandbox()
    if time.monotonic() - since > _SECONDS_IDLE / 2 or box._process.poll() is not None:
        box.close()
        box = Sandbox()
    try:
        yield box
    except BaseException:
        box.close()
        raise
    _idle.append((time.monotonic(), box))


def close_idle() -> None:
    with contextlib.suppress(IndexError):
        while True:
            _idle.pop()[1].close()


def can_travel(thing: object) -> bool:
    """Whether a new process could rebuild it: not so if a script or notebook defines its class."""

    class Stranger(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            if module in ("__main__", "__mp_main__"):
                raise ImportError(module)
            return super().find_class(module, name)

    try:
        Stranger(io.BytesIO(pickle.dumps(thing))).load()
    except Exception:
        return False
    return True


def serve() -> None:
    """The far side. Solvers get no access to the two pipes, so they may print what they like."""
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for descriptor in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        with contextlib.suppress(Exception):
            while True:
                requests.put(pickle.load(source))
        _vanish()  # The parent is gone, and a busy solver must not outlive it.

    threading.Thread(target=listen, daemon=True).start()
    with contextlib.suppress(queue.Empty, OSError):
        while request := requests.get(timeout=_SECONDS_IDLE):
            try:
                reply = True, pickle.loads(request)()
            except BaseException as error:  # A solver may call sys.exit.
                reply = False, f"{type(error).__name__}: {error}"
            pickle.dump(reply, sink)
            sink.flush()
    _vanish()


def _vanish() -> None:
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(0)


def _ending(code: int) -> str:
    return f"died ({signal.strsignal(-code)})" if code < 0 else f"ended with status {code}"
