"""The ways one number, or its absence, is written."""

import re

from metromodel_solvers.rationals import MOST_DIGITS

_MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "#nv", "<na>", "nan", "-nan", "nat", "null", "none"]
) | {"-", "--", "---", "–", "—", "−", ".", "?"}
# Not NFKC, which would turn 10² into 102.
_LOOKALIKES = str.maketrans(
    dict(zip("０１２３４５６７８９．，＋", "0123456789.,+", strict=True))
    | dict.fromkeys("−–‒‐‑－﹣", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f", " ")
    | dict.fromkeys("\u200b\u200e\u200f", "")
    | {"’": "'"}
)
# Fortran drops the letter from an exponent of three digits.
_BARE_EXPONENT = re.compile(r"([+-]?[0-9]?\.[0-9]{4,})([+-][0-9]{3})")


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    return re.compile(
        rf"([+-]?)(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}(?P<group>[{group} '])\d{{3}}"
        rf"(?:(?P=group)\d{{3}})*)(?:[{mark}](\d*|(?:\d{{3}} )+\d{{1,4}}))?(?:[eEdD]([+-]?\d+))?",
        re.ASCII,
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_missing(text: str) -> bool:
    # nA is a unit.
    return text.lower() in _MISSING and text != "nA"


def plain(text: str, mark: str) -> str | None:
    """The number as Python would write it, if it is one with this decimal mark."""
    if len(text) > MOST_DIGITS:
        return None
    if not text.isascii():
        text = text.translate(_LOOKALIKES).strip()
    match = _PATTERNS[mark].fullmatch(text)
    if match is None:
        bare = _BARE_EXPONENT.fullmatch(text) if mark == "." else None
        return f"{bare[1]}e{bare[2]}" if bare else None
    sign, whole, group, fraction, exponent = match.groups()
    if group:
        if exponent:
            return None
        whole = whole.replace(group, "")
    fraction = "." + fraction.replace(" ", "") if fraction else ""
    return f"{sign}{whole}{fraction}{'e' + exponent if exponent else ''}"


def is_number(text: str) -> bool:
    """Whether this is a number with either decimal mark. "1," is an item of a list."""
    return bool(plain(text, ".") or (plain(text, ",") and not text.endswith(",")))


def proven_mark(text: str) -> str | None:
    """The decimal mark, if only one makes this a number."""
    point, comma = plain(text, "."), plain(text, ",")
    return None if bool(point) == bool(comma) else "." if point else ","


def is_ambiguous(text: str) -> bool:
    """Whether the two decimal marks make two different numbers of this, as of 1,234."""
    point, comma = plain(text, "."), plain(text, ",")
    return bool(point and comma and point != comma)
