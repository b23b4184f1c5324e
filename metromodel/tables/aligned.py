"""Rows of a space-aligned file that have more or fewer words than there are columns."""

from metromodel.tables.layout import Layout
from metromodel.tables.moments import match_moment
from metromodel.tables.rows import Row
from metromodel.tables.splitting import split_at_gaps, words_of


def realigned(row: Row, layout: Layout, full: Row | None) -> list[str] | None:
    """One cell a column, or None if the spacing does not tell. `full` is a row with no gap."""
    width, cells = layout.width, _with_moments_joined(row.cells, layout.width)
    if len(cells) == width:
        return cells
    if len(cells) > width:
        gapped = split_at_gaps(row.text)
        if len(gapped) == width:
            return gapped
        # The last column may be a remark of several words.
        last = Row(row.line, cells[width - 1 : width])
        if last.words and width - 1 not in layout.typical.values:
            return [*cells[: width - 1], " ".join(cells[width - 1 :])]
        return None
    for model in (full, layout.header):
        if model and (placed := _by_position(row, model, width)):
            return placed
    # With every number in its place, what is absent is a remark at the end.
    if row.values == layout.typical.values and (full is None or full.values == row.values):
        return cells + [""] * (width - len(cells))
    # A lone word is reported as text, or as a row with gaps, once columns are chosen.
    return cells + [""] * (width - 1) if len(cells) == 1 and not row.values else None


def _with_moments_joined(cells: list[str], width: int) -> list[str]:
    place = 0
    while len(cells) > width and place < len(cells) - 1:
        joined = f"{cells[place]} {cells[place + 1]}"
        if match_moment(joined):
            cells = [*cells[:place], joined, *cells[place + 2 :]]
        else:
            place += 1
    return cells


def _by_position(row: Row, model: Row, width: int) -> list[str] | None:
    columns = words_of(model.text)
    # With single spaces, 1 3 under 1 2 3 lines up by chance.
    if len(columns) != width or ("  " not in model.text and "\t" not in model.text):
        return None
    cells = [""] * width
    for word, start, end in words_of(row.text):
        under = [i for i, (_, left, right) in enumerate(columns) if start < right and left < end]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = word
    return cells
