"""A hash of what a batch was asked to do, equal from one run of Python to the next."""

import dataclasses
import hashlib
import pickle
import types
from collections.abc import Iterator, Mapping
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from functools import partial
from pathlib import PurePath
from typing import Any

import numpy as np

from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray

_PLAIN = (type(None), int, float, complex, str, bytes, Fraction, Decimal, PurePath, Enum, range)


def fingerprint(*parts: object) -> str:
    """The SHA-256 of the parts' contents. A function counts by its name, not by its code.

    A pickle would not do: it changes with the order of sets and with which objects are shared.
    """
    return _digest(parts, ()).hex()


def _digest(value: Any, parents: tuple[int, ...]) -> bytes:
    if id(value) in parents:
        return b"cycle"
    total = hashlib.sha256(type(value).__name__.encode())
    for piece in _pieces(value, (*parents, id(value))):
        total.update(piece)
    return total.digest()


def _pieces(value: Any, parents: tuple[int, ...]) -> Iterator[bytes]:
    if isinstance(value, _PLAIN):
        yield ascii(value).encode()
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield f"{value.dtype}{value.shape}".encode() + value.tobytes()
    elif isinstance(value, ExactArray):
        digits = "" if value.is_plain else value.exact().tolist()
        yield f"{value.shape}{digits}".encode() + value.floats.astype("<f8").tobytes()
    elif isinstance(value, Mapping | set | frozenset):
        members = value.items() if isinstance(value, Mapping) else value
        yield from sorted(_digest(member, parents) for member in members)
    elif (parts := _parts(value)) is not None:
        yield from (_digest(part, parents) for part in parts)
    else:
        try:
            yield pickle.dumps(value, protocol=5)
        except Exception:
            raise InputError(f"a journal cannot identify a run that uses {value!r:.60}") from None


def _parts(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, partial):
        return value.func, value.args, value.keywords
    if isinstance(value, types.MethodType):
        return value.__func__, value.__self__
    if isinstance(value, types.FunctionType | type):
        return value.__module__, value.__qualname__
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value) if field.compare]
    if hasattr(value, "to_numpy"):  # pandas
        return (
            value.to_numpy(),
            list(getattr(value, "index", ())),
            list(getattr(value, "columns", ())),
        )
    return [vars(value)] if getattr(value, "__dict__", None) else None
