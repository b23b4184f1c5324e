"""metromodel pavement: moduli and remaining life from a falling-weight survey."""

from pathlib import Path
from typing import Annotated, Any

import typer

from metromodel.cli.batch_options import Jobs, Output, Resume, Scheduler, open_batch
from metromodel.cli.common import Run, shared_options
from metromodel_solvers.errors import InputError


def _option(panel: str, metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


def _bound(text: str) -> Any:
    return _option("Error bounds", "SPEC", text)


def _sigma(what: str) -> Any:
    return _option("Sigmas (by default, each bound over √3)", "SPEC", f"Of {what}.")


def _given(metavar: str, text: str) -> Any:
    return _option("In place of the file's columns", metavar, text)


@shared_options(reads_table=True)
def command(
    run: Run,
    file: Annotated[Path, typer.Argument(help="A table with one basin a row, or JSON.")],
    error: Annotated[str, _bound("Of each deflection, in µm.")] = "2 + 2%",
    thickness_error: Annotated[str, _bound("In mm; or one a layer, as in 5,15.")] = "5%",
    poisson_error: Annotated[str, _bound("Of each Poisson ratio.")] = "0.05",
    load_error: Annotated[str, _bound("Of the load, in percent.")] = "2%",
    sigma: Annotated[str | None, _sigma("each deflection, in µm")] = None,
    thickness_sigma: Annotated[str | None, _sigma("each thickness, in mm")] = None,
    poisson_sigma: Annotated[str | None, _sigma("each Poisson ratio")] = None,
    load_sigma: Annotated[str | None, _sigma("the load, in percent")] = None,
    refine: Annotated[
        bool, _option("Method", None, "Go on to the nonlinear model's bounds.", "--refine")
    ] = False,
    hold: Annotated[
        bool, _option("Method", None, "Fit the moduli only, on the stated structure.", "--hold")
    ] = False,
    modulus_range: Annotated[
        list[str] | None, _option("Method", "LO:HI", "In MPa: once, or once a layer. 5:100000.")
    ] = None,
    fatigue: Annotated[
        str | None, _option("Method", "F1,F2,F3", "Life is F1 · strain^-F2 · psi^-F3.")
    ] = None,
    rutting: Annotated[str | None, _option("Method", "F4,F5", "Life is F4 · strain^-F5.")] = None,
    offsets: Annotated[str | None, _given("MM,...", "The sensors' offsets.")] = None,
    thickness: Annotated[str | None, _given("MM,...", "The layers above the subgrade.")] = None,
    poisson: Annotated[str | None, _given("RATIO,...", "One for all layers, or one each.")] = None,
    radius: Annotated[float | None, _given("MM", "The plate's radius.")] = None,
    load: Annotated[float | None, _given("KN", "The load.")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    output: Output = None,
    resume: Resume = True,
) -> None:
    """Moduli and remaining life, with bounds and sigma, at each station of a survey."""
    from metromodel.pavement import LifeLaws, Tolerances, assess_survey, read_survey
    from metromodel.pavement.basin import MODULUS_RANGE_MPA
    from metromodel.pavement.survey_file import is_json
    from metromodel.pavement.surveying import UNIFORM_SIGMA
    from metromodel.reports.pavement import spreadsheet_rows

    errors = Tolerances(**_tolerances(error, thickness_error, poisson_error, load_error))
    stated = _tolerances(sigma, thickness_sigma, poisson_sigma, load_sigma)
    sigmas = Tolerances(**vars(errors.scaled(UNIFORM_SIGMA)) | stated) if stated else None
    constants = {"fatigue": fatigue, "rutting": rutting}
    laws = LifeLaws(**{key: _numbers(text, f"--{key}") for key, text in constants.items() if text})
    ranges = [_numbers(text, "--modulus-range", ":") for text in modulus_range or []]
    basins = read_survey(
        file if is_json(file) else run.read_table(file),
        offsets_mm=_numbers(offsets, "--offsets"),
        thickness_mm=_numbers(thickness, "--thickness"),
        poisson=_numbers(poisson, "--poisson"),
        radius_mm=radius,
        load_kn=load,
        notice=run.notice,
    )
    if is_json(file):
        run.note_input(str(file), file.read_bytes())
    with open_batch(
        "Stations", jobs=jobs, scheduler=scheduler, output=output, resume=resume, source=file
    ) as batch:
        survey = assess_survey(
            basins,
            errors,
            sigmas,
            laws=laws,
            modulus_range_mpa=ranges or MODULUS_RANGE_MPA,
            hold=hold,
            refine=refine,
            solver=run.solver,
            time_limit=run.time_limit,
            executor=batch.executor,
            progress=batch.progress,
            journal=batch.journal,
        )
        batch.save(spreadsheet_rows(survey))
    run.finish(survey, consistent=survey.consistent)
    if survey.count("failed") == len(survey.stations):
        raise InputError(f"no station has a result; for the first, {survey.stations[0].reason}")


def _tolerances(*texts: str | None) -> dict[str, Any]:
    """The options that were given, under the names that `Tolerances` has for them."""
    found: dict[str, Any] = {}
    for name, text in zip(("deflection", "thickness", "poisson", "load"), texts, strict=True):
        if text is None:
            continue
        if name == "load" and "%" not in text and text.strip(" 0."):
            raise InputError(f"give the load's error in percent, such as 2%, not {text!r}")
        found[name] = _numbers(text, f"the {name} error") if "," in text else text
    return found


def _numbers(text: str | None, option: str, separator: str = ",") -> Any:
    if text is None:
        return None
    try:
        return [float(word) for word in text.split(separator)]
    except ValueError:
        raise InputError(f"{option} takes numbers joined by {separator!r}, not {text!r}") from None
