"""Delimited or space-aligned text to a grid of cells.

Arrow splits a regular body in one pass. Any other body is split row by row, to the same result.
"""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from metromodel.tables import limits
from metromodel.tables.aligned import realigned
from metromodel.tables.body import FOOTER_LINES, Grid, Sieve
from metromodel.tables.cells import Cells, split_columns, split_ragged, squeezed
from metromodel.tables.digits import has_long_decimals
from metromodel.tables.layout import Layout
from metromodel.tables.lines import Lines
from metromodel.tables.options import SPACES, Options
from metromodel.tables.rows import Row
from metromodel.tables.splitting import leaves_quote_open, split_rows
from metromodel.tables.survey import survey
from metromodel.tables.wording import numbered, quoted
from metromodel_solvers.errors import InputError

_DECLARATION = re.compile(r'(?i)"?sep=([\t ,;|:~^])"?[,;\t]*')
_REMARK = re.compile(rb"[0-9.](?:[ \t]+#|# | +// | +! )")
_WHOLLY_QUOTED = re.compile(rb'(?m)^"((?:[^"\n]|"")*+)"\r?$')
_SPARE_DELIMITERS = 8


def read_text(data: bytes, options: Options) -> Grid:
    """`data` is UTF-8, and each of its lines ends in a line feed."""
    lines = Lines(data)
    if data.isspace():
        raise InputError("it is empty")
    first = 1
    if declared := _DECLARATION.fullmatch(lines.text(1)):
        first, options = 2, replace(options, delimiter=options.delimiter or declared[1])
    delimiter, layout = survey(lines, max(first, options.header_line or 0), options)
    if _WHOLLY_QUOTED.fullmatch(layout.typical.text.encode()) and not layout.typical.values:
        # A CSV file, opened with the wrong delimiter and saved again.
        data = _WHOLLY_QUOTED.sub(lambda match: match[1].replace(b'""', b'"'), data)
        lines = Lines(data)
        delimiter, layout = survey(lines, max(first, options.header_line or 0), options)
    limits.check_count(layout.width * (len(lines) - layout.start + 1), limits.CELLS, "cells")
    grid = _in_one_pass(lines, delimiter, layout) or _row_by_row(lines, delimiter, layout)
    return replace(grid, delimiter=delimiter)


def _in_one_pass(lines: Lines, delimiter: str, layout: Layout) -> Grid | None:
    """The grid, or None if the body holds anything that needs a look at each row."""
    if layout.width != len(layout.typical.cells) and delimiter == SPACES:
        return None
    sieve = Sieve(layout)
    headers = [row.line for row in (layout.header, layout.units) if row]
    dropped, doubtful = lines.blank_and_doubtful(layout.start, headers, delimiter)
    for line in doubtful:
        row = lines.row(line, delimiter)
        if '"' in row.text and leaves_quote_open(row.text, delimiter):
            return None
        if not any(row.cells) or not sieve.keeps(row):
            dropped.append(line)
    kept = np.arange(layout.start, len(lines) + 1, dtype=np.int32)
    if dropped:
        kept = np.delete(kept, np.array(dropped) - layout.start)
    tail = [lines.row(line, delimiter) for line in kept[-FOOTER_LINES - 1 :].tolist()]
    if not tail or any(leaves_quote_open(row.text, delimiter) for row in tail):
        return None
    kept = kept[: len(kept) - sieve.footer_length(tail)]
    body = lines.joined(kept)
    if _may_have_remarks(lines, layout.start) and _REMARK.search(body):
        return None
    has_quotes = lines.hold(b'"', layout.start)
    if has_quotes and (delimiter == SPACES or b' "' in bytes(body)):
        return None
    if delimiter == SPACES:
        body = memoryview(squeezed(bytes(body).replace(b"\r", b"")))
    columns, short = split_columns(body, delimiter, len(layout.typical.cells)), []
    if columns is None and delimiter != SPACES and not has_quotes:
        columns, counts = split_ragged(body, delimiter, layout.width + _SPARE_DELIMITERS)
        short = np.flatnonzero(counts < min(layout.typical.filled[-1] + 1, layout.width)).tolist()
    if columns is None or len(columns[0]) != len(kept):
        return None
    # The header and the rows need not agree on a delimiter at the end of the line.
    if not all(column.is_blank() for column in columns[layout.width :]):
        return None
    if layout.width > len(columns):
        columns += [Cells.of([""] * len(kept))] * (layout.width - len(columns))
    if not has_long_decimals(body):
        for column in columns:
            column.known_short = True
    return Grid(layout, layout.width, columns.__getitem__, kept, sieve.notices(), short)


