"""Guesses in floats that give the search its start: likely outliers, and likely conflicts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from flint import fmpq_mat

from metromodel.fitting.overlaps import deepest_points
from metromodel.fitting.sample import Sample
from metromodel_solvers.exact_array import Floats, Indices

_TRIALS, _FINALISTS, _REFITS = 300, 6, 5
_MOST_SCORED, _MOST_GROUPS = 2000, 2000
_MOVES, _MOVED_ROWS = 40, 10**6
_INSIDE = 1 - 1e-6


class Suspects:
    """`misfit` is each row's distance from a robust fit, in half-widths of its interval."""

    def __init__(self, sample: Sample) -> None:
        self._sample, self._chance = sample, np.random.default_rng(0)
        lower, upper = (end.floats for end in sample.ends)
        with np.errstate(all="ignore"):
            half = upper / 2 - lower / 2
            half = np.maximum(half, half.min(where=half > 0, initial=half.max() or 1.0))
            matrix = sample.design.floats / half[:, None]
            matrix = np.nan_to_num(matrix / np.abs(matrix).max(axis=0), posinf=0, neginf=0)
            self._basis = np.linalg.qr(matrix)[0]
            self._targets = np.nan_to_num((lower / 2 + upper / 2) / half, posinf=0, neginf=0)
            self._targets -= self._basis @ (self._targets @ self._basis)
            self._residuals = np.nan_to_num(self._basis @ self._robust_fit() - self._targets)
        self.misfit: Floats = np.abs(self._residuals)

    def missed(self) -> Indices:
        """The rows that one good fit misses: the robust one, moved along lines to meet more."""
        residuals, width = self._residuals, self._basis.shape[1]
        with np.errstate(all="ignore"):
            for _ in range(min(_MOVES * width, _MOVED_ROWS // len(residuals))):
                rates = self._basis @ self._chance.normal(size=width)
                ends = (_INSIDE * np.array([[-1], [1]]) - residuals) / rates
                first, last = np.sort(ends[:, np.isfinite(ends).all(axis=0)], axis=0)
                if len(first):
                    points, sizes = deepest_points(first, last)
                    start = points[sizes.argmax()]
                    residuals = residuals + rates * (start + last[last >= start].min()) / 2
        return np.flatnonzero(~(np.abs(residuals) <= _INSIDE))

    def conflicts(self, kept: Indices, dropped: Indices, each: int) -> Iterator[list[int]]:
        """Up to `each` conflicts for every dropped row, with kept rows that no other one uses.

        As many rows as there are coefficients bound the value at any other row by plain algebra.
        """
        width = self._sample.design.shape[1]
        count = min(len(kept) // width, _MOST_GROUPS)
        if self._sample.uncertain or not count or self._basis.shape[1] < width:
            return
        groups = self._chance.permutation(kept)[: count * width].reshape(count, width)
        inverses = np.linalg.pinv(self._basis[groups])
        free = np.ones(count, dtype=bool)
        hardest_first = dropped[np.argsort(self.misfit[dropped])].tolist()
        for row in hardest_first * each:
            weights = self._basis[row] @ inverses
            apart = np.abs((weights * self._targets[groups]).sum(axis=1) - self._targets[row])
            ratio = apart / (1 + np.abs(weights).sum(axis=1))
            # The weakest group that will do leaves the strong ones to other rows.
            if len(usable := np.flatnonzero(free & (ratio > 1))):
                chosen = usable[ratio[usable].argmin()]
                free[chosen] = False
                if self._conflict_holds(rows := [*groups[chosen].tolist(), row]):
                    yield rows

    def _conflict_holds(self, rows: list[int]) -> bool:
        """Whether the last row is out of reach of the others, in exact arithmetic."""
        *others, last = self._sample.design.exact(rows).tolist()
        try:
            weights = fmpq_mat(others).transpose().solve(fmpq_mat(len(last), 1, last)).entries()
        except ZeroDivisionError:
            return False
        lower, upper = (end.exact(rows).tolist() for end in self._sample.ends)
        parts = [sorted((w * a, w * b)) for w, a, b in zip(weights, lower, upper, strict=False)]
        least, most = (sum(side) for side in zip(*parts, strict=True))
        return bool(most < lower[-1] or least > upper[-1])

    def _robust_fit(self) -> Floats:
        """Fits through random rows; the best are refitted to the rows that lie near them."""
        count, width = self._basis.shape
        scored = self._chance.permutation(count)[:_MOST_SCORED]
        basis, targets = self._basis[scored], self._targets[scored]
        picks = self._chance.integers(len(scored), size=(_TRIALS if width <= 30 else 10, width))
        fits = (np.linalg.pinv(basis[picks]) @ targets[picks][..., None])[..., 0]
        fits = np.vstack([fits, np.zeros(width)])

        def score(fit: Floats) -> Floats:
            return np.minimum(np.abs(fit @ basis.T - targets), 2.0).sum(axis=-1)

        finalists = []
        for fit in fits[np.argsort(score(fits))[:_FINALISTS]]:
            for reach in np.linspace(3, 1.3, _REFITS):
                near = np.abs(basis @ fit - targets) <= reach
                if near.sum() > width:
                    fit = np.linalg.lstsq(basis[near], targets[near])[0]
            finalists.append(fit)
        return min(finalists, key=lambda fit: float(score(fit)))
