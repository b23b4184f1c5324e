"""How far from the truth a reading leaves y, before the reading is known."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq

from metromodel.error_bounds import ErrorBound
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Rationals


@dataclass(frozen=True)
class Tolerance:
    """The half-width `absolute` + `relative`·|y|, with y from the `nominal` coefficients.

    A bound a + r·|y| leaves a half-width of up to (a + r·|y|) / (1 − r), whether r is of the
    reading or of the true value, since the reading may lie on the far side of the truth.
    """

    error: ErrorBound
    absolute: ExactArray
    relative: ExactArray
    nominal: Rationals | None

    @classmethod
    def of(cls, error: Any, nominal: Rationals | None, values: ExactArray | None) -> Tolerance:
        """`values` are the nominal y at the measuring points, where both are known."""
        bound = ErrorBound.of(error, values)
        if not bound.relative.floats.any():
            return cls(bound, bound.absolute, bound.relative, None)
        if nominal is None:
            raise InputError(
                f"the error bound {bound} depends on y, so the plan needs nominal coefficients"
            )
        rest = 1 - bound.relative
        if np.any(rest.signs() <= 0):
            raise InputError("a plan needs a relative error below 100%")
        return cls(bound, bound.absolute / rest, bound.relative / rest, nominal)

    def at(self, rows: ExactArray) -> ExactArray:
        """The half-width at points whose terms are `rows`."""
        self.error.require_rows(len(rows))
        if self.nominal is None:
            return self.absolute.broadcast((len(rows),))
        return abs(rows @ ExactArray.from_rationals(self.nominal)) * self.relative + self.absolute

    def parts(self) -> tuple[fmpq, Rationals | None]:
        """The absolute part, and coefficients whose polynomial is ± the relative part."""
        if self.absolute.size > 1 or self.relative.size > 1:
            raise InputError("a list of error bounds needs a list of points")
        share = None if self.nominal is None else self.nominal * self.relative.item()
        return self.absolute.item(), share

    def error_factor(self, widening: fmpq) -> fmpq:
        """The factor on the stated bound that makes the half-widths `widening` times as large."""
        shares = set(self.error.relative.exact().ravel())
        return min(widening / (1 - share + widening * share) for share in shares)
