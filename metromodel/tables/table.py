"""A table that has been read: columns by name or position."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from metromodel.tables.body import Grid
from metromodel.tables.cells import Cells
from metromodel.tables.columns import Column, Selection
from metromodel.tables.dates import is_compact_date, read_dates
from metromodel.tables.headings import Heading, alike_labels, matches, tidy_label
from metromodel.tables.moments import match_moment
from metromodel.tables.numbers import Numbers, likely_mark, read_numbers, read_with_likely_mark
from metromodel.tables.options import Options
from metromodel.tables.rows import Row
from metromodel.tables.spelling import is_missing, is_number, proven_mark
from metromodel.tables.wording import CellError, numbered, quoted
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import Indices

Key = str | int
_MOST_NAMES_LISTED = 60
_CELLS_SAMPLED = 2000
_LINES_SEARCHED = 500


class Table:
    """The columns of one file, as `read_table` returns them.

    A key is a name, an index from 0, a position from 1 as text, "row" for the row number, or
    "date+time" for two columns that make one moment. Only the columns asked for are checked.
    """

    def __init__(self, source: str, sha256: str, grid: Grid, options: Options) -> None:
        self.source, self.sha256 = source, sha256
        self._grid, self._options = grid, options
        layout, header = grid.layout, grid.layout.header
        places = list(range(grid.width))
        for end in (0, -1):  # Margins of a sheet, and delimiters at the ends of lines.
            while len(places) > 1 and not (header and header.cell(places[end])):
                if not grid.cells(places[end]).is_blank():
                    break
                del places[end]
        self._places = places
        names, units, upper = (row or Row(0, []) for row in (header, layout.units, layout.upper))
        self._headings = [
            Heading.of(names.cell(at), units.cell(at), position, upper.cell(at))
            for position, at in enumerate(places, 1)
        ]
        self.names = tuple(heading.name for heading in self._headings)
        self.units = tuple(heading.unit for heading in self._headings)
        self.notices = (*grid.notices, *layout.notices, *self._gaps_in_one_column())

    def __len__(self) -> int:
        return len(self._grid.lines)

    def __repr__(self) -> str:
        return f"<Table {self.source!r}: {len(self):,} rows of {self._listing()}>"

    def has(self, key: str) -> bool:
        """Whether a column has this name. Positions do not count, so "2" is no column."""
        return bool(matches(self._headings, key))

    def line_of(self, row: int) -> int:
        """The line of the file or row of the sheet, from 1, that holds a data row, from 0."""
        return int(self._grid.lines[row])

    def texts(self, key: Key) -> tuple[str, ...]:
        """A column as text."""
        return tuple(self._find(key)[1])

    def column(self, key: Key) -> Column:
        """A column of numbers; a missing value is an error."""
        heading, numbers = self._numbers(key)
        if not numbers.present.all():
            lines = numbered("line", self._grid.lines[~numbers.present])
            raise InputError(
                f"{self.source}: column {heading.name!r} has missing values at {lines}"
            )
        return Column(heading.name, heading.unit, numbers.values, numbers.style)

    def select(self, keys: Sequence[Key], texts: Sequence[Key] = ()) -> Selection:
        """Columns of numbers and of text, over the rows that are complete in all of them."""
        keys, texts = ([each] if isinstance(each, str) else each for each in (keys, texts))
        complete = np.ones(len(self), bool)
        columns, labels, notices = [], [], list(self.notices)
        for heading, numbers in map(self._numbers, keys):
            columns.append(Column(heading.name, heading.unit, numbers.values, numbers.style))
            notices += [f"Column {heading.name!r} {notice}." for notice in numbers.notices]
            complete &= numbers.present
        absent = {"", *self._options.missing}
        for key in texts:
            labels.append(tuple(map(tidy_label, self.texts(key))))
            if alike := alike_labels(labels[-1]):
                notices.append(
                    f"The labels {' and '.join(map(quoted, alike[:2]))} were kept apart."
                )
            complete &= np.array([label not in absent for label in labels[-1]])
        rows = np.flatnonzero(complete)
        if not len(rows):
            wanted = ", ".join(map(repr, [*keys, *texts]))
            raise InputError(f"{self.source}: no row has a value in each of {wanted}")
        if len(rows) < len(self):
            lost = self._rows_and_lines(np.flatnonzero(~complete))
            notices.append(f"Left out for missing values: {lost}.")
            columns = [column.take(rows) for column in columns]
            labels = [tuple(column[row] for row in rows.tolist()) for column in labels]
        if short := [row for row in self._grid.short if complete[row]]:
            notices.append(
                f"Read from the left, with fewer cells than the rest: "
                f"{self._rows_and_lines(np.array(short))}."
            )
        return Selection(tuple(columns), tuple(labels), rows, tuple(dict.fromkeys(notices)))

    def _gaps_in_one_column(self) -> list[str]:
        """There a missing value looks like a blank line, unless every other line is blank."""
        if len(self._places) > 1 or len(self) < 2:
            return []
        steps = np.diff(self._grid.lines)
        gaps = self._grid.lines[:-1][steps > steps.min()] + 1
        return (
            [f"No value, and not counted as a row: {numbered('line', gaps)}."] if len(gaps) else []
        )

    def _rows_and_lines(self, rows: Indices) -> str:
        return f"{numbered('row', rows + 1)} ({numbered('line', self._grid.lines[rows])})"

    def _numbers(self, key: Key) -> tuple[Heading, Numbers]:
        heading, cells = self._find(key)
        try:
            if self._holds_dates(cells) or is_compact_date(heading, cells):
                numbers = read_dates(cells, self._options, heading)
            elif self._leaves_mark_to_semicolons() and (mark := likely_mark(cells)):
                numbers = read_with_likely_mark(cells, self._options, mark)
            else:
                numbers = read_numbers(cells, self._options, lambda: self._proven_marks)
        except CellError as error:
            raise InputError(
                f"{self.source}, line {self.line_of(error.row)}, column {heading.name!r}: {error}"
                + self._other_table(error.row)
            ) from None
        if not numbers.present.any():
            raise InputError(f"{self.source}: column {heading.name!r} has only missing values")
        layout = self._grid.layout
        if layout.header and layout.upper and heading.below:
            numbers.notices.append(
                f"was named by line {layout.upper.line}, and {quoted(heading.below)} "
                f"at line {layout.header.line} was taken as its unit"
            )
        return replace(heading, unit=numbers.unit or heading.unit), numbers

    def _leaves_mark_to_semicolons(self) -> bool:
        return self._grid.delimiter == ";" and not (self._options.decimal or self._proven_marks)

    def _other_table(self, row: int) -> str:
        """Advice for a row that is all words, as the header of a second table is."""
        cells = [self._grid.cells(place)[row] for place in self._places]
        if len({cells[place] for place in Row(0, cells).words}) < max(
            len(cells), 2
        ) or row + 1 == len(self):
            return ""
        return f". If the table to read starts there, give --header-line {self.line_of(row)}"

    def _holds_dates(self, cells: Cells) -> bool:
        """Judged by the first few values, so that a stray one is the one that gets named."""
        balance = 0
        for text in cells:
            if not is_missing(text) and text not in self._options.missing:
                balance += -1 if is_number(text) else 1 if match_moment(text) else 0
                if abs(balance) == 3:
                    break
        return balance > 0

    @cached_property
    def _proven_marks(self) -> set[str]:
        """The decimal marks that the first rows leave no doubt about."""
        if self._grid.delimiter is None:
            return {"."}
        rows = np.arange(min(len(self), max(_CELLS_SAMPLED // len(self._places), 5), 200))
        texts = (text for place in self._places for text in self._grid.cells(place).take(rows))
        return set(filter(None, map(proven_mark, texts)))

    def _find(self, key: Key) -> tuple[Heading, Cells]:
        if isinstance(key, int | np.integer):
            if not -len(self.names) <= key < len(self.names):
                raise self._absent(f"with the index {key}")
            return self._headings[key], self._grid.cells(self._places[key])
        if not isinstance(key, str):
            raise InputError(f"a column is chosen by its name or position, not by {key!r}")
        found, word = matches(self._headings, key), key.strip()
        position = int(word) if word.isdecimal() and len(word) < 9 else 0
        if len(found) == 1:
            [(index, heading)] = found.items()
            return heading, self._grid.cells(self._places[index])
        if 1 <= position <= len(self.names):
            return self._find(position - 1)
        if found:
            choices = " or ".join(f"{index + 1} for {self._headings[index]}" for index in found)
            raise InputError(
                f"{self.source}: {len(found)} columns are named {key!r}, so the name is "
                f"ambiguous; give the position instead: {choices}"
            )
        if word.lower() == "row":
            return Heading("row"), Cells.counting(len(self))
        day, _, clock = key.partition("+")
        if all(self.has(part) or part.isdecimal() for part in (day, clock)):
            pairs = zip(self._find(day)[1], self._find(clock)[1], strict=True)
            texts = ["" if any(map(is_missing, pair)) else " ".join(pair) for pair in pairs]
            texts = [
                text.replace(" 00:00:00 ", " ") for text in texts
            ]  # A sheet's date has a time.
            if any(map(match_moment, texts)):
                return Heading(key), Cells.of(texts)
        raise self._absent(repr(key), key)

    def _absent(self, what: str, key: str = "") -> InputError:
        message = f"{self.source} has no column {what}; it has {self._listing()}."
        layout = self._grid.layout
        for row in reversed(layout.above[-_LINES_SEARCHED:]):
            if found := matches([Heading.of(cell, "", 0) for cell in row.cells], key):
                message += f" Line {row.line} has that name"
                if layout.header and (text := layout.header.cell(min(found))):
                    message += f", but line {layout.header.line} has {quoted(text)} below it"
                return InputError(f"{message}. If it is the header, give --header-line {row.line}")
        labels = islice(self._grid.cells(self._places[0]), _LINES_SEARCHED)
        if matches([Heading.of(label, "", 0) for label in labels], key):
            message += " A row starts with that name, but each quantity must be a column."
        elif layout.header is None:
            message += " No header was found: give a position from 1, or --header-line."
        hints = [notice for notice in self.notices if " --" in notice]
        return InputError(" ".join([message, *hints]).removesuffix("."))

    def _listing(self) -> str:
        more = len(self.names) - _MOST_NAMES_LISTED
        listed = ", ".join(map(str, self._headings[:_MOST_NAMES_LISTED]))
        return f"{listed} and {more:,} more" if more > 0 else listed
