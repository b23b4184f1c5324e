"""A result in words and tables, laid out once for the terminal and for pages."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from unicodedata import combining, east_asian_width

_WIDTH = 96
_NUMBER = re.compile(r"[±+\-−≤≥<>]? ?(∞|inf|\d[\d.,]*(e[+-]?\d+)?) ?%?|-?")
# A name from a user's file must not be able to move the cursor or recolour the terminal.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Grid:
    """A table of texts. Columns of numbers are set flush right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""

    def text(self) -> str:
        lines = [self.header, *self.rows] if any(self.header) else list(self.rows)
        lines = [[" ".join(printable(cell).split()) for cell in line] for line in lines]
        widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
        numeric = self._numeric()
        body = ["  " + "  ".join(map(_padded, line, widths, numeric)) for line in lines]
        caption = [_wrapped(self.caption)] if self.caption else []
        return "\n".join([*caption, *(line.rstrip() for line in body)])

    def html(self) -> str:
        styles = [' class="number"' if numeric else "" for numeric in self._numeric()]

        def line(cells: Sequence[str], tag: str) -> str:
            pairs = zip(styles, cells, strict=True)
            return f"<tr>{''.join(f'<{tag}{s}>{escape(c)}</{tag}>' for s, c in pairs)}</tr>"

        caption = f"<p>{escape(self.caption)}</p>" if self.caption else ""
        head = f"<thead>{line(self.header, 'th')}</thead>" if any(self.header) else ""
        body = "\n".join(line(row, "td") for row in self.rows)
        return f'{caption}<div class="grid"><table>{head}<tbody>{body}</tbody></table></div>'

    def _numeric(self) -> list[bool]:
        return [
            all(_NUMBER.fullmatch(row[column]) for row in self.rows)
            for column in range(len(self.header))
        ]


@dataclass(frozen=True)
class Summary:
    """The first of the `parts` is the answer. `guarantee` says what is and is not guaranteed."""

    title: str
    parts: Sequence[str | Grid]
    guarantee: str
    solver: str = ""

    def text(self) -> str:
        closing = self.guarantee + (f" Solver: {self.solver}." if self.solver else "")
        blocks = [self.title, *self.parts, closing]
        return "\n\n".join(_wrapped(b) if isinstance(b, str) else b.text() for b in blocks if b)

    def html(self) -> str:
        """The parts alone; a page places the title and the guarantee itself."""
        return "\n".join(
            f"<p>{escape(part)}</p>" if isinstance(part, str) else part.html()
            for part in self.parts
            if part
        )


def printable(text: str) -> str:
    return _CONTROL.sub("\N{REPLACEMENT CHARACTER}", text)


def listed(items: Sequence[object], most: int = 12) -> str:
    """`1, 2 and 3`; a long list is cut short with a count of the rest."""
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _width(text: str) -> int:
    """On a terminal, a Chinese letter takes two places and a combining accent none."""
    if text.isascii():
        return len(text)
    return sum(1 + (east_asian_width(sign) in "WF") for sign in text if not combining(sign))


def _padded(text: str, width: int, right: bool) -> str:
    space = " " * (width - _width(text))
    return space + text if right else text + space


def _wrapped(text: str) -> str:
    return "\n".join(
        textwrap.fill(line, _WIDTH, break_long_words=False, break_on_hyphens=False)
        for line in printable(text).split("\n")
    )
