"""Models as text that reads like the mathematics. Long blocks show their first and last rows."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from metromodel.model.blocks import Block
from metromodel_solvers.program import Capability

if TYPE_CHECKING:
    from metromodel.model.constraints import Constraint
    from metromodel.model.expressions import Expression
    from metromodel.model.objectives import Nonlinear

_MOST_ROWS, _MOST_TERMS = 6, 12


def model_text(
    name: str,
    blocks: Sequence[Block],
    constraints: Mapping[str, Constraint],
    objective: Nonlinear | None,
    sense: str,
) -> str:
    lines = [f"model {name}", "variables"]
    for block in blocks:
        lines += _titled(block.name + (", integer" if block.integer else ""), _block_lines(block))
    if objective is not None:
        lines += [sense, f"  {objective_text(objective)}"]
    if constraints:
        lines.append("subject to")
    for title, constraint in constraints.items():
        many = constraint.sides is not None and constraint.expression.size > 1
        count = f", {constraint.expression.size} rows" if many else ""
        lines += _titled(title + count, constraint_lines(constraint))
    return "\n".join(lines)


def expression_text(expression: Expression) -> str:
    if not expression.shape:
        return _entry(expression, 0)
    return f"[{', '.join(_some(expression.size, lambda row: _entry(expression, row)))}]"


def objective_text(objective: Nonlinear) -> str:
    linear = _entry(objective.linear, 0)
    pieces = [] if linear == "0" else [linear]
    for left, right in objective.products:
        pieces += _some(left.size, lambda row, a=left, b=right: _product(a, b, row), 3)
    for weights, arguments in objective.logs:
        pieces += _some(
            arguments.size,
            lambda row, w=weights, a=arguments: _term(w[row], f"ln({_entry(a, row)})"),
            3,
        )
    return _sum(pieces)


def constraint_lines(constraint: Constraint) -> list[str]:
    expression, sides = constraint.expression, constraint.sides
    if sides is not None:
        lower, upper = (side.floats for side in sides)
        return _some(
            expression.size, lambda i: _relation(lower[i], _entry(expression, i), upper[i])
        )
    if constraint.kind is Capability.SECOND_ORDER:
        return [f"‖{expression_text(expression[1:])}‖ ≤ {_entry(expression, 0)}"]
    rows = _some(len(expression), lambda row: expression_text(expression[row]))
    return [*rows, "is positive semidefinite"]


def _block_lines(block: Block) -> list[str]:
    lower, upper = block.lower.floats, block.upper.floats
    if np.all(lower == lower[:1]) and np.all(upper == upper[:1]) and block.size:
        return [
            _relation(lower[0], ", ".join(_some(block.size, block.label, _MOST_TERMS)), upper[0])
        ]
    return _some(block.size, lambda j: _relation(lower[j], block.label(j), upper[j]))


def _titled(title: str, lines: list[str]) -> list[str]:
    if len(lines) == 1:
        return [f"  {title}: {lines[0]}"]
    return [f"  {title}:", *(f"    {line}" for line in lines)]


def _some(count: int, text: Callable[..., str], most: int = _MOST_ROWS) -> list[str]:
    if count <= most:
        return [text(place) for place in range(count)]
    return [*(text(place) for place in range(most // 2)), "...", text(count - 1)]


def _relation(lower: Any, body: str, upper: Any) -> str:
    if lower == upper:
        return f"{body} = {_number(lower)}"
    if np.isfinite(lower) and np.isfinite(upper):
        return f"{_number(lower)} ≤ {body} ≤ {_number(upper)}"
    if np.isfinite(lower):
        return f"{body} ≥ {_number(lower)}"
    return f"{body} ≤ {_number(upper)}" if np.isfinite(upper) else f"{body} (free)"


def _product(left: Expression, right: Expression, row: int) -> str:
    first, second = _entry(left, row), _entry(right, row)
    return f"({first})²" if first == second else f"({first})·({second})"


def _entry(expression: Expression, row: int) -> str:
    totals: dict[tuple[Block, int], float] = {}
    for block, terms in expression._parts:
        columns = terms.columns if terms.shared else terms.columns[row]
        for column, value in zip(columns.tolist(), terms.values.floats[row].tolist(), strict=True):
            totals[block, column] = totals.get((block, column), 0.0) + value
    used = [(value, block.label(column)) for (block, column), value in totals.items() if value]
    pieces = _some(len(used), lambda place: _term(*used[place]), _MOST_TERMS)
    if expression._constant is not None and (constant := expression._constant.floats[row]):
        pieces.append(_number(constant))
    return _sum(pieces)


def _term(factor: float, name: str) -> str:
    return name if factor == 1 else f"-{name}" if factor == -1 else f"{_number(factor)}·{name}"


def _sum(pieces: list[str]) -> str:
    rest = [f" - {piece[1:]}" if piece.startswith("-") else f" + {piece}" for piece in pieces[1:]]
    return "".join([*pieces[:1], *rest]) or "0"


def _number(value: float) -> str:
    return f"{value + 0.0:.14g}"
