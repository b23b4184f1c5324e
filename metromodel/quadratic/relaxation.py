"""The semidefinite relaxation, solved by operator splitting (ADMM).

    maximise ⟨C, Y⟩  with  Y ⪰ 0,  Y₀₀ = 1,  Yᵢᵢ ≤ 1  and the triangle inequalities,

where Y stands for (1, z)(1, z)ᵀ. The cone and each inequality keep their own copy of the entries
they use, so a step is one eigendecomposition and some averaging, with no linear system. The
inequalities come and go between rounds.
"""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np
from flint import fmpq

from metromodel.quadratic.dual_bound import lifted, repaired_bound
from metromodel.quadratic.triangles import Triangles
from metromodel.quadratic.unit_form import UnitForm
from metromodel_solvers.deadline import Deadline
from metromodel_solvers.exact_array import Floats, Indices

_STEPS_A_ROUND = 40
_PENALTY = 0.7
_CUT_WEIGHT = 0.3
_OVER_RELAXATION = 1.6
_NEW_CUTS_A_ROW = 10
_MOST_CUTS_A_ROW = 50


class Relaxation(Protocol):
    """A relaxation of `form` that is solved a little better in each round."""

    form: UnitForm
    products: Floats  # The latest Y.

    def improve(self, deadline: Deadline) -> fmpq:
        """One more round, and its rigorous bound."""

    def restricted(self, form: UnitForm, embedding: Floats, kept: Indices) -> Relaxation:
        """For a part of the box, whose (1, z) times `embedding` is ours; it has our rows `kept`."""


class Splitting:
    """The built-in solver of the relaxation."""

    def __init__(self, form: UnitForm) -> None:
        self.form = form
        order = len(form) + 1
        self._cost = lifted(form)
        self._penalty = _PENALTY * float(np.linalg.norm(self._cost)) / order or 1.0
        # Some maximiser has every convex variable at an end, where its square is 1.
        self._least_squares = np.where(self._cost.diagonal() >= 0, 1, -np.inf)
        self.products: Floats = np.eye(order)
        self._dual = np.zeros((order, order))
        self._cuts, self._weights = Triangles.none(order), np.zeros(0)

    def improve(self, deadline: Deadline) -> fmpq:
        self._exchange_cuts()
        self._iterate(deadline)
        diagonal = self._dual.diagonal() + self._cost.diagonal()
        return repaired_bound(self.form, diagonal, self._cuts, self._weights)

    def restricted(self, form: UnitForm, embedding: Floats, kept: Indices) -> Splitting:
        part = Splitting(form)
        part.products = self.products[np.ix_(kept, kept)]
        part._dual = embedding.T @ self._dual @ embedding
        part._cuts, inside = self._cuts.among(kept)
        part._weights = self._weights[inside]
        return part

    def _exchange_cuts(self) -> None:
        sides = (self.products.ravel()[self._cuts.places] * self._cuts.signs).sum(axis=1)
        # Near a vertex most inequalities are tight, and keeping them all slows every step.
        merit = self._weights / self._penalty + 1e-9 * np.maximum(-0.98 - sides, 0)
        most = min(int(np.count_nonzero(merit)), _MOST_CUTS_A_ROW * self._cuts.order)
        useful = np.argsort(-merit)[:most]
        kept = self._cuts[useful]
        new = kept.most_violated(self.products, _NEW_CUTS_A_ROW * kept.order, 1e-4)
        self._cuts = kept + new
        self._weights = np.concatenate([self._weights[useful], np.zeros(len(new))])

    def _iterate(self, deadline: Deadline) -> None:
        order, penalty = self._cuts.order, self._penalty
        places, signs = self._cuts.places.T.copy(), self._cuts.signs.T.copy()

        def spread(values: Floats | None) -> Floats:
            weights = None if values is None else values.ravel()
            upper = np.bincount(places.ravel(), weights, order**2).reshape(order, order)
            return _CUT_WEIGHT / 2 * (upper + upper.T)

        share, pull = 1 / (1 + spread(None)), self._cost / penalty
        # Each copy is held as its value minus its scaled dual; projecting parts the two again.
        whole = self.products - self._dual / penalty
        copies = self.products.ravel()[places] - signs * self._weights / (penalty * _CUT_WEIGHT)
        for _ in range(_STEPS_A_ROUND):
            values, vectors = np.linalg.eigh(whole)
            positive = vectors[:, values > 0] * np.sqrt(values[values > 0])
            products = positive @ positive.T
            dual = products - whole
            excess = np.maximum(-1 - (copies * signs).sum(axis=0), 0) / 3
            correction = signs * excess
            agreed = (products + dual + pull + spread(copies + 2 * correction)) * share
            np.fill_diagonal(agreed, np.clip(agreed.diagonal(), self._least_squares, 1))
            whole += _OVER_RELAXATION * (agreed - products)
            copies += _OVER_RELAXATION * (agreed.ravel()[places] - copies - correction)
            if deadline.passed:
                break
        self.products, self._dual = products, penalty * dual
        self._weights = penalty * _CUT_WEIGHT * excess


def low_rank_bound(form: UnitForm, deadline: Deadline, steps: int = 150) -> tuple[fmpq, Floats]:
    """A bound without the inequalities, for many variables, and points near the relaxed optimum.

    It writes Y as VVᵀ with few columns and climbs in V, so only the repair needs eigenvalues.
    """
    cost, random = lifted(form), np.random.default_rng(0)
    order = len(cost)
    # Each row gets a step of its own, since inputs differ in influence by orders of magnitude.
    lengths = np.linalg.norm(cost, axis=1)
    lengths = np.maximum(lengths, 1e-12 * lengths.max() + 1e-150)[:, None]
    factor = random.standard_normal((order, min(32, math.isqrt(2 * order) + 1)))
    probe = factor[:, :4]
    for _ in range(12):
        probe = cost @ (probe / (np.linalg.norm(probe) or 1)) / lengths
    step = 1 / (lengths * max(1.0, 1.2 * float(np.linalg.norm(probe))))
    least = np.where(cost.diagonal() >= 0, 1e-150, 1)[:, None]
    factor = ahead = factor / np.linalg.norm(factor, axis=1, keepdims=True)
    for count in range(steps):
        moved = ahead + step * (cost @ ahead)
        moved /= np.maximum(np.linalg.norm(moved, axis=1, keepdims=True), least)
        factor, ahead = moved, moved + count / (count + 3) * (moved - factor)
        if deadline.passed:
            break
    diagonal = np.maximum((factor * (cost @ factor)).sum(axis=1), 0)
    bound = repaired_bound(form, diagonal, Triangles.none(order), np.zeros(0), lengths[:, 0])
    cuts = factor @ random.standard_normal((factor.shape[1], 15))
    return bound, np.column_stack([factor @ factor[0], np.sign(cuts * cuts[0])])[1:]
