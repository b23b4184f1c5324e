"""The file that holds a batch's finished rows, one line of JSON each, under one header line."""

import json
import os
import sys
import time
from typing import IO, Any

from metromodel_solvers.errors import InputError

FORMAT = "metromodel-journal"
VERSION = 1
_LONGEST_HEADER = 4096
_FINISHED = b'{"finished": true}\n'
# Every row reaches the system at once. Forcing each to the disk as well would cost more than it.
_SECONDS_BETWEEN_SYNCS = 1.0


class Journal:
    """An open journal. `rows` holds what earlier runs finished, by the item's index."""

    def __init__(self, path: str | os.PathLike[str], fingerprint: str, count: int) -> None:
        self._name = os.fspath(path)
        self._synced = time.monotonic()
        self.rows: dict[int, Any] = {}
        header = {"format": FORMAT, "version": VERSION, "fingerprint": fingerprint, "items": count}
        self._file = _open(self._name)
        try:
            self._load(header)
        except BaseException:
            self._file.close()
            raise

    def add(self, index: int, row: Any) -> Any:
        """Append a row, and return it as a later run would read it."""
        try:
            line = json.dumps({"item": index, "row": row}, default=_listed)
        except (TypeError, ValueError) as error:
            raise InputError(f"the row of item {index} cannot go in a journal: {error}") from None
        self._append(line.encode() + b"\n")
        return json.loads(line)["row"]

    def finish(self) -> None:
        """Record that every item has been tried, so that nothing is left to resume."""
        self._append(_FINISHED)

    def close(self) -> None:
        self._file.close()

    def _load(self, header: dict[str, Any]) -> None:
        expected = json.dumps(header).encode() + b"\n"
        first = self._file.readline(_LONGEST_HEADER)
        if first != expected and expected.startswith(first):  # New, or cut off while it was new.
            self._append(expected[len(first) :])
            return
        found = _header(first, self._name)
        if found.get("version") != VERSION:
            raise InputError(
                f"the journal {self._name} has format version {found.get('version')}, "
                f"and this release reads version {VERSION}"
            )
        if found != header:
            raise InputError(
                f"the journal {self._name} is from a run with other input or settings; "
                "repeat that run to finish it, or delete the journal (--no-resume does)"
            )
        lines = self._file.read().split(b"\n")
        tail = lines.pop()  # Empty, unless the run was stopped in the middle of a line.
        if lines and lines[-1] + b"\n" == _FINISHED:
            tail += lines.pop() + b"\n"
        for number, line in enumerate(lines, 2):
            self._restore(line, number, header["items"])
        self._file.truncate(self._file.tell() - len(tail))

    def _restore(self, line: bytes, number: int, count: int) -> None:
        match _parsed(line):
            case {"item": int(index), "row": row} if 0 <= index < count:
                self.rows[index] = row
            case _:
                raise InputError(
                    f"the journal {self._name} is damaged at line {number}; delete that line"
                )

    def _append(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._file.write(data) :]
            if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise InputError(f"cannot write the journal {self._name}: {error.strerror}") from None


def is_complete(path: str | os.PathLike[str]) -> bool:
    """Whether the last run that kept this journal tried every item."""
    try:
        with open(path, "rb") as file:
            file.seek(-len(_FINISHED), os.SEEK_END)
            return file.read() == _FINISHED
    except OSError:
        return False


def discard_journal(path: str | os.PathLike[str]) -> None:
    """Delete a journal, if there is one. Any other file, and a journal in use, is refused."""
    if os.path.exists(path):
        with _open(os.fspath(path)) as file:
            if first := file.readline(_LONGEST_HEADER):
                _header(first, os.fspath(path))
        os.remove(path)


def _open(name: str) -> IO[bytes]:
    if os.path.exists(name) and not os.path.isfile(name):
        raise InputError(f"cannot keep a journal in {name}: it is not an ordinary file")
    try:
        file = open(name, "a+b", buffering=0)  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot write the journal {name}: {error.strerror}") from None
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            raise InputError(f"the journal {name} is in use by another run") from None
        except OSError:
            pass  # Some network file systems have no locks.
    file.seek(0)
    return file


def _header(line: bytes, name: str) -> dict[str, Any]:
    found = _parsed(line)
    if not isinstance(found, dict) or found.get("format") != FORMAT:
        raise InputError(f"{name} exists and is not a metromodel journal; it was left as it is")
    return found


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _listed(value: Any) -> Any:
    if not hasattr(value, "tolist"):  # NumPy's numbers and arrays have it.
        raise TypeError(f"JSON has no {type(value).__name__}")
    return value.tolist()
