"""metromodel indirect: fit a formula to a data file once, and give the errors of what follows."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from metromodel.cli.common import Run, shared_options
from metromodel_solvers.errors import InputError

if TYPE_CHECKING:
    from metromodel.formulas import Formula
    from metromodel.propagation.indirect.from_formulas import Target

Texts = list[str] | None
_PLUS_MINUS = re.compile(r"\+/?-|±")


def _option(metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar)


@shared_options(reads_table=True)
def command(
    run: Run,
    file: Annotated[Path, typer.Argument(help="The data; - for standard input.")],
    y: Annotated[str, _option("COL", "The measured column, or a formula of columns.", "--y")],
    formula: Annotated[str, _option("TEXT", "Predicts y from columns and parameters.")],
    guess: Annotated[list[str], _option("NAME=VALUE", "A parameter and its start. Repeatable.")],
    known: Annotated[Texts, _option("NAME=VALUE+-ERROR", "A value known beforehand.")] = None,
    target: Annotated[Texts, _option("NAME=TEXT", "What is wanted; else the parameters.")] = None,
    at: Annotated[Texts, _option("COL=VALUE,...", "Predict y there.")] = None,
    error: Annotated[str | None, _option("SPEC", "The bound on y's error; gives bounds.")] = None,
    sigma: Annotated[str | None, _option("SPEC", "The sigma of y; else from residuals.")] = None,
    correlation: Annotated[Texts, _option("A,B=R", "Between two known values.")] = None,
    box: Annotated[Texts, _option("NAME=LO:HI", "Limits a parameter, in the fit too.")] = None,
    where: Annotated[Texts, _option("TEXT", "A linear condition for the bounds.")] = None,
    logarithm: Annotated[bool, _option(None, "Linearise log(target).", "--logarithm")] = False,
    refine: Annotated[bool, _option(None, "Go on to the nonlinear bounds.", "--refine")] = False,
    method: Annotated[
        str | None, _option("NAME", "A baseline: differentiation, monte-carlo or cauchy.")
    ] = None,
    runs: Annotated[int | None, _option("N", "How often a random baseline repeats.")] = None,
    seed: Annotated[int, _option("N", "The seed of a random baseline.")] = 0,
) -> None:
    """Bounds or sigma of a quantity that is back-calculated from a fitted formula."""
    from metromodel.error_bounds import ErrorBound, column_terms
    from metromodel.formulas import Formula
    from metromodel.propagation.indirect.from_formulas import add_condition, from_formulas

    if error is not None and (sigma is not None or correlation):
        raise InputError("--error gives bounds; --sigma and --correlation belong to a run without")
    if error is None and (where or logarithm or refine):
        raise InputError("--where, --logarithm and --refine belong to bounds; give --error")
    if runs is not None and method not in ("monte-carlo", "cauchy"):
        raise InputError("--runs belongs to --method monte-carlo or cauchy")
    starts = {name: _number(text, "--guess") for name, text in _named(guess, "--guess").items()}
    stated, known_errors = _known(known)
    forward, spec = Formula(formula), sigma if error is None else error
    targets = _targets(target, at, forward, y, starts, stated)

    table = run.read_table(file)
    regressors = [name for name in forward.names if name not in starts and name not in stated]
    for name in regressors:
        if not table.has(name):
            raise InputError(
                f"the formula's {name!r} has no --guess or --known, and is not among the columns "
                f"of {table.source}: {', '.join(table.names)}"
            )
    response = None if table.has(y) or re.fullmatch(r"[\w ]+", y) else Formula(y)
    sources = [y] if response is None else list(response.names)
    keys = list(dict.fromkeys([*sources, *regressors, *(column_terms(spec) if spec else ())]))
    selection = run.select(table, keys)
    columns = {key: column.values for key, column in zip(keys, selection.columns, strict=True)}
    floats = {key: values.floats for key, values in columns.items()}
    measured: Any = columns[y] if response is None else response.evaluate(floats)
    spread = None if spec is None else ErrorBound.parse(spec, columns.__getitem__)
    problem = from_formulas(
        forward,
        {name: floats[name] for name in regressors},
        targets,
        measured,
        starts,
        stated,
        box=_box(box, starts),
        measurement_names=[f"row {row + 1}" for row in selection.rows.tolist()],
    )
    for text in dict.fromkeys(where or ()):
        add_condition(problem, text, list(starts), list(stated))

    options: dict[str, Any] = {"method": method, "runs": runs, "seed": seed}
    options = {key: value for key, value in options.items() if value is not None}
    options["time_limit"] = run.time_limit
    if error is None:
        with run.working("Fitting"):
            result = problem.sigma(spread, known_errors, correlation=_pairs(correlation), **options)
        return run.finish(result)
    with run.working("Fitting"):
        bounds = problem.bounds(
            spread, known_errors, refine, logarithm=logarithm, solver=run.solver, **options
        )
    return run.finish(bounds, model=bounds.model, consistent=bounds.consistent is not False)


def _named(texts: Texts, option: str, split: bool = True) -> dict[str, str]:
    """NAME=TEXT pairs, from repeats of an option or joined by commas."""
    found: dict[str, str] = {}
    for text in texts or ():
        for pair in text.split(",") if split else [text]:
            name, equals, value = (part.strip() for part in pair.partition("="))
            if not (name and equals and value):
                raise InputError(f"{option} takes NAME=..., not {pair!r}")
            if name in found:
                raise InputError(f"{option} gives {name} twice")
            found[name] = value
    return found


def _number(text: str, option: str) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise InputError(f"{option} needs a number, not {text!r}")


def _known(texts: Texts) -> tuple[dict[str, float], list[float] | None]:
    from metromodel.error_bounds import ErrorBound

    values, errors = {}, []
    for name, text in _named(texts, "--known").items():
        value, *error = _PLUS_MINUS.split(text, maxsplit=1)
        values[name] = _number(value, "--known")
        errors.append(float(ErrorBound.of(error[0] if error else 0).at([values[name]]).floats[0]))
    return values, errors or None


def _targets(
    texts: Texts,
    places: Texts,
    forward: Formula,
    y: str,
    starts: dict[str, float],
    stated: dict[str, float],
) -> dict[str, Target]:
    """Those asked for, after checking that every name has one meaning."""
    from metromodel.formulas import Formula
    from metromodel.propagation.indirect.from_formulas import Target

    for name in starts:
        if name in stated:
            raise InputError(f"{name} has both a --guess and a --known value")
        if name not in forward.names:
            raise InputError(f"{name} has a --guess, but the formula does not use it")
    texts = [text if "=" in text else f"{text}={text}" for text in texts or ()]
    formulas = _named(texts, "--target", split=False)
    targets = {name: Target(Formula(text), {}) for name, text in formulas.items()}
    for text in places or ():
        place = {name: _number(value, "--at") for name, value in _named([text], "--at").items()}
        for name in place:
            if name not in forward.names or name in starts or name in stated:
                raise InputError(f"--at gives {name}, which is not a column in the formula")
        targets[f"{y} at {text}"] = Target(forward, place)
    for label, each in targets.items():
        if missing := [n for n in each.formula.names if n not in {*starts, *stated, *each.at}]:
            raise InputError(f"the target {label!r} needs a value for {', '.join(missing)}")
    return targets or {name: Target(Formula(name), {}) for name in starts}


def _box(texts: Texts, starts: dict[str, float]) -> list[list[float | None]]:
    pairs = _named(texts, "--box")
    for name, text in pairs.items():
        if name not in starts or text.count(":") != 1:
            raise InputError(f"--box takes a parameter's NAME=LO:HI, not {name}={text}")
    ends = (pairs.get(name, ":").split(":") for name in starts)
    return [[_number(end, "--box") if end.strip() else None for end in pair] for pair in ends]


def _pairs(texts: Texts) -> dict[tuple[str, ...], float] | None:
    pairs = _named(texts, "--correlation", split=False).items()
    return {
        tuple(name.strip() for name in names.split(",")): _number(value, "--correlation")
        for names, value in pairs
    } or None
