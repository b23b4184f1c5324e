"""The options and the progress bar of every command that runs many jobs."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from metromodel.batches import Progress, open_executor
from metromodel.batches.journal import discard_journal, is_complete
from metromodel.reports.spreadsheet import write_csv
from metromodel_solvers.errors import InputError, MetromodelError
from metromodel_solvers.files import check_writable


def _option(names: str, explanation: str, metavar: str | None = None) -> Any:
    return typer.Option(names, help=explanation, metavar=metavar, rich_help_panel="Many jobs")


Jobs = Annotated[int | None, _option("--jobs", "Run in N processes; 0 for one a core.", "N")]
Scheduler = Annotated[
    str | None, _option("--scheduler", "Run on the Dask cluster at this address.", "ADDRESS")
]
Output = Annotated[
    Path | None,
    _option(
        "--output", "Write the rows as CSV. An interrupted run resumes when repeated.", "FILE.csv"
    ),
]
Resume = Annotated[
    bool, _option("--resume/--no-resume", "Keep the rows that an interrupted run finished.")
]


@dataclass(frozen=True)
class Batch:
    """What the options stand for: three arguments of `run_batch`, and where the rows go."""

    executor: Executor | None
    progress: Progress | None
    journal: Path | None
    output: Path | None

    def save(self, rows: Iterable[Mapping[str, Any]], columns: Sequence[str] | None = None) -> None:
        """Write the rows to --output, if given. The journal stays while items are left to run."""
        if self.output is None or self.journal is None:
            return
        write_csv(self.output, rows, columns)
        if is_complete(self.journal):
            discard_journal(self.journal)


class _Watched(Executor):
    """Notes the calls that an executor never ran, so that the command can fail."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self.lost: list[object] = []

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        try:
            future = self._executor.submit(function, *args, **kwargs)
        except Exception as error:
            self.lost.append(error)
            raise
        future.add_done_callback(self._look)
        return future

    def __getattr__(self, name: str) -> Any:
        return getattr(self._executor, name)

    def _look(self, future: Future[Any]) -> None:
        if future.cancelled() or isinstance(future.exception(), BrokenExecutor):
            self.lost.append(future)


@contextmanager
def open_batch(
    description: str,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    output: Path | None = None,
    resume: bool = True,
    source: str | os.PathLike[str] | None = None,
    time_limit: float | None = None,
) -> Iterator[Batch]:
    """Open the executor and the progress bar. `source` is the input, which must not be lost."""
    journal = None if output is None else _journal_for(output, source)
    if journal and not resume:
        discard_journal(journal)
    try:
        with (
            open_executor(jobs, scheduler=scheduler, time_limit=time_limit) as executor,
            progress_bar(description) as progress,
        ):
            watched = None if executor is None else _Watched(executor)
            yield Batch(watched, progress, journal, output)
    except KeyboardInterrupt:
        if journal and journal.exists():
            print(f"Finished rows are in {journal}. Repeat the command to resume.", file=sys.stderr)
        raise
    if watched and watched.lost:
        advice = "repeat the command to run them" if output else "--output keeps finished rows"
        raise MetromodelError(
            f"the workers were lost, and {len(watched.lost):,} of the items were not run; {advice}"
        )


@contextmanager
def progress_bar(description: str) -> Iterator[Progress | None]:
    """A callback that draws a bar on standard error, or None if that is not a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task(description, total=None)

        def advance(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)
            if done == total:  # The command may now print.
                bar.stop()

        yield advance


def _journal_for(output: Path, source: str | os.PathLike[str] | None) -> Path:
    if output.suffix.lower() != ".csv":
        raise InputError(f"--output writes CSV, so its name must end in .csv, unlike {output}")
    if source and os.path.exists(source) and output.exists() and output.samefile(source):
        raise InputError(f"--output would overwrite the input, {output}")
    check_writable(output)
    return output.with_name(output.name + ".journal")
