"""A program as plain JSON data, with every number exact: "0.1", "1e-9" or "1/3"."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, TypeVar

import numpy as np
from flint import fmpq, fmpz

from metromodel_solvers.embedding.restating import blocks_of
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray
from metromodel_solvers.formats.listing import number
from metromodel_solvers.matrix import Matrix, Terms
from metromodel_solvers.program import Affine, Objective, Program, Rows
from metromodel_solvers.rationals import nearest, typed

T = TypeVar("T")
MOST_VARIABLES, MOST_ENTRIES, MOST_DIGITS = 10_000, 20_000_000, 200_000
_NUMBER = re.compile(r"(-?[0-9]+)(?:/([1-9][0-9]*)|(?:\.([0-9]+))?(?:e([+-]?[0-9]{1,3}))?)")
_ZERO = fmpq(0)


def linear_document(program: Program) -> dict[str, Any]:
    """The variables and the rows. A row maps variables' numbers to their coefficients."""
    return {
        "name": program.name,
        "variables": [
            {
                "name": name,
                "shape": list(shape),
                "labels": list(program.labels.get(name, ())),
                "integer": bool(program.integer[columns].any()),
                "lower": _texts(program.lower[columns]),
                "upper": _texts(program.upper[columns]),
            }
            for name, shape, columns in blocks_of(program)
        ],
        "constraints": [
            {
                "name": block.name,
                "rows": _rows(block.matrix),
                "lower": _texts(block.lower),
                "upper": _texts(block.upper),
            }
            for block in program.rows
        ],
    }


def whole_document(program: Program) -> dict[str, Any]:
    """With the cones and the objective too: for programs that no LP file can hold."""
    objective = program.objective
    return linear_document(program) | {
        "cones": [
            {"name": cone.name, "kind": cone.kind.value, **affine_document(cone.entries)}
            for cone in program.cones
        ],
        "objective": {
            "sense": "maximize" if objective.maximize else "minimize",
            "linear": affine_document(objective.linear),
            "products": objective.products and list(map(affine_document, objective.products)),
            "logs": objective.logs
            and {"weights": list(map(number, objective.logs[0]))}
            | affine_document(objective.logs[1]),
        },
    }


def affine_document(part: Affine) -> dict[str, Any]:
    return {"rows": _rows(part.matrix), "constants": _texts(part.constant)}


def text_of(value: fmpq) -> str:
    """A decimal where a short one is exact, and else a fraction."""
    near = nearest(value)
    if math.isfinite(near) and typed(near) == value:
        return number(near)
    if value.q.bit_length() < 200 and value.p.bit_length() < 200:
        places = value.q.bit_length()
        if (digits := value * 10**places).q == 1:
            return format(Decimal(f"{digits}e-{places}"), "f").rstrip("0").removesuffix(".")
    return str(value)


def value_of(text: Any) -> fmpq:
    if not (isinstance(text, str) and len(text) <= MOST_DIGITS) or not (
        found := _NUMBER.fullmatch(text)
    ):
        raise InputError(f"{text!r:.40} is not an exact number in quotes")
    whole, denominator, decimals, exponent = found.groups("")
    if denominator:
        return fmpq(fmpz(whole), fmpz(denominator))
    shift, digits = int(exponent or 0) - len(decimals), fmpz(whole + decimals)
    return fmpq(digits * 10**shift) if shift >= 0 else fmpq(digits, 10**-shift)


def field(document: Any, key: str, kind: type[T]) -> T:
    value = document.get(key) if isinstance(document, dict) else None
    if type(value) is not kind:
        raise InputError(f"{key!r} is missing, or is not of type {kind.__name__}")
    return value


def sparse_values(entries: Any, count: int) -> dict[int, fmpq]:
    """From a mapping of numbers below `count` to values."""
    if not isinstance(entries, dict):
        raise InputError(f"{entries!r:.40} does not map numbers to values")
    for key in entries:
        if not (len(key) < 12 and key.isdecimal() and key == str(int(key)) and int(key) < count):
            raise InputError(f"{key!r:.40} is not a whole number below {count}")
    return {int(key): value_of(text) for key, text in entries.items()}


