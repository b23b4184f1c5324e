"""Pieces of the reader's messages, and the error that points at one cell."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_MOST_RANGES = 50


class CellError(Exception):
    """A fault in one row of a column. The table adds the file, the line and the column."""

    def __init__(self, row: int, complaint: str) -> None:
        super().__init__(complaint)
        self.row = int(row)


def quoted(text: str) -> str:
    """A file's text, short and safe to print on a terminal."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def numbered(noun: str, numbers: Sequence[int] | NDArray[np.integer]) -> str:
    """Rising numbers as "line 4" or "lines 4, 7-9"."""
    values = np.asarray(numbers)
    breaks = np.flatnonzero(np.diff(values) != 1)
    firsts = np.append(0, breaks + 1)[:_MOST_RANGES]
    lasts = np.append(breaks, len(values) - 1)[:_MOST_RANGES]
    text = ", ".join(
        str(first) if first == last else f"{first}{', ' if last == first + 1 else '-'}{last}"
        for first, last in zip(values[firsts], values[lasts], strict=True)
    )
    unlisted = len(values) - 1 - lasts[-1]
    more = f" and {unlisted:,} more" if unlisted else ""
    return f"{noun}{'s' if len(values) > 1 else ''} {text}{more}"
