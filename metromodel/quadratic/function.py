"""A quadratic and its box, in the user's own units."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import fmpq

from metromodel.quadratic.normalisation import Normalisation, normalise
from metromodel_solvers.exact_array import ExactArray, Rationals


@dataclass(frozen=True, eq=False)
class Function:
    """constant + linear·x + xᵀ·quadratic·x, for x in `box`."""

    constant: fmpq
    linear: ExactArray
    quadratic: ExactArray
    box: ExactArray

    @cached_property
    def unit(self) -> Normalisation:
        return normalise(self.constant, self.linear, self.quadratic, self.box)

    @cached_property
    def hessian(self) -> Rationals:
        matrix = self.quadratic.exact()
        return matrix + matrix.T

    def gradient(self, point: Rationals) -> Rationals:
        return self.linear.exact() + self.hessian @ point

    def value(self, point: Rationals) -> fmpq:
        return self.constant + point @ (self.linear.exact() + self.hessian @ point / 2)

    @property
    def ends(self) -> tuple[ExactArray, ExactArray]:
        return self.box[:, 0], self.box[:, 1]

    def of(self, x: Any) -> Any:
        """The function of a model's variables, as an objective."""
        from metromodel.model import quadratic_form

        return self.linear @ x + ExactArray.of(self.constant) + quadratic_form(x, self.quadratic)