def program_of(document: Any) -> Program:
    """The inverse of `linear_document`, for data that may be damaged in any way."""
    blocks, width = field(document, "variables", list), 0
    shapes, labels, integer, lower, upper = {}, {}, [], [], []
    for block in blocks:
        name, shape = field(block, "name", str), tuple(field(block, "shape", list))
        if len(shape) > 32 or not all(type(n) is int and 0 <= n <= MOST_VARIABLES for n in shape):
            raise InputError(f"the shape of {name!r:.40} is not a list of sizes")
        if (width := width + (size := math.prod(shape))) > MOST_VARIABLES:
            raise InputError(f"it has more than {MOST_VARIABLES} variables")
        shapes[name], labels[name] = shape, tuple(map(str, field(block, "labels", list)))
        if len(labels[name]) not in (0, size):
            raise InputError(f"{name!r:.40} has the wrong number of labels")
        integer += [field(block, "integer", bool)] * size
        lower += _listed(block, "lower", size)
        upper += _listed(block, "upper", size)
    if not width or len(shapes) < len(blocks):
        raise InputError("it has no variables, or two blocks of one name")
    rows, room = [], MOST_ENTRIES
    for block in field(document, "constraints", list):
        entries = [sparse_values(row, width) for row in field(block, "rows", list)]
        columns = sorted(set().union(*entries))
        if (room := room - len(entries) * len(columns)) < 0:
            raise InputError(f"its constraints have more than {MOST_ENTRIES} entries")
        values = np.array([[row.get(j, _ZERO) for j in columns] for row in entries], dtype=object)
        table = ExactArray.from_rationals(values.reshape(len(entries), len(columns)))
        terms = (Terms(np.array(columns, dtype=np.intp), table),) if columns else ()
        sides = (_listed(block, side, len(entries)) for side in ("lower", "upper"))
        matrix = Matrix(len(entries), width, terms)
        rows.append(Rows(field(block, "name", str), matrix, *_sides(*sides)))
    return Program(
        *_sides(lower, upper),
        np.array(integer, dtype=bool),
        tuple(rows),
        Objective.from_cost(np.zeros(width)),
        variables=tuple(shapes.items()),
        name=field(document, "name", str),
        labels={name: given for name, given in labels.items() if given},
    )


def _listed(block: Any, key: str, count: int) -> list[Any]:
    if len(values := field(block, key, list)) != count:
        raise InputError(f"{key!r} has {len(values)} entries, and {count} are needed")
    return values


def _sides(lower: Sequence[Any], upper: Sequence[Any]) -> tuple[ExactArray, ExactArray]:
    def side(texts: Sequence[Any], missing: float) -> ExactArray:
        values = [missing if text is None else value_of(text) for text in texts]
        return ExactArray.of(np.array(values, dtype=object), "a side", infinite=True)

    return side(lower, -math.inf), side(upper, math.inf)


def _texts(values: ExactArray) -> list[Any]:
    """The entries, flat, with None for an infinite one."""
    floats = values.floats.ravel().tolist()
    if values.is_plain:
        return [number(value) if math.isfinite(value) else None for value in floats]
    pairs = zip(floats, values.exact().flat, strict=True)
    return [text_of(exact) if math.isfinite(near) else None for near, exact in pairs]


def _rows(matrix: Matrix) -> list[dict[str, str]]:
    rows: list[dict[str, str]] = [{} for _ in range(matrix.height)]
    for terms in matrix.terms:
        columns = np.broadcast_to(terms.columns, terms.values.shape).ravel().tolist()
        length = terms.values.shape[1]
        for place, (column, text) in enumerate(zip(columns, _texts(terms.values), strict=True)):
            if text != "0":
                row, key = rows[place // length], str(column)
                row[key] = text_of(value_of(row[key]) + value_of(text)) if key in row else text
    return rows
