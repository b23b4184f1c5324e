"""The entry point. It loads only the subcommand that was asked for."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

# Each name is also the module that holds the function `command`.
COMMANDS = {
    "fit": "Bound the coefficients of a constant, line, polynomial or regression.",
    "plan": "Tell the accuracy that measuring will give, before measuring.",
    "separate": "Split a table of error bounds into absolute and relative parts.",
    "range": "Enclose the range of a quadratic over a box.",
    "propagate": "Carry the errors of inputs through a formula.",
    "indirect": "Bound a quantity that is back-calculated through a model.",
    "pavement": "Back-calculate moduli and remaining life along a road.",
    "compare": "Run a problem, or a built-in suite, on several solvers.",
    "check": "Check saved certificates again, with no solver.",
    "solvers": "List the solvers, and what each can do.",
}


def application(words: Sequence[str]) -> typer.Typer:
    """The command line, complete for the subcommand that `words` names."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_top)
    wanted = next((word for word in words if not word.startswith("-")), None)
    for name, purpose in COMMANDS.items():
        if name == wanted:
            module = import_module(f"metromodel.cli.{name}")
            settings = getattr(module, "CONTEXT_SETTINGS", None)
            app.command(name, short_help=purpose, context_settings=settings)(module.command)
        else:
            app.command(name, help=purpose)(_unloaded)
    return app


def main() -> None:
    if sys.stderr is None:  # It was closed, and notices must not stray into the result.
        sys.stderr = io.StringIO()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A legacy console may lack ± or ≤.
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            application(sys.argv[1:])(prog_name="metromodel")
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            print(f"error: {error}", file=sys.stderr)
        # Python would try again at exit to write what is left.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)


def _unloaded() -> None:
    """Stands in the list of subcommands for one that is not being run."""


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"metromodel {version('metromodel')}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Guaranteed answers from measurements with bounded errors."""
