"""The options that all commands share, and the one place where errors become exit statuses."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from metromodel.cli.run import Run
from metromodel.reports.summary import printable
from metromodel_solvers.errors import InputError, MetromodelError

__all__ = ["Run", "shared_options"]

Command = Callable[..., None]


def _option(name: str, kind: Any, panel: str, metavar: str | None, text: str) -> inspect.Parameter:
    flag = "--" + name.replace("_", "-")
    option = typer.Option(flag, help=text, metavar=metavar, rich_help_panel=panel)
    default = False if kind is bool else None
    annotation = Annotated[kind if kind is bool else kind | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


_CONTEXT = inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)
_GENERAL = [
    _option("json", bool, "Output", None, "Print JSON instead of text."),
    _option("plot", Path, "Output", "FILE", "Write a plot: .png, .svg or .pdf."),
    _option("report", Path, "Output", "FILE.html", "Write a self-contained report."),
    _option("export", Path, "Output", "DIR", "Write each program solved, with its certificate."),
    _option("solver", str, "Solving", "NAME", "highs, exact, cvxpy:SCS, pyomo:glpk, ..."),
    _option("time_limit", float, "Solving", "SECONDS", "Stop then, with the best bounds so far."),
]
_READING = [
    _option("sheet", str, "Reading", "NAME", "The workbook's sheet, by name or number from 1."),
    _option("decimal", str, "Reading", "MARK", "The decimal mark: '.' or ','."),
    _option("delimiter", str, "Reading", "MARK", "What separates columns: ',', ';', tab, space."),
    _option("encoding", str, "Reading", "NAME", "The text encoding, such as cp1252."),
    _option("date_order", str, "Reading", "ORDER", "How dates are written: dmy, mdy or ymd."),
    _option("header_line", int, "Reading", "N", "The line of the column names; 0 for none."),
    _option("missing", list[str], "Reading", "TEXT", "A mark of a missing value. Repeatable."),
]


def shared_options(
    reads_table: bool = False, *, without: tuple[str, ...] = ()
) -> Callable[[Command], Command]:
    """Add the shared options to a command, which gets them as its first argument, a Run."""
    general = [option for option in _GENERAL if option.name not in without]
    reading = _READING if reads_table else []

    def decorate(command: Command) -> Command:
        own = list(inspect.signature(command, eval_str=True).parameters.values())[1:]
        takes_context = any(each.name == _CONTEXT.name for each in own)

        @wraps(command)
        def wrapper(**options: Any) -> None:
            context = options["context"] if takes_context else options.pop("context")
            try:
                settings = {option.name: options.pop(option.name) for option in general}
                how = {option.name: options.pop(option.name) for option in reading}
                given = {name: value for name, value in how.items() if value not in (None, [])}
                # `compare` runs other commands, and hands them its own kind of Run.
                command((context.obj or Run)(reading=given, **settings), **options)
            except MetromodelError as error:
                _fail(str(error), 2 if isinstance(error, InputError) else 1)
            except MemoryError:
                _fail("out of memory", 1)

        parameters = [*own, *([] if takes_context else [_CONTEXT]), *general, *reading]
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
        del wrapper.__wrapped__
        return wrapper

    return decorate


def _fail(message: str, status: int) -> None:
    print(f"error: {printable(message)}", file=sys.stderr)
    raise typer.Exit(status)
