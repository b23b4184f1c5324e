"""The one way in: a path, standard input or an open file, to a table."""

import csv
import hashlib
import os
import sys
from pathlib import Path
from typing import IO, Any

from metromodel.tables.table import Table
from metromodel_solvers.errors import InputError


def read_table(
    source: str | os.PathLike[str] | IO[Any],
    *,
    sheet: str | int | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
) -> Table:
    """Read a table from a path, an open file, or "-" for standard input."""
    if not isinstance(source, str | os.PathLike):
        name, data = "the file", source.read()
    elif os.fspath(source) == "-":
        name, data = "standard input", sys.stdin.buffer.read()
    else:
        name = os.fspath(source)
        try:
            data = Path(source).read_bytes()
        except OSError as error:
            raise InputError(f"cannot read {name}: {error.strerror}") from None
    data = data.encode() if isinstance(data, str) else data
    lines = enumerate(data.decode(encoding or "utf-8-sig").splitlines(), 1)
    kept = {number: line for number, line in lines if line.strip() and line[0] != "#"}
    rows = list(csv.reader(kept.values(), delimiter=delimiter or ","))
    if len(rows) < 2:
        raise InputError(f"{name} has no rows of data")
    return Table(name, hashlib.sha256(data).hexdigest(), rows[0], rows[1:], list(kept)[1:])
