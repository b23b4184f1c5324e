"""Which lines below the header are data, and the grid of cells that they make."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from metromodel.tables.cells import Cells
from metromodel.tables.layout import Layout
from metromodel.tables.rows import Row
from metromodel.tables.spelling import is_missing, is_number
from metromodel.tables.wording import numbered, quoted

FOOTER_LINES = 50
_SUMMARY = re.compile(
    r"(?i)((grand |sub)?totals?|totale|sum|summe|somme|gesamt|mean|average|avg|mittelwert|moyenne|"
    r"median|st(an)?d(ard)?\.? ?(dev(iation)?)?|stdev|итого|всего|среднее|合计|合計)\s?[.:=]?"
)
_PROSE = re.compile(r" [a-z]{3}")
_LESSER_SUMMARY = re.compile(r"(?i)(min(imum)?|max(imum)?|count|range|sd|n)\s?[.:=]?")


@dataclass
class Grid:
    """The cells of a table, still as text. `short` holds the rows that ended early."""

    layout: Layout
    width: int
    cells: Callable[[int], Cells]
    lines: NDArray[np.integer]
    notices: list[str]
    short: list[int] = field(default_factory=list)
    delimiter: str | None = None  # None for a sheet.

    @classmethod
    def of_rows(cls, layout: Layout, rows: list[Row], notices: list[str]) -> Grid:
        width = max(layout.width, max((len(row.cells) for row in rows), default=0))
        lines = np.array([row.line for row in rows], dtype=np.intp)
        return cls(layout, width, _Columns([row.cells for row in rows]), lines, notices)


@dataclass
class _Columns:
    rows: list[list[str]]

    def __call__(self, place: int) -> Cells:
        return Cells.of([row[place] if place < len(row) else "" for row in self.rows])


class Sieve:
    """Takes out what is not data, and tells of anything that might have been."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._headers = [row for row in (layout.header, layout.units) if row]
        self._commented: list[int] = []
        self._repeated: list[int] = []
        self._footer: list[Row] = []
        for row in layout.comments:
            self.keeps(row)

    def keeps(self, row: Row) -> bool:
        if row.cells[0][:1].isdigit():
            return True
        if row.is_comment():
            cells = [cell for cell in (row.cells[0].lstrip("#/%! "), *row.cells[1:]) if cell]
            if len(cells) <= self._layout.width and self._looks_like_data(cells):
                self._commented.append(row.line)
            return False
        if any(row.cells == top.cells or row.shown == top.shown for top in self._headers):
            self._repeated.append(row.line)
            return False
        # A row of dashes, one a column, is a reading that is missing.
        gaps = len(row.cells) == self._layout.width and all(map(is_missing, row.cells))
        return gaps or not row.is_rule()

    def _looks_like_data(self, cells: list[str]) -> bool:
        if not any(map(is_number, cells)):
            return False
        return self._layout.typical.is_labelled() or not Row(0, cells).is_labelled()

    def footer_length(self, rows: list[Row]) -> int:
        """How many of the last rows are totals or remarks."""
        top = len(rows)
        while top > max(len(rows) - FOOTER_LINES, 1) and self._may_be_footer(rows[top - 1]):
            top -= 1
        for place in range(top, len(rows)):
            row = rows[place]
            summary = any(_SUMMARY.fullmatch(each.first) for each in rows[place:])
            if (
                (summary and _is_summary(row))
                or (row.line > rows[place - 1].line + 1 and not _is_summary(row))
                or all(map(self._is_remark, rows[place:]))
            ):
                self._footer = rows[place:]
                break
        return len(self._footer)

    def _may_be_footer(self, row: Row) -> bool:
        if not row.is_labelled():
            return self._is_remark(row)
        if _is_summary(row) or self._is_remark(row):
            return True
        typical = self._layout.typical
        return bool(typical.values) and row.filled[0] in typical.values

    def _is_remark(self, row: Row) -> bool:
        typical = self._layout.typical
        if len(typical.filled) == 1 or not typical.values:
            return False
        if not row.is_labelled():  # Such as "6 rows exported".
            return len(row.filled) == 1 and not row.values and bool(_PROSE.search(row.first))
        if len(row.filled) == 1:
            return True
        return len(row.cells) != self._layout.width and not set(row.values) & set(typical.values)

    def notices(self) -> list[str]:
        notices = []
        if self._commented:
            notices.append(f"Skipped as comments: {numbered('line', self._commented)}.")
        if self._repeated:
            notices.append(
                f"The header is repeated at {numbered('line', self._repeated)}; "
                "all the parts were read as one table."
            )
        if self._footer:
            lines = numbered("line", [row.line for row in self._footer])
            notices.append(f"Left out as a footer: {lines}, {quoted(self._footer[0].shown)}.")
        return notices


def _is_summary(row: Row) -> bool:
    return bool(_SUMMARY.fullmatch(row.first) or _LESSER_SUMMARY.fullmatch(row.first))
