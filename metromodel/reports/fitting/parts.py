"""The sentences and tables that each result of a fit contributes to a summary."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from metromodel.fitting.results import (
    Ends,
    FitBounds,
    FitResult,
    Inverse,
    LeastSquares,
    MinimalError,
    Overlaps,
    Polygon,
    Subsample,
    Tube,
)
from metromodel.model import Member
from metromodel.reports.digits import down, interval, near, up
from metromodel.reports.fitting.data import rows_and_names
from metromodel.reports.summary import Grid, listed
from metromodel_solvers.exact_array import Indices

Parts = list[str | Grid]
_MOST_LINES = 40


def counted(count: int, word: str) -> str:
    return f"{count:,} {word}{'' if count == 1 else 's'}"


def rows_named(rows: Sequence[int] | Indices, most: int = 12) -> str:
    """Rows by their numbers from 1, with each long run as a range."""
    numbers, words = np.asarray(rows, dtype=np.intp) + 1, list[str]()
    starts = np.flatnonzero(np.diff(numbers, prepend=-1) != 1).tolist()
    for start, end in pairwise([*starts, len(numbers)]):
        if len(words) >= most:
            words.append(f"{len(numbers) - start:,} more")
            break
        run = numbers[start:end]
        words += [f"{run[0]}–{run[-1]}"] if len(run) > 3 else map(str, run)
    return f"{'row' if len(numbers) == 1 else 'rows'} {listed(words, len(words))}"


def members_named(members: Sequence[Member]) -> str:
    rows, names = rows_and_names(members)
    words = [rows_named(rows, 40) if rows else "", listed(list(map(repr, names)))]
    return " with ".join(filter(None, words))


def bounds_parts(result: FitBounds, squares: LeastSquares | None = None) -> Parts:
    if result.consistent is False:
        return [_conflict(result)]
    dependence, own = result._region.sample.dependence, result._of_coefficients
    ends = [interval(*each) for each in result._ends]
    widths = [float(high) - float(low) for low, high in result._ends]
    columns = {
        "coefficient" if own else "combination": (
            [dependence.y.name] if own and dependence.is_constant else result.names
        ),
        "lower": [low for low, _ in ends],
        "upper": [high for _, high in ends],
    }
    if own and any(dependence.units):
        columns["unit"] = dependence.units
    if squares is not None:
        columns["least squares"] = list(map(near, squares.coefficients, widths))
    deciding = list(zip(result.deciding_lower, result.deciding_upper, strict=True))
    if any(map(any, deciding)) and max(len(side) for pair in deciding for side in pair) <= 4:
        columns["lower set by"] = [_briefly(pair[0]) for pair in deciding]
        columns["upper set by"] = [_briefly(pair[1]) for pair in deciding]
    parts: Parts = [Grid(list(columns), list(zip(*columns.values(), strict=True)))]
    if result.consistent is None:
        parts.append("The search stopped before it knew whether the data are consistent.")
    elif result.stop == "unbounded":
        parts.append(
            "An infinite bound means that the data cannot determine it: measure at more "
            "values of x, or add a constraint."
        )
    elif own and dependence.is_constant:
        parts.append(_centred(result))
    return parts


def _briefly(members: Sequence[Member]) -> str:
    rows, names = rows_and_names(members)
    return "; ".join([rows_named(rows).replace(" and", ",")] * bool(rows) + names)


def _conflict(result: FitBounds) -> str:
    words = members_named(result.conflict)
    if not words:
        return "No coefficients satisfy all the bounds and constraints."
    if len(result.conflict) == 1:
        return f"No coefficients can satisfy {words}."
    return (
        f"No coefficients satisfy {words} at once. This conflict is minimal; there may be others."
    )


def _centred(result: FitBounds) -> str:
    low, high = result._ends[0]
    if not math.isfinite(high - low):
        return ""
    centre = near((low + high) / 2, (high - low) / 2)
    printed = type(low)(centre)  # The half-width must cover the centre's rounding too.
    unit = f" {result._region.sample.dependence.y.unit}".rstrip()
    deviation = near(np.abs(result.deviations).max(), None)
    return (
        f"That is {centre} ± {up(max(high - printed, printed - low))}{unit}. "
        f"The readings deviate from the centre by up to {deviation}{unit}."
    )


def minimal_error_parts(result: MinimalError, with_fit: bool) -> Parts:
    sample = result._region.sample
    if result.factor == math.inf:
        if result.verified and not result.proven:
            limit = (
                " below 100% of true" if sample.error.of_true else f" up to {down(result.bound)}"
            )
            return [f"No factor on the error bounds{limit} makes the data consistent."]
        if not result.proven:
            return [
                f"The search for the minimal error stopped at a factor of {down(result.bound)}."
            ]
        return ["No factor on the error bounds makes the data consistent."]
    # As many digits as tell the factor from 1.
    digits = (
        3 if result.factor == 1 else min(max(3, 1 - int(math.log10(abs(result.factor - 1)))), 17)
    )
    factor = up(result.factor, digits)
    if not result._stated:
        unit = f" {sample.dependence.y.unit}".rstrip()
        words = f"The least error bound that the data allow is ±{factor}{unit}."
    else:
        words = f"The least error bounds that the data allow are {factor} times those stated"
        if not (sample.error.absolute.ndim or sample.error.relative.ndim or sample.uncertain):
            words += f": ±{_bracketed(str(sample.error.scaled(factor)))}"
        words += "."
    if not result.proven:
        words += f" The search stopped early, and only proved {down(result.bound)} too small."
    if not with_fit or result.coefficients is None:
        return [words]
    return [words, _coefficients(result, "fit at that level", result.coefficients)]


def _bracketed(text: str) -> str:
    return f"({text})" if " + " in text else text


def least_squares_parts(result: LeastSquares, with_fit: bool) -> Parts:
    parts: Parts = [_coefficients(result, "least squares", result.coefficients)] if with_fit else []
    if not result.unique:
        return [*parts, "The least-squares fit is one of many that are equally good."]
    if result.admissible is None:
        return parts
    verdict = "admissible" if result.admissible else "not admissible: it breaks a bound"
    return [*parts, f"The least-squares fit is {verdict}."]


def _coefficients(result: FitResult, title: str, values: Sequence[float] | np.ndarray) -> Grid:
    names = result._region.sample.dependence.names
    return Grid(
        ("coefficient", title), [(n, f"{v:.12g}") for n, v in zip(names, values, strict=True)]
    )


def polygon_parts(result: Polygon) -> Parts:
    pair = " and ".join(result.names)
    if result.parts:
        words = f"The admissible pairs of {pair} are the union of {len(result.parts)} convex parts."
        return [words, *(grid for part in result.parts for grid in polygon_parts(part)[1:])]
    shape = {
        "polygon": f"form a polygon with {len(result.vertices)} vertices",
        "segment": "form a segment",
        "point": "are a single point",
        "empty": "are none at all",
        "unbounded": "form an unbounded set",
        "unfinished": "were not all found in time; these are some",
    }[result.kind]
    parts: Parts = [f"The admissible pairs of {pair} {shape}."]
    with np.errstate(invalid="ignore"):
        spans = np.ptp(result.vertices, axis=0) if len(result.vertices) else (0, 0)
    lines = [
        ("vertex", *(near(v, span, 4) for v, span in zip(vertex, spans, strict=True)))
        for vertex in result.exact_vertices[:_MOST_LINES]
    ]
    lines += [("direction", *map(near, ray)) for ray in result.rays]
    return (
        [*parts, _cut(Grid(("", *result.names), lines), len(result.vertices))] if lines else parts
    )


def tube_parts(result: Tube, texts: Sequence[str] = ()) -> Parts:
    if result.consistent is False:
        return []
    dependence = result._region.sample.dependence
    ends: Sequence[Ends] = result._ends or list(zip(result.lower, result.upper, strict=True))
    places = texts or [", ".join(f"{v:.15g}" for v in np.ravel(x)) for x in result.x[:_MOST_LINES]]
    lines = [(x, *interval(*pair)) for x, pair in zip(places, ends, strict=False)]
    header = ", ".join(map(str, dependence.regressors)) or "x", "lower", "upper"
    grid = Grid(header, lines, f"The true {dependence.y} lies between:")
    return [grid if texts else _cut(grid, len(result.x))]


def inverse_parts(result: Inverse) -> Parts:
    sample = result._region.sample
    x, y = sample.dependence.regressors[0], sample.dependence.y
    if result.consistent is False:
        return []
    start = f"A reading of {y.name} = {f'{result.reading:.15g} {y.unit}'.rstrip()}"
    least, most = sample.x.floats.min(), sample.x.floats.max()
    inside, outside = list[str](), list[str]()
    for ends in result._ends:
        (inside if ends[0] <= most and ends[1] >= least else outside).append(_stretch(ends))
    if not inside:
        words = f"{start} is not possible" + (" in the measured range" if outside else " at any x")
    else:
        words = f"{start} means that {x} is {' or '.join(inside)}"
    if outside:
        also = "also " if inside else ""
        words += f". If the dependence holds beyond the data, {x.name} can {also}be "
        words += " or ".join(outside)
    return [words + ("." if result.tight else ". The search ended early, so this may be loose.")]


def _stretch(ends: Ends) -> str:
    low, high = interval(*ends)
    if math.isinf(ends[0]):
        return "anything" if math.isinf(ends[1]) else f"at most {high}"
    return f"at least {low}" if math.isinf(ends[1]) else f"from {low} to {high}"


def subsample_parts(result: Subsample) -> Parts:
    total = len(result._region.sample)
    if not result.size:
        if result.proven:
            return ["No row at all can be satisfied along with the added constraints."]
        return [f"No consistent subsample was found in time. None has over {result.bound:,} rows."]
    if not len(result.outliers):
        return ["All rows are consistent, so there are no outliers."]
    which = "The largest consistent subsample" + ("" if result.proven else " found in time")
    words = f"{which} has {result.size:,} of the {total:,} rows."
    words += f" It leaves out {rows_named(result.outliers, 60)}."
    if not result.proven:
        return [f"{words} None has more than {result.bound:,} rows."]
    rivals = {
        True: "No other subsample is as large.",
        False: "Another subsample is just as large, so the data do not say which rows are wrong.",
        None: "The time ran out before it was known whether another is just as large.",
    }
    return [f"{words} {rivals[result.unique]}"]


def others_parts(others: Sequence[Subsample]) -> Parts:
    lines = [(str(each.size), rows_named(each.outliers, 20)) for each in others]
    return [Grid(("size", "leaves out"), lines, "The next subsamples that no row can join:")]


def overlaps_parts(result: Overlaps, with_table: bool) -> Parts:
    single, parts = result.single_outliers, Parts()
    if len(single):
        verb = "overlaps" if len(single) == 1 else "overlap"
        parts.append(f"Single outliers: {rows_named(single)} {verb} no other row.")
    if with_table:
        numbers = result._region.sample.original(np.arange(len(result.table))) + 1
        lines = [
            (str(number), "".join("x" if met else "." for met in row))
            for number, row in zip(numbers, result.table, strict=True)
        ]
        parts.append(Grid(("row", "overlaps (x) each row in turn"), lines))
    return parts


def _cut(grid: Grid, count: int) -> Grid:
    if count <= _MOST_LINES:
        return grid
    caption = f"{grid.caption} (the first {_MOST_LINES} of {count:,})".strip()
    return Grid(grid.header, grid.rows, caption)
