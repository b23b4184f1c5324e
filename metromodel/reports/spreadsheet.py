"""Rows as CSV that a spreadsheet opens safely."""

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from metromodel_solvers.files import write_atomically

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
# A spreadsheet set to semicolons would start a new cell there.
_SPLIT_FORMULA = re.compile(r"(?<=[;\t])(?=[=+\-@])")


def to_csv(rows: Iterable[Mapping[str, Any]], columns: Sequence[str] | None = None) -> str:
    """One line a row, under `columns` or else under every key in order of first appearance.

    A nested mapping becomes the columns `key.inner`, and a list one cell with spaces between
    its entries. None is an empty cell. Text that a spreadsheet would run gets an apostrophe.
    """
    flat = [dict(_flattened(row)) for row in rows]
    if columns is None:
        columns = list(dict.fromkeys(key for row in flat for key in row))
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\r\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(key)) for key in columns] for row in flat)
    return output.getvalue()


def write_csv(
    path: str | os.PathLike[str],
    rows: Iterable[Mapping[str, Any]],
    columns: Sequence[str] | None = None,
) -> None:
    """Write `to_csv` to a file, with the byte-order mark that Excel needs to show µ or °."""
    text = to_csv(rows, columns)
    write_atomically(path, text if text.isascii() else "\ufeff" + text)


def _flattened(row: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in row.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _cell(value: Any) -> str:
    text = _text(value)
    if isinstance(value, float) or _NUMBER.fullmatch(text):
        return text
    return ("'" if _FORMULA.match(text) else "") + _SPLIT_FORMULA.sub("'", text)


def _text(value: Any) -> str:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return " ".join(map(_text, value))
    if isinstance(value, bool):
        return "true" if value else "false"
    return "" if value is None else str(value)
