"""A range problem from the bytes of a JSON file."""

from __future__ import annotations

import json
from decimal import Decimal
from typing import Any

from metromodel.quadratic.problem import QuadraticRange
from metromodel_solvers.errors import InputError

MOST_BYTES = 200 * 2**20
VERSION = 1
_NEEDED = ("linear", "quadratic", "box")
_OPTIONAL = ("constant", "names", "description", "version")


def read_problem(data: bytes, name: str) -> QuadraticRange:
    """Errors start with `name`, the file's."""
    try:
        content = _content(data)
        for key, depth in [("linear", 1), ("quadratic", 2), ("box", 2), ("constant", 0)]:
            _check_numbers(content.get(key, 0), key, depth)
        if not isinstance(content.get("names", []), list | None):
            raise InputError("names must be a list of texts")
        given = {key: content[key] for key in ("constant", "names") if key in content}
        return QuadraticRange(*(content[key] for key in _NEEDED), **given)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _content(data: bytes) -> dict[str, Any]:
    if len(data) > MOST_BYTES:
        raise InputError(f"the file is larger than the limit of {MOST_BYTES // 2**20} MiB")
    if not data.strip():
        raise InputError("the file is empty")
    try:
        content = json.loads(data, parse_float=_number, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"not valid JSON at {place}: {error.msg}") from None
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start + 1} is not {error.encoding}; save as UTF-8") from None
    except RecursionError:
        raise InputError("the lists are nested too deeply; a matrix needs two levels") from None
    except (ValueError, ArithmeticError):
        raise InputError("a number has too many digits") from None
    if not isinstance(content, dict):
        raise InputError('expected an object with the keys "linear", "quadratic" and "box"')
    if content.get("version", VERSION) != VERSION:
        raise InputError(f"version {content['version']!r:.20} is unknown; this reads {VERSION}")
    for key in content:
        if key not in _NEEDED + _OPTIONAL:
            known = ", ".join(_NEEDED + _OPTIONAL)
            raise InputError(f"the key {key!r:.60} is unknown; the keys are {known}")
    for key in _NEEDED:
        if key not in content:
            raise InputError(f"the key {key!r} is missing")
    return content


def _number(text: str) -> float | Decimal:
    """A float where it means the typed decimal, since floats are far quicker to work with."""
    value = float(text)
    return value if repr(value) == text or Decimal(repr(value)) == Decimal(text) else Decimal(text)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise InputError(f"the key {key!r:.60} occurs more than once")
        content[key] = value
    return content


def _check_numbers(value: Any, name: str, depth: int) -> None:
    """NumPy would take true for 1, and would not say which row is short."""
    if not depth:
        if type(value) not in (float, int, Decimal, str):
            kinds: dict[type, str] = {list: "a list", dict: "an object"}
            kind = kinds.get(type(value)) or json.dumps(value)
            raise InputError(f"{name} is {kind}, not a number")
        return
    if not isinstance(value, list):
        raise InputError(f"{name} must be a list of {'lists of ' * (depth - 1)}numbers")
    if depth == 1 and {*map(type, value)} <= {float, int}:
        return
    for index, entry in enumerate(value):
        _check_numbers(entry, f"{name}[{index}]", depth - 1)
        if depth == 2 and len(entry) != len(value[0]):
            raise InputError(
                f"{name}[{index}] has {len(entry)} entries, but {name}[0] has {len(value[0])}"
            )
