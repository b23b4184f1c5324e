"""Writing a file whole or not at all."""

import contextlib
import os
import shutil
import sys
from pathlib import Path

from metromodel_solvers.errors import InputError


def write_atomically(path: str | os.PathLike[str], data: str | bytes) -> None:
    """Write `data` (text as UTF-8) to `path`. A failure leaves what was there untouched."""
    content = data.encode("utf-8", "backslashreplace") if isinstance(data, str) else data
    try:
        if _is_standard_output(path):  # Renaming over it would lose what else is printed.
            sys.stdout.flush()
            with open(sys.stdout.fileno(), "wb", closefd=False) as output:
                output.write(content)
        elif os.path.exists(path) and not os.path.isfile(path):  # A pipe or a device.
            Path(path).write_bytes(content)
        else:
            _replace(Path(os.path.realpath(path)), content)
    except (OSError, ValueError) as error:
        raise unwritable(path, error) from None


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse now, before long work, a path that `write_atomically` would refuse after it."""
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path):
        raise unwritable(path, IsADirectoryError())
    if not os.path.isdir(folder):
        raise unwritable(path, FileNotFoundError())
    if not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise unwritable(path, PermissionError())


def require_path(path: object) -> None:
    """A number would be taken for an open file's descriptor."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path must be a file's name, not {path!r:.60}")


def unwritable(path: str | os.PathLike[str], error: Exception) -> InputError:
    """The error to raise when writing `path` failed with `error`."""
    reasons: dict[type, str] = {
        FileNotFoundError: "its folder does not exist",
        IsADirectoryError: "it is a folder",
        PermissionError: "permission denied (is it read-only, or open in another program?)",
    }
    reason = reasons.get(type(error)) or getattr(error, "strerror", None) or error
    return InputError(f"cannot write {os.fspath(path)}: {reason}")


def _is_standard_output(path: str | os.PathLike[str]) -> bool:
    try:
        return os.path.samestat(os.stat(path), os.fstat(sys.stdout.fileno()))
    except (OSError, ValueError, AttributeError):
        return False


def _replace(target: Path, content: bytes) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError
    draft = target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
