"""A column of text to exact numbers: its decimal mark, its gaps and its faults."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from metromodel.tables.cells import Cells
from metromodel.tables.digits import has_long_decimals
from metromodel.tables.options import Options
from metromodel.tables.spelling import is_ambiguous, is_missing, is_number, plain, proven_mark
from metromodel.tables.units import is_unit
from metromodel.tables.wording import CellError, quoted
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Floats
from metromodel_solvers.rationals import rational

_FIRST_CELLS = 64
_SMALLEST_NORMAL = 2.3e-308
# SCPI's infinity and not-a-number, the 3458A's overload, and the largest single-precision float.
_OVERLOADS = ((9.9e37, 9.9e37), (9.91e37, 9.91e37), (9.999e37, 1e38), (3.4028e38, 3.40283e38))
_GIANT = 1e18
_QUANTITY = re.compile(r"(.*[0-9.])\s*([^0-9\s.,].*)")
_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass(frozen=True)
class NumberStyle:
    """Reads one more number as its column was read. A decimal point is always understood."""

    mark: str = "."

    def parse(self, text: str) -> ExactArray:
        if "," in text and self.mark == "." and is_ambiguous(text):
            raise InputError(f"{quoted(text)} is ambiguous; write it without the comma")
        number = plain(text, "," if "," in text and "." not in text else ".") or plain(text, ".")
        number = number or plain(text, ",")
        if number is None:
            raise InputError(f"{quoted(text)} is not a number")
        return ExactArray.of(rational(number, quoted(text)), quoted(text))


@dataclass
class Numbers:
    """A value for every row; those that are not `present` hold zero."""

    values: ExactArray
    present: NDArray[np.bool_]
    style: NumberStyle
    unit: str = ""
    notices: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Digits:
    """Plain decimals, respelled only when an exact value is needed."""

    cells: Cells
    marks: str

    def __getitem__(self, row: int) -> str:
        return _plain(self.cells[row], self.marks) or "0"


def read_numbers(
    cells: Cells, options: Options, marks_elsewhere: Callable[[], set[str]]
) -> Numbers:
    """`marks_elsewhere` gives the decimal marks that the rest of the table proves."""
    unit, lines = "", None
    floats = cells.floats()
    if options.decimal != "," and _plain_or_missing(cells, floats):
        marks = options.decimal or _marks_of_points(cells, marks_elsewhere)
    else:
        if np.isnan(floats).all():
            cells, unit = _without_unit(cells, options)
        lines = cells.lines()
        marks = options.decimal or _marks(cells, lines, options, marks_elsewhere)
        floats = _respelled_floats(lines, marks)
    present = _settle_odd_cells(cells, floats, marks, options)
    for mark in options.missing:
        if number := _plain(mark, marks + "."):
            present &= floats != float(number)
    if not present.all():
        floats[~present] = 0.0
    if _check_sizes(cells, floats, present, marks) or _has_long_cells(cells, lines):
        values = ExactArray.from_decimals(floats, _Digits(cells, marks))
    else:
        values = ExactArray(floats)
    notices = ["mixes decimal points and decimal commas; both were read"] * (len(marks) > 1)
    return Numbers(values, present, NumberStyle(marks[0]), unit, notices + _giants(cells, floats))


def likely_mark(cells: Cells) -> str | None:
    """For a file with semicolons whose first rows prove no mark: the one that all cells have.

    There 1,400 and 1.400 are likely decimals, but among whole numbers each may well be 1400.
    """
    lines = cells.lines()
    marks = [mark for mark in ".," if mark.encode() in lines]
    if len(marks) != 1 or any(map(proven_mark, cells)) or not any(map(is_ambiguous, cells)):
        return None
    if re.search(rb"(?m)^[-+]?[0-9]+$", lines):
        _refuse_ambiguous(cells)
    return marks[0]


def read_with_likely_mark(cells: Cells, options: Options, mark: str) -> Numbers:
    numbers = read_numbers(cells, replace(options, decimal=mark), set)
    other = _MARK_NAMES["." if mark == "," else ","]
    numbers.notices.append(
        f"was read with decimal {_MARK_NAMES[mark]}s; "
        f"if they group thousands, give --decimal {other}"
    )
    return numbers


def _plain_or_missing(cells: Cells, floats: Floats) -> bool:
    """Whether Arrow has read every number, and there is one."""
    odd = ~np.isfinite(floats)
    if not odd.any():
        return True
    return not odd.all() and all(map(is_missing, set(cells.take(np.flatnonzero(odd)))))


def _has_long_cells(cells: Cells, respelled: bytes | None) -> bool:
    """Whether the floats may have lost digits. `respelled` holds cells that Arrow did not read."""
    if respelled is not None:
        return has_long_decimals(respelled.translate(None, b" ,.'")) or not _is_ascii(respelled)
    if cells.known_short:
        return False
    first = "\n".join(islice(cells, _FIRST_CELLS)).encode()
    return has_long_decimals(first) or has_long_decimals(cells.lines())


def _is_ascii(lines: bytes) -> bool:
    """But for the Unicode minus. Other signs may be digits, or may group them."""
    return lines.isascii() or lines.replace("−".encode(), b"").isascii()


def _plain(text: str, marks: str) -> str | None:
    return next(filter(None, (plain(text, mark) for mark in marks)), None)


def _marks_of_points(cells: Cells, marks_elsewhere: Callable[[], set[str]]) -> str:
    """Points are decimal points, unless all could group thousands among decimal commas."""
    if marks_elsewhere() == {","} and not any(proven_mark(text) == "." for text in cells):
        _refuse_ambiguous(cells)
    return "."


def _marks(
    cells: Cells, lines: bytes, options: Options, marks_elsewhere: Callable[[], set[str]]
) -> str:
    """The decimal mark of a column; both, if it mixes them and each cell is clear."""
    grouped = re.search(rb"\.[0-9]{3}[.,][0-9]", lines) if b"." in lines else None
    if b"," not in lines and not grouped:
        return _marks_of_points(cells, marks_elsewhere)

    def marked() -> Iterable[str]:
        return (text for text in cells if text not in options.missing)

    if b"." not in lines:
        mark = next(filter(None, map(proven_mark, marked())), None)
        if mark or marks_elsewhere() == {","}:
            return mark or ","
    for text in marked():
        if text.count(",") + text.count(".") > 1 and (mark := proven_mark(text)):
            return mark
    used = {mark for text in marked() for mark in ".," if mark in text and is_number(text)}
    if "," not in used:
        return _marks_of_points(cells, marks_elsewhere)
    if used == {","} and ("," in map(proven_mark, marked()) or marks_elsewhere() == {","}):
        return ","
    _refuse_ambiguous(cells)
    return ".,"


def _refuse_ambiguous(cells: Cells) -> None:
    for row, text in enumerate(cells):
        if is_ambiguous(text):
            raise CellError(
                row,
                f"{quoted(text)} is ambiguous: it is {plain(text, ',')} with --decimal comma, "
                f"and {plain(text, '.')} with --decimal point",
            )


def _without_unit(cells: Cells, options: Options) -> tuple[Cells, str]:
    """Take off a unit that every cell carries, as in "1.5 V"."""

    def filled() -> Iterable[str]:
        return (text for text in cells if not is_missing(text) and text not in options.missing)

    first = next((_QUANTITY.fullmatch(text[:100]) for text in islice(filled(), 1)), None)
    if first is None or not is_unit(unit := first[2]):
        return cells, ""
    if not all(text.endswith(unit) and is_number(text[: -len(unit)].strip()) for text in filled()):
        return cells, ""
    kept = set(options.missing)
    texts = [text if is_missing(text) or text in kept else text[: -len(unit)] for text in cells]
    return Cells.of(texts), unit


def _respelled_floats(lines: bytes, marks: str) -> Floats:
    """The common respellings, made in bulk. What they miss stays NaN and is read singly."""
    if not lines.isascii():
        lines = lines.replace("−".encode(), b"-")
    swap = bytes.maketrans(b"dD,.", b"ee.," if marks == "," else b"ee,.")
    return Cells.of_lines(lines.translate(swap)).floats()


def _settle_odd_cells(
    cells: Cells, floats: Floats, marks: str, options: Options
) -> NDArray[np.bool_]:
    """Read the cells that are not yet numbers into `floats`, and tell which rows have a value."""
    present = np.isfinite(floats)
    rows = np.flatnonzero(~present)
    for row, text in zip(rows.tolist(), cells.take(rows), strict=True):
        if is_missing(text) or text in options.missing:
            continue
        number = _plain(text, marks)
        if number is None:
            raise CellError(row, _complaint(text, marks))
        floats[row], present[row] = float(number), True
    return present


def _complaint(text: str, marks: str) -> str:
    if is_number(text):
        return f"{quoted(text)} is not a number with a decimal {_MARK_NAMES[marks[0]]} (--decimal)"
    infinite = text.lower().lstrip("+-−") in ("inf", "infinity", "∞")
    return (
        f"{quoted(text)} is {'infinite' if infinite else 'not a number'}. "
        f"Correct it, or leave such rows out with --missing={quoted(text)}"
    )


def _check_sizes(cells: Cells, floats: Floats, present: NDArray[np.bool_], marks: str) -> bool:
    """Refuse overload marks and what no float holds; tell whether floats have lost digits."""
    extreme = (floats < _SMALLEST_NORMAL) & (floats > -_SMALLEST_NORMAL)
    if max(floats.max(), -floats.min()) >= _OVERLOADS[0][0]:
        _refuse_overloads(cells, floats, np.abs(floats))
        extreme |= np.isinf(floats)
    rows = np.flatnonzero(present & extreme)
    texts = cells.take(rows)
    tiny = False
    for text in dict.fromkeys(texts):
        number = _plain(text, marks) or "nan"
        try:
            value = rational(number)
        except InputError:
            value = None
        if value is None or (value != 0 and abs(float(number)) in (0, np.inf)):
            complaint = f"{quoted(text)} is outside the range of a float"
            raise CellError(rows[texts.index(text)], complaint)
        tiny |= value != 0
    return tiny


def _giants(cells: Cells, floats: Floats) -> list[str]:
    """Instruments have other overload marks than those we know, such as 1e30 and 9.9e99."""
    if max(floats.max(), -floats.min()) < _GIANT:
        return []
    sizes = np.abs(floats)
    row = int(np.argmax(sizes))
    if not 0 < sizes[sizes < sizes[row]].max(initial=0) < sizes[row] / _GIANT:
        return []
    return [
        f"has {quoted(cells[row])} in row {row + 1}, far beyond the rest; "
        f"if it marks an overload, give --missing={cells[row]}"
    ]


def _refuse_overloads(cells: Cells, floats: Floats, sizes: Floats) -> None:
    marked = np.any([(sizes >= low) & (sizes <= high) for low, high in _OVERLOADS], axis=0)
    # Among other values of that size, 1e38 is a reading.
    if not marked.any() or np.any(~marked & (sizes > 1e34) & (sizes < np.inf)):
        return
    row, count = int(np.argmax(marked)), int(marked.sum())
    values = [repr(value).replace("e+", "e") for value in np.unique(floats[marked])[:5].tolist()]
    others = f", one of {count:,} in this column" if count > 1 else ""
    raise CellError(
        row,
        f"{quoted(cells[row])} is an instrument's overload mark{others}. "
        f"Leave such rows out with {' '.join(f'--missing={value}' for value in values)}",
    )
