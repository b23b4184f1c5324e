"""A named block of variables. Copies of a model share blocks, so expressions serve them all."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray

Shape = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Block:
    """`lower` and `upper` are flat."""

    name: str
    shape: Shape
    lower: ExactArray
    upper: ExactArray
    integer: bool
    labels: tuple[str, ...] | None

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def label(self, place: int) -> str:
        return self.labels[place] if self.labels else entry_name(self.name, self.shape, place)


def new_block(
    name: str, shape: Any, lower: Any, upper: Any, integer: bool, labels: Sequence[str] | None
) -> Block:
    sizes = tuple(shape) if isinstance(shape, tuple | list) else (shape,)
    if not all(isinstance(size, int | np.integer) and size >= 0 for size in sizes):
        raise InputError(f"the shape of {name!r} must be whole numbers, not {shape!r}")
    sizes = tuple(map(int, sizes))
    if labels is not None and len(labels) != math.prod(sizes):
        raise InputError(f"{name!r} has {math.prod(sizes)} variables and {len(labels)} labels")
    ends = flat_sides(lower, upper, sizes, repr(name))
    if lower is not None and upper is not None:
        require_ordered(*ends, repr(name))
    return Block(
        name, sizes, *ends, bool(integer), None if labels is None else tuple(map(str, labels))
    )


def flat_sides(lower: Any, upper: Any, shape: Shape, what: str) -> tuple[ExactArray, ExactArray]:
    """Both sides with one entry a variable or row; a side that is None is infinite."""
    sides = []
    for values, missing, word in ((lower, -np.inf, "lower"), (upper, np.inf, "upper")):
        if values is None:
            sides.append(ExactArray(missing).broadcast((math.prod(shape),)))
            continue
        side = ExactArray.of(values, f"the {word} bound of {what}", infinite=True)
        if not side.is_finite and np.any(side.floats == -missing):
            raise InputError(f"the {word} bound of {what} is {-missing}")
        sides.append(flattened(side, shape))
    return sides[0], sides[1]


def flattened(values: ExactArray, shape: Shape) -> ExactArray:
    if values.shape != shape and common_shape(values.shape, shape) != shape:
        raise InputError(f"the shapes {values.shape} and {shape} do not match")
    if values.size == 1:
        return values.reshape(()).broadcast((math.prod(shape),))
    return values.broadcast(shape).reshape((math.prod(shape),))


def common_shape(*shapes: Shape) -> Shape:
    if len(set(shapes)) == 1:
        return shapes[0]
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(f"the shapes {' and '.join(map(str, shapes))} do not match") from None


def require_ordered(lower: ExactArray, upper: ExactArray, what: str) -> None:
    if lower is upper:
        return
    with np.errstate(over="ignore"):
        close = np.flatnonzero(upper.floats - lower.floats <= lower.error + upper.error)
    if len(close):
        crossed = close[(upper[close] - lower[close]).signs() < 0]
        if len(crossed):
            place = f" at index {crossed[0]}" if len(lower) > 1 else ""
            ends = f"{float(lower.floats[crossed[0]])} > {float(upper.floats[crossed[0]])}"
            raise InputError(f"the lower bound of {what} is above its upper bound{place}: {ends}")


def entry_name(name: str, shape: Shape, place: int) -> str:
    if not shape:
        return name
    return f"{name}[{','.join(map(str, np.unravel_index(place, shape)))}]"
