"""`metromodel range`: the range of a quadratic over a box."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from metromodel.cli.common import Run, shared_options
from metromodel_solvers.errors import InputError

# A report shows the model only where someone could read it.
_MOST_SHOWN = 50


@shared_options()
def command(
    run: Run,
    file: Annotated[
        str, typer.Argument(metavar="FILE.json", help="The problem; - for standard input.")
    ],
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="best, exact, semidefinite, monotonicity, major-combinations, major-inputs"
            " or straightforward.",
        ),
    ] = "best",
) -> None:
    """Enclose the range of constant + linear·x + x·quadratic·x over a box.

    The file holds "linear", "quadratic" and "box", and may hold "constant" and "names":

    {"linear": [1, 2], "quadratic": [[0, 0.5], [0.5, -1]], "box": [[-1, 1], [0, 3]]}
    """
    from metromodel.quadratic.problem_file import MOST_BYTES, read_problem

    name = "standard input" if file == "-" else file
    data = _read(file, MOST_BYTES + 1)
    run.note_input(name, data)
    with run.working("Bounding the range"):
        problem = read_problem(data, name)
        result = problem.bounds(method, solver=run.solver, time_limit=run.time_limit)
    run.finish(result, problem.model if len(problem.names) <= _MOST_SHOWN else None)


def _read(file: str, most: int) -> bytes:
    if file == "-":
        return sys.stdin.buffer.read(most)
    try:
        with Path(file).open("rb") as stream:
            return stream.read(most)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
