"""What a survey's column means, from its heading: a role, perhaps a number, and a unit."""

from __future__ import annotations

import re
from dataclasses import dataclass

from metromodel_solvers.errors import InputError

_MM = {"um": 1e-3, "micron": 1e-3, "microns": 1e-3, "mm": 1.0, "cm": 10.0, "m": 1e3, "km": 1e6}
_MM |= {"mil": 0.0254, "mils": 0.0254, "in": 25.4, "inch": 25.4, "ft": 304.8, "mi": 1609344.0}
_MPA = {"mpa": 1.0, "kpa": 1e-3, "pa": 1e-6, "bar": 0.1, "psi": 0.006894757293}
_NEWTONS = {"kn": 1e3, "n": 1.0, "lb": 4.448221615, "lbs": 4.448221615, "lbf": 4.448221615}
_NEWTONS |= {"kip": 4448.221615, "kips": 4448.221615}
# A role's pattern, and its units in mm, MPa or newtons. The first match wins.
_ROLES: dict[str, tuple[str, dict[str, float] | None]] = {
    "offsets": (r"(sensor_|geophone_)?offsets", _MM),
    "deflection": (r"(d|w|df|def|defl|deflection)_?(?P<number>-?\d+(\.\d+)?)|deflections?", _MM),
    "thickness": (r"thickness(_?\w+)?|\w+_thickness|h_?\d+", _MM),
    "poisson": (r"poisson\w*|nu_?\d*", None),
    "radius": (r"((load|plate)_)?radius", _MM),
    "diameter": (r"((load|plate)_)?diameter", _MM),
    "pressure": (r"((load|plate|contact)_)?(pressure|stress)", _MPA),
    "actual load": (r"(actual|measured|peak)_(load|force)", _NEWTONS),
    "load": (r"load|force", _NEWTONS),
    "section": (r"(section|road|route)(_id|_name)?", None),
    "station": (r"(station|chainage|position|distance)(_id)?|name", None),
}


@dataclass(frozen=True)
class Heading:
    """`number` is the one in a name such as D300."""

    index: int
    name: str
    role: str
    unit: str
    number: float | None

    def scale(self, source: str) -> float:
        """What turns a cell into mm, MPa or newtons. A unit is never guessed."""
        units = _ROLES[self.role][1]
        if units is None:
            return 1.0
        if self.unit not in units:
            example = (
                "um" if self.role == "deflection" else "mm" if units is _MM else next(iter(units))
            )
            raise InputError(
                f"{source}: column {self.name!r} needs a unit in its heading, as in "
                f"{self.name}_{example}; one of {', '.join(units)}"
            )
        return units[self.unit]

    @property
    def metres(self) -> float:
        """The length of a station's unit; a metre if it has none."""
        return _MM.get(self.unit, 1e3) / 1e3


def headings_by_role(names: tuple[str, ...], units: tuple[str, ...]) -> dict[str, list[Heading]]:
    """The columns of each role, in the file's order or by layer. Other columns are left alone."""
    found: dict[str, list[Heading]] = {role: [] for role in _ROLES}
    for index, (name, given) in enumerate(zip(names, units, strict=True)):
        stem, unit = _plain(name), _plain(given)
        head, _, tail = stem.rpartition("_")
        if not unit and head and tail in _MM | _MPA | _NEWTONS:
            stem, unit = head, tail
        if re.search(r"error|sigma|toler|total", stem):
            continue
        for role, (pattern, _) in _ROLES.items():
            if match := re.fullmatch(pattern, stem):
                number = match.groupdict().get("number")
                role = "pressure" if role.endswith("load") and unit in _MPA else role
                value = None if number is None else float(number)
                found[role].append(Heading(index, name, role, unit, value))
                break
    for role in ("thickness", "poisson"):  # Numbered layers need not stand in their order.
        numbers = {each: re.search(r"\d+", each.name) for each in found[role]}
        layers = {each: int(number[0]) for each, number in numbers.items() if number}
        if sorted(layers.values()) == list(range(1, len(numbers) + 1)):
            found[role].sort(key=layers.__getitem__)
    return found


def _plain(text: str) -> str:
    return re.sub(r"\s+", "_", re.sub("[µμ]", "u", text.strip())).lower()
