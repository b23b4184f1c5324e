"""`metromodel compare`: a problem, or the built-in suite, on several solvers."""

from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from metromodel.cli.batch_options import Jobs, Output, Resume, Scheduler, open_batch
from metromodel.cli.common import Run, shared_options
from metromodel_solvers.errors import InputError

_COMMANDS = ("fit", "plan", "separate", "range", "propagate", "indirect", "pavement")


def _option(metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Study")


@shared_options(without=("export", "solver", "time_limit"))
def command(
    run: Run,
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[-- COMMAND ...]", help="Your own problem, as another command."),
    ] = None,
    solver: Annotated[
        list[str] | None, _option("NAME", "Repeatable. By default, the usual ones installed.")
    ] = None,
    only: Annotated[
        list[str] | None, _option("NAME", "A family or problem of the suite. Repeatable.")
    ] = None,
    scaling: Annotated[
        bool | None, _option(None, "By default, both are tried.", "--scaling/--no-scaling")
    ] = None,
    row_generation: Annotated[
        bool | None,
        _option(None, "By default, both are tried.", "--row-generation/--no-row-generation"),
    ] = None,
    repeats: Annotated[int, _option("N", "Timed passes for each run.")] = 3,
    time_limit: Annotated[float, _option("SECONDS", "For one pass over one problem.")] = 10.0,
    tolerance: Annotated[float, _option("SHARE", "A larger relative error is wrong.")] = 1e-4,
    seed: Annotated[int, _option("N", "Draws the suite's data.")] = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    output: Output = None,
    resume: Resume = True,
) -> None:
    """Set what each solver claims, and how fast, beside the verified answer.

    This runs the built-in suite, or the programs that another command solves:

    metromodel compare --solver highs --solver cvxpy:SCS -- fit data.csv --x t --y b --error 0.1
    """
    from metromodel.comparison import compare

    if words and only:
        raise InputError("--only chooses from the suite, so it does not go with a command")
    if words and words[0] not in _COMMANDS:
        raise InputError(
            f"expected a command after --, one of {', '.join(_COMMANDS)}, not {words[0]!r}; "
            "to choose from the suite, use --only"
        )
    problems = {words[0]: _question(run, words)} if words else only or None
    if output:
        run.will_write(output)
        if output.exists() and any(_is_file(word, output) for word in words or ()):
            raise InputError(f"--output would overwrite the input, {output}")
    with open_batch("Runs", jobs=jobs, scheduler=scheduler, output=output, resume=resume) as batch:
        study = compare(
            problems,
            [name for names in solver for name in names.split(",")] if solver else None,
            scaling=scaling,
            row_generation=row_generation,
            repeats=repeats,
            time_limit=time_limit,
            tolerance=tolerance,
            seed=seed,
            executor=batch.executor,
            progress=batch.progress,
            journal=batch.journal,
        )
        batch.save(map(asdict, study.runs))
    run.finish(study)


def _is_file(word: str, path: Path) -> bool:
    try:
        return path.samefile(word)
    except (OSError, ValueError):
        return False


def _question(outer: Run, words: list[str]) -> Callable[[Any], None]:
    """Another command, as a function of the solver that records its programs."""
    from metromodel.cli.main import application

    def ask(recorder: Any) -> None:
        class Recording(Run):
            def __init__(self, **options: Any) -> None:
                super().__init__(**options)
                self.solver = replace(recorder, backend=options.get("solver"))
                self._provenance = outer._provenance

            def finish(self, *_: Any, **__: Any) -> None:
                """The study is the result."""

        try:
            application(words)(words, prog_name="metromodel", obj=Recording)
        except SystemExit as ended:
            if ended.code or {"-h", "--help"} & set(words):
                raise typer.Exit(int(ended.code or 0)) from None

    return ask
