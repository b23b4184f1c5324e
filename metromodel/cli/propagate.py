"""`metromodel propagate`: the errors of inputs, carried through a formula."""

import re
from decimal import Decimal
from typing import Annotated, Any

import typer

from metromodel.cli.common import Run, shared_options
from metromodel_solvers.errors import InputError

# A formula may start with a minus sign, and "-sinh(x)" must not be read as options with a -h.
CONTEXT_SETTINGS = {"ignore_unknown_options": True, "help_option_names": ["--help"]}

_PLUS_MINUS = re.compile(r"±|\+/?-")
_CONCISE = re.compile(r"([+-]?[0-9]*\.?([0-9]*))\(([0-9]+)\)([eE][+-]?[0-9]{1,4})?")
_FORMS = "NAME=VALUE+-ERROR, NAME=LOW:HIGH, or NAME=VALUE if it is exact"


@shared_options()
def command(
    run: Run,
    context: typer.Context,
    formula: Annotated[str, typer.Argument(metavar="FORMULA", help="Such as 'V^2 / R'.")],
    inputs: Annotated[
        list[str] | None,
        typer.Option(
            "--input",
            metavar="NAME=VALUE+-ERROR",
            help="Such as V=10+-0.1, V=10+-1%, V=10.0(1), V=9.9:10.1 or V=10. Repeatable.",
        ),
    ] = None,
    sigma: Annotated[
        bool, typer.Option("--sigma", help="The errors are standard deviations, not bounds.")
    ] = False,
    correlations: Annotated[
        list[str] | None,
        typer.Option(
            "--correlation", metavar="NAME,NAME=R", help="With --sigma: V,I=-0.36. Repeatable."
        ),
    ] = None,
    order: Annotated[
        int, typer.Option("--order", metavar="1|2", help="1 leaves out the second-order terms.")
    ] = 2,
) -> None:
    """Carry the errors of inputs through a formula: its guaranteed range, or its sigma."""
    if formula == "-h" and not inputs:
        print(context.get_help())
        return
    from metromodel.formulas import Formula
    from metromodel.propagation import Propagation

    parsed = Formula(formula)
    values, errors = _inputs(inputs or [], sigma)
    if correlations and not sigma:
        raise InputError("--correlation needs --sigma; bounds hold whatever the correlation")
    problem = Propagation(parsed, values)
    if unused := [name for name in values if name not in parsed.names]:
        run.notice(f"the formula does not use {', '.join(unused)}")
    if sigma:
        pairs = _correlations(correlations or [])
        with run.working("Propagating"):
            spread = problem.sigma(
                errors, correlation=pairs, order=order, time_limit=run.time_limit
            )
        run.finish(spread)
        return
    with run.working("Enclosing the range"):
        bounds = problem.bounds(errors, order=order, solver=run.solver, time_limit=run.time_limit)
    if bounds.singularity and run.json:
        run.notice(str(bounds.singularity))
    run.finish(bounds)


def _inputs(texts: list[str], sigma: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    values, errors = {}, {}
    for text in texts:
        name, _, quantity = text.replace("−", "-").rpartition("=")
        name = _name(name)
        if not name or not quantity.strip():
            raise InputError(f"cannot read --input {text!r:.80}: write {_FORMS}")
        if name in values:
            raise InputError(f"--input gives {name} twice")
        values[name], errors[name] = _quantity(name, quantity.strip(), sigma)
    return values, errors


def _quantity(name: str, text: str, sigma: bool) -> tuple[Any, Any]:
    from metromodel_solvers.rationals import rational

    if ":" in text:
        if sigma:
            raise InputError(f"{name} is given as a range, but --sigma needs VALUE+-SIGMA")
        low, high = (rational(end, f"an end of the range of {name}") for end in text.split(":", 1))
        if low > high:
            raise InputError(f"the range of {name} has its low end above its high end: {text}")
        return (low + high) / 2, (high - low) / 2
    if concise := _CONCISE.fullmatch(text):
        value, decimals, last_digits, exponent = concise.groups(default="")
        power = int(exponent[1:] or 0) - len(decimals)
        return value + exponent, Decimal(f"{last_digits}e{power}")
    value, *error = _PLUS_MINUS.split(text, maxsplit=1)
    try:
        return rational(value, f"the value of {name}"), error[0] if error else 0
    except InputError as fault:
        raise InputError(f"{fault}; write {_FORMS}") from None


def _correlations(texts: list[str]) -> dict[tuple[str, ...], str]:
    pairs: dict[tuple[str, ...], str] = {}
    for text in texts:
        names, _, coefficient = text.replace("−", "-").rpartition("=")
        pair = tuple(map(_name, names.split(",")))
        if len(pair) != 2:
            raise InputError(f"cannot read --correlation {text!r:.80}: write it as V,I=-0.36")
        if pairs.setdefault(pair, coefficient) != coefficient:
            raise InputError(f"--correlation gives {names} twice, with different values")
    return pairs


def _name(text: str) -> str:
    return text.strip().strip("`")
