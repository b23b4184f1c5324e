"""The one way in: a path, standard input or an open file, to a table."""

import hashlib
import threading
from collections.abc import Callable, Iterable

from metromodel.tables.body import Grid
from metromodel.tables.decoding import to_utf8
from metromodel.tables.options import Options
from metromodel.tables.sources import Source, content_of, name_of
from metromodel.tables.table import Table
from metromodel.tables.text_files import read_text
from metromodel_solvers.errors import InputError

# A zip archive and a compound file. Instruments often give plain text the extension .xls.
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")


def read_table(
    source: Source,
    *,
    sheet: str | int | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    header_line: int | None = None,
    missing: str | float | Iterable[str | float] | None = (),
) -> Table:
    """Read delimited text, aligned text or a workbook from a path, an open file or "-".

    The options are needed only where the file is ambiguous; an `InputError` then names one.

    sheet: a name, an index from 0, or a position from 1 as text.
    decimal: "point" or "comma".
    delimiter: "comma", "semicolon", "tab", "space", or the character itself.
    encoding: a name that Python knows, such as "cp1251".
    date_order: "dmy", "mdy" or "ymd".
    header_line: the line of the column names, from 1; 0 if there is none.
    missing: further texts or numbers that stand for no reading, such as -999.
    """
    options = Options.of(decimal, delimiter, date_order, header_line, missing)
    if not isinstance(sheet, str | int | None):
        raise InputError(f"--sheet takes a name or a number, not {sheet!r}")
    name = name_of(source)
    try:
        content = content_of(source)
        digest = _start_hashing(content)
        grid = _grid(content, sheet, encoding, options)
        if not len(grid.lines):
            raise InputError("it has no rows of data")
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return Table(name, digest(), grid, options)


def _start_hashing(content: bytes | str) -> Callable[[], str]:
    """Hashing lets go of the interpreter, so another core can do it while we parse."""
    data = content.encode(errors="replace") if isinstance(content, str) else content
    total = hashlib.sha256()
    thread = threading.Thread(target=total.update, args=(data,))
    thread.start()

    def digest() -> str:
        thread.join()
        return total.hexdigest()

    return digest


def _grid(
    content: bytes | str, sheet: str | int | None, encoding: str | None, options: Options
) -> Grid:
    if isinstance(content, bytes) and content.startswith(_WORKBOOK_STARTS):
        from metromodel.tables.workbooks import read_sheet

        return read_sheet(content, sheet, options)
    if sheet is not None:
        raise InputError("it is not a workbook, so --sheet does not apply")
    data, notices = to_utf8(content, encoding)
    grid = read_text(data, options)
    grid.notices[:0] = notices
    return grid
