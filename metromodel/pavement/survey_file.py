"""Survey files: a table with one basin a row, or JSON with one basin an object."""

from __future__ import annotations

import json
import math
import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from metromodel.pavement.basin import Basin
from metromodel.pavement.headings import Heading, headings_by_role
from metromodel.pavement.results import Station
from metromodel.pavement.structure import one_positive
from metromodel.propagation.indirect.setting import vector
from metromodel.tables import Table, read_table
from metromodel_solvers.errors import InputError

_USUAL_POISSON = 0.35
# No deflectometer has all its sensors nearer than this, in mm.
_LEAST_REACH = 450.0
_MOST_JSON_BYTES = 50_000_000
_CHAINAGE = re.compile(r"[A-Za-z]*\s*(\d{1,6})\+(\d{3}(?:\.\d+)?)")
Notice = Callable[[str], object]


@dataclass(frozen=True)
class _Cells:
    """A file's columns. A cell is a number, a list, a text that is no number, or None."""

    source: str
    names: tuple[str, ...]
    units: tuple[str, ...]
    count: int
    numbers: Callable[[int], Sequence[Any]]
    texts: Callable[[int], Sequence[str]]


def read_survey(
    source: str | os.PathLike[str] | Table,
    *,
    offsets_mm: Any = None,
    thickness_mm: Any = None,
    poisson: Any = None,
    radius_mm: float | None = None,
    load_kn: float | None = None,
    notice: Notice | None = None,
) -> list[Basin | Station]:
    """A `Basin` for each row, or a failed `Station` that says what is wrong with it.

    A value given here stands for every row, in place of the file's. `notice` is told of whatever
    had to be assumed.
    """
    if not isinstance(source, Table) and is_json(source):
        cells = _json_cells(os.fspath(source))
    else:
        cells = _table_cells(source if isinstance(source, Table) else read_table(source))
    lists = {"offsets": offsets_mm, "thickness": thickness_mm, "poisson": poisson}
    given = {role: vector(each, role).tolist() for role, each in lists.items() if each is not None}
    if radius_mm is not None:
        given["radius"] = [one_positive(radius_mm, "the radius")]
    if load_kn is not None:
        given["load"] = [1000 * one_positive(load_kn, "the load")]
    layout = _Layout(cells, given)
    basins = [layout.basin(row) for row in range(cells.count)]
    if notice is not None:
        for text in layout.assumed:
            notice(text)
    return basins


