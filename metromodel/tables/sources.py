"""The bytes of a path, an open file or standard input, within the size limit."""

import os
import sys
from typing import IO, Any, TypeAlias

from metromodel.tables import limits
from metromodel_solvers.errors import InputError

Source: TypeAlias = str | os.PathLike[str] | IO[Any]
_PIECE = limits.MEGABYTE


def name_of(source: Source) -> str:
    """What messages call the source."""
    if isinstance(source, str | os.PathLike):
        path = os.fsdecode(source)
        return "standard input" if path == "-" else path
    if not hasattr(source, "read"):
        raise InputError(f"source must be a path or an open file, not {type(source).__name__}")
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else "the file"


def content_of(source: Source) -> bytes | str:
    """Everything in the source: text if it was opened as text, and bytes otherwise."""
    try:
        if not isinstance(source, str | os.PathLike):
            return _drained(source)
        if os.fspath(source) == "-":
            if sys.stdin is None:
                raise InputError("it is closed")
            return _drained(getattr(sys.stdin, "buffer", sys.stdin))
        with open(source, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            _check_size(size)
            return _drained(file, size + 1)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', None) or error}") from None


def _drained(file: IO[Any], expected: int = 0) -> bytes | str:
    pieces, size = [], 0
    while piece := file.read(max(expected - size, _PIECE)):
        size += len(piece)
        _check_size(size)
        pieces.append(piece)
    return pieces[0][:0].join(pieces) if pieces else b""


def _check_size(size: int) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(f"it is larger than the limit of {limits.FILE_BYTES >> 20} MB")
