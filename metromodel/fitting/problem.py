"""`Fit`: one feasible set, and the questions that can be asked of it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np

from metromodel.error_bounds import ErrorBound
from metromodel.fitting import geometry
from metromodel.fitting.estimate import Questions, gather_estimate
from metromodel.fitting.inversion import Inversion, ends_of_stretch, outward
from metromodel.fitting.least_squares import least_squares
from metromodel.fitting.minimal_error import least_factor
from metromodel.fitting.overlaps import isolated, ranked_ends
from metromodel.fitting.region import Region
from metromodel.fitting.results import (
    Estimate,
    FitBounds,
    Inverse,
    LeastSquares,
    MinimalError,
    Overlaps,
    Polygon,
    Subsample,
    Tube,
)
from metromodel.fitting.sample import checked_sample
from metromodel.fitting.statement import COEFFICIENTS
from metromodel.fitting.subsamples import Selection, largest, maximal
from metromodel.fitting.texts import combinations_of
from metromodel.model import Model, Variables
from metromodel.model.blocks import require_ordered
from metromodel_solvers.deadline import Deadline, TimeLimit
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray
from metromodel_solvers.rationals import nearest
from metromodel_solvers.registry import SolverChoice

Key = int | str


class Fit:
    """The coefficients of every dependence that passes within the error bound of each reading.

    `x` is None for a constant, a vector for a line or polynomial, or a matrix of regressors.
    `error` is a number, one number a row, a text such as "0.1 + 2%", or an `ErrorBound`; `x_error`
    takes the same forms, or one for each regressor. `prior` maps coefficients, by index or name,
    to intervals. Whatever is added to `model` is honoured by every question.
    """

    def __init__(
        self,
        x: Any,
        y: Any,
        error: Any = None,
        degree: int = 1,
        *,
        intercept: bool = True,
        x_error: Any = None,
        prior: Mapping[Key, tuple[Any, Any]] | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        if error is None and x_error is not None:
            raise InputError("with an error in x, state the error in y too; it may be 0")
        # With no error stated, a factor on the bound 1 is the error level itself.
        stated = 1 if error is None else error
        sample = checked_sample(x, y, stated, degree, intercept, x_error, names)
        model = Model("fit")
        model.add_variables(COEFFICIENTS, sample.design.shape[1], labels=sample.dependence.names)
        self._region, self._stated = Region.of(sample, model), error is not None
        self._error = error if hasattr(error, "error_at") else sample.error
        for key, ends in _entries(prior, "prior").items():
            place = sample.dependence.place(key)
            if isinstance(ends, str) or not hasattr(ends, "__len__") or len(ends) != 2:
                raise InputError(f"the prior of {key!r} must be a pair (lower, upper)")
            self.model.add(self.coefficients[place].between(*ends), f"prior of {self.names[place]}")

    @classmethod
    def from_intervals(
        cls, x: Any, lower: Any, upper: Any, degree: int = 1, **options: Any
    ) -> Self:
        """From the two ends of each true value, in place of a reading and its error."""
        lower, upper = ExactArray.of(lower, "lower"), ExactArray.of(upper, "upper")
        if lower.ndim != 1 or lower.shape != upper.shape:
            raise InputError(f"lower and upper must be equal vectors: {lower.shape}, {upper.shape}")
        require_ordered(lower, upper, "the reading")
        return cls(x, lower / 2 + upper / 2, upper / 2 - lower / 2, degree, **options)

    @property
    def model(self) -> Model:
        self._require_error()
        return self._region.model

    @property
    def coefficients(self) -> Variables:
        """The model's variables: the constant term first, then by power or by column."""
        return self._region.coefficients

    @property
    def names(self) -> tuple[str, ...]:
        return self._region.sample.dependence.names

    def __repr__(self) -> str:
        sample = self._region.sample
        error = sample.error if self._stated else None
        return f"Fit({len(sample)} rows, coefficients={list(self.names)}, error={error})"

    def bounds(
        self,
        combinations: Any = None,
        *,
        given: Mapping[Key, Any] | None = None,
        solver: SolverChoice = None,
        time_limit: TimeLimit = None,
    ) -> FitBounds:
        """The range of each coefficient, or of `combinations`: expressions, weights or texts.

        With `given` values of some coefficients, these are the conditional intervals.
        """
        self._require_error()
        region, deadline = self._region, Deadline(time_limit)
        dependence = region.sample.dependence
        if given := _entries(given, "given"):
            region = region.given({dependence.place(key): value for key, value in given.items()})
        names, values = combinations_of(combinations, dependence, self.coefficients)
        found = region.bounds(values, solver, deadline)
        conflict = region.in_users_rows(region.minimal(found.conflict, solver, deadline))
        return FitBounds(
            region.snapshot(),
            names,
            found.lower,
            found.upper,
            found.consistent,
            found.verified,
            conflict,
            found.stop,
            found.solver,
            found.fallback,
            found,
            _of_coefficients=combinations is None,
        )

    def polygon(
        self,
        first: Key = 0,
        second: Key = 1,
        *,
        solver: SolverChoice = None,
        time_limit: TimeLimit = None,
    ) -> Polygon:
        """The admissible pairs of two coefficients. With more than two, it is the projection."""
        self._require_error()
        place = self._region.sample.dependence.place
        if len(self.names) < 2 or place(first) == place(second):
            raise InputError("a polygon needs two different coefficients")
        pair = place(first), place(second)
        return geometry.polygon(self._region.snapshot(), pair, solver, Deadline(time_limit))

    def tube(self, x: Any, *, solver: SolverChoice = None, time_limit: TimeLimit = None) -> Tube:
        """The range of the true dependence at each x."""
        self._require_error()
        points = self._region.sample.dependence.points(x)
        return geometry.tube(self._region.snapshot(), points, solver, Deadline(time_limit))

    def inverse(
        self,
        reading: Any,
        error: Any = None,
        *,
        solver: SolverChoice = None,
        time_limit: TimeLimit = None,
    ) -> Inverse:
        """The values of x that can give a new reading, whose `error` is the fit's by default."""
        self._require_error()
        dependence = self._region.sample.dependence
        if len(dependence.regressors) != 1 or dependence.is_constant:
            raise InputError("only a line or a polynomial in one x can be inverted")
        value = ExactArray.of(reading, "the reading")
        if value.size != 1:
            raise InputError(f"inverse takes one reading, not {value.size}")
        value = value.reshape((1,))
        bound = ErrorBound.of(self._error if error is None else error, value)
        if bound.absolute.size > 1 or bound.relative.size > 1:
            raise InputError("the error bound differs by row, so give that of the new reading")
        search = Inversion(self._region, solver, Deadline(time_limit))
        found = search.possible(*(end.item() for end in bound.ends(value)))
        return Inverse(
            self._region.snapshot(),
            float(value.floats[0]),
            tuple(map(outward, found)),
            search.consistent,
            search.verified,
            search.tight,
            list(map(ends_of_stretch, found)),
        )

    def minimal_error(
        self, *, solver: SolverChoice = None, time_limit: TimeLimit = None
    ) -> MinimalError:
        """The least factor on all error bounds that leaves the data consistent, and a fit there."""
        found = least_factor(self._region, solver, Deadline(time_limit))
        point = None if found.point is None else np.array([nearest(v) for v in found.point])
        proof = found.finished, found.verified
        region = self._region.snapshot()
        return MinimalError(region, found.factor, found.bound, point, *proof, self._stated)

    def least_squares(
        self, *, weighted: bool = False, solver: SolverChoice = None, time_limit: TimeLimit = None
    ) -> LeastSquares:
        """The usual fit, for comparison. `weighted` divides each row by its error bound."""
        point, unique, decisive = least_squares(self._region.sample, weighted)
        admissible = None
        if self._stated and decisive:
            admissible = self._region.holds(point, solver, Deadline(time_limit))
        coefficients = np.array([nearest(value) for value in point])
        return LeastSquares(self._region.snapshot(), coefficients, admissible, unique)

    def overlaps(self) -> Overlaps:
        """For a constant: which readings agree in pairs, and which agree with no other."""
        self._require_error()
        sample = self._region.sample
        if not sample.dependence.is_constant:
            raise InputError("overlaps in pairs settle only a constant; try largest_subsample")
        ranks = ranked_ends(sample)
        single = sample.original(isolated(*ranks) if len(sample) > 1 else [])
        return Overlaps(self._region.snapshot(), single, ranks)

    def largest_subsample(
        self, *, solver: SolverChoice = None, time_limit: TimeLimit = None
    ) -> Subsample:
        """The most rows that are consistent together. The fit itself keeps all its rows."""
        self._require_error()
        region = self._region.snapshot()
        return self._subsample(region, largest(region, solver, Deadline(time_limit)))

    def subsamples(
        self, *, solver: SolverChoice = None, time_limit: TimeLimit = None
    ) -> Iterator[Subsample]:
        """Each consistent subsample that no further row can join, lazily and largest first.

        If the time runs out, the last one is not `proven`, or has `unique` None.
        """
        self._require_error()
        region = self._region.snapshot()
        found = maximal(region, solver, Deadline(time_limit))
        return (self._subsample(region, selection) for selection in found)

    def take(self, rows: Any) -> Fit:
        """The same problem on some rows, by their first indices. Two rows give a partial set."""
        sample = self._region.sample
        own = sample.original(np.arange(len(sample)))
        try:
            chosen = rows if isinstance(rows, slice) else np.asarray(rows)
            is_mask = isinstance(chosen, np.ndarray) and chosen.dtype == bool
            wanted = np.unique((own if is_mask else np.arange(own[-1] + 1))[chosen])
        except (IndexError, ValueError, TypeError):
            wanted = np.zeros(0, np.intp)
        places = np.flatnonzero(np.isin(own, wanted))
        if not len(places) or (len(places) < len(wanted) and not isinstance(rows, slice)):
            raise InputError(f"take needs indices of this fit's rows, or a mask of its {len(own)}")
        return self._on(self._region.take(places))

    def estimate(
        self,
        *,
        at: Any = None,
        readings: Any = (),
        reading_error: Any = None,
        outliers: bool = False,
        solver: SolverChoice = None,
        time_limit: TimeLimit = None,
    ) -> Estimate:
        """Bounds, polygon, minimal error and least squares at once, as the command gives them.

        `at` adds the tube, `readings` their inverses, and `outliers` the largest subsample.
        """
        values = ExactArray.of(readings, "readings")
        new = [values.reshape((values.size,))[place] for place in range(values.size)]
        questions = Questions(at, new, reading_error, outliers=outliers)
        return gather_estimate(self, questions, solver, time_limit)

    def _on(self, region: Region) -> Fit:
        other = copy(self)
        other._region = region
        return other

    def _numbered(self, origins: Any) -> Fit:
        """The same problem, with its rows known by their places in a larger table."""
        sample = replace(self._region.sample, origins=np.asarray(origins, dtype=np.intp))
        return self._on(Region.of(sample, self._region.additions()))

    def _subsample(self, region: Region, found: Selection) -> Subsample:
        kept, original = np.flatnonzero(found.kept), region.sample.original
        return Subsample(
            region,
            size=found.size,
            outliers=original(np.flatnonzero(~found.kept)),
            proven=found.size == found.bound,
            unique=found.unique,
            bound=found.bound,
            verified=found.verified,
            rows=original(kept),
            fit=self._on(region.take(kept)) if found.size else None,
        )

    def _require_error(self) -> None:
        if not self._stated:
            raise InputError(
                "this needs an error bound; without one, ask for the minimal error level"
            )


def _entries(values: Any, name: str) -> Mapping[Key, Any]:
    if values is not None and not isinstance(values, Mapping):
        raise InputError(f"{name} must be a dict whose keys are coefficients' indices or names")
    return values or {}
