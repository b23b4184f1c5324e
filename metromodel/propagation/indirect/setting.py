"""The checked inputs of an indirect measurement."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from metromodel.propagation.indirect.functions import Function
from metromodel.propagation.indirect.jacobians import Differentiator, Tangent
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Floats


@dataclass(frozen=True)
class Setting:
    """A point is the parameters z followed by the known values t; `lower` and `upper` limit it."""

    differentiator: Differentiator
    target: Function
    measured: Floats
    known: Floats
    lower: Floats
    upper: Floats
    names: tuple[str, ...]
    known_names: tuple[str, ...]
    measurement_names: tuple[str, ...]
    target_names: Sequence[str] | None = None

    @property
    def forward(self) -> Function:
        return self.differentiator.function

    @property
    def parameter_count(self) -> int:
        return len(self.names)

    @property
    def input_names(self) -> tuple[str, ...]:
        return self.measurement_names + self.known_names

    @property
    def inputs(self) -> Floats:
        """What was measured or stated: the measurements, followed by the known values."""
        return np.concatenate([self.measured, self.known])

    def tangent_at(self, parameters: Floats, known: Floats | None = None) -> Tangent:
        """The forward model at these parameters, by default with the stated known values."""
        point = np.concatenate([parameters, self.known if known is None else known])
        return self.differentiator.tangent(point, self.forward(point))


def vector(values: Any, name: str) -> Floats:
    """One number or a list of them."""
    floats = ExactArray.of(values, name).floats
    if sum(size > 1 for size in floats.shape) > 1:
        raise InputError(f"{name} must be a list of numbers, not of shape {floats.shape}")
    return floats.ravel().copy()


def labels(names: Sequence[str] | None, stem: str, count: int, argument: str) -> tuple[str, ...]:
    """The user's names, or stem[0], stem[1], ..."""
    if names is None:
        return tuple(f"{stem}[{index}]" for index in range(count))
    given = (names,) if isinstance(names, str) else tuple(map(str, names))
    if len(given) != count or len(set(given)) != count:
        raise InputError(f"{argument} must hold {count} different names, not {list(given)}")
    return given


def box_ends(box: Any, names: Sequence[str]) -> tuple[Floats, Floats]:
    """The ends of a box of (lower, upper) pairs, in which None or infinity is no limit."""
    if box is None:
        return np.full(len(names), -np.inf), np.full(len(names), np.inf)
    try:
        pairs = [
            (-np.inf if lower is None else lower, np.inf if upper is None else upper)
            for lower, upper in box
        ]
    except (TypeError, ValueError):
        pairs = []
    if len(pairs) != len(names):
        raise InputError(f"box must hold {len(names)} pairs (lower, upper), one a parameter")
    lower, upper = ExactArray.of(pairs, "box", infinite=True).floats.T
    for name, low, high in zip(names, lower, upper, strict=True):
        if not low < high:
            raise InputError(f"the box of {name} must have its lower end below its upper end")
    return lower, upper
