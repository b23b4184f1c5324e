"""Where the table starts among titles, preambles and comments, and what its header is."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from metromodel.tables.moments import match_moment
from metromodel.tables.options import SPACES
from metromodel.tables.rows import Row
from metromodel.tables.spelling import is_missing, is_number
from metromodel.tables.splitting import split_at_gaps, split_line, words_of
from metromodel.tables.units import is_unit
from metromodel.tables.wording import numbered, quoted
from metromodel_solvers.errors import InputError

_LEAD_IN = re.compile(r"\s*(?:#+|//|[%!] )?\s*(?:(?i:data|columns|fields):\s+)?")
_FAILED = re.compile(
    r"(?i)[-+]?(ovld|ovl|ovf|o\.?l|over ?(load|flow|range)?|fail(ed)?|time ?out|invalid)|"
    r"(?-i:ERR|ERROR)|(about|approx\.?|circa|ca\.) [-+]?[0-9.,]+"
)


@dataclass
class Layout:
    """`start` is the first line of data, and `typical` a row like most of those that follow."""

    start: int
    typical: Row
    header: Row | None = None
    units: Row | None = None
    upper: Row | None = None  # Names too, if the header holds units that we do not know.
    above: list[Row] = field(default_factory=list)
    comments: list[Row] = field(default_factory=list)  # Between the header and the data.
    notices: list[str] = field(default_factory=list)

    @property
    def width(self) -> int:
        return len((self.header or self.typical).cells)


def find_layout(rows: list[Row], delimiter: str | None, header_line: int | None) -> Layout | None:
    """The layout of the first rows of a file, or of a sheet (no delimiter); None if no data."""
    content = [row for row in rows if not row.is_comment() and not row.is_rule()]
    if header_line:
        return _below_line(rows, content, delimiter, header_line)
    typical = _typical(content)
    if typical is None:
        return _without_numbers(content, header_line)
    search = _Search(content, typical, delimiter)
    start = search.first_row()
    layout = Layout(content[start].line, typical)
    if header_line is None:
        search.add_header(layout, start, rows)
    top = (layout.header.line if layout.header else layout.start) - 1
    layout.above = [row for row in content if row.line <= top]
    layout.comments = _comments(rows, top + 1, layout.start)
    bare = [row for row in layout.above if row.values and not row.words]
    if len(bare) > 1 or any(len(row.values) >= len(typical.values) for row in bare):
        layout.notices.append(
            f"The table was taken to start at line {top + 1}, and the numbers above it "
            f"({numbered('line', [row.line for row in layout.above if row.values])}) were skipped. "
            "--header-line changes that."
        )
    elif layout.above and (last := layout.above[-1]).values and last.line == top:
        setting = layout.header and last.is_labelled()
        if not setting:
            layout.notices.append(
                f"Line {top}, {quoted(last.shown)}, was taken to stand above the table."
            )
    return layout


def _typical(rows: list[Row]) -> Row | None:
    """The first row of the commonest pattern of numbers, counting rows of pure numbers most."""
    firsts: dict[tuple[int, ...], Row] = {}
    weights: Counter[tuple[int, ...]] = Counter()
    for row in rows:
        if row.values:
            pattern = (len(row.cells), *row.values)
            firsts.setdefault(pattern, row)
            # A label and one value is how a preamble states its settings.
            setting = len(row.values) == 1 and bool(row.words)
            weights[pattern] += 1 if setting else 8 * len(row.values) ** 2 // len(row.filled) + 1
    if not weights:
        return None
    best = max(reversed(weights), key=weights.__getitem__)
    alike = sum((len(row.cells), *row.values) == best for row in rows)
    commonest, count = Counter(
        (len(row.cells), *row.values) for row in rows if row.values
    ).most_common(1)[0]
    return firsts[commonest if alike == 1 and count > 2 else best]


def _without_numbers(rows: list[Row], header_line: int | None) -> Layout | None:
    if not rows:
        return None
    width = Counter(len(row.filled) for row in reversed(rows)).most_common(1)[0][0]
    first, *rest = rows[next(i for i, row in enumerate(rows) if len(row.filled) >= width) :]
    if header_line == 0 or not first.words:  # Such as 1.5 V,2 mA.
        return Layout(first.line, first)
    return Layout(rest[0].line, rest[0], first) if rest else None


def _below_line(
    rows: list[Row], content: list[Row], delimiter: str | None, line: int
) -> Layout | None:
    header = next((row for row in rows if row.line == line), None)
    if header is None:
        raise InputError(f"--header-line {line} is blank, or past the end")
    below = [row for row in content if row.line > line]
    if not below:
        return None
    search = _Search(below, _typical(below) or below[0], delimiter)
    names = search.as_names(header) or _unmarked(header, delimiter)
    layout = Layout(below[0].line, search.typical, names)
    if len(below) > 1 and (units := search.as_units(below[0])):
        layout.start, layout.units = below[1].line, units
    layout.comments = _comments(rows, line, layout.start)
    return layout


def _comments(rows: list[Row], after: int, before: int) -> list[Row]:
    return [row for row in rows if after < row.line < before and row.is_comment()]


def _unmarked(row: Row, delimiter: str | None) -> Row:
    """A header without the # or "Data:" before it."""
    if delimiter is None or (delimiter != SPACES and row.cell(0) == "#"):
        return row
    text = row.text[_LEAD_IN.match(row.text).end() :]  # type: ignore[union-attr]
    if not text or not row.cell(0):
        return row
    indent = " " * (len(row.text) - len(text)) if delimiter == SPACES else ""
    return Row(row.line, split_line(text, delimiter), indent + text)


