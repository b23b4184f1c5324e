"""A column of dates or times to exact numbers: days or seconds since an origin."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from metromodel.tables.cells import Cells
from metromodel.tables.headings import Heading
from metromodel.tables.moments import MONTHS, match_moment
from metromodel.tables.numbers import Numbers, NumberStyle
from metromodel.tables.options import DATE_ORDERS, Options
from metromodel.tables.spelling import is_missing, is_number
from metromodel.tables.wording import CellError, quoted
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Floats, Indices

Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
_DAY = 86_400
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_DATE_NAME = re.compile(r"(?i)(?<![a-z])(date|datum|day|datetime|timestamp|time|yyyymmdd)(?![a-z])")
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:(\d\d)(\d\d)(\d\d)?)?", re.ASCII)
_MINUTES_FIRST = re.compile(r"(?i)(?<![a-z:])(mm?|min):(ss?|sec)")


@dataclass(frozen=True)
class DateStyle(NumberStyle):
    """Reads one more date as its column was read. A plain number is in the column's unit."""

    origin: int = 0
    step: int = 1
    order: str | None = None
    dated: bool = True
    zoned: bool = False
    compact: bool = False
    minutes_first: bool = False
    overnight: tuple[int, int] | None = None  # The first and last second of a log past midnight.

    def parse(self, text: str) -> ExactArray:
        text = _respelled(text, self.compact, self.minutes_first)
        if is_number(text):
            return super().parse(text)
        if match_moment(text) is None:
            example = "date such as 2024-01-31 14:30" if self.dated else "time such as 14:30:00"
            raise InputError(f"{quoted(text)} is neither a number nor a {example}")
        try:
            moments = _read_moments(Cells.of([text]), Options(date_order=self.order))
        except CellError as error:
            raise InputError(f"{error}; or write it as year-month-day") from None
        if moments.dated != self.dated:
            raise InputError(f"{quoted(text)} {'needs a' if self.dated else 'must have no'} date")
        if moments.zoned and not self.zoned:
            raise InputError(f"{quoted(text)} has a time zone, and the column has none")
        if self.overnight and moments.seconds[0] < _DAY:
            moments.seconds += _day_in_log(text, int(moments.seconds[0]), *self.overnight) * _DAY
        return self.values(moments)[0]

    def values(self, moments: _Moments) -> ExactArray:
        seconds = np.where(moments.present, moments.seconds - self.origin, 0)
        if not moments.fractions.any() and (self.step == 1 or not (seconds % self.step).any()):
            return ExactArray(seconds // self.step)
        values = ExactArray(seconds) + ExactArray(moments.fractions)
        return values if self.step == 1 else values / self.step


@dataclass
class _Moments:
    """Whole seconds since 1970, or since midnight for bare times, and parts of a second."""

    seconds: Integers
    fractions: Floats
    present: Mask
    dated: bool = False
    zoned: bool = False
    order: str | None = None
    notices: list[str] = field(default_factory=list)


class _Shape:
    """Cells that differ only in their digits, so that all are read by one match."""

    def __init__(self, rows: Indices, codes: NDArray[np.uint8], match: re.Match[str]) -> None:
        self.rows, self._codes, self._match = rows, codes, match
        self.parts = {name: text for name, text in match.groupdict().items() if text}
        self.dated = "year" in self.parts or "last" in self.parts

    def number(self, name: str) -> Integers:
        value = np.zeros(len(self.rows), np.int64)
        if name in self.parts:
            start = len(self._match.string[: self._match.start(name)].encode())
            for place in range(start, start + len(self.parts[name])):
                value *= 10
                value += self._codes[:, place] - ord("0")
        return value

    def days(self, order: str) -> tuple[Integers, Mask]:
        """Days since 1970, and which of them are real dates in this order."""
        names = {"y": "year", "m": "month", "d": "day"}
        if "last" in self.parts:
            names = dict(zip(order, ("first", "middle", "last"), strict=True))
        year, month, day = (self.number(names[letter]) for letter in "ymd")
        if names["d"] not in self.parts:  # A month stands for its first day.
            day += 1
        if "name" in self.parts:
            month += MONTHS.get(self.parts["name"].lower(), 0)
        if len(self.parts[names["y"]]) <= 2:
            year += np.where(year < 69, 2000, 1900)  # As POSIX reads two digits.
        months = (year - 1970) * 12 + month - 1
        span = np.arange(months.min(), months.max() + 2).astype("M8[M]")
        firsts = span.astype("M8[D]").astype(np.int64)
        months -= months.min()
        days = firsts[months] + day - 1
        return days, (month >= 1) & (month <= 12) & (day >= 1) & (days < firsts[months + 1])

    def clock(self) -> tuple[Integers, Mask]:
        """Seconds since midnight UTC, and which of them are real times."""
        hour, minute, second = map(self.number, ("hour", "minute", "second"))
        valid = (minute < 60) & (second < 60)
        if "half" in self.parts:
            valid &= (hour >= 1) & (hour <= 12)
            hour = hour % 12 + 12 * (self.parts["half"].lower() == "p")
        seconds = hour * 3600 + minute * 60 + second
        if self.dated:
            valid &= seconds <= _DAY
        if "side" in self.parts:
            offset = self.number("hours") * 3600 + self.number("minutes") * 60
            seconds -= offset if self.parts["side"] == "+" else -offset
        return seconds, valid


def is_compact_date(heading: Heading, cells: Cells) -> bool:
    """20240131 is a number, unless its heading speaks of a date and gives no other unit."""
    if not _DATE_NAME.search(heading.text) or heading.unit[:1].lower() not in ("", "y"):
        return False
    first = list(islice((text for text in cells if not is_missing(text)), 100))
    return bool(first) and all(map(_COMPACT.fullmatch, first))


def _respelled(text: str, compact: bool, minutes_first: bool) -> str:
    if compact and (match := _COMPACT.fullmatch(text)):
        return "{}-{}-{} {}:{}:{}".format(*match.groups("00"))
    if minutes_first and (match := re.fullmatch(r"([0-9]{1,5})(:[0-9]{2}([.,][0-9]+)?)", text)):
        return "{}:{:02}".format(*divmod(int(match[1]), 60)) + match[2]
    return text


def read_dates(cells: Cells, options: Options, heading: Heading) -> Numbers:
    """Dates count from the earliest, in days if none has a time. Bare times count from 00:00."""
    compact = is_compact_date(heading, cells)
    minutes_first = bool(_MINUTES_FIRST.search(f"{heading.text} {heading.below}"))
    if compact or minutes_first:
        cells = Cells.of([_respelled(text, compact, minutes_first) for text in cells])
    moments = _read_moments(cells, options)
    seconds = moments.seconds[moments.present]
    origin, step, unit, overnight = 0, 1, "s since 00:00:00", None
    if moments.dated:
        origin = int(seconds.min())
        start = str(np.datetime64(origin, "s")).replace("T", " ")
        unit = f"s since {start}"
        if not moments.fractions.any() and not (seconds % _DAY).any():
            step, unit = _DAY, f"days since {start.split()[0]}"
        unit += " UTC" * moments.zoned
    else:
        overnight = _pass_midnight(moments)
        if cells[int(np.argmax(moments.present))].count(":") == 1 and seconds.max() > _DAY:
            moments.notices.append("was read as hours:minutes; for minutes, give it the unit mm:ss")
    style = DateStyle(
        *(".", origin, step, moments.order, moments.dated, moments.zoned),
        *(compact, minutes_first, overnight),
    )
    return Numbers(style.values(moments), moments.present, style, unit, moments.notices)


def _pass_midnight(moments: _Moments) -> tuple[int, int] | None:
    """Go on into the next day at each long step back; if there is one, give the log's span."""
    seconds = moments.seconds[moments.present]
    steps = np.diff(seconds, prepend=seconds[0])
    back = steps < 0
    if back.any() and seconds.max() < _DAY and np.all(steps[back] < -_DAY // 2):
        moments.seconds[moments.present] += np.cumsum(back) * _DAY
        moments.notices.append("passes midnight; the times after it were taken as the next day's")
        return int(seconds[0]), int(moments.seconds.max())
    if back.any() and (steps > 0).any():
        moments.notices.append("has times that go back; all were taken as times of one day")
    return None


def _day_in_log(text: str, second: int, first: int, last: int) -> int:
    """The day, from 0, on which a time of day falls inside a log, or nearest to it."""
    distances = [
        max(first - moment, moment - last, 0) for moment in range(second, last + _DAY, _DAY)
    ]
    if distances.count(0) > 1:
        raise InputError(
            f"the log passes {quoted(text)} more than once; "
            f"give the seconds since 00:00 of its first day, such as {second + _DAY}"
        )
    return distances.index(min(distances))


def _read_moments(cells: Cells, options: Options) -> _Moments:
    count = len(cells)
    shapes = list(_shapes(cells, options))
    moments = _Moments(np.zeros(count, np.int64), np.zeros(count), np.zeros(count, bool))
    moments.dated, moments.zoned = shapes[0].dated, "zone" in shapes[0].parts
    moments.order = options.date_order or _order(cells, shapes, moments.notices)
    for shape in shapes:
        if (shape.dated, "zone" in shape.parts) != (moments.dated, moments.zoned):
            lacking = "date" if shape.dated != moments.dated else "time zone"
            texts = (quoted(cells[each.rows[0]]) for each in (shape, shapes[0]))
            raise CellError(shape.rows[0], f"only one of {' and '.join(texts)} has a {lacking}")
        seconds, valid = shape.clock()
        if shape.dated:
            days, real = shape.days(moments.order or "dmy")
            seconds, valid = seconds + days * _DAY, valid & real
        if not valid.all():
            row = shape.rows[np.argmin(valid)]
            order = f" in the order {moments.order} (--date-order)" * ("last" in shape.parts)
            raise CellError(row, f"{quoted(cells[row])} is not a real date or time{order}")
        moments.seconds[shape.rows], moments.present[shape.rows] = seconds, True
        if digits := len(shape.parts.get("fraction", "")):
            moments.fractions[shape.rows] = shape.number("fraction") / 10**digits
    return moments


def _shapes(cells: Cells, options: Options) -> Iterator[_Shape]:
    for rows, codes in _alike(cells.lines()):
        text = codes[0].tobytes().decode().removesuffix("\n")
        if is_missing(text.strip()):
            continue
        if options.missing:
            kept = np.array([text not in options.missing for text in cells.take(rows)])
            rows, codes = rows[kept], codes[kept]
        if not len(rows):
            continue
        if (match := match_moment(text)) is None:
            text = quoted(cells[rows[0]])
            raise CellError(
                rows[0],
                f"{text} is not a date or time. "
                f"Correct it, or leave such rows out with --missing={text}",
            )
        yield _Shape(rows, codes, match)


def _alike(lines: bytes) -> Iterator[tuple[Indices, NDArray[np.uint8]]]:
    """The rows of each shape, and their bytes as a matrix."""
    shapes = lines.translate(_ZEROS)
    width = shapes.index(b"\n") + 1
    count = len(shapes) // width
    if shapes == shapes[:width] * count:
        yield np.arange(count), np.frombuffer(lines, np.uint8).reshape(count, width)
        return
    groups: dict[bytes, list[int]] = {}
    for row, shape in enumerate(shapes.split(b"\n")[:-1]):
        groups.setdefault(shape, []).append(row)
    texts = lines.split(b"\n")
    for shape, rows in groups.items():
        codes = np.frombuffer(b"".join([texts[row] for row in rows]), np.uint8)
        yield np.array(rows), codes.reshape(len(rows), len(shape))


def _order(cells: Cells, shapes: list[_Shape], notices: list[str]) -> str | None:
    """The one order of day, month and year in which every date is real."""
    unclear = [shape for shape in shapes if "last" in shape.parts]
    if not unclear:
        return None
    readings = {order: [shape.days(order) for shape in unclear] for order in DATE_ORDERS}
    faults = {order: sum((~real).sum() for _, real in readings[order]) for order in DATE_ORDERS}
    orders = [order for order in DATE_ORDERS if not faults[order]]
    if not orders:
        return min(DATE_ORDERS, key=faults.__getitem__)
    for other in orders[1:]:
        for shape, (days, _), (rival, _) in zip(
            unclear, readings[orders[0]], readings[other], strict=True
        ):
            if (days == rival).all():
                continue
            if shape.parts["sign"] == "." and orders[0] == "dmy":
                notices.append("was read as day.month.year; --date-order changes that")
                return "dmy"
            place = np.argmax(days != rival)
            first, second = (np.datetime64(int(each[place]), "D") for each in (days, rival))
            raise CellError(
                shape.rows[place],
                f"the date {quoted(cells[shape.rows[place]])} is ambiguous: it is {first} with "
                f"--date-order {orders[0]}, and {second} with --date-order {other}",
            )
    return orders[0] if len(orders) == 1 else None
