"""What the assessment of one station, and of a survey, returns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

from metromodel.propagation.budget import Budget, BudgetLine
from metromodel.results import Result


@dataclass(frozen=True)
class Quantity:
    """An estimate, its sigma, and the ends that the error bounds allow. NaN stands for none."""

    value: float = math.nan
    sigma: float = math.nan
    lower: float = math.nan
    upper: float = math.nan


@dataclass(frozen=True, kw_only=True)
class Station(Result):
    """One basin's result, or the `reason` why it has none. Lives count repetitions of its load.

    `life` is the shorter of the two, named by `governing`; `budget` is that of its logarithm's
    sigma. `moduli_mpa` has None for an absent layer. `misfit` is the RMS relative residual.
    """

    topic: ClassVar[str] = "pavement"

    name: str
    status: Literal["ok", "inconsistent", "failed"]
    life: Quantity = Quantity()
    reason: str = field(default="", repr=False)
    position_m: float | None = field(default=None, repr=False)
    governing: str = field(default="", repr=False)
    fatigue_life: Quantity = field(default=Quantity(), repr=False)
    rutting_life: Quantity = field(default=Quantity(), repr=False)
    moduli_mpa: tuple[Quantity | None, ...] = field(default=(), repr=False)
    tensile_strain: float = field(default=math.nan, repr=False)
    compressive_strain: float = field(default=math.nan, repr=False)
    pressure_mpa: float = field(default=math.nan, repr=False)
    misfit: float = field(default=math.nan, repr=False)
    budget: Budget = field(default=(), repr=False)
    conflict: tuple[str, ...] = field(default=(), repr=False)
    factor: float | None = field(default=None, repr=False)
    method: str = field(default="", repr=False)
    nonlinearity: float | None = field(default=None, repr=False)
    forward_calls: int = field(default=0, repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)

    @property
    def consistent(self) -> bool | None:
        return None if self.status == "failed" else self.status == "ok"


@dataclass(frozen=True, repr=False)
class Survey(Result):
    """One station a basin, in the order of the input."""

    topic: ClassVar[str] = "pavement"

    stations: tuple[Station, ...]

    @property
    def consistent(self) -> bool:
        """Whether no station contradicts its error bounds."""
        return not self.count("inconsistent")

    def count(self, status: str) -> int:
        return sum(station.status == status for station in self.stations)

    def __repr__(self) -> str:
        counts = (f"{status}={self.count(status)}" for status in ("ok", "inconsistent", "failed"))
        return f"Survey({', '.join(counts)})"


_QUANTITIES = ("life", "fatigue_life", "rutting_life")


def packed(station: Station) -> dict[str, Any]:
    """Plain data for a batch's journal. Unlike the report's JSON, it tells infinity from NaN."""
    row = dict(vars(station))
    row |= {key: vars(row[key]) for key in _QUANTITIES}
    row["moduli_mpa"] = [each and vars(each) for each in station.moduli_mpa]
    row["budget"] = [vars(line) for line in station.budget]
    return row


def unpacked(row: Mapping[str, Any]) -> Station:
    values: dict[str, Any] = dict(row) | {key: Quantity(**row[key]) for key in _QUANTITIES}
    values |= {key: tuple(row[key]) for key in ("conflict", "warnings")}
    values["moduli_mpa"] = tuple(each and Quantity(**each) for each in row["moduli_mpa"])
    values["budget"] = tuple(BudgetLine(**line) for line in row["budget"])
    return Station(**values)
