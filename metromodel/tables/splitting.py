"""Lines of text to rows of cells, one at a time."""

import csv
import re
from collections.abc import Iterable, Iterator
from functools import cache

from metromodel.tables import limits
from metromodel.tables.options import SPACES
from metromodel.tables.rows import Row, starts_comment
from metromodel.tables.spelling import is_number
from metromodel_solvers.errors import InputError

_WORD = re.compile(r'"((?:[^"]|"")*+)"(?![^ \t])|([^ \t]+)')
_REMARK = re.compile(r"(?<=[0-9.])(?:[ \t]+#(?:[A-Za-z][a-z][^,;\t]*)?|(?:[ \t]*#| +//| +!) .*)$")


def split_rows(lines: Iterable[str], first: int, delimiter: str, strict: bool) -> Iterator[Row]:
    """The rows that are not blank. Unless `strict`, a quote left open ends with its line."""
    lines = list(lines)
    place = 0
    while place < len(lines):
        text, count = lines[place], 1
        if '"' in text and delimiter != SPACES and leaves_quote_open(text, delimiter):
            count = _lines_in_row(lines[place : place + limits.LINES_IN_A_CELL], delimiter)
            if strict and not count:
                raise InputError(f"line {first + place} opens a quotation mark that is not closed")
            text = "\n".join(lines[place : place + (count or 1)])
        cells = split_line(text, delimiter)
        if any(cells):
            yield Row(first + place, cells, text)
        place += count or 1


def split_line(text: str, delimiter: str) -> list[str]:
    if ("#" in text or " //" in text or " !" in text) and '"' not in text:
        text = _without_remark(text, delimiter)
    if delimiter == SPACES:
        return [cell for cell, _, _ in words_of(text)]
    if '"' not in text:
        return [cell.strip() for cell in text.split(delimiter)]
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # A cell past the module's size limit is no number, however it is split.
        cells = text.split(delimiter)
    return [cell.strip() for cell in cells]


def _without_remark(text: str, delimiter: str) -> str:
    """Only a number can have a remark after it: in "unit 1 # b", the # is part of the text."""
    if remark := _REMARK.search(text):
        before = text[: remark.start()]
        last = before.split()[-1] if delimiter == SPACES else before.rpartition(delimiter)[2]
        if is_number(last.strip()):
            return before
    return text


def words_of(text: str) -> list[tuple[str, int, int]]:
    """The cells of a space-aligned line, each with where it starts and ends."""
    return [
        (match[2] or match[1].replace('""', '"'), *match.span())
        for match in _WORD.finditer(text.expandtabs())
    ]


def split_at_gaps(text: str) -> list[str]:
    """Cells set apart by more than one space, which may hold single spaces themselves."""
    return re.split(r"[ \t]{2,}|\t", text.strip())


def leaves_quote_open(text: str, delimiter: str) -> bool:
    return not starts_comment(text) and not _closed(delimiter, "[^{0}]*+").fullmatch(text)


def _lines_in_row(lines: list[str], delimiter: str) -> int:
    """How many lines the first row takes, or 0 if its quoted cells do not end properly."""
    match = _closed(delimiter, " *+", "\n").match("\n".join(lines) + "\n")
    return match[0].count("\n") if match else 0


@cache
def _closed(delimiter: str, after_quote: str, end: str = "") -> re.Pattern[str]:
    sign = re.escape(delimiter)
    cell = rf' *+(?:"(?:[^"]|"")*+"{after_quote.format(sign)}|(?!")[^{sign}\n]*+)'
    return re.compile(rf"{cell}(?:{sign}{cell})*+{end}")
