"""One run of a command: its shared settings, its inputs, and how it hands over its result."""

from __future__ import annotations

import hashlib
import json as json_module
import os
import shlex
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from metromodel.reports import views
from metromodel.reports.page import Provenance, report_page
from metromodel.reports.summary import printable
from metromodel.results import Result
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.errors import InputError
from metromodel_solvers.files import check_writable, write_atomically

if TYPE_CHECKING:
    from metromodel.reports.exporting import Exporter
    from metromodel.tables import Selection, Table
    from metromodel_solvers.registry import SolverChoice

INCONSISTENT = 3
_NO_FONT = "The plot's font lacks some letters; Matplotlib's setting font.family chooses another."


class Run:
    """Everything that can be refused is refused here, before any long work."""

    def __init__(
        self,
        *,
        reading: Mapping[str, Any],
        json: bool = False,
        plot: Path | None = None,
        report: Path | None = None,
        export: Path | None = None,
        solver: str | None = None,
        time_limit: float | None = None,
    ) -> None:
        Deadline(time_limit)
        self.json, self.time_limit = json, time_limit
        self._reading, self._plot, self._report = reading, plot, report
        self._outputs = [path for path in (plot, report) if path]
        if plot and plot.suffix[1:].lower() not in views.PICTURE_FORMATS:
            raise InputError(f"--plot writes .png, .svg or .pdf, not {plot.name!r}")
        if report and report.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"--report writes HTML, so name it .html, not {report.name!r}")
        for path in self._outputs:
            check_writable(path)
        self.solver, self._exporter = _solver(solver, export)
        self._provenance = Provenance(shlex.join(["metromodel", *sys.argv[1:]]))

    def will_write(self, path: Path) -> None:
        """One more output, checked now and kept from overwriting the input."""
        check_writable(path)
        if any(path.resolve() == other.resolve() for other in self._outputs):
            raise InputError(f"two outputs would both be written to {path}")
        self._outputs.append(path)

    def read_table(self, path: str | os.PathLike[str]) -> Table:
        from metromodel.tables import read_table

        for output in self._outputs:
            if os.path.exists(output) and os.path.exists(path) and output.samefile(path):
                raise InputError(f"writing {output} would overwrite the input")
        typed = os.fspath(path) == "-" and sys.stdin and sys.stdin.isatty()
        if typed:  # A spinner would draw over it.
            print("Type or paste the table, then end the input (Ctrl-D).", file=sys.stderr)
        with nullcontext() if typed else self.working("Reading"):
            table = read_table(os.fspath(path), **self._reading)
        self._provenance.inputs.append((table.source, table.sha256))
        return table

    def select(
        self, table: Table, keys: Sequence[str | int], texts: Sequence[str | int] = ()
    ) -> Selection:
        """Columns of the table; the user is told of any row left out."""
        selection = table.select(keys, texts=texts)
        for text in selection.notices:
            self.notice(text)
        return selection

    def note_input(self, name: str, data: bytes) -> None:
        self._provenance.inputs.append((name, hashlib.sha256(data).hexdigest()))

    def notice(self, text: str) -> None:
        self._provenance.notices.append(text)
        print(f"notice: {printable(text)}", file=sys.stderr)

    @contextmanager
    def working(self, what: str) -> Iterator[None]:
        """Show that work goes on, on a terminal only."""
        if not sys.stderr.isatty():
            yield
            return
        from rich import progress
        from rich.console import Console

        columns = progress.SpinnerColumn(), progress.TextColumn(what, markup=False)
        with progress.Progress(
            *columns,
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        ) as spinner:
            spinner.add_task(what, total=None)
            yield

    def finish(self, result: Result, model: object | None = None, consistent: bool = True) -> None:
        """Print the result, write the files asked for, and set the exit status."""
        if self._exporter and not self._exporter.has_written:
            self.notice(
                "--export wrote nothing, since a built-in method answered with no program; "
                "name a solver, as in --solver cvxpy, to have one stated where there is any"
            )
        text = json_module.dumps(result.to_dict(), indent=2) if self.json else str(result)
        try:
            print(text, flush=True)
        finally:  # The files are wanted even if the reader of a pipe has gone.
            self._write_files(result, model)
        if not consistent:
            raise typer.Exit(INCONSISTENT)

    def _write_files(self, result: Result, model: object | None) -> None:
        with warnings.catch_warnings(record=True) as caught:
            if self._plot:
                picture = views.picture_of(result, self._plot.suffix[1:].lower())
                write_atomically(self._plot, picture)
            if self._report:
                write_atomically(self._report, report_page(result, model, self._provenance))
        texts = (str(warning.message) for warning in caught)
        for text in dict.fromkeys(_NO_FONT if text.startswith("Glyph") else text for text in texts):
            self.notice(text)


def _solver(name: str | None, export: Path | None) -> tuple[SolverChoice, Exporter | None]:
    if name is None and export is None:
        return None, None
    from metromodel_solvers.registry import Solver, find_backend

    if name is not None:
        find_backend(name)
    if export is None:
        return name, None
    from metromodel.reports.exporting import Exporter

    exporter = Exporter(export)
    return Solver(name, observer=exporter), exporter
