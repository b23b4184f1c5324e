"""Text into numbers, names and signs, and errors that point at a place in it."""

import re
from typing import NamedTuple

from metromodel_solvers.errors import InputError

LONGEST_TEXT = 20_000

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_RESPELLED = str.maketrans(_SUPERSCRIPTS + "⁻−–×·⋅∗÷∕", "0123456789---****//")
_SYNONYMS = {"**": "^", "==": "=", "≤": "<=", "≥": ">=", "⩽": "<=", "⩾": ">="}
_TOKEN = re.compile(
    rf"""(?P<space>\s+)
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
    | (?P<superscript>⁻?[{_SUPERSCRIPTS}]+)
    | (?P<name>[^\W\d{_SUPERSCRIPTS}](?:[^\W{_SUPERSCRIPTS}]|[\u0300-\u036f′])*)
    | `(?P<quoted>[^`]+)`
    | (?P<sign>\*\*|<=|>=|==|[-+*/^(),<>=−–×·⋅∗÷∕≤≥⩽⩾])""",
    re.VERBOSE,
)
_HINTS = {
    "`": "; a quoted name needs a backtick at each end",
    "%": "; write 0.02 for 2%",
    "|": "; write abs(x)",
    "√": "; write sqrt(x)",
    "°": "; angles are in radians, so write radians(30)",
    ".": "; write functions bare, as sin(x), and odd names in backticks, as `a.b`",
    "[": "; group with ( ), and put odd names in backticks, as `U [V]`",
}


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def error_at(text: str, place: int, message: str) -> InputError:
    """An error that shows the text around `place`, with a mark under it."""
    first = max(0, place - 40)
    shown = "".join(c if c.isprintable() else " " for c in text[first : place + 30])
    return InputError(
        f"{message}, at character {place + 1}:\n  {shown}\n  {' ' * (place - first)}^"
    )


def tokenize(text: str) -> list[Token]:
    """The tokens of `text`, closed by one of kind "end"."""
    if not isinstance(text, str):
        raise InputError(f"a formula must be text, not {type(text).__name__}")
    if len(text) > LONGEST_TEXT:
        raise InputError(f"the formula has {len(text):,} characters; the limit is {LONGEST_TEXT:,}")
    if not text.strip():
        raise InputError("the formula is empty")
    tokens, place = [], 0
    while place < len(text):
        match = _TOKEN.match(text, place)
        if match is None:
            character = text[place]
            raise error_at(text, place, f"{character!r} is not allowed{_HINTS.get(character, '')}")
        kind = str(match.lastgroup)
        word = match[kind]
        if kind not in ("name", "quoted"):
            word = _SYNONYMS.get(word, word).translate(_RESPELLED)
        if kind != "space":
            tokens.append(Token(kind, word, place, match.end()))
        place = match.end()
    return [*tokens, Token("end", "", place, place)]
