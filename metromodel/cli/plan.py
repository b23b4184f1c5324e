"""`metromodel plan`: the accuracy that measuring will give, before measuring."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from metromodel.cli.common import Run, shared_options
from metromodel_solvers.errors import InputError

if TYPE_CHECKING:
    from metromodel.planning import Plan

Texts = list[str] | None


def _option(flag: str, metavar: str | None, text: str, panel: str = "Measurements") -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)


def _question(flag: str, metavar: str, text: str) -> Any:
    return _option(flag, metavar, text, "Questions")


@shared_options(reads_table=True)
def command(
    run: Run,
    ranges: Annotated[
        Texts, _option("--range", "[NAME=]LO:HI", "The range of a variable. Repeatable.")
    ] = None,
    ellipsoid: Annotated[
        bool, _option("--ellipsoid", None, "Measure in the ellipsoid inside those ranges.")
    ] = False,
    point: Annotated[
        Texts, _option("--point", "X[,X...]", "A measuring point, in place of ranges. Repeatable.")
    ] = None,
    points: Annotated[Path | None, _option("--points", "FILE", "A table of such points.")] = None,
    x: Annotated[Texts, _option("--x", "COL", "A variable's column in it. Repeatable.")] = None,
    error: Annotated[
        str | None, _option("--error", "SPEC", "The bound on y: 0.1, '0.1 + 2%' or a column.")
    ] = None,
    nominal: Annotated[
        str | None, _option("--nominal", "C0,C1,...", "Expected coefficients, for a percent error.")
    ] = None,
    degree: Annotated[int, _option("--degree", "K", "The degree of the dependence.")] = 1,
    no_intercept: Annotated[
        bool, _option("--no-intercept", None, "Leave out the constant term.")
    ] = False,
    where: Annotated[
        Texts, _option("--where", "TEXT", "A limit on the deviations: '-0.1 <= c0 <= 0.1'.")
    ] = None,
    at: Annotated[Texts, _question("--at", "X[,X...]", "The accuracy of y there.")] = None,
    combination: Annotated[
        Texts, _question("--combination", "TEXT", "The accuracy of, say, 'c1 - c2'.")
    ] = None,
    want: Annotated[
        Texts, _question("--want", "NAME=ACCURACY", "The error bound that this needs.")
    ] = None,
    deviations: Annotated[
        str | None, _question("--deviations", "D0,D1,...", "Could these deviations go unseen?")
    ] = None,
) -> None:
    """Tell how accurately measuring will determine the coefficients of a dependence."""
    from metromodel.planning import Plan
    from metromodel.planning.results import PlanAnswers
    from metromodel_solvers.deadline import Deadline

    if error is None and not want:
        raise InputError("give --error, or --want to find the error bound that is needed")
    if [bool(ranges), bool(point), points is not None].count(True) != 1:
        raise InputError("say where y can be measured, with one of --range, --point and --points")
    if (ellipsoid and not ranges) or bool(x) != (points is not None):
        raise InputError("--ellipsoid goes with --range, and --points goes with --x")
    settings: dict[str, Any] = {"error": "1" if error is None else error}
    if ranges:
        settings |= _region(ranges, ellipsoid)
    elif points is not None:
        settings |= _table(run, points, x or [], settings["error"])
    else:
        settings["points"] = _rows(point or [], "--point")
    settings |= {"degree": degree, "intercept": not no_intercept}
    settings["nominal"] = None if nominal is None else _numbers(nominal, "--nominal")
    how: dict[str, Any] = {"solver": run.solver, "time_limit": Deadline(run.time_limit)}
    with run.working("Planning"):
        plan = _limited(Plan(**settings), where or [])
        required = plan.required_error(_wanted(want), **how) if want else None
        if error is None and required is not None:
            if required.error is None:
                raise InputError(f"{_no_error_found(required.factor)}; give --error")
            settings["error"] = required.error
            plan = _limited(Plan(**settings), where or [])
            required = plan.required_error(_wanted(want or []), **how)
        given = None if deviations is None else _numbers(deviations, "--deviations")
        answers = PlanAnswers(
            coefficients=plan.accuracy(**how),
            combinations=plan.accuracy(combination, **how) if combination else None,
            predictions=plan.accuracy_at(_rows(at, "--at"), **how) if at else None,
            required_error=required,
            membership=None if given is None else plan.allows(given, **how),
        )
    run.finish(answers, plan.model, answers.coefficients.consistent)


def _no_error_found(factor: float) -> str:
    return "any error bound gives that accuracy" if factor else "no error bound gives that accuracy"


def _region(ranges: list[str], ellipsoid: bool) -> dict[str, Any]:
    from metromodel_solvers.rationals import rational

    names, box = [], []
    for number, text in enumerate(ranges, start=1):
        name, _, ends = text.replace("−", "-").rpartition("=")
        if ends.count(":") != 1:
            raise InputError(f"cannot read --range {text!r:.80}: write LO:HI or NAME=LO:HI")
        low, high = (rational(end, f"an end of --range {text:.80}") for end in ends.split(":"))
        if low > high:
            raise InputError(f"--range {text:.80} has its low end above its high end")
        names.append(name.strip() or (f"x{number}" if len(ranges) > 1 else "x"))
        box.append((low, high))
    if not ellipsoid:
        return {"box": box, "names": names}
    centre, axes = [(a + b) / 2 for a, b in box], [(b - a) / 2 for a, b in box]
    return {"ellipsoid": (centre, axes), "names": names}


def _table(run: Run, path: Path, columns: list[str], error: str) -> dict[str, Any]:
    from metromodel.error_bounds import ErrorBound, column_terms
    from metromodel_solvers.exact_array import column_stack

    extra = column_terms(error)
    selection = run.select(run.read_table(path), [*columns, *extra])
    variables = selection.columns[: len(columns)]
    by_name = dict(zip(extra, selection.columns[len(columns) :], strict=True))
    return {
        "points": column_stack([column.values for column in variables]),
        "names": [column.name for column in variables],
        "error": ErrorBound.parse(error, by_name.__getitem__),
    }


def _numbers(text: str, option: str) -> list[Any]:
    from metromodel_solvers.rationals import rational

    return [rational(word, f"a number of {option}") for word in text.replace("−", "-").split(",")]


def _rows(texts: list[str], option: str) -> list[list[Any]]:
    rows = [_numbers(text, option) for text in texts]
    if len(set(map(len, rows))) > 1:
        raise InputError(f"each {option} needs one value for each variable")
    return rows


def _wanted(texts: list[str]) -> dict[str, Any]:
    from metromodel_solvers.rationals import rational

    wanted: dict[str, Any] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name:
            raise InputError(f"cannot read --want {text!r:.80}: write it as c1=0.001")
        accuracy = rational(value, f"the wanted accuracy of {name}")
        wanted[name] = min(accuracy, wanted.get(name, accuracy))
    return wanted


def _limited(plan: "Plan", texts: list[str]) -> "Plan":
    from metromodel.formulas import parse_comparison
    from metromodel.planning.combinations import form_weights
    from metromodel_solvers.exact_array import ExactArray

    links = [(text, *link) for text in texts for link in parse_comparison(text).linear()]
    for number, (text, form, relation) in enumerate(links, start=1):
        left = plan.deviations @ ExactArray.from_rationals(form_weights(plan._terms, form, text))
        right = ExactArray.from_rationals(-form.constant)
        rows = {"<=": left <= right, ">=": left >= right, "=": left.between(right, right)}
        plan.model.add(rows[relation], name=f"where_{number}")
    return plan
