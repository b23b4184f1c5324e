"""From the options of `metromodel fit` and a table's columns to a problem and its questions."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from metromodel.batches import Failure, run_batch
from metromodel.cli.batch_options import Batch
from metromodel.cli.run import Run
from metromodel.error_bounds import ErrorBound, column_terms
from metromodel.fitting import Fit
from metromodel.fitting.estimate import Questions, gather_estimate
from metromodel.fitting.fleet import Fleet
from metromodel.fitting.texts import constraint_from
from metromodel.reports.fleet import spreadsheet_rows
from metromodel.tables import Column, Selection, Table
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, concatenate
from metromodel_solvers.registry import SolverChoice


@dataclass(frozen=True)
class Request:
    y: str | None
    x: tuple[str, ...]
    error: str | None
    degree: int
    intercept: bool
    lower: str | None
    upper: str | None
    x_error: tuple[str, ...]
    where: tuple[str, ...]

    def __post_init__(self) -> None:
        ends = self.lower is not None, self.upper is not None
        if any(ends) and (not all(ends) or self.y is not None or self.error is not None):
            raise InputError("give --lower and --upper together, in place of --y and --error")
        if not any(ends) and self.y is None:
            raise InputError("name the column of the readings with --y")
        if self.x_error and len(self.x_error) not in (1, len(self.x)):
            raise InputError("give --x-error once, or once for each --x")
        if self.where and self.error is None and not any(ends):
            raise InputError(
                "--where needs --error; with --error 1, the factor is the level itself"
            )

    @property
    def _error_columns(self) -> list[str]:
        return [key for spec in (self.error, *self.x_error) if spec for key in column_terms(spec)]

    @property
    def _keys(self) -> list[str]:
        keys = [self.y, self.lower, self.upper, *self.x, *self._error_columns]
        return list(dict.fromkeys(key for key in keys if key is not None))

    def select(
        self, run: Run, table: Table, by: str | None, rows: str | None, drop: str | None
    ) -> Selection:
        for spec in filter(None, (self.error, *self.x_error)):
            if not all(map(table.has, column_terms(spec))):
                raise InputError(
                    f"cannot read the error bound {spec!r}: write it as 0.1, 2%, 5ppm, '0.1 + 2%' "
                    f"or '0.1 + 2% of true', or name a column: {', '.join(table.names[:60])}"
                )
        selection = run.select(table, self._keys, [] if by is None else [by])
        if rows is not None or drop is not None:
            count = len(table)
            wanted = np.ones(count, bool) if rows is None else _marked(rows, count, "--rows")
            wanted &= True if drop is None else ~_marked(drop, count, "--drop")
            if not wanted[selection.rows].any():
                raise InputError("--rows and --drop leave no row to fit")
            selection = selection._take(np.flatnonzero(wanted[selection.rows]).tolist())
        self._require_ordered(table, selection)
        return selection

    def _require_ordered(self, table: Table, selection: Selection) -> None:
        """`Fit` checks this too, but knows nothing of lines, or of the rows left out."""
        columns = dict(zip(self._keys, selection.columns, strict=True))
        faults = {
            f"the error bound in column {key!r} is negative": columns[key].values
            for key in self._error_columns
        }
        if self.lower is not None and self.upper is not None:
            widths = columns[self.upper].values - columns[self.lower].values
            faults[f"the lower end {self.lower!r} is above the upper end {self.upper!r}"] = widths
        for fault, values in faults.items():
            if len(bad := selection.rows[values.signs() < 0]):
                raise InputError(f"{table.source}, line {table.line_of(bad[0])}: {fault}")

    def fit(self, selection: Selection) -> Fit:
        columns = dict(zip(self._keys, selection.columns, strict=True))
        x = [columns[key] for key in self.x] or None
        options: dict[str, Any] = {"intercept": self.intercept}
        if self.x_error:
            bounds = [ErrorBound.parse(spec, columns.get) for spec in self.x_error]
            options["x_error"] = bounds if len(bounds) > 1 else bounds[0]
        if self.y is None:
            ends = columns[self.lower or ""], columns[self.upper or ""]
            fit = Fit.from_intervals(x, *ends, self.degree, **options)
        else:
            error = None if self.error is None else ErrorBound.parse(self.error, columns.get)
            fit = Fit(x, columns[self.y], error, self.degree, **options)
        if selection.rows[-1] >= len(selection):
            fit = fit._numbered(selection.rows)
        for text in dict.fromkeys(self.where):
            fit.model.add(
                constraint_from(text, fit._region.sample.dependence, fit.coefficients), text
            )
        return fit

    def questions(
        self,
        selection: Selection,
        at: Sequence[str],
        readings: Sequence[str],
        reading_error: str | None,
        combinations: Sequence[str],
        project: str | None,
    ) -> Questions:
        columns = dict(zip(self._keys, selection.columns, strict=True))
        x, y = [columns[key] for key in self.x], columns[self.y or self.lower or ""]
        if (
            readings
            and reading_error is None
            and (self.y is None or column_terms(self.error or "0"))
        ):
            raise InputError("the error differs by row, so --reading needs --reading-error")
        if reading_error is not None and not readings:
            raise InputError("--reading-error needs --reading")
        pair = None
        if project is not None:
            dependence = self.fit(selection._take([0]))._region.sample.dependence
            if len(words := project.split(",")) != 2:
                raise InputError(f"--project takes two coefficients, as in c0,c2, not {project!r}")
            pair = dependence.place(words[0].strip()), dependence.place(words[1].strip())
        return Questions(
            concatenate([_point(text, x) for text in at]) if at else None,
            [y.parse(text) for text in readings],
            None if reading_error is None else ErrorBound.parse(reading_error),
            combinations,
            pair,
            at_texts=tuple(at),
        )


def fit_each(
    request: Request, selection: Selection, questions: Questions, by: str, run: Run, batch: Batch
) -> Fleet:
    groups = {label: replace(group, texts=()) for label, group in selection.groups().items()}
    rows = run_batch(
        partial(_fit_one, request, questions, run.solver, run.time_limit),
        groups.values(),
        executor=batch.executor,
        progress=batch.progress,
        journal=batch.journal,
    )
    members = [
        {"label": label} | ({"reason": str(row)} if isinstance(row, Failure) else row)
        for label, row in zip(groups, rows, strict=True)
    ]
    fleet = Fleet(by, tuple(members))
    batch.save(spreadsheet_rows(fleet))
    return fleet


def _fit_one(
    request: Request,
    questions: Questions,
    solver: SolverChoice,
    time_limit: float | None,
    group: Selection,
) -> dict[str, Any]:
    return gather_estimate(request.fit(group), questions, solver, time_limit).to_dict()


def _point(text: str, columns: Sequence[Column]) -> ExactArray:
    if not columns:
        raise InputError("--at needs --x; a constant is the same everywhere")
    words = [text] if len(columns) == 1 else text.split(";" if ";" in text else ",")
    if len(words) != len(columns):
        raise InputError(f"--at takes {len(columns)} values joined by commas, not {text!r}")
    values = [c.parse(word).reshape((1,)) for c, word in zip(columns, words, strict=True)]
    return concatenate(values).reshape((1, len(values)))


def _marked(text: str, count: int, option: str) -> np.ndarray:
    marked = np.zeros(count, dtype=bool)
    for word in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,12})\s*(?:-\s*([0-9]{1,12})\s*)?", word)
        if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]) <= count:
            raise InputError(f"{option} takes rows from 1 to {count}, as in 1,3,5-9, not {word!r}")
        marked[int(match[1]) - 1 : int(match[2] or match[1])] = True
    return marked
