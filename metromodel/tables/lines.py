"""The lines of a text by number, from 1, without making a string of each."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from metromodel.tables import limits
from metromodel.tables.cells import NEWLINE
from metromodel.tables.rows import Row
from metromodel.tables.splitting import split_line
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import Indices

Mask = NDArray[np.bool_]
_PIECE = 2**18
_MANY = 1000  # Past this, a pass over all the bytes is faster than a look at each line.
_COMMENT_SIGNS = b"#/%!`"
_COMMENT = np.isin(np.arange(256), list(_COMMENT_SIGNS))
_BEFORE_COMMENT = np.isin(np.arange(256), list(b' \t",;|'))


class Lines:
    def __init__(self, data: bytes) -> None:
        if len(data) > limits.LINES:
            limits.check_count(data.count(b"\n"), limits.LINES, "lines")
        self._data = data
        self._codes = np.frombuffer(data, np.uint8)
        ends = [
            np.flatnonzero(self._codes[start : start + _PIECE] == NEWLINE).astype(np.uint32)
            + (start + 1)
            for start in range(0, len(data), _PIECE)
        ]
        # Line n is data[bounds[n - 1] : bounds[n]], with its line feed.
        self._bounds = np.concatenate([np.zeros(1, np.uint32), *ends])
        lengths = np.diff(self._bounds)
        if lengths.max() > limits.LINE_BYTES:
            line = np.argmax(lengths > limits.LINE_BYTES) + 1
            raise InputError(
                f"line {line} is longer than the limit of {limits.LINE_BYTES >> 20} MB"
            )

    def __len__(self) -> int:
        return len(self._bounds) - 1

    def text(self, line: int) -> str:
        return self._data[self._bounds[line - 1] : self._bounds[line] - 1].decode().rstrip("\r")

    def row(self, line: int, delimiter: str) -> Row:
        text = self.text(line)
        return Row(line, split_line(text, delimiter), text)

    def texts(self, first: int, last: int) -> list[str]:
        text = self._data[self._bounds[first - 1] : self._bounds[last]].decode()
        return text.replace("\r", "").split("\n")[:-1]

    def hold(self, sign: bytes, first: int) -> bool:
        """Whether the sign stands anywhere from line `first` on."""
        return self._data.find(sign, int(self._bounds[first - 1])) >= 0

    def head(self, first: int, count: int, size: int) -> list[str]:
        """Up to `count` lines from `first`; fewer, but some, if they pass `size` bytes."""
        if first > len(self):
            return []
        within = int(self._bounds.searchsorted(self._bounds[first - 1] + size))
        return self.texts(first, min(max(within, first + 7), first + count - 1, len(self)))

    def joined(self, lines: NDArray[np.integer]) -> memoryview:
        """The text of these lines, which must rise; not copied if they have no gaps."""
        first, last = int(lines[0]), int(lines[-1])
        codes = self._codes[self._bounds[first - 1] : self._bounds[last]]
        if len(lines) <= last - first:
            wanted = np.zeros(last - first + 1, bool)
            wanted[lines - first] = True
            codes = codes[np.repeat(wanted, np.diff(self._bounds[first - 1 : last + 1]))]
        return codes.data

    def blank_and_doubtful(
        self, first: int, headers: Sequence[int], delimiter: str
    ) -> tuple[list[int], list[int]]:
        """Lines from `first` on: some that are surely blank, and others that need a look.

        Every line that is blank, ruled, a comment or a header is among them.
        """
        leads = self._codes.take(self._bounds[first - 1 : -1])
        rows = np.flatnonzero(leads - ord("0") > 9)
        leads = leads[rows]
        rows += first - 1
        doubtful = _COMMENT[leads] | self._lack_digits(rows)
        blank = np.zeros(len(rows), bool)
        if doubtful.sum() > _MANY:
            filling = ~np.isin(np.arange(256), list(b" \t\r\n" + delimiter.encode()))
            blank = ~self._marked(filling[self._codes])[rows]
        if _BEFORE_COMMENT[leads].any():
            for sign in _COMMENT_SIGNS:
                if self.hold(bytes([sign]), first):
                    doubtful |= self._may_start_with(sign, rows)
        for line in headers:
            doubtful |= self._start_like(line, rows, leads)
        return (rows[blank] + 1).tolist(), (rows[doubtful & ~blank] + 1).tolist()

    def _may_start_with(self, sign: int, rows: Indices) -> Mask:
        """The rows in which the sign follows a blank, a quote or a delimiter."""
        marked = self._codes == sign
        places = np.flatnonzero(marked)
        marked[places] = _BEFORE_COMMENT[self._codes[places - 1]]
        return self._marked(marked)[rows]

    def _lack_digits(self, rows: Indices) -> Mask:
        """True for each of these rows that has no digit, and perhaps for a few more."""
        lasts = np.maximum(self._bounds[rows + 1], 2) - 2
        lasts -= (self._codes.take(lasts) == ord("\r")) & (lasts > 0)
        lacking = (self._codes.take(lasts) - ord("0") > 9) | (lasts < self._bounds[rows])
        if lacking.sum() > _MANY:
            lacking &= ~self._marked(self._codes - ord("0") <= 9)[rows]
        return lacking

    def _start_like(self, line: int, rows: Indices, leads: NDArray[np.uint8]) -> Mask:
        model = self.text(line).encode()[:64]
        alike = leads == model[0]
        for offset in range(1, len(model)):
            places = np.flatnonzero(alike)
            found = self._codes.take(self._bounds[rows[places]] + offset, mode="clip")
            alike[places] = found == model[offset]
        return alike

    def _marked(self, marked: Mask) -> Mask:
        """Which lines hold a marked byte."""
        return np.logical_or.reduceat(marked, self._bounds[:-1])
