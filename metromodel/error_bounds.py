"""How wrong a reading can be: an absolute part, a relative part, or both."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq

from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray
from metromodel_solvers.rationals import rational

_LONGEST = 500
_SHARES = {"%": 100, "‰": 1000, "ppm": 10**6, "ppb": 10**9}
_TERM = re.compile(
    r"(?P<number>[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]{1,9})?)\s*"
    r"(?:(?P<share>%|‰|ppm|ppb)\s*(?:of\s+(?:the\s+)?(?P<base>true|reading)(?:\s+value)?)?)?",
    re.IGNORECASE,
)
_MULTIPLE = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)\s*[*×·]\s*(.+)")
# Three digits after a comma may be thousands, so that is not taken for a decimal mark.
_DECIMAL_COMMA = re.compile(r"(?:(?<![\w.,])0|(?<![\w.,])[0-9]+(?!,[0-9]{3}(?![0-9]))),(?=[0-9])")
_PLUS = re.compile(r"(?<![0-9.][eE])\+")
_FORMS = "write it as 0.1, 2%, 5ppm, '0.1 + 2%' or '0.1 + 2% of true'"

ColumnLookup = Callable[[str], Any]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class ErrorBound:
    """|reading − true| ≤ absolute + relative·|reading|, or relative·|true| with `of_true`.

    Each part is one number or one a row. `relative` is a share: 0.02 for 2%.
    """

    absolute: ExactArray
    relative: ExactArray
    of_true: bool

    def __init__(self, absolute: Any = 0, relative: Any = 0, *, of_true: bool = False) -> None:
        object.__setattr__(self, "absolute", _part(absolute, "the error bound"))
        object.__setattr__(self, "relative", _part(relative, "the relative error bound"))
        object.__setattr__(self, "of_true", bool(of_true and self.relative.floats.any()))
        if self.of_true and np.any((self.relative - 1).signs() >= 0):
            raise InputError(
                "a relative error of 100% of true or more leaves the true value unbounded"
            )

    @classmethod
    def of(cls, error: Any, readings: ExactArray | None = None) -> ErrorBound:
        """From a number, one number a row, a text, or a result with `error_at(readings)`."""
        if isinstance(error, ErrorBound):
            return error
        if isinstance(error, str):
            return cls.parse(error)
        if hasattr(error, "error_at"):
            if readings is None:
                raise InputError("this error bound depends on readings, and there are none here")
            return cls(error.error_at(readings))
        return cls(error)

    @classmethod
    def parse(cls, text: str, column: ColumnLookup | None = None) -> ErrorBound:
        """Read a specification. `column` gives the values of a term that is a column's name."""
        absolute: Any = fmpq(0)
        relative, bases = fmpq(0), set()
        for term in terms_of(text):
            if not (match := _TERM.fullmatch(term)):
                if column is None:
                    raise InputError(f"cannot read the error bound {text!r}: {_FORMS}")
                factor, name = _multiple(term)
                part = _part(column(name), f"the error bound in column {name!r}")
                absolute = (part if factor is None else part * rational(factor)) + absolute
                continue
            number = rational(match["number"], "the error bound")
            if number < 0:
                raise InputError(f"the error bound is negative: {term}")
            if match["share"]:
                relative += number / _SHARES[match["share"].lower()]
                bases.add((match["base"] or "reading").lower())
            else:
                absolute = _part(number, "the error bound") + absolute
        if len(bases) > 1:
            raise InputError(f"the error bound {text!r} mixes shares of the reading and of true")
        return cls(absolute, relative, of_true="true" in bases)

    def at(self, values: Any) -> ExactArray:
        """The bound at these readings; with `of_true`, at these true values."""
        values = ExactArray.of(values, "readings")
        self.require_rows(values.size)
        if not self.relative.floats.any():
            return self.absolute.broadcast(values.shape)
        return abs(values) * self.relative + self.absolute

    def ends(self, readings: Any) -> tuple[ExactArray, ExactArray]:
        """The least and the greatest true value that each reading allows."""
        readings = ExactArray.of(readings, "readings")
        self.require_rows(readings.size)
        half = self.at(readings) if self.relative.floats.any() else self.absolute
        if not self.of_true:
            return readings - half, readings + half
        low, high = readings - self.absolute, readings + self.absolute
        less, more = 1 - self.relative, 1 + self.relative
        return (low / less).minimum(low / more), (high / less).maximum(high / more)

    def scaled(self, factor: Any) -> ErrorBound:
        return ErrorBound(self.absolute * factor, self.relative * factor, of_true=self.of_true)

    def take(self, rows: Any) -> ErrorBound:
        parts = (part[rows] if part.ndim else part for part in (self.absolute, self.relative))
        return ErrorBound(*parts, of_true=self.of_true)

    def require_rows(self, count: int) -> None:
        for part in (self.absolute, self.relative):
            if part.ndim and len(part) != count:
                raise InputError(f"there are {len(part)} error bounds for {count} readings")

    def __str__(self) -> str:
        words = []
        if self.absolute.floats.any() or not self.relative.floats.any():
            words.append(_described(self.absolute, ""))
        if self.relative.floats.any():
            base = "true" if self.of_true else "reading"
            words.append(f"{_described(self.relative * 100, '%')} of {base}")
        return " + ".join(words)

    def __repr__(self) -> str:
        return f"ErrorBound({self})"


def terms_of(text: str) -> list[str]:
    """The summands of a specification, without its ± and brackets."""
    if len(text) > _LONGEST:
        raise InputError(f"an error bound takes at most {_LONGEST} characters")
    bare = re.sub(r"^(±|\+/?-)\s*", "", text.replace("−", "-").strip())
    bare = _DECIMAL_COMMA.sub(lambda match: match[0].replace(",", "."), bare)
    if bare.startswith("(") and bare.endswith(")"):
        bare = bare[1:-1]
    terms = [term.strip() for term in _PLUS.split(bare.removeprefix("+"))]
    if not all(terms):
        raise InputError(f"cannot read the error bound {text!r}: {_FORMS}")
    return terms


def column_terms(text: str) -> list[str]:
    """The summands that are no numbers, and so must be names of columns."""
    return [_multiple(term)[1] for term in terms_of(text) if not _TERM.fullmatch(term)]


def _multiple(term: str) -> tuple[str | None, str]:
    """The factor and the column of a term such as `2*u`."""
    match = _MULTIPLE.fullmatch(term)
    return (match[1], match[2]) if match else (None, term)


def _part(values: Any, name: str) -> ExactArray:
    part = ExactArray.of(values, name)
    if part.ndim > 1:
        raise InputError(f"{name} must be one number or one a row, not of shape {part.shape}")
    if part.size and part.floats.min() <= part.error and np.any(negative := part.signs() < 0):
        first = int(np.argmax(negative))
        place = f" in row {first + 1} (index {first})" if part.ndim else ""
        raise InputError(f"{name} is negative{place}: {part.floats.flat[first]:g}")
    return part


def _described(part: ExactArray, unit: str) -> str:
    least, most = part.floats.min(), part.floats.max()
    if least == most:
        return f"{most:.12g}{unit}"
    return f"{least:.6g}{unit} to {most:.6g}{unit} by row"
