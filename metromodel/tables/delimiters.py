"""Which delimiter makes the best table of a file's first lines."""

import re

from metromodel.tables import limits
from metromodel.tables.layout import Layout, find_layout
from metromodel.tables.options import SPACES, Options
from metromodel.tables.rows import Row
from metromodel.tables.splitting import split_rows

# In order of preference: the earlier a sign, the less often it means anything else.
_CANDIDATES = ("\t", ";", "|", ",", SPACES)
_GLUED = re.compile(r"[0-9](?:\s*[;|\t]\s*|\s+|,)[-+−.]?[0-9]")
_GLUED_BY_SIGN = re.compile(r"[0-9][,;|]|[,;|][-+−.]?[0-9]")
_DECIMAL_COMMA = re.compile(r"[-+−]?[0-9]+(,[0-9]+([eE][-+]?[0-9]+)?)?")


def choose_delimiter(
    lines: list[str], first: int, options: Options
) -> tuple[str, Layout | None, list[Row]]:
    """The delimiter, the layout that it gives, and the rows of `lines`, which start at `first`."""
    lines = [line if line.strip(",;\t ") else "" for line in lines]
    text = "\n".join(lines)
    candidates = [sign for sign in _CANDIDATES if sign in text or (sign == SPACES and "\t" in text)]
    if options.decimal == "," and '"' not in text and "," in candidates:
        candidates.remove(",")
    if "\t" not in candidates:
        candidates.append("\t")  # A delimiter that never occurs gives one column.
    trials: dict[str, tuple[str, Layout | None, list[Row]]] = {}
    for sign in [options.delimiter] if options.delimiter else candidates:
        rows = list(split_rows(lines, first, sign, strict=False))
        widest = max((len(row.cells) for row in rows), default=0)
        if widest > limits.COLUMNS and sign == SPACES and trials:
            continue  # Spaces inside the cells of a wide table.
        limits.check_count(widest, limits.COLUMNS, "columns")
        trials[sign] = (sign, find_layout(rows, sign, options.header_line), rows)
    sign, layout, rows = max(trials.values(), key=lambda trial: _merit(*trial))
    if sign != ";" and ";" in trials and layout and _cuts_quantities(layout, trials[";"][1]):
        sign, layout, rows = trials[";"]
    if layout and not options.delimiter and not options.decimal and sign in ",\t":
        _mention_other_reading(sign, layout, rows)
    return sign, layout, rows


def _cuts_quantities(layout: Layout, by_semicolons: Layout | None) -> bool:
    """In 1,5 V;2,5 mA, commas and spaces give bare numbers, but semicolons give the cells."""
    if by_semicolons is None or by_semicolons.typical.values or ";" not in layout.typical.text:
        return False
    return len(by_semicolons.typical.filled) > 1 and not by_semicolons.typical.words


def _merit(delimiter: str, layout: Layout | None, rows: list[Row]) -> float:
    """Mostly the characters that become numbers, in rows of equal length under a header."""
    if layout is None:
        return -1.0
    typical, width = layout.typical, len(layout.typical.cells)
    body = [row for row in rows if row.line >= layout.start and not row.is_comment()]
    even = [row for row in body if len(row.cells) in (width, layout.width)]
    if delimiter == "\t":  # Tabs that only align columns push cells past the header.
        even = [row for row in even if not any(row.cells[layout.width :])]
        if layout.header and _is_pushed_aside(layout.header, typical):
            return 0.0
    if not typical.values:
        return len(even) / len(body) * (0.0 if width == 1 else 0.1 if delimiter == SPACES else 0.9)
    merit = float(sum(len(row.cells[place]) + 1 for row in even for place in row.values))
    merit *= len(even) / len(body)
    if layout.header and layout.width >= len(typical.filled) - (delimiter == SPACES):
        merit *= 5 if width > 1 else 2
    glue = _GLUED_BY_SIGN if delimiter == SPACES else _GLUED
    others = [typical.cells[place] for place in set(typical.filled) - set(typical.values)]
    if '"' not in typical.text and any(map(glue.search, others)):
        merit *= 1e-4 if delimiter == SPACES else 0.1
    return merit * (0.9 if delimiter == SPACES else 1.0)


def _is_pushed_aside(header: Row, typical: Row) -> bool:
    """Whether the header has a name a column, but has needed more tabs to align them."""
    return len(header.filled) == len(typical.filled) and header.filled[-1] >= len(typical.cells)


def _mention_other_reading(delimiter: str, layout: Layout, rows: list[Row]) -> None:
    """Lines such as 1,5 are two whole numbers or one decimal; only a header of two says which."""
    texts = [row.text.strip() for row in rows if row.line >= layout.start and row.values]
    if not any("," in text for text in texts) or not all(map(_DECIMAL_COMMA.fullmatch, texts)):
        return
    if delimiter != ",":
        layout.notices.append(
            "The file was read as one column with decimal commas; "
            "for two columns, give --delimiter comma."
        )
    elif layout.header is None:
        layout.notices.append(
            "The file was read as two columns of whole numbers; "
            "for one column with decimal commas, give --decimal comma."
        )