def is_json(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() == ".json"


class _Layout:
    """Where each part of a basin comes from."""

    def __init__(self, cells: _Cells, given: dict[str, list[float]]) -> None:
        self._cells, self._given = cells, given
        self._headings = found = headings_by_role(cells.names, cells.units)
        self.assumed: dict[str, None] = {}
        self._first("a deflection, such as D300_um", "deflection")
        self._plate = self._first("the plate's radius, such as radius_mm", "radius", "diameter")
        self._load = "load" if "load" in given else ""
        self._load = self._load or self._first(
            "the load, such as load_kN or pressure_MPa", "pressure", "actual load", "load"
        )
        self._first("a layer's thickness, such as thickness1_mm", "thickness")
        if "offsets" not in given and not found["offsets"]:
            given["offsets"] = self._offsets_in_names()
        roles = {"deflection", "offsets", "thickness", "poisson", self._plate, self._load}
        self._columns = {
            heading: (cells.numbers(heading.index), heading.scale(cells.source))
            for role in roles - set(given)
            for heading in found[role]
        }
        self._labels = [cells.texts(each.index) for each in found["section"] + found["station"][:1]]
        self._places = [(each, cells.numbers(each.index)) for each in found["station"]]

    def basin(self, row: int) -> Basin | Station:
        name = " ".join(filter(None, (column[row] for column in self._labels))) or f"row {row + 1}"
        position = self._position(row)
        try:
            radius = one_positive(self._values(self._plate, row), f"the {self._plate}")
            radius /= 2 if self._plate == "diameter" else 1
            load = one_positive(self._values(self._load, row), f"the {self._load}")
            thickness = self._values("thickness", row)
            return Basin(
                [None if each is None else 1000 * each for each in self._values("deflection", row)],
                self._values("offsets", row),
                thickness,
                load if self._load == "pressure" else load / (math.pi * radius**2),
                radius,
                self._poisson(row, thickness),
                name=name,
                position_m=position,
            )
        except InputError as error:
            return Station(name=name, position_m=position, status="failed", reason=str(error))

    def _first(self, what: str, *roles: str) -> str:
        for role in roles:
            if role in self._given or self._headings[role]:
                return role
        source, names = self._cells.source, ", ".join(self._cells.names[:40])
        raise InputError(f"{source} has no column for {what}; it has {names}")

    def _offsets_in_names(self) -> list[float]:
        numbers = [each.number for each in self._headings["deflection"] if each.number is not None]
        if len(numbers) < len(self._headings["deflection"]) or max(numbers) < _LEAST_REACH:
            raise InputError(
                f"{self._cells.source}: the deflections' headings do not give the sensors' offsets "
                "in mm, as D300_um does; give the offsets, or add a column offsets_mm"
            )
        return numbers

    def _poisson(self, row: int, thickness: list[Any]) -> list[Any]:
        ratios = self._values("poisson", row)
        if not ratios:
            self.assumed[f"No Poisson ratios are given; {_USUAL_POISSON} is assumed."] = None
            return [_USUAL_POISSON]
        if len(ratios) == len(thickness) > 1:
            self.assumed[f"The subgrade has no Poisson ratio; {_USUAL_POISSON} is assumed."] = None
            return [*ratios, _USUAL_POISSON]
        return ratios

    def _values(self, role: str, row: int) -> list[Any]:
        if role in self._given:
            return self._given[role]
        values: list[float | None] = []
        for heading in self._headings[role]:
            column, scale = self._columns[heading]
            for entry in _entries(column[row], role):
                if entry is None and role == "deflection":
                    values.append(None)
                else:
                    values.append(float(f"{scale * _number(entry, heading):.14g}"))
        return values

    def _position(self, row: int) -> float | None:
        for heading, column in self._places:
            if match := _CHAINAGE.fullmatch(self._cells.texts(heading.index)[row]):
                return 1000 * int(match[1]) + float(match[2])
            with suppress(InputError):
                return _number(column[row], heading) * heading.metres
        return None


def _entries(cell: Any, role: str) -> list[Any]:
    if role == "offsets" and isinstance(cell, str):
        return re.split(r"\s*[,;]\s*|\s+", cell.strip("[]() "))
    return cell if isinstance(cell, list) else [cell]


def _number(entry: Any, heading: Heading) -> float:
    if entry is None:
        raise InputError(f"{heading.name} is missing")
    with suppress(TypeError, ValueError, OverflowError):
        if not isinstance(entry, bool) and abs(float(entry)) < 1e30:
            return float(entry)
    raise InputError(f"{heading.name} is {entry!r:.40}, not a usable number")


def _table_cells(table: Table) -> _Cells:
    text = cache(table.texts)

    def numbers(index: int) -> Sequence[Any]:
        cells = text(index)
        if "offsets" in table.names[index].lower():
            return [cell or None for cell in cells]
        try:
            chosen = table.select([index])
        except InputError:  # One bad cell must cost its own row only.
            comma = not any("." in cell for cell in cells)
            return [(_decimal_point(cell) if comma else cell) or None for cell in cells]
        found = dict(
            zip(chosen.rows.tolist(), chosen.columns[0].values.floats.tolist(), strict=True)
        )
        return [found.get(row) for row in range(len(cells))]

    return _Cells(table.source, table.names, table.units, len(table), numbers, text)


def _decimal_point(cell: str) -> str:
    return cell.replace(",", ".") if re.fullmatch(r"-?\d+,\d+", cell) else cell


def _json_cells(path: str) -> _Cells:
    try:
        with open(path, "rb") as file:
            data = file.read(_MOST_JSON_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > _MOST_JSON_BYTES:
        raise InputError(f"{path} is larger than {_MOST_JSON_BYTES // 10**6} MB")
    try:
        content = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON: {error}") from None
    rows = content if isinstance(content, list) else [content]
    if not rows or not all(isinstance(row, dict) for row in rows):
        raise InputError(f"{path} must hold one basin as an object, or a list of them")
    names = tuple(dict.fromkeys(key for row in rows for key in row))

    def numbers(index: int) -> Sequence[Any]:
        return [row.get(names[index]) for row in rows]

    @cache
    def texts(index: int) -> Sequence[str]:
        return ["" if cell is None else str(cell) for cell in numbers(index)]

    return _Cells(path, names, ("",) * len(names), len(rows), numbers, texts)
