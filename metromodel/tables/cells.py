"""The text of one column, held by Arrow so that a million cells need no Python objects."""

from __future__ import annotations

import io
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from arro3.core import Array, ChunkedArray, DataType, Field, Schema
from arro3.core import Table as ArrowTable
from arro3.io import read_csv, write_csv

from metromodel_solvers.exact_array import Floats, Indices

NEWLINE, _SPACE = b"\n "
_UNUSED_DELIMITER, _UNUSED_QUOTE = "\x1f", "\x1e"


class Cells:
    """A sequence of strings, each without the blanks around it.

    `known_short` is set where no cell can be a plain decimal with more digits than a float holds.
    """

    def __init__(self, chunks: Sequence[Array], known_short: bool = False) -> None:
        self.known_short = known_short
        self._chunks = chunks
        self._starts = [0, *accumulate(map(len, chunks))]

    @classmethod
    def of(cls, texts: Sequence[str]) -> Cells:
        return cls([Array(texts, DataType.string())])

    @classmethod
    def of_lines(cls, lines: bytes) -> Cells:
        """The inverse of `lines`."""
        # Arrow skips empty lines, so each gets a second, empty cell.
        padded = lines.replace(b"\n", _UNUSED_DELIMITER.encode() + b"\n")
        columns = split_columns(padded, _UNUSED_DELIMITER, 2, _UNUSED_QUOTE)
        if columns and len(columns[0]) == lines.count(b"\n"):
            return columns[0]
        return cls.of(lines.decode().split("\n")[:-1])

    @classmethod
    def counting(cls, count: int) -> Cells:
        """1, 2, 3 and so on."""
        return cls([Array.from_numpy(np.arange(1, count + 1)).cast(DataType.string())], True)

    def __reduce__(self) -> tuple[Any, ...]:
        return Cells.of, (list(self),)

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, row: int) -> str:
        chunk = bisect_right(self._starts, row) - 1
        return (self._chunks[chunk][int(row) - self._starts[chunk]].as_py() or "").strip()

    def __iter__(self) -> Iterator[str]:
        for chunk in self._chunks:
            # In small steps, since most callers stop after a few cells.
            for start in range(0, len(chunk), 1024):
                yield from _strings(chunk.slice(start, min(1024, len(chunk) - start)))

    def is_blank(self) -> bool:
        return all(chunk.null_count == len(chunk) for chunk in self._chunks) or not any(self)

    def take(self, rows: Indices) -> list[str]:
        """The cells of these rows, which must rise."""
        cuts = np.searchsorted(rows, self._starts)
        texts = []
        for index, chunk in enumerate(self._chunks):
            if cuts[index] < cuts[index + 1]:
                inside = rows[cuts[index] : cuts[index + 1]] - self._starts[index]
                texts += _strings(chunk.take(Array.from_numpy(inside)))
        return texts

    def floats(self) -> Floats:
        """The nearest float to each plain decimal, and NaN for every other cell."""
        floats = np.empty(len(self))
        for start, chunk in zip(self._starts, self._chunks, strict=False):
            cast = chunk.cast(DataType.float64())
            values: Any = np.nan
            if cast.null_count < len(cast):
                values = cast.to_pylist() if cast.null_count else cast.to_numpy()
            floats[start : start + len(cast)] = values
        return floats

    def lines(self) -> bytes:
        """One cell a line, with runs of blanks as one space: for work on all cells at once."""
        output = io.BytesIO()
        table = ArrowTable.from_arrays([ChunkedArray(self._chunks)], names=["cells"])
        write_csv(table, output, header=False, delimiter=_UNUSED_DELIMITER)
        lines = output.getvalue()
        if b'"' in lines:
            lines = (b"\n" + lines).replace(b'\n""', b"\n")[1:]
        if b'"' in lines:
            lines = "".join(" ".join(text.split()) + "\n" for text in self).encode()
        return squeezed(lines)


def split_columns(
    data: bytes | memoryview, delimiter: str, width: int, quote: str = '"'
) -> list[Cells] | None:
    """The columns of delimited text, or None unless every row has `width` cells."""
    schema = Schema([Field(str(index), DataType.string()) for index in range(width)])
    batch = max(16, 2**15 // width)
    try:
        table = read_csv(
            data, schema, has_header=False, batch_size=batch, delimiter=delimiter, quote=quote
        ).read_all()
    except Exception:  # arro3 raises nothing more specific.
        return None
    return [Cells(column.chunks) for column in table.columns]


def split_ragged(data: memoryview, delimiter: str, most: int) -> tuple[list[Cells] | None, Indices]:
    """The columns of unquoted rows of up to `most` cells, filled up; and the cells in each row."""
    codes = np.frombuffer(bytes(data).replace(b"\r", b""), np.uint8)
    ends = np.flatnonzero(codes == NEWLINE)
    counts = np.diff(np.flatnonzero(codes == ord(delimiter)).searchsorted(ends), prepend=0) + 1
    width = int(counts.max())
    if width > most:
        return None, counts
    filled = np.insert(codes, np.repeat(ends, width - counts), ord(delimiter))
    return split_columns(filled.data, delimiter, width), counts


def squeezed(lines: bytes) -> bytes:
    """Lines with no blanks at their ends, and one space for each run of blanks inside them."""
    if b" " not in lines and b"\t" not in lines:
        return lines
    pieces, start = [], 0
    while start < len(lines):  # Pieces that fit the processor's cache are much faster.
        end = lines.find(b"\n", start + 2**17) + 1 or len(lines)
        codes = np.frombuffer(lines[start:end].replace(b"\t", b" "), np.uint8)
        dropped = codes == _SPACE
        dropped[:-1] &= dropped[1:] | (codes[1:] == NEWLINE)
        if dropped.any():
            codes = codes[~dropped]
        leading = codes == _SPACE
        leading[1:] &= codes[:-1] == NEWLINE
        pieces.append((codes[~leading] if leading.any() else codes).tobytes())
        start = end
    return b"".join(pieces)


def _strings(chunk: Array) -> list[str]:
    return [text.strip() if text else "" for text in chunk.to_pylist()]