def _word_ends(row: Row) -> list[int]:
    return [end for _, _, end in words_of(row.text)]


class _Search:
    """Judges the rows above a typical one by the columns in which that one has numbers."""

    def __init__(self, rows: list[Row], typical: Row, delimiter: str | None) -> None:
        self.rows, self.typical, self.delimiter = rows, typical, delimiter
        self.columns = set(typical.values)
        self.width = len(typical.cells)

    def first_row(self) -> int:
        start = self._climb(self.rows.index(self.typical))
        if start and self.as_names(self.rows[start - 1]):
            return start
        # A line or two of bare numbers, such as a count, may precede the header.
        for place in range(start + 1, min(start + 12, len(self.rows))):
            if self.as_names(self.rows[place]) and not self.rows[place].values:
                before = sum(map(self._is_data, self.rows[start:place]))
                after = sum(map(self._is_data, self.rows[place + 1 :]))
                return place + 1 if before <= 2 and before < after and self.width > 1 else start
        return start

    def _climb(self, start: int) -> int:
        """Go up through rows with gaps and mistakes, so that they are reported and not lost."""
        while start and self._is_data(self.rows[start - 1]):
            start -= 1
        if start and self._is_failed_reading(start - 1):
            while self._is_failed_reading(start - 1):
                start -= 1
            return start
        if start and self.as_names(self.rows[start - 1]):
            return start
        if start and len((row := self.rows[start - 1]).cells) == self.width and self.as_units(row):
            return start
        if start > 1 and self.delimiter != SPACES:
            above = self.rows[start - 2]
            names = self.as_names(above)
            named = names and self.columns <= set(names.filled) and not above.first.endswith(":")
            if (
                named
                and len(above.cells) == self.width
                and above.line + 1 == self.rows[start - 1].line
            ):
                return start - 1
        return start

    def _is_failed_reading(self, place: int) -> bool:
        """Whether a row such as OVLD,OVLD stands under the header, and so is not the header."""
        row = self.rows[place]
        if not place or not all(_FAILED.fullmatch(row.cell(column)) for column in self.columns):
            return False
        above = self.rows[place - 1]
        return len(above.cells) == self.width and self._names_all(above) and not above.values

    def _is_data(self, row: Row) -> bool:
        if self.delimiter == SPACES and row.words:
            if len(row.cells) != self.width and 0 in self.columns and 0 in row.words:
                return False
            if (names := self.as_names(row)) and not names.values:
                return False
        if self.columns & set(row.values):
            return not (self.as_units(row) and self.columns & set(row.words))
        if len(row.cells) == 1 < self.width and self.delimiter != SPACES:
            return not row.words and " " not in row.first
        if self.columns & set(row.words):
            return False
        # Names such as 10V,20V look like mistyped numbers, but have no header above them.
        return len(row.filled) > len(row.words) or all(map(is_missing, row.cells))

    def as_names(self, row: Row) -> Row | None:
        """The row with one cell a column, if it has the shape of a header."""
        row = _unmarked(row, self.delimiter)
        if self.delimiter == SPACES:
            return self._as_aligned_names(row)
        filled = row.filled
        if self.columns and not self.columns & set(filled):
            return None
        lone_title = (
            len(filled) == 1 < len(self.typical.filled) and filled == self.typical.filled[:1]
        )
        if lone_title and (len(self.columns) > 1 or len(row.cells) == 1):
            return None
        return row

    def _as_aligned_names(self, row: Row) -> Row | None:
        if row.cell(self.width) == "#" and row.cell(self.width + 1):  # A remark after the names.
            return Row(row.line, row.cells[: self.width], row.text)
        bracketed = re.findall(r"[^\s(\[]+(?: ?(?:\([^()]*\)|\[[^\[\]]*\]))?|\S+", row.text[:9999])
        gapped = split_at_gaps(row.text)
        widths = [self.width]
        if any(match_moment(" ".join(pair)) for pair in pairwise(self.typical.cells)):
            widths.append(self.width - 1)
        for width in widths:
            for names in (gapped if '"' not in row.text else [], bracketed, row.cells):
                if len(names) == width:
                    names = row.cells if len(row.cells) == width else names
                    return Row(row.line, [name.rstrip(",") for name in names], row.text)
        # numpy.savetxt takes any header, whatever its delimiter.
        if len(row.cells) == 1 and len(names := row.cells[0].split(",")) == self.width:
            return Row(row.line, names, row.text)
        # R and pandas write no name above their row labels.
        if len(row.cells) == self.width - 1 and (
            row.text[:1] == self.typical.text[:1] == '"'
            or _word_ends(row) == _word_ends(self.typical)[1:]
        ):
            return Row(row.line, ["", *row.cells], row.text)
        # Most rows may leave a column blank.
        if len(gapped) > self.width and gapped == row.cells and not row.values:
            return row
        fuller = (other for other in self.rows if other.line > row.line and other.values)
        if len(row.cells) > self.width and not row.values:
            return row if any(len(other.cells) == len(row.cells) for other in fuller) else None
        return None

    def as_units(self, row: Row) -> Row | None:
        """The row, if it could be the units under a header."""
        if self.delimiter == SPACES and (names := self._as_aligned_names(_unmarked(row, SPACES))):
            row = names
        elif self.delimiter == SPACES:
            return Row(row.line, [], row.text) if all(map(is_unit, row.cells)) else None
        cells = [row.cell(place) for place in self.columns]
        cells = [cell for cell in cells if not is_missing(cell)]
        if any(is_number(cell) and cell != "1" for cell in cells):
            return None
        known = sum(is_unit(cell) and not re.fullmatch(r"\([0-9.,]+\)", cell) for cell in cells)
        return row if known and 2 * known >= len(cells) - cells.count("1") else None

    def add_header(self, layout: Layout, start: int, everything: list[Row]) -> None:
        stack = self.rows[max(start - 3, 0) : start][::-1]
        # Loggers put a third row, of processing or comments, under names and units.
        for depth in range(len(stack) - 1):
            units, names = self.as_units(stack[depth]), self.as_names(stack[depth + 1])
            if units and names and self._heads(names, stack[depth], everything):
                if depth and (self._names_all(stack[0]) and self.width < 3):
                    continue
                layout.header, layout.units = names, units
                if depth or not all(is_unit(c) or is_missing(c) or c == "1" for c in units.cells):
                    lines = numbered("line", [row.line for row in stack[depth::-1]])
                    layout.notices.append(f"Taken as units and not as data: {lines}.")
                return
        comments = _comments(everything, stack[0].line if stack else 0, layout.start)
        if stack and (names := self.as_names(stack[0])):
            layout.header = names
            if len(stack) > 1 and self._may_be_units(names, stack[1]):
                layout.upper = self.as_names(stack[1])
        elif not self._add_commented_header(layout, comments):
            self._add_header_with_numbers(layout, start)
        first, *rest = self.rows[start : start + 2]
        if layout.header and not layout.units and rest and set(first.cells) - {""} == {"-"}:
            layout.units, layout.start = first, rest[0].line
            layout.notices.append(f"Taken as units and not as data: line {first.line}.")

    def _may_be_units(self, row: Row, above: Row) -> bool:
        """A failed reading has a label, or one word throughout, and a setting has a value."""
        return (
            above.line + 1 == row.line
            and len(above.cells) == len(row.cells)
            and set(row.filled) <= self.columns
            and len({row.cell(place) for place in self.columns}) > 1
            and not row.values
            and (not above.values or all(is_unit(row.cells[place]) for place in row.filled))
        )

    def _names_all(self, row: Row) -> bool:
        return self.columns <= set(row.filled)

    def _heads(self, names: Row, units: Row, everything: list[Row]) -> bool:
        """Whether the names stand right above the units, and are no setting or group title."""
        between = sum(names.line < row.line < units.line for row in everything)
        spacing = self.rows[self.rows.index(units) + 1].line - units.line
        labelled = self.columns & set(units.filled) if self.delimiter != SPACES else set()
        return (
            units.line - names.line - between <= max(spacing, 1)
            and labelled <= set(names.filled)
            and not self.columns & set(names.values)
            and not names.first.endswith(":")
        )

    def _add_commented_header(self, layout: Layout, comments: list[Row]) -> bool:
        fitting = [
            names
            for row in comments[-3:]
            if (names := self.as_names(row) or self._as_spaced_names(row))
            if names.words and not names.values
            if len(names.cells) == self.width or self.delimiter == SPACES
        ]
        if not fitting:
            return False
        layout.header = fitting[-1]
        if len(fitting) > 1 and self.as_units(fitting[-1]):
            layout.header, layout.units = fitting[-2:]
        return True

    def _as_spaced_names(self, comment: Row) -> Row | None:
        """numpy.savetxt takes any header, whatever its delimiter."""
        return _unmarked(comment, SPACES) if self.delimiter not in (None, SPACES) else None

    def _add_header_with_numbers(self, layout: Layout, start: int) -> None:
        """A header may hold numbers, as "depth,10,20" does, if it has a word above numbers."""
        row = self.rows[start]
        quantities = not row.values and any(cell[-1:].isalpha() for cell in row.cells)
        if (self.columns & set(row.words) or quantities) and (names := self.as_names(row)):
            layout.header, layout.start = names, self.rows[start + 1].line
            layout.notices.append(
                f"Line {row.line}, {quoted(row.shown)}, was taken as the header. "
                "If it is data, give --header-line 0."
            )
