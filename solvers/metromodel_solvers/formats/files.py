"""Writing a file whole or not at all."""

import contextlib
import os
from pathlib import Path

from metromodel_solvers.errors import InputError


def write_atomically(path: str | os.PathLike[str], text: str) -> None:
    """A failure leaves what was there untouched."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path must be a file's name, not {path!r:.60}")
    draft = None
    try:
        target = Path(os.path.realpath(path))
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise OSError("it is read-only, or is not an ordinary file")
        draft = target.with_name(f".{os.urandom(8).hex()}.tmp")
        draft.write_bytes(text.encode())
        os.replace(draft, target)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot write {os.fspath(path)}: {reason}") from None
    finally:
        if draft:
            with contextlib.suppress(OSError):
                draft.unlink()
