"""`metromodel fit`: a calibration file in, guaranteed intervals out."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from metromodel.cli.batch_options import Jobs, Output, Resume, Scheduler, open_batch
from metromodel.cli.common import Run, shared_options
from metromodel_solvers.errors import InputError

Texts = list[str] | None
_EACH_MODEL = "for each label and each of its rows: |dependence at x − y| ≤ the row's error bound"


def _option(panel: str, flag: str, metavar: str | None, explanation: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=explanation, rich_help_panel=panel)


def _data(flag: str, metavar: str | None, explanation: str) -> Any:
    return _option("Problem", flag, metavar, explanation)


def _ask(flag: str, metavar: str | None, explanation: str) -> Any:
    return _option("Questions", flag, metavar, explanation)


@shared_options(reads_table=True)
def command(
    run: Run,
    file: Annotated[str, typer.Argument(metavar="FILE", help="The table; - for standard input.")],
    y: Annotated[str | None, _data("--y", "COL", "The readings, by name or position.")] = None,
    x: Annotated[Texts, _data("--x", "COL", "A regressor. Repeat it; none for a constant.")] = None,
    error: Annotated[
        str | None, _data("--error", "SPEC", "0.1, 2%, '0.1 + 2%', '2% of true', or a column.")
    ] = None,
    degree: Annotated[int, _data("--degree", "K", "The degree of a polynomial in x.")] = 1,
    no_intercept: Annotated[bool, _data("--no-intercept", None, "No constant term.")] = False,
    lower: Annotated[str | None, _data("--lower", "COL", "Lower ends, in place of --y.")] = None,
    upper: Annotated[
        str | None, _data("--upper", "COL", "Upper ends, in place of --error.")
    ] = None,
    x_error: Annotated[Texts, _data("--x-error", "SPEC", "The error in x; or one each.")] = None,
    where: Annotated[Texts, _data("--where", "TEXT", "A constraint: 'intercept >= 0'.")] = None,
    rows: Annotated[str | None, _data("--rows", "LIST", "Use only these rows: 1,3,5-9.")] = None,
    drop: Annotated[str | None, _data("--drop", "LIST", "Leave out these rows.")] = None,
    at: Annotated[Texts, _ask("--at", "X", "Bound the true y at this x. Repeatable.")] = None,
    reading: Annotated[Texts, _ask("--reading", "Y", "Bound the x of a new reading.")] = None,
    reading_error: Annotated[
        str | None, _ask("--reading-error", "SPEC", "Its error, if not that of --error.")
    ] = None,
    combination: Annotated[Texts, _ask("--combination", "TEXT", "Bound 'c0 + 20*c1'.")] = None,
    project: Annotated[
        str | None, _ask("--project", "A,B", "The polygon of two of the coefficients.")
    ] = None,
    outliers: Annotated[
        bool, _ask("--outliers", None, "Find the largest consistent subsample, and fit it.")
    ] = False,
    subsamples: Annotated[int, _ask("--subsamples", "N", "List the N largest subsamples.")] = 0,
    overlaps: Annotated[bool, _ask("--overlaps", None, "A constant's pairwise table.")] = False,
    certificate: Annotated[
        Path | None, _option("Output", "--certificate", "FILE", "Save the coefficients' proof.")
    ] = None,
    by: Annotated[
        str | None, _option("Many jobs", "--by", "COL", "One fit for each label in this column.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    output: Output = None,
    resume: Resume = True,
) -> None:
    """Bound the coefficients of every dependence that fits the readings within their errors.

    Without --error, report the least error bound that the data allow.
    """
    from metromodel.cli.fit_request import Request, fit_each
    from metromodel.fitting.estimate import gather_estimate

    if by is None and (jobs is not None or scheduler or output):
        raise InputError("--jobs, --scheduler and --output are for many fits, so they need --by")
    if subsamples < 0:
        raise InputError(f"--subsamples takes a count, not {subsamples}")
    if certificate and (by or (error is None and lower is None) or x_error):
        raise InputError("--certificate needs one fit, with --error and without --x-error")
    if certificate:
        run.will_write(certificate)
    request = Request(
        *(y, tuple(x or ()), error, degree, not no_intercept, lower, upper),
        *(tuple(x_error or ()), tuple(where or ())),
    )
    selection = request.select(run, run.read_table(file), by, rows, drop)
    questions = request.questions(
        selection, at or [], reading or [], reading_error, combination or [], project
    )
    questions = replace(questions, outliers=outliers, subsamples=subsamples, overlaps=overlaps)
    if by is not None:
        options: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "output": output}
        with open_batch("Fits", resume=resume, source=file, **options) as batch:
            fleet = fit_each(request, selection, questions, by, run, batch)
        run.finish(fleet, _EACH_MODEL, consistent=fleet.consistent)
        if len(fleet.failures) == len(fleet.members):
            raise InputError(f"no fit has a result; for the first, {fleet.failures[0]['reason']}")
        return
    with run.working("Fitting"):
        fit = request.fit(selection)
        result = gather_estimate(fit, questions, run.solver, run.time_limit)
    if certificate and result.bounds is not None:
        if result.bounds.verified:
            result.bounds.save_certificate(certificate)
        else:
            run.notice("The bounds are not verified, so no certificate was written.")
    model = None if result.bounds is None else fit.model
    run.finish(result, model, consistent=result.consistent is not False)