def _may_have_remarks(lines: Lines, first: int) -> bool:
    """A search for one byte is much faster than any other."""
    slashes = lines.hold(b"/", first) and lines.hold(b"//", first)
    return slashes or lines.hold(b"#", first) or lines.hold(b"!", first)


def _row_by_row(lines: Lines, delimiter: str, layout: Layout) -> Grid:
    count = len(lines) - layout.start + 1
    if count > limits.IRREGULAR_LINES or count * layout.width > limits.IRREGULAR_CELLS:
        raise InputError(
            "its rows differ in length, or hold remarks or stray quotation marks; for such a file "
            f"the limit is {limits.IRREGULAR_LINES:,} lines and {limits.IRREGULAR_CELLS:,} cells"
        )
    sieve = Sieve(layout)
    texts = lines.texts(layout.start, len(lines))
    rows = list(filter(sieve.keeps, split_rows(texts, layout.start, delimiter, strict=True)))
    del rows[len(rows) - sieve.footer_length(rows) :]
    width = layout.width
    full = next((row for row in rows if len(row.cells) == width), None)
    short, annotated, notices = [], [], sieve.notices()
    for place, row in enumerate(rows):
        if "\n" in row.text and _swallows_rows(row, delimiter, layout):
            notices.append(f"A quoted cell at line {row.line} takes in lines that look like data.")
        if len(row.cells) == width:
            full = row
        elif delimiter == SPACES and (cells := realigned(row, layout, full)):
            row.cells = cells
        elif _is_annotated(row, layout):
            annotated.append(row.line)
            del row.cells[width:]
        elif delimiter == SPACES or any(row.cells[width:]):
            _refuse(row, layout, delimiter)
        elif len(row.cells) > width:
            del row.cells[width:]
        elif len(row.cells) <= layout.typical.filled[-1]:
            short.append(place)
    if annotated:
        notices.append(f"Text after the last column was ignored: {numbered('line', annotated)}.")
    return replace(Grid.of_rows(layout, rows, notices), short=short)


def _is_annotated(row: Row, layout: Layout) -> bool:
    """Whether words follow a last column of numbers. A stray delimiter would push out a number."""
    extra = [place for place in row.filled if place >= layout.width]
    return (
        bool(extra)
        and set(extra) <= set(row.words)
        and row.values == layout.typical.values
        and layout.width - 1 in row.values
    )


def _swallows_rows(row: Row, delimiter: str, layout: Layout) -> bool:
    inner = (line.split(delimiter) for line in row.text.split("\n")[1:])
    return any(len(cells) == layout.width and Row(0, cells).values for cells in inner)


def _refuse(row: Row, layout: Layout, delimiter: str) -> list[str]:
    model = layout.header or layout.typical
    role = "the header at line" if layout.header else "line"
    if delimiter == "," and len(row.cells) > layout.width:
        advice = "If commas also stand inside numbers or text, quote those cells or save with ;"
    elif len(row.cells) < layout.width:
        advice = "Write NA where a value is missing"
    else:
        advice = "Correct the line"
    raise InputError(
        f"line {row.line}, {quoted(row.shown)}, has {len(row.cells)} cells, but {role} "
        f"{model.line} has {layout.width}. {advice}, or check --delimiter and --header-line"
    )
