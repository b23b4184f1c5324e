"""What a table hands to a problem: columns of exact numbers, and the rows they came from."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from metromodel.tables.numbers import NumberStyle
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Floats, Indices


@dataclass(frozen=True, eq=False)
class Column:
    """Numbers with a name and a unit ("" if none). Any problem takes it in place of an array."""

    name: str
    unit: str
    values: ExactArray
    _style: NumberStyle = field(default_factory=NumberStyle, repr=False)

    def __exact_array__(self) -> ExactArray:
        return self.values

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.values.floats, dtype=dtype)

    def __len__(self) -> int:
        return len(self.values)

    def parse(self, text: str) -> ExactArray:
        """One value typed like the column's cells, in its unit: a date, for a column of dates."""
        try:
            return self._style.parse(" ".join(text.split()))
        except InputError as error:
            raise InputError(f"a value of {self.name!r}: {error}") from None

    def take(self, rows: Any) -> Column:
        """The same column with only these rows: indices from 0, a mask or a slice."""
        return replace(self, values=self.values[rows])


@dataclass(frozen=True, eq=False)
class Selection:
    """Some columns of a table, over the rows where none of them is missing.

    `rows` holds the table's indices of the rows kept. `notices` lists those left out, and
    whatever else the user should be told about how the file was read.
    """

    columns: tuple[Column, ...]
    texts: tuple[tuple[str, ...], ...]
    rows: Indices
    notices: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.rows)

    def groups(self, text: int = 0) -> dict[str, Selection]:
        """Split the rows by their label in `texts[text]`, in order of first appearance."""
        members: dict[str, list[int]] = {}
        for place, label in enumerate(self.texts[text]):
            members.setdefault(label, []).append(place)
        return {label: self._take(places) for label, places in members.items()}

    def _take(self, places: list[int]) -> Selection:
        chosen = np.array(places, dtype=np.intp)
        return Selection(
            tuple(column.take(chosen) for column in self.columns),
            tuple(tuple(labels[place] for place in places) for labels in self.texts),
            self.rows[chosen],
            (),
        )
