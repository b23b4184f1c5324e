"""Functions for the tests of batches, in a module that a worker process can import."""

import os
import signal
import time
from pathlib import Path

from metromodel_solvers.errors import InputError


def square(item):
    return {"square": item * item}


def behave(item):
    if item == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if item == "hang":
        time.sleep(600)
    if item == "refuse":
        raise InputError("no such thing")
    if item == "raise":
        return 1 / 0
    if item == "threads":
        return os.environ["OPENBLAS_NUM_THREADS"]
    return item


def die_once(marker, item):
    """Kills its worker the first time that item 7 is run."""
    if item == 7 and not Path(marker).exists():
        Path(marker).write_text(str(os.getpid()))
        os.kill(os.getpid(), signal.SIGKILL)
    time.sleep(0.01)
    return square(item)
