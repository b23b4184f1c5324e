"""What a separation answers."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import islice
from typing import Any, ClassVar

import numpy as np

from metromodel.results import Result
from metromodel.separation.inputs import first_outside, label_of, piece_numbers, shown
from metromodel.separation.piece import Piece
from metromodel.separation.polynomials import Polynomial, Span, values_at
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Floats, Indices, concatenate
from metromodel_solvers.rationals import rational
from metromodel_solvers.solution import Stop

Label = tuple[str, str]  # A name and a unit.


def frozen(values: Any) -> Any:
    array = np.array(values)
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False)
class Table:
    """The checked input. With `magnitude`, the pieces hold |x|, while `x` and `span` keep signs."""

    x: ExactArray
    bounds: ExactArray
    span: Span
    magnitude: bool
    pieces: tuple[Piece, ...]
    labels: tuple[Label, Label]
    # Where the rows stand in a file from which some were left out.
    source_rows: Indices | None = None

    def number(self, row: int) -> int:
        """A row as reports count it, from 1."""
        return 1 + (row if self.source_rows is None else int(self.source_rows[row]))


@dataclass(frozen=True)
class Candidate:
    """One choice of points in the enumeration.

    A point is a row's index, or the name of an end of the span or of an added constraint.
    `verdict` is "best", "feasible", "dismissed" (it `breaks` a point) or "undetermined".
    """

    through: tuple[int | str, ...]
    coefficients: tuple[Fraction, ...] | None
    verdict: str
    breaks: int | str | None
    objective: float | None


@dataclass(frozen=True, eq=False)
class SubRange:
    """The bound on one sub-range, or on the whole span. `ties` are others of the same entropy."""

    span: tuple[float, float]
    coefficients: Floats
    exact: tuple[Fraction, ...]
    objective: float
    ties: tuple[tuple[Fraction, ...], ...]
    _piece: Piece = field(repr=False)

    @property
    def _polynomial(self) -> Polynomial:
        return tuple(map(rational, self.exact))

    @cached_property
    def touching(self) -> tuple[int, ...]:
        """The indices of the rows whose bound it meets with nothing to spare."""
        return self._first_touching(None)

    def _first_touching(self, most: int | None) -> tuple[int, ...]:
        return tuple(islice(self._piece.touching(self._polynomial), most))


@dataclass(frozen=True, eq=False)
class Specification(Result):
    """The bound ±(a + b·x + ...) that covers a table of bounds with the least entropy.

    `verified`: it covers every row, is nowhere negative on the span and meets what was added, in
    exact arithmetic. No such bound has an objective under `bound`. `proof` says how the gap between
    the two was closed: "exact", "tolerance" (2e-9 a row), "solver" (on its word) or None.
    `coefficients` has a row for each sub-range if there are breaks, and is None with no answer.
    """

    topic: ClassVar[str] = "separation"

    coefficients: Floats | None
    objective: float | None
    bound: float
    method: str
    stop: Stop
    consistent: bool | None
    verified: bool
    proof: str | None
    programs: int
    ranges: tuple[SubRange, ...] = field(repr=False)
    candidates: tuple[Candidate, ...] = field(repr=False)
    solver: str = field(repr=False)
    conflict: tuple[int | str, ...] = field(repr=False)
    _table: Table = field(repr=False)
    # The other method that gave the same answer, after `check`.
    checked_by: str | None = field(default=None, repr=False)

    @property
    def proven(self) -> bool:
        """Whether the search closed its gap."""
        return self.proof is not None

    @property
    def added_entropy(self) -> float | None:
        """The bound's entropy less that of the table's own bounds."""
        if not self.ranges:
            return None
        return max(0.0, sum(r.objective - r._piece.own_entropy.value for r in self.ranges))

    @property
    def exact(self) -> Any:
        """The coefficients as fractions, in the same shape; None with no answer."""
        values = tuple(part.exact for part in self.ranges)
        return values if len(values) > 1 else values[0] if values else None

    @property
    def ties(self) -> tuple[tuple[Fraction, ...], ...]:
        """Other coefficients of the same entropy. With breaks, see each of the `ranges`."""
        return tuple(tie for part in self.ranges for tie in part.ties)

    @property
    def data_sheet(self) -> str:
        """The bound as a data sheet would print it, rounded so that it never shrinks."""
        from metromodel.reports.separation import data_sheet

        return data_sheet(self)

    def error_at(self, readings: Any) -> ExactArray:
        """The exact bound at each reading, which must lie in the span. `.floats` gives floats."""
        if not self.ranges:
            raise InputError(f"this separation found no bound ({self.stop}), so it gives no error")
        (_, x_unit), (_, unit) = self._table.labels
        wanted = label_of(readings, "")[1] or x_unit
        if others := {each for each in (x_unit, unit) if each} - {wanted or unit}:
            raise InputError(
                f"the readings are in {wanted}, but the specification is stated in "
                f"{' and '.join(sorted(others))}; separate again with all in one unit"
            )
        return self._at(ExactArray.of(readings, "readings"))

    def _at(self, given: ExactArray) -> ExactArray:
        x = given.reshape((given.size,))
        x = abs(x) if self._table.magnitude else x
        span = self._table.pieces[0].span[0], self._table.pieces[-1].span[1]
        if (row := first_outside(x, span)) is not None:
            raise InputError(
                f"the reading {given.floats.flat[row]:.15g} in row {row + 1} (index {row}) is "
                f"outside the span of the specification, {shown(self._table.span[0])} to "
                f"{shown(self._table.span[1])}; separate again with a wider span"
            )
        if len(self.ranges) == 1:
            return values_at(self.ranges[0]._polynomial, x).reshape(given.shape)
        owners = piece_numbers(x, [piece.span[0] for piece in self._table.pieces[1:]])
        members = [np.flatnonzero(owners == number) for number in range(len(self.ranges))]
        parts = [
            values_at(r._polynomial, x[rows]) for r, rows in zip(self.ranges, members, strict=True)
        ]
        return concatenate(parts)[np.argsort(np.concatenate(members))].reshape(given.shape)


@dataclass(frozen=True, eq=False)
class SigmaLine(Result):
    """σ = a + b·x and the true values of greatest likelihood: estimates, and no error bound.

    The arrays after `names` have an entry for each object, in order of first appearance.
    """

    topic: ClassVar[str] = "separation"

    coefficients: Floats
    standard_errors: Floats
    log_likelihood: float
    magnitude: bool = field(repr=False)
    names: tuple[Hashable, ...] = field(repr=False)
    true_values: Floats = field(repr=False)
    sigmas: Floats = field(repr=False)
    counts: Indices = field(repr=False)
    means: Floats = field(repr=False)
    deviations: Floats = field(repr=False)
    _label: Label = field(repr=False)

    def sigma_at(self, x: Any) -> Floats:
        """The standard deviation of a reading of each true value."""
        values = ExactArray.of(x, "x").floats
        intercept, slope = self.coefficients
        return intercept + slope * (np.abs(values) if self.magnitude else values)
