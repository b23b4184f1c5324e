"""`metromodel separate`: the absolute and relative parts of an error."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from metromodel.cli.batch_options import Jobs, Scheduler
from metromodel.cli.common import Run, shared_options
from metromodel_solvers.errors import InputError

if TYPE_CHECKING:
    from metromodel.separation import Separation
    from metromodel.tables import Column

# A report shows the model only where someone could read it.
_MOST_SHOWN = 200
Text = str | None
Texts = list[str] | None


def _option(flag: str, metavar: str | None, text: str, panel: str = "A table of bounds") -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)


@shared_options(reads_table=True)
def command(
    run: Run,
    file: Annotated[str, typer.Argument(metavar="FILE", help="The table; - for standard input.")],
    x: Annotated[Text, _option("--x", "COL", "The measured quantity.")] = None,
    bound: Annotated[Text, _option("--bound", "COL", "The error bound at each x.")] = None,
    span: Annotated[Text, _option("--span", "LO:HI", "Where it must hold; else x's range.")] = None,
    degree: Annotated[int | None, _option("--degree", "K", "1, a line, unless given.")] = None,
    breaks: Annotated[Texts, _option("--break", "X", "End a sub-range at X. Repeatable.")] = None,
    where: Annotated[Texts, _option("--where", "TEXT", "Such as 'a >= 0'. Repeatable.")] = None,
    method: Annotated[
        Text, _option("--method", "NAME", "hull, convex, enumeration or global.")
    ] = None,
    check: Annotated[
        bool, _option("--check", None, "Solve two ways; fail if they differ.")
    ] = False,
    candidates: Annotated[
        bool, _option("--candidates", None, "List the enumeration's candidates and verdicts.")
    ] = False,
    group: Annotated[
        Text, _option("--group", "COL", "The object that was read.", "Repeated readings")
    ] = None,
    readings: Annotated[
        Text, _option("--readings", "COL", "Its readings.", "Repeated readings")
    ] = None,
    magnitude: Annotated[
        bool, typer.Option("--magnitude", help="Use |x|, for an instrument that reads both signs.")
    ] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Find the specification ±(a + b·x) that covers a table of error bounds with least entropy.

    With --group and --readings, fit σ = a + b·x to repeated readings by maximum likelihood.
    """
    from metromodel.batches import open_executor
    from metromodel.separation import Separation
    from metromodel.separation.inputs import RowError

    given = {"--x": x, "--bound": bound, "--span": span, "--degree": degree, "--break": breaks}
    given |= {"--where": where, "--method": method, "--jobs": jobs, "--scheduler": scheduler}
    given |= {"--check": check or None, "--candidates": candidates or None}
    if group is not None and readings is not None:
        if strays := [flag for flag, value in given.items() if value not in (None, [])]:
            raise InputError(f"{strays[0]} belongs to a table of bounds, not to repeated readings")
        chosen = run.select(run.read_table(file), [readings], [group])
        run.finish(Separation.from_readings(chosen.texts[0], *chosen.columns, magnitude=magnitude))
        return
    if x is None or bound is None or group is not None or readings is not None:
        raise InputError("give either --x and --bound, or --group and --readings")
    if check and (method or candidates):
        raise InputError("--check chooses its own two methods; leave out --method and --candidates")

    table = run.read_table(file)
    chosen = run.select(table, [x, bound])
    places, bounds = chosen.columns
    try:
        problem = Separation(
            places,
            bounds,
            span=None if span is None else _span(span, places),
            degree=1 if degree is None else degree,
            breaks=[places.parse(text).item() for text in breaks or ()],
            magnitude=magnitude,
        )
    except RowError as error:
        row = int(chosen.rows[error.row])
        place = f"{table.source}, line {table.line_of(row)} (row {row + 1})"
        raise InputError(f"{place}: {error.fault}") from None
    for text in dict.fromkeys(where or ()):
        _constrain(problem, text, places.name)
    with open_executor(jobs, scheduler=scheduler) as executor, run.working("Separating"):
        how: dict[str, Any] = {"solver": run.solver, "time_limit": run.time_limit}
        if check:
            result = problem.check(executor=executor, **how)
        else:
            result = problem.solve(method, executor=executor, candidates=candidates, **how)
    result = replace(result, _table=replace(result._table, source_rows=chosen.rows))
    model = problem.model if len(chosen) <= _MOST_SHOWN else None
    run.finish(result, model, consistent=result.consistent is not False)


def _span(text: str, places: "Column") -> list[Any]:
    ends = text.split(":")
    if len(ends) != 2:
        raise InputError(f"cannot read --span {text!r:.80}: write it as 0:100")
    return [places.parse(end).item() for end in ends]


def _constrain(problem: "Separation", text: str, slope_name: str) -> None:
    """Add a condition on the coefficients. It binds every sub-range."""
    from flint import fmpq

    from metromodel.formulas import parse_comparison
    from metromodel_solvers.exact_array import ExactArray

    count = problem.coefficients.shape[-1]
    aliases = {slope_name: 1, "intercept": 0, "slope": 1, "a": 0, "b": 1}
    powers = {name: power for name, power in aliases.items() if power < count}
    powers |= {f"c{power}": power for power in range(count)}
    links = parse_comparison(text).linear()
    for number, (form, relation) in enumerate(links, start=1):
        weights = [fmpq(0)] * count
        for name, weight in form.coefficients.items():
            if name not in powers:
                raise InputError(
                    f"--where {text!r:.80}: there is no coefficient {name!r}; "
                    f"choose from {', '.join(powers)}"
                )
            weights[powers[name]] += weight
        left = problem.coefficients @ ExactArray.from_rationals(weights)
        right = ExactArray.from_rationals(-form.constant)
        rows = {"<=": left <= right, ">=": left >= right, "=": left.between(right, right)}
        problem.model.add(rows[relation], name=text if len(links) == 1 else f"{text} ({number})")
