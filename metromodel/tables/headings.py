"""Names and units of columns, and finding a column by what a user calls it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from metromodel.tables.spelling import is_missing
from metromodel.tables.units import is_unit, unbracketed

_LONGEST = 200
_BRACKET = re.compile(r"(.+?)( ?)(\(.*\)|\[.*\]|\{.*\})")
_SPACED_UNIT = re.compile(r"(.+?)(?: / |, | in )(.+)")
_WIDE_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")


@dataclass(frozen=True)
class Heading:
    """`text` is the whole cell, and `below` the cell in the row of units.

    `above` is the cell above it, which is the name if this one is a unit that we do not know.
    """

    name: str
    unit: str = ""
    text: str = ""
    below: str = ""
    above: str = ""

    @classmethod
    def of(cls, text: str, below: str, position: int, above: str = "") -> Heading:
        text, below = re.sub("^'(.+)'$", r"\1", _tidy(text)), _tidy(below)
        name, unit = text, ""
        if match := _BRACKET.fullmatch(text):
            # The bracket of f(x) or log(p) is part of the name.
            if match[2] or match[3][0] != "(" or is_unit(unbracketed(match[3])):
                name, unit = match[1].rstrip(" ,/_") or text, unbracketed(match[3])
        elif (match := _SPACED_UNIT.fullmatch(text)) and is_unit(match[2]):
            name, unit = match[1], match[2]
        unit = unit or unbracketed(below)
        unit = "" if is_missing(unit) else unit
        return cls(name or f"column{position}", unit, text, below, above)

    def __str__(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def other_readings(self) -> Iterator[Heading]:
        """What else the cell may mean: load_g and U/V end in units, and units may be names."""
        for sign in re.finditer("[_/, ]", self.name):
            if is_unit(self.name[sign.end() :]):
                yield Heading(
                    self.name[: sign.start()].rstrip(","), self.unit or self.name[sign.end() :]
                )
        if match := _BRACKET.fullmatch(self.name):
            yield Heading(match[1], unbracketed(match[3]))
        # The signs of a comment, before the first name or after the last.
        if (bare := self.text.lstrip("%!").partition(" # ")[0]) != self.text:
            yield Heading.of(bare, self.below, 0)
        if self.below:
            yield Heading.of(self.below, "", 0)
        if self.above:
            yield Heading.of(self.above, self.text, 0)
            yield Heading.of(f"{self.above} {self.text}", "", 0)


def matches(headings: Sequence[Heading], key: str) -> dict[int, Heading]:
    """The columns that fit the key best. Exact spelling comes first, so t and T stay apart."""
    for fold in (_tidy, _folded):
        if wanted := fold(key):
            found = {
                index: heading
                for index, heading in enumerate(headings)
                if wanted in map(fold, (heading.text, heading.name, str(heading)))
            }
            if found:
                return found
    for fold in (_tidy, _folded):
        found = {
            index: reading
            for index, heading in enumerate(headings)
            for reading in heading.other_readings()
            if fold(key) and fold(key) in (fold(reading.name), fold(str(reading)))
        }
        if found:
            return found
    return {}


def alike_labels(labels: Sequence[str]) -> list[str]:
    """The first labels that differ only in case, spacing or a closing full stop."""
    families: dict[str, list[str]] = {}
    for label in dict.fromkeys(labels):
        families.setdefault(_folded(label).rstrip("."), []).append(label)
    return next((family for family in families.values() if len(family) > 1), [])


def tidy_label(text: str) -> str:
    """Without the differences that nobody can see."""
    if text.isascii() and text.isprintable():
        return text
    return unicodedata.normalize("NFC", " ".join(_COLOURS.sub("", text).split()))


def _tidy(text: str) -> str:
    text = " ".join(_COLOURS.sub("", text[:_LONGEST]).translate(_WIDE_BRACKETS).split())
    if not text.isprintable():
        text = "".join(filter(str.isprintable, text))
    return unicodedata.normalize("NFC", text)


def _folded(text: str) -> str:
    text = unicodedata.normalize("NFKC", _tidy(text)).casefold()
    return re.sub(r"[\s_]|(?<=[a-z])[.-](?=[a-z])", "", text).replace("[", "(").replace("]", ")")
