"""The answers of a fit. Rows are indices from 0 into the data that were first given."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from metromodel.fitting.region import Region, measured_rows
from metromodel.model.answers import Bounds, Member
from metromodel.results import Result
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import Floats, Indices
from metromodel_solvers.rationals import binary, nearest, rational, round_up, typed
from metromodel_solvers.solution import Stop

if TYPE_CHECKING:
    from os import PathLike

    from metromodel.fitting.problem import Fit

# Ends as exactly as they are known, so that a round one is printed round.
Ends = tuple[float | Fraction, float | Fraction]
_MOST_EXACT_ENTRIES = 20_000


@dataclass(frozen=True, eq=False)
class FitResult(Result):
    topic: ClassVar[str] = "fitting"
    _region: Region = field(repr=False)


@dataclass(frozen=True, eq=False)
class FitBounds(FitResult):
    """The range of each coefficient or combination, rounded outward; inf to -inf if there is none.

    `consistent` is None if the time ran out before that was known. `fallback` says why the exact
    backend took over, if it did.
    """

    names: tuple[str, ...]
    lower: Any
    upper: Any
    consistent: bool | None
    verified: bool
    conflict: tuple[Member, ...]
    stop: Stop
    solver: str
    fallback: str | None
    _bounds: Bounds = field(repr=False)
    _of_coefficients: bool = field(repr=False)

    @property
    def centre(self) -> Any:
        """The middle of each interval; NaN where it has none."""
        with np.errstate(invalid="ignore"):
            middle = np.asarray(self.lower) / 2 + np.asarray(self.upper) / 2
        return np.where(np.isfinite(middle), middle, np.nan)[()]

    @property
    def half_width(self) -> Any:
        """How far each interval reaches from its `centre`, rounded up; NaN if it is empty."""
        ends = zip(*map(np.ravel, (self.lower, self.centre, self.upper)), strict=True)
        return np.reshape([_reach(*map(float, each)) for each in ends], np.shape(self.lower))[()]

    @property
    def deviations(self) -> Floats:
        """Each reading less the dependence with the central coefficients."""
        if not self._of_coefficients:
            raise InputError("deviations need the bounds of the coefficients, not of combinations")
        sample = self._region.sample
        if sample.design.size > _MOST_EXACT_ENTRIES or np.isnan(self.centre).any():
            return sample.readings.floats - sample.design.floats @ self.centre
        centre = np.array([(rational(low) + rational(high)) / 2 for low, high in self._ends])
        exact = sample.readings.exact() - sample.design.exact() @ centre
        return np.array([nearest(value) for value in exact])

    @property
    def conflict_rows(self) -> tuple[int, ...]:
        """The rows of the data that take part in the `conflict`."""
        return tuple(measured_rows(self.conflict))

    @property
    def deciding_lower(self) -> tuple[tuple[Member, ...], ...]:
        """For each entry, the rows and constraints that are enough to prove its lower bound."""
        return tuple(map(self._region.in_users_rows, self._bounds.deciding_lower))

    @property
    def deciding_upper(self) -> tuple[tuple[Member, ...], ...]:
        return tuple(map(self._region.in_users_rows, self._bounds.deciding_upper))

    def save_certificate(self, path: str | PathLike[str]) -> None:
        """Write the evidence for these bounds, to be checked later with no solver."""
        if self._region.sample.uncertain:
            raise InputError(
                "with errors in x the bounds rest on several programs, which no single "
                "certificate holds; export them all instead"
            )
        self._bounds.save_certificate(path)

    @property
    def _ends(self) -> list[Ends]:
        return ends_of(self._bounds)


@dataclass(frozen=True, eq=False)
class Polygon(FitResult):
    """The admissible pairs of two coefficients: the hull of `vertices`, swept along any `rays`.

    `kind` is "polygon", "segment", "point", "empty" or "unbounded"; "unfinished" for the part
    found by a time limit; or "union", when errors in x make it the convex `parts` together.
    Vertices go anticlockwise, and are the floats nearest to `exact_vertices`.
    """

    names: tuple[str, str]
    kind: str
    vertices: Floats
    rays: Floats
    verified: bool
    exact_vertices: tuple[tuple[Fraction, Fraction], ...] = field(repr=False)
    parts: tuple[Polygon, ...] = field(default=(), repr=False)


@dataclass(frozen=True, eq=False)
class Tube(FitResult):
    """The least and greatest true value of the dependence at each `x`, rounded outward."""

    x: Floats
    lower: Floats
    upper: Floats
    consistent: bool | None
    verified: bool
    _ends: list[Ends] | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class Inverse(FitResult):
    """Every x that can give the `reading` lies in one of the `intervals`.

    Unless `tight`, the search ended early and they may hold more than that.
    """

    reading: float
    intervals: tuple[tuple[float, float], ...]
    consistent: bool | None
    verified: bool
    tight: bool
    _ends: list[Ends] = field(repr=False)

    @property
    def lower(self) -> float:
        return self.intervals[0][0] if self.intervals else math.inf

    @property
    def upper(self) -> float:
        return self.intervals[-1][1] if self.intervals else -math.inf


@dataclass(frozen=True, eq=False)
class MinimalError(FitResult):
    """The data are consistent with every error bound times `factor`, and with none below `bound`.

    The two meet if `proven`. `coefficients` is a fit at that level. The factor is infinite if
    none is enough, or none below 100% of true. Where the fit states no error, it is the least
    absolute error bound itself.
    """

    factor: float
    bound: float
    coefficients: Floats | None
    proven: bool
    verified: bool
    _stated: bool = field(repr=False)


@dataclass(frozen=True, eq=False)
class LeastSquares(FitResult):
    """`admissible` says whether these coefficients meet every bound and constraint."""

    coefficients: Floats
    admissible: bool | None
    unique: bool


@dataclass(frozen=True, eq=False)
class Subsample(FitResult):
    """`size` consistent `rows`; the rest are `outliers`. `fit` is the problem on those rows alone.

    None has more than `bound` rows, so it is the largest if `proven`. `verified` says that no step
    of the proof rests on a solver's tolerance. `unique` is None if the time ran out first.
    """

    size: int
    outliers: Indices
    proven: bool
    unique: bool | None
    bound: int
    verified: bool
    rows: Indices = field(repr=False)
    fit: Fit | None = field(repr=False)


@dataclass(frozen=True, eq=False)
class Overlaps(FitResult):
    """Of a constant: the `single_outliers` overlap no other row."""

    single_outliers: Indices
    _ranks: tuple[Indices, Indices] = field(repr=False)

    MOST_ROWS: ClassVar[int] = 5000

    @property
    def table(self) -> NDArray[np.bool_]:
        """Whether each pair of rows has a value in common."""
        starts, ends = self._ranks
        if len(starts) > self.MOST_ROWS:
            raise InputError(f"a table of overlaps takes up to {self.MOST_ROWS} rows")
        return (starts[:, None] <= ends) & (starts <= ends[:, None])


@dataclass(frozen=True, eq=False)
class Estimate(FitResult):
    """All that the command reports. A part that was not asked for, or does not apply, is None.

    `on_subsample` is the same estimate on the largest subsample, if that leaves rows out.
    """

    bounds: FitBounds | None
    minimal_error: MinimalError
    least_squares: LeastSquares
    polygon: Polygon | None = None
    tube: Tube | None = None
    inverses: tuple[Inverse, ...] = ()
    combinations: FitBounds | None = None
    overlaps: Overlaps | None = None
    largest_subsample: Subsample | None = None
    on_subsample: Estimate | None = None
    other_subsamples: tuple[Subsample, ...] = ()
    _show_polygon: bool = field(default=False, repr=False)
    _show_table: bool = field(default=False, repr=False)
    _x_texts: tuple[str, ...] = field(default=(), repr=False)

    @property
    def consistent(self) -> bool | None:
        return None if self.bounds is None else self.bounds.consistent

    @property
    def _verified(self) -> bool:
        """Whether every interval is verified; with no error stated, whether the level is."""
        parts = self.bounds or self.minimal_error, self.tube, self.combinations, *self.inverses
        return all(part.verified for part in parts if part is not None)


def ends_of(bounds: Bounds) -> list[Ends]:
    return [
        (readable(low.exact, low.bound), readable(up.exact, up.bound))
        for low, up in zip(bounds.at_lower, bounds.at_upper, strict=True)
    ]


def readable(exact: Fraction | None, rounded: float) -> float | Fraction:
    """The exact end, unless there is none or no float comes near it."""
    return exact if exact is not None and abs(rounded) < 1e300 else rounded


def _reach(lower: float, centre: float, upper: float) -> float:
    if math.isnan(centre):
        return math.inf if lower < upper else math.nan
    middles = binary(centre), typed(centre)
    return round_up(max(typed(upper) - min(middles), max(middles) - typed(lower)))
