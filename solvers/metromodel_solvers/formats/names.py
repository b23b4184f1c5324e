"""The user's names, changed as little as the readers of LP and MPS files allow."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

_LONGEST = 80
_UNSAFE = re.compile(r"[^A-Za-z0-9_.]+")
# Readers take these for the start of a number.
_NUMERIC = re.compile(r"[0-9.]|e([0-9]|$)|inf|nan", re.IGNORECASE)
_KEYWORDS = re.compile(
    r"m(in|ax)(imi[sz]e|imum)?|subject|such|s\.?t\.?|bounds?|free|gen(erals?)?|int(egers?)?"
    r"|bin(ary|aries)?|semis?|sos|end(ata)?|name|obj(sense|name)|rows|columns|rhs|ranges|marker"
    r"|quadobj|q(c?matrix|section)|csection|delayedrows|modelcuts|usercuts|indicators|sets"
    r"|gencons|pwl(obj|nam|con)|bnd|rng",
    re.IGNORECASE,
)


class Names:
    """Hands out distinct safe names, and notes each of the user's that had to change."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self.changes: list[tuple[str, str]] = []

    def new(self, wanted: str) -> str:
        stem = plain(wanted)
        if _NUMERIC.match(stem) or _KEYWORDS.fullmatch(stem):
            stem = "_" + stem
        name = _distinct(stem, self._taken)
        if name != wanted:
            self.changes.append((wanted, name))
        return name

    def entries(
        self, wanted: str, shape: tuple[int, ...], labels: Sequence[str] | None = None
    ) -> list[str]:
        """`x` for a scalar; else `x(0)`, `x(1,2)` or `x(label)`."""
        name = self.new(wanted)
        if labels and shape:
            taken: set[str] = set()
            return [f"{name}({_distinct(plain(label), taken)})" for label in labels]
        if len(shape) == 1:
            return [f"{name}({place})" for place in range(shape[0])]
        return [f"{name}({','.join(map(str, i))})" if i else name for i in np.ndindex(shape)]


def plain(text: str) -> str:
    """Letters, digits, underscores and full stops, with accents left off."""
    letters = unicodedata.normalize("NFKD", text)
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return _UNSAFE.sub("_", bare)[:_LONGEST] or "_"


def _distinct(stem: str, taken: set[str]) -> str:
    name, number = stem, 1
    while name in taken:
        name = f"{stem}_{(number := number + 1)}"
    taken.add(name)
    return name
