"""Running one function over many items."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, Literal, TypeAlias, TypeVar

from metromodel.batches.fingerprint import fingerprint
from metromodel.batches.journal import Journal
from metromodel_solvers.errors import InputError, MetromodelError

Item = TypeVar("Item")
Row = TypeVar("Row")
# Called with the number of items finished and the number in all.
Progress: TypeAlias = Callable[[int, int], object]
Outcomes: TypeAlias = Generator[tuple[int, Any], None, None]
_SECONDS_BETWEEN_LOOKS = 0.5


@dataclass(frozen=True)
class Failure:
    """Stands in the place of the row that an item did not give.

    `kind` is "input" for an InputError, "error" for any other exception, "crash" for a worker
    that died, "time_limit" for one that was stopped, and "not_run" once the executor is broken.
    """

    kind: Literal["input", "error", "crash", "time_limit", "not_run"]
    message: str

    def __str__(self) -> str:
        return self.message


def run_batch(
    function: Callable[[Item], Row],
    items: Iterable[Item],
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
    journal: str | os.PathLike[str] | None = None,
    settings: object = None,
    in_flight: int = 256,
) -> list[Row | Failure]:
    """`function(item)` for every item, in input order; a `Failure` for each that failed.

    With an `executor`, the function and the items must be picklable, and at most `in_flight`
    are submitted at once. With a `journal` file, rows must be fit for JSON and come back as JSON
    gives them. Each is appended as it finishes, and a later call with the same function, items
    and `settings` runs only the items that have no row there.
    """
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(f"executor must be a concurrent.futures executor, not {executor!r:.60}")
    if hasattr(executor, "get_executor"):  # A Dask client, whose own futures are another kind.
        executor = executor.get_executor()  # type: ignore[union-attr]
    if in_flight < 1:
        raise InputError(f"in_flight must be at least 1, not {in_flight}")
    items = list(items)
    with ExitStack() as stack:
        book = None
        if journal is not None:
            mark = fingerprint(function, items, settings)
            book = stack.enter_context(closing(Journal(journal, mark, len(items))))
        rows: dict[int, Any] = dict(book.rows) if book else {}
        jobs = [_Job(function, item, i) for i, item in enumerate(items) if i not in rows]
        outcomes = _serially(jobs) if executor is None else _submitted(jobs, executor, in_flight)
        if progress:
            progress(len(rows), len(items))
        for index, row in stack.enter_context(closing(outcomes)):
            rows[index] = book.add(index, row) if book and not isinstance(row, Failure) else row
            if progress:
                progress(len(rows), len(items))
        if book and not any(isinstance(r, Failure) and r.kind == "not_run" for r in rows.values()):
            book.finish()
    return [rows[index] for index in range(len(items))]


class _Job:
    """One call, opaque to Dask, which looks inside plain arguments and merges equal calls."""

    def __init__(self, function: Callable[[Any], Any], item: Any, index: int) -> None:
        self.function, self.item, self.index = function, item, index

    def __call__(self) -> Any:
        try:
            return self.function(self.item)
        except (Exception, SystemExit) as error:  # Caught here, since not all can be pickled.
            return Failure("input" if isinstance(error, InputError) else "error", _words(error))

    def __dask_tokenize__(self) -> str:
        return os.urandom(16).hex()


def _serially(jobs: Sequence[_Job]) -> Outcomes:
    for job in jobs:
        yield job.index, job()


def _submitted(jobs: Sequence[_Job], executor: Executor, in_flight: int) -> Outcomes:
    waiting = list(reversed(jobs))
    running: dict[Future[Any], int] = {}
    finished: SimpleQueue[Future[Any]] = SimpleQueue()
    try:
        while waiting or running:
            if waiting and len(running) < in_flight and finished.empty():
                job = waiting.pop()
                try:
                    future = executor.submit(job)
                except Exception as error:
                    yield job.index, _not_run(error)
                    continue
                running[future] = job.index
                future.add_done_callback(finished.put)
            else:
                future = _next_finished(finished, running, executor)
                yield running.pop(future), _outcome(future)
    finally:
        for future in running:
            future.cancel()


def _next_finished(
    finished: SimpleQueue[Future[Any]], running: Iterable[Future[Any]], executor: Executor
) -> Future[Any]:
    while True:
        with suppress(Empty):
            return finished.get(timeout=_SECONDS_BETWEEN_LOOKS)
        # Dask never settles a future whose result it was fetching when its scheduler went away.
        if getattr(getattr(executor, "_client", None), "status", None) == "closed":
            for future in running:
                future.cancel()


def _outcome(future: Future[Any]) -> Any:
    if future.cancelled():
        return Failure("not_run", "not run: the executor was shut down or lost")
    error = future.exception()
    if error is None:
        return future.result()
    if isinstance(error, BrokenExecutor):
        return _not_run(error)
    if isinstance(error, TimeoutError):
        return Failure("time_limit", str(error))
    if isinstance(error, ChildProcessError):
        return Failure("crash", str(error))
    if type(error).__name__ == "KilledWorker":  # Dask's, which need not be installed.
        return Failure("crash", "every worker that took this item died")
    return Failure("error", _words(error))


def _not_run(error: BaseException) -> Failure:
    return Failure("not_run", f"not run: {error}")


def _words(error: BaseException) -> str:
    return str(error) if isinstance(error, MetromodelError) else f"{type(error).__name__}: {error}"
