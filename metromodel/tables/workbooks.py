"""A sheet of an xlsx, xlsb, xls or ods workbook to a grid of cells."""

import copy
import io
import json
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path
from typing import Any

from metromodel.tables import limits
from metromodel.tables.body import Grid, Sieve
from metromodel.tables.layout import find_layout
from metromodel.tables.options import Options
from metromodel.tables.rows import Row
from metromodel.tables.text_files import read_text
from metromodel_solvers.errors import InputError

_ZIP = b"PK\x03\x04"
_SURVEYED_CELLS = 100_000


def read_sheet(data: bytes, sheet: str | int | None, options: Options) -> Grid:
    if data.startswith(_ZIP):
        _check_archive(data)
    answer = _ask_process(data, sheet, options)
    name, others = repr(answer["name"]), ", ".join(map(repr, answer["others"][:20]))
    numbered = enumerate(answer["rows"], answer["first"])
    rows = [Row(line, cells) for line, cells in numbered if any(cells)]
    if not rows:
        raise InputError(f"sheet {name} is empty")
    if _is_pasted_text(rows):
        lines = [""] * (answer["first"] - 1) + [cells[0] for cells in answer["rows"]]
        grid = read_text(("\n".join(lines) + "\n").encode(), options)
    else:
        grid = _grid(rows, name, options)
    if others:
        grid.notices.append(f"Sheet {name} was read; --sheet chooses another: {others}.")
    return grid


def _grid(rows: list[Row], name: str, options: Options) -> Grid:
    limits.check_count(len(rows[0].cells), limits.COLUMNS, "columns")
    rows = [row for row in rows if row.line >= (options.header_line or 0)]
    count = (
        min(limits.PREAMBLE_LINES, max(_SURVEYED_CELLS // len(rows[0].cells), 50)) if rows else 0
    )
    layout = find_layout(rows[:count], None, options.header_line)
    if layout is None:
        raise InputError(f"sheet {name} has no rows of data")
    sieve = Sieve(layout)
    body = [row for row in rows if row.line >= layout.start and sieve.keeps(row)]
    del body[len(body) - sieve.footer_length(body) :]
    return Grid.of_rows(layout, body, sieve.notices())


def _is_pasted_text(rows: list[Row]) -> bool:
    """A CSV file opened with the wrong delimiter lands in the first column."""
    return (
        len(rows[0].cells) == 1
        and not any("\n" in row.cells[0] or "\r" in row.cells[0] for row in rows)
        and any(all(sign in row.cells[0] for row in (rows[0], rows[-1])) for sign in ",;\t")
        and not rows[-1].values
    )


def _check_archive(data: bytes) -> None:
    """Unpack and count, since an archive may understate its sizes."""
    too_large = InputError(f"it unpacks to more than the limit of {limits.UNPACKED_BYTES >> 20} MB")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = archive.infolist()
            limits.check_count(len(parts), limits.WORKBOOK_PARTS, "parts")
            if sum(part.file_size for part in parts) > limits.UNPACKED_BYTES:
                raise too_large
            if not any(
                p.filename == "content.xml" or "workbook" in p.filename.lower() for p in parts
            ):
                raise InputError("it is a zip archive but not a workbook; unpack the table first")
            size = 0
            for part in map(copy.copy, parts):
                if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise zipfile.BadZipFile("unusual compression")
                part.file_size = 2 * limits.UNPACKED_BYTES
                with archive.open(part) as file:
                    while piece := file.read(limits.MEGABYTE):
                        size += len(piece)
                        if size > limits.UNPACKED_BYTES:
                            raise too_large
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(f"it is a damaged workbook ({str(error)[:100]!r})") from None


def _ask_process(data: bytes, sheet: str | int | None, options: Options) -> dict[str, Any]:
    request = {
        "path": [entry for entry in sys.path if isinstance(entry, str) and entry],
        "sheet": sheet,
        "decimal": options.decimal or ".",
        "memory": limits.WORKBOOK_MEMORY,
        "cells": limits.SHEET_CELLS,
    }
    script = Path(__file__).with_name("workbook_process.py")
    command = [sys.executable, "-P", str(script), json.dumps(request)]
    try:
        done = subprocess.run(
            command, input=data, capture_output=True, timeout=limits.WORKBOOK_SECONDS, check=False
        )
    except subprocess.TimeoutExpired:
        raise InputError(
            f"reading it took more than the limit of {limits.WORKBOOK_SECONDS} s; save it as CSV"
        ) from None
    except OSError as error:
        raise InputError(f"cannot start the process that reads workbooks: {error}") from None
    if done.returncode:
        if b"ModuleNotFoundError" in done.stderr:
            raise InputError("reading workbooks needs the package python-calamine")
        raise InputError(
            f"it is damaged, or a sheet passes the limit of {limits.SHEET_CELLS:,} cells "
            f"or {limits.WORKBOOK_MEMORY >> 20} MB of memory"
        )
    answer = json.loads(done.stdout)
    if "error" in answer:
        raise InputError(answer["error"])
    return answer
