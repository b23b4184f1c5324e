"""The lines of a text by number, from 1, without making a string of each."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from metromodel.tables import limits
from metromodel.tables.cells import NEWLINE
from metromodel_solvers.errors import InputError

_PIECE = 2**18


def _among(signs: bytes) -> NDArray[np.bool_]:
    table = np.zeros(256, bool)
    table[list(signs)] = True
    return table


_DIGIT = _among(b"0123456789")
_COMMENT = _among(b"#/%!`")
_INDENT = _among(b" ")


class Lines:
    def __init__(self, data: bytes) -> None:
        if len(data) > limits.LINES:
            limits.check_count(data.count(b"\n"), limits.LINES, "lines")
        self._data = data
        self._codes = np.frombuffer(data, np.uint8)
        ends = [
            np.flatnonzero(self._codes[start : start + _PIECE] == NEWLINE) + (start + 1)
            for start in range(0, len(data), _PIECE)
        ]
        # Line n is data[bounds[n - 1] : bounds[n]], with its line feed.
        self._bounds = np.concatenate([[0], *ends])
        self._lengths = np.diff(self._bounds)
        if self._lengths.max() > limits.LINE_BYTES:
            line = np.argmax(self._lengths > limits.LINE_BYTES) + 1
            raise InputError(
                f"line {line} is longer than the limit of {limits.LINE_BYTES >> 20} MB"
            )

    def __len__(self) -> int:
        return len(self._lengths)

    def text(self, line: int) -> str:
        return self._data[self._bounds[line - 1] : self._bounds[line] - 1].decode()

    def texts(self, first: int, last: int) -> list[str]:
        return self.joined(first, last, ()).decode().split("\n")[:-1]

    def head(self, first: int, count: int, size: int) -> list[str]:
        """Up to `count` lines from `first`; fewer, but some, if they pass `size` bytes."""
        if first > len(self):
            return []
        within = int(np.searchsorted(self._bounds, self._bounds[first - 1] + size))
        return self.texts(first, min(max(within, first + 7), first + count - 1, len(self)))

    def joined(self, first: int, last: int, without: Sequence[int]) -> bytes:
        cuts = [line for line in without if line < last]
        starts = self._bounds[[first - 1, *cuts]].tolist()
        ends = self._bounds[[*(line - 1 for line in cuts), last]].tolist()
        return b"".join([self._data[start:end] for start, end in zip(starts, ends, strict=True)])

    def doubtful(self, first: int, headers: Sequence[int]) -> list[int]:
        """Lines from `first` on, among them all that are blank, ruled, comments or headers."""
        codes, starts, lengths = (
            self._codes,
            self._bounds[first - 1 : -1],
            self._lengths[first - 1 :],
        )
        rows = np.flatnonzero(codes[starts] - ord("0") > 9)
        starts, lengths = starts[rows], lengths[rows]
        leads = codes[starts]
        doubtful = _COMMENT[leads]
        if _INDENT[leads].any():
            for sign in (b"#", b"/", b"%", b"!"):
                if self._data.find(sign, int(starts[0])) >= 0:
                    doubtful |= self._hold(codes == ord(sign))[rows + (first - 1)]
        for line in headers:
            alike = leads == codes[self._bounds[line - 1]]
            alike &= lengths == self._lengths[line - 1]
            for offset in range(min(int(self._lengths[line - 1]), 64)):
                places = np.flatnonzero(alike)
                alike[places] = (
                    codes[starts[places] + offset] == codes[self._bounds[line - 1] + offset]
                )
            doubtful |= alike
        unsure = ~_DIGIT[codes[starts + np.maximum(lengths - 2, 0)]]
        if unsure.sum() > 1000:
            unsure &= ~self._hold(codes - ord("0") <= 9)[rows + (first - 1)]
        return (rows[doubtful | unsure] + first).tolist()

    def _hold(self, marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Which lines hold a marked byte."""
        return np.logical_or.reduceat(marked, self._bounds[:-1])
