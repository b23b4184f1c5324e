"""A table that has been read: columns by name or position."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from metromodel.tables.columns import Column, Selection
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray

Key = str | int


class Table:
    """The columns of one file. A key is a name, an index from 0, or a position from 1 as text."""

    def __init__(
        self, source: str, sha256: str, header: list[str], rows: list[list[str]], lines: list[int]
    ) -> None:
        self.source, self.sha256, self._rows, self._lines = source, sha256, rows, lines
        parts = [re.split(r"\s*[(\[]", heading.strip(), maxsplit=1) for heading in header]
        self.names = tuple(part[0] for part in parts)
        self.units = tuple(part[1].rstrip(")]") if len(part) > 1 else "" for part in parts)

    def __len__(self) -> int:
        return len(self._rows)

    def has(self, key: str) -> bool:
        """Whether a column has this name. Positions do not count, so "2" is no column."""
        return key.casefold() in [name.casefold() for name in self.names]

    def line_of(self, row: int) -> int:
        """The line of the file, from 1, that holds a data row, from 0."""
        return self._lines[row]

    def texts(self, key: Key) -> tuple[str, ...]:
        """A column as text."""
        index = self._index(key)
        return tuple(row[index].strip() if index < len(row) else "" for row in self._rows)

    def column(self, key: Key) -> Column:
        """A column of numbers; a missing value is an error."""
        chosen = self.select([key])
        if len(chosen) < len(self):
            raise InputError(f"{self.source}: column {key!r} has missing values")
        return chosen.columns[0]

    def select(self, keys: Sequence[Key], texts: Sequence[Key] = ()) -> Selection:
        """Columns of numbers and of text, over the rows that are complete in all of them."""
        cells = [self.texts(key) for key in [*keys, *texts]]
        kept = [row for row in range(len(self)) if all(column[row] for column in cells)]
        lost = ", ".join(str(row + 1) for row in sorted(set(range(len(self))) - set(kept)))
        cells = [tuple(column[row] for row in kept) for column in cells]
        columns = []
        for index, column in zip(map(self._index, keys), cells, strict=False):
            values = ExactArray.of(np.array(column, dtype=object), self.names[index])
            columns.append(Column(self.names[index], self.units[index], values))
        notices = (f"Rows left out for missing values: {lost}.",) if lost else ()
        return Selection(
            tuple(columns), tuple(cells[len(keys) :]), np.array(kept, dtype=np.intp), notices
        )

    def _index(self, key: Key) -> int:
        if isinstance(key, int):
            return key
        if self.has(key):
            return [name.casefold() for name in self.names].index(key.casefold())
        if key.isdecimal() and 1 <= int(key) <= len(self.names):
            return int(key) - 1
        raise InputError(f"{self.source} has no column {key!r}; it has {', '.join(self.names)}")
