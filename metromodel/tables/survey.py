"""How much of a text to look at, to find its delimiter and where its table starts."""

from metromodel.tables import limits
from metromodel.tables.delimiters import choose_delimiter
from metromodel.tables.layout import Layout
from metromodel.tables.lines import Lines
from metromodel.tables.options import Options
from metromodel.tables.rows import Row
from metromodel_solvers.errors import InputError

_FIRST_LOOK = 200
_LOOKS = ((_FIRST_LOOK, 2**16), (limits.PREAMBLE_LINES + _FIRST_LOOK, 2**19))
_SAMPLE = 20


def survey(lines: Lines, first: int, options: Options) -> tuple[str, Layout]:
    """Look at the first lines, and at more of them if those do not end inside the table."""
    for count, size in _LOOKS:
        head = lines.head(first, count, size)
        delimiter, layout, rows = choose_delimiter(head, first, options)
        if first + len(head) > len(lines) or (layout and _goes_on(layout, rows, lines, delimiter)):
            break
    if layout is None:
        hidden = any(row.is_comment() and row.values for row in rows)
        hint = "; lines that start with # are comments, unless that cell is quoted"
        raise InputError("it has no rows of data" + hint * hidden)
    if layout.typical.is_labelled() and options.header_line is None:
        return _after_settings(layout, rows, lines, options) or (delimiter, layout)
    return delimiter, layout


def _goes_on(layout: Layout, rows: list[Row], lines: Lines, delimiter: str) -> bool:
    """Rows that start with a word may be a long list of settings, unless the file ends in them."""
    samples = [[row for row in rows[-_SAMPLE:] if row.line >= layout.start]]
    if layout.typical.is_labelled():
        last = range(max(len(lines) - _SAMPLE, 0) + 1, len(lines) + 1)
        ends = [row for line in last if any((row := lines.row(line, delimiter)).cells)]
        samples.append(ends if all(row.is_labelled() for row in ends) else [])
    wanted = set(layout.typical.values)
    return bool(wanted) and all(
        sum(set(row.values) >= wanted for row in sample) > min(len(rows), _SAMPLE) / 2
        for sample in samples
    )


def _after_settings(
    layout: Layout, rows: list[Row], lines: Lines, options: Options
) -> tuple[str, Layout] | None:
    """A table of numbers under a header of its own, below more settings than it has rows."""
    typical = layout.typical
    last = max(row.line for row in rows if row.is_labelled() and row.values == typical.values)
    head = lines.head(last + 1, *_LOOKS[0])
    delimiter, later, below = choose_delimiter(head, last + 1, options)
    if later is None or later.header is None or later.typical.is_labelled():
        return None
    if sum(row.values == later.typical.values for row in below) < 3:
        return None
    later.above[:0] = [row for row in rows if row.line <= last]
    if layout.header and layout.header.line == layout.start - 1 and not layout.header.values:
        later.notices.append(
            f"The table at line {later.header.line} was read, "
            f"and what may be another at line {layout.header.line} was skipped."
        )
    return delimiter, later
