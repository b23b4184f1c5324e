"""The named inputs of a function, with their values, error bounds and sigmas."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from metromodel.error_bounds import ErrorBound
from metromodel.propagation.rigorous.intervals import Box, Interval, Point
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray

MOST_INPUTS = 2000


@dataclass(frozen=True)
class Inputs:
    """`named` says whether the user gave the names."""

    names: tuple[str, ...]
    values: Point
    named: bool

    @classmethod
    def of(cls, values: Any, default_names: Sequence[str] | None = None) -> Inputs:
        """From a mapping, a labelled series, or numbers in the order of `default_names`."""
        labelled = _labelled(values)
        if labelled is not None:
            names, numbers = tuple(labelled), list(labelled.values())
            for name in names:
                if not isinstance(name, str) or not name:
                    raise InputError(f"an input's name must be text, not {name!r:.60}")
        else:
            array = ExactArray.of(values, "values")
            if array.ndim > 1:
                raise InputError(f"values must hold one number for each input, not {array.shape}")
            numbers = list(array.exact().ravel())
            names = tuple(default_names or (f"x{i + 1}" for i in range(len(numbers))))
            if len(names) != len(numbers):
                raise InputError(f"values has {len(numbers)} numbers for {listed(names)}")
        if len(names) > MOST_INPUTS:
            raise InputError(f"there are {len(names):,} inputs; the limit is {MOST_INPUTS:,}")
        exact = tuple(_number(n, name) for n, name in zip(numbers, names, strict=True))
        return cls(names, exact, labelled is not None)

    def box(self, errors: Any, argument: str = "errors") -> Box:
        """The interval of each input."""
        specifications = self._for_each(errors, argument)
        return tuple(map(_side, self.names, self.values, specifications))

    def sigmas(self, sigmas: Any) -> Point:
        sides = self.box(sigmas, "sigmas")
        for name, value, (lower, upper) in zip(self.names, self.values, sides, strict=True):
            if upper - value != value - lower:
                raise InputError(f"the sigma of {name} must be the same on both sides of its value")
        return tuple((upper - lower) / 2 for lower, upper in sides)

    def _for_each(self, given: Any, argument: str) -> list[Any]:
        labelled = _labelled(given)
        if labelled is not None:
            if strangers := [str(name) for name in labelled if name not in self.names]:
                raise InputError(
                    f"{argument} names {listed(strangers)}, but the inputs are {listed(self.names)}"
                )
            if missing := [name for name in self.names if name not in labelled]:
                raise InputError(f"{argument} leaves out {listed(missing)}; give 0 if it is exact")
            return [labelled[name] for name in self.names]
        if not isinstance(given, list | tuple) and getattr(given, "ndim", 0) == 0:
            return [given] * len(self.names)
        if len(given) != len(self.names):
            raise InputError(f"{argument} has {len(given)} entries for {listed(self.names)}")
        return list(given)


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return ", ".join(name[:40] for name in names[:12]) + more if names else "no inputs"


def _labelled(values: Any) -> dict[Any, Any] | None:
    """A mapping, or a series whose labels are text; None for anything else."""
    if not hasattr(values, "items"):
        return None
    pairs = list(values.items())
    if hasattr(values, "index") and not any(isinstance(name, str) for name, _ in pairs):
        return None
    if len(dict(pairs)) < len(pairs):
        raise InputError(f"a name occurs twice among {listed([str(name) for name, _ in pairs])}")
    return dict(pairs)


def _number(value: Any, name: str) -> fmpq:
    array = ExactArray.of(value, f"the value of {name}")
    if array.ndim:
        raise InputError(f"the value of {name} must be one number")
    return array.item()


def _side(name: str, value: fmpq, error: Any) -> Interval:
    try:
        lower, upper = ErrorBound.of(error).ends(ExactArray.from_rationals([value]))
    except InputError as fault:
        raise InputError(f"input {name}: {fault}") from None
    return lower.item(), upper.item()
