"""What a user may say about a file, to settle what the file leaves open."""

from __future__ import annotations

import string
from collections.abc import Iterable
from dataclasses import dataclass

from metromodel_solvers.errors import InputError

SPACES = " "
DATE_ORDERS = ("dmy", "mdy", "ymd")
_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}
_DELIMITERS = {
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
    "tab": "\t",
    "\\t": "\t",
    "\t": "\t",
    "space": SPACES,
    "spaces": SPACES,
    "whitespace": SPACES,
    " ": SPACES,
} | {sign: sign for sign in string.punctuation if sign not in '".+-'}
_ORDERS = {order: order for order in DATE_ORDERS} | {"day-first": "dmy", "month-first": "mdy"}


@dataclass(frozen=True)
class Options:
    """The checked options of `read_table`. None leaves the matter to the file."""

    decimal: str | None = None
    delimiter: str | None = None
    date_order: str | None = None
    header_line: int | None = None
    missing: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        decimal: str | None,
        delimiter: str | None,
        date_order: str | None,
        header_line: int | None,
        missing: str | float | Iterable[str | float] | None,
    ) -> Options:
        if header_line is not None and (not isinstance(header_line, int) or header_line < 0):
            raise InputError(
                f"--header-line takes a line number from 1, or 0 for no header, not {header_line!r}"
            )
        if missing is None:
            missing = ()
        elif isinstance(missing, str) or not isinstance(missing, Iterable):
            missing = (missing,)
        return cls(
            _chosen(decimal, _MARKS, "--decimal takes point or comma"),
            _chosen(
                delimiter,
                _DELIMITERS,
                "--delimiter takes comma, semicolon, tab, space or one punctuation mark",
            ),
            _chosen(date_order, _ORDERS, "--date-order takes dmy, mdy or ymd"),
            header_line,
            tuple(str(mark).strip() for mark in missing),
        )


def _chosen(word: str | None, meanings: dict[str, str], rule: str) -> str | None:
    if word is None:
        return None
    if str(word).lower() not in meanings:
        raise InputError(f"{rule}, not {word!r}")
    return meanings[word.lower()]
