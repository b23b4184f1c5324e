"""One line of a file or row of a sheet, and what kind of line it is."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

from metromodel.tables.moments import match_moment
from metromodel.tables.spelling import is_missing, is_number

# #N/A and #DIV/0! are cells of a spreadsheet.
_COMMENT = re.compile(r"#(?!N/A|NV\b|[A-Z/0]+[!?])|//|[%!](?:[ %]|[-+.]?[0-9])")
_RULE = re.compile(r"[-=_*~+|:`\s\u2500-\u257f]*")
_RUN = re.compile(r"[-=_*~`\u2500-\u257f]{3}|:-|-:")
_DAMAGED_NUMBER = re.compile(r"[-+−<>~(]?\s?[.,]?[0-9]|(?i:[-+]?inf(inity)?$)|#[A-Z/0]+[!?]")


@dataclass(eq=False)
class Row:
    """`line` counts from 1. `text` is the line as typed, and is empty in a sheet."""

    line: int
    cells: list[str]
    text: str = ""

    @cached_property
    def values(self) -> tuple[int, ...]:
        """The places of the cells that hold a number, a date or a time."""
        if len(self.cells) == 1 and re.fullmatch(r"[-+0-9.,]+ [0-9 .,]+", self.cells[0]):
            return ()  # Alone on a line, 100 200 is two numbers.
        return tuple(
            place
            for place, cell in enumerate(self.cells)
            if cell and (is_number(cell) or match_moment(cell))
        )

    @cached_property
    def words(self) -> tuple[int, ...]:
        """The places of the cells that are neither values, nor gaps, nor mistyped numbers."""
        values = set(self.values)
        return tuple(
            place
            for place, cell in enumerate(self.cells)
            if place not in values and not is_missing(cell) and not _DAMAGED_NUMBER.match(cell)
        )

    @property
    def filled(self) -> list[int]:
        return [place for place, cell in enumerate(self.cells) if cell]

    @property
    def first(self) -> str:
        return next(filter(None, self.cells), "")

    @property
    def shown(self) -> str:
        return self.text.strip() or " ".join(filter(None, self.cells))

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""

    def is_labelled(self) -> bool:
        """Whether the row starts with a word, as the settings of a preamble do."""
        return bool(self.words) and self.words[0] == self.filled[0]

    def is_comment(self) -> bool:
        """A quoted cell, or one after a delimiter, starts a comment only if it is alone."""
        if starts_comment(self.text or self.cell(0)):
            return True
        return self.first.startswith("# ") and len(self.filled) == 1

    def is_rule(self) -> bool:
        if not _RULE.fullmatch(self.first[:1]):
            return False
        joined = " ".join(self.cells)
        return bool(_RULE.fullmatch(joined) and _RUN.search(joined)) or joined.startswith("```")


def starts_comment(text: str) -> bool:
    if text[:1] == "\t" and "\t" not in text.strip():  # The tab only indents.
        text = text.lstrip()
    return bool(_COMMENT.match(text.lstrip(" ")))
