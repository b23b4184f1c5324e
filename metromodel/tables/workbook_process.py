"""A script that turns one sheet into rows of text, as JSON.

It runs in a process of its own, with limited memory. A workbook of a few kilobytes can name a
cell so far out that the parser asks for hundreds of gigabytes, and a failed allocation there
ends the process. It imports nothing of metromodel, so that it starts at once.
"""

import contextlib
import datetime
import io
import json
import sys
from typing import Any


class Refusal(Exception):
    """Its text is shown to the user."""


def main() -> None:
    request = json.loads(sys.argv[1])
    sys.path[:] = request["path"]
    import python_calamine

    with contextlib.suppress(ImportError, ValueError, OSError):  # Not every system has limits.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (request["memory"], request["memory"]))
    try:
        book = python_calamine.load_workbook(io.BytesIO(sys.stdin.buffer.read()))
        answer = _read(book, request)
    except Refusal as refusal:
        answer = {"error": str(refusal)}
    except python_calamine.PasswordError:
        answer = {"error": "it is protected by a password; save a copy without one"}
    except python_calamine.CalamineError as error:
        answer = {"error": f"it is damaged, or is not a workbook ({str(error)[:100]!r})"}
    sys.stdout.write(json.dumps(answer))


def _read(book: Any, request: dict[str, Any]) -> dict[str, Any]:
    sheets = [sheet for sheet in book.sheets_metadata if str(sheet.typ).endswith("WorkSheet")]
    visible = [sheet.name for sheet in sheets if str(sheet.visible).endswith(".Visible")]
    names = visible
    if request["sheet"] is not None:
        names = [_named([sheet.name for sheet in sheets], request["sheet"])]
    best: tuple[int, str, list[list[Any]], int] = (-1, "", [], 0)
    for name in names:
        sheet = book.get_sheet_by_name(name)
        if sheet.height * sheet.width > request["cells"]:
            raise Refusal(
                f"sheet {name!r} spans {sheet.height * sheet.width:,} cells; "
                f"the limit is {request['cells']:,}"
            )
        rows = sheet.to_python() if sheet.start else []
        # A cover sheet has text, and perhaps a number or two.
        count = sum(any(type(cell) in (int, float) for cell in row) for row in rows[:5000])
        merit = min(count, 3) + bool(rows)
        if merit > best[0]:
            best = (merit, name, rows, sheet.start[0] + 1 if rows else 1)
        if count >= 3:
            break
    _, name, rows, first = best
    return {
        "name": name,
        "others": [other for other in names if other != name],
        "first": first,
        "rows": [[_text(cell, request["decimal"]) for cell in row] for row in rows],
    }


def _named(names: list[str], key: str | int) -> str:
    if isinstance(key, str):
        for fold in (str, lambda name: "".join(name.casefold().split())):
            if found := [name for name in names if fold(name) == fold(key)]:
                return found[0]
    index = (
        key if isinstance(key, int) else int(key) - 1 if key.isdecimal() and len(key) < 9 else -1
    )
    if not 0 <= index < len(names):
        raise Refusal(f"it has no sheet {key!r}; --sheet takes {', '.join(map(repr, names))}")
    return names[index]


def _text(cell: Any, decimal: str) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    if isinstance(cell, datetime.timedelta) and cell.days >= 0:
        minutes, seconds = divmod(cell.days * 86_400 + cell.seconds, 60)
        fraction = f".{cell.microseconds:06}" if cell.microseconds else ""
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}{fraction}"
    return str(cell)


if __name__ == "__main__":
    main()
