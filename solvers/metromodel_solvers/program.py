"""The solver-neutral Program: what a model compiles to and what every backend reads."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, Floats, Indices
from metromodel_solvers.matrix import Matrix, Terms


class Capability(StrEnum):
    """What a program needs, and what a backend declares that it can do."""

    LINEAR = "linear"
    INTEGER = "integer"
    QUADRATIC = "quadratic"
    LOG = "log"
    SECOND_ORDER = "second-order"
    SEMIDEFINITE = "semidefinite"
    NONCONVEX = "nonconvex"
    NONLINEAR_INTEGER = "nonlinear-integer"
    DUALS = "duals"


@dataclass(frozen=True, eq=False)
class Affine:
    """The vector `matrix @ x + constant`."""

    matrix: Matrix
    constant: ExactArray

    def at(self, point: Floats) -> Floats:
        return self.matrix.times(point[None])[0] + self.constant.floats


def picking(columns: Indices, width: int) -> Affine:
    """The vector of these variables."""
    terms = Terms(columns[:, None], ExactArray(np.ones((len(columns), 1))))
    return Affine(Matrix(len(columns), width, (terms,)), ExactArray(np.zeros(len(columns))))


@dataclass(frozen=True, eq=False)
class Rows:
    """A named block of constraints `lower <= matrix @ x <= upper`; a missing side is infinite."""

    name: str
    matrix: Matrix
    lower: ExactArray
    upper: ExactArray

    def __len__(self) -> int:
        return self.matrix.height

    def take(self, places: Indices) -> Rows:
        return Rows(self.name, self.matrix.take(places), self.lower[places], self.upper[places])


@dataclass(frozen=True, eq=False)
class Cone:
    """Second-order: the first entry is at least the norm of the rest.

    Semidefinite: the entries, as a square matrix, have a positive semidefinite symmetric part.
    """

    name: str
    kind: Capability
    entries: Affine


@dataclass(frozen=True, eq=False)
class Objective:
    """`linear`, plus the dot product of the two `products`, plus a weighted sum of `logs`."""

    linear: Affine
    maximize: bool = False
    products: tuple[Affine, Affine] | None = None
    logs: tuple[Floats, Affine] | None = None

    @classmethod
    def from_cost(cls, cost: Floats, maximize: bool = False) -> Objective:
        return cls(Affine(Matrix.from_floats(cost[None]), ExactArray(np.zeros(1))), maximize)

    @property
    def sign(self) -> int:
        """The factor that turns this objective into one to minimise."""
        return -1 if self.maximize else 1

    @property
    def is_linear(self) -> bool:
        return self.products is None and self.logs is None

    def polynomial(self) -> tuple[float, Floats, Any]:
        """All but the logs as `constant + cost @ x + x @ hessian @ x / 2`; sparse or None."""
        constant, cost = float(self.linear.constant.floats[0]), self.linear.matrix.dense()[0]
        if self.products is None:
            return constant, cost, None
        left, right = (side.matrix.sparse() for side in self.products)
        left_constant, right_constant = (side.constant.floats for side in self.products)
        half = left.T @ right
        cost = cost + left.T @ right_constant + right.T @ left_constant
        return constant + float(left_constant @ right_constant), cost, half + half.T

    def at(self, point: Floats) -> float:
        value = self.linear.at(point)[0]
        if self.products:
            value += self.products[0].at(point) @ self.products[1].at(point)
        if self.logs:
            with np.errstate(divide="ignore", invalid="ignore"):
                value += self.logs[0] @ np.log(self.logs[1].at(point))
        return float(value)

    def is_convex(self) -> bool:
        """Whether it curves the easy way: up if minimised, down if maximised."""
        if self.logs and np.any(self.sign * self.logs[0] > 0):
            return False
        if self.products is None:
            return True
        hessian = self.sign * self.polynomial()[2]
        used = np.unique(hessian.nonzero()[0])
        hessian = hessian.tocsr()[used][:, used].toarray()
        if np.any(hessian.diagonal() <= 0):
            return False
        # With a unit diagonal the test does not depend on the variables' units.
        root = np.sqrt(hessian.diagonal())
        return bool(np.all(np.linalg.eigvalsh(hessian / root / root[:, None]) > -1e-12 * len(used)))


@dataclass(frozen=True, eq=False)
class Program:
    """Optimise `objective` over `lower <= x <= upper`, the `rows` and the `cones`.

    Where constraints are numbered, the variables' bounds come first and the rows follow in order.
    """

    lower: ExactArray
    upper: ExactArray
    integer: NDArray[np.bool_]
    rows: tuple[Rows, ...]
    objective: Objective
    cones: tuple[Cone, ...] = ()
    # The name and shape of each block of variables, in order.
    variables: tuple[tuple[str, tuple[int, ...]], ...] = ()
    name: str = "program"
    # A label for each variable of a block, by the block's name, where the user gave any.
    labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def width(self) -> int:
        return len(self.integer)

    @property
    def height(self) -> int:
        return sum(map(len, self.rows))

    def matrix(self) -> Any:
        """All rows' floats as one SciPy CSR array."""
        from scipy.sparse import csr_array, vstack

        blocks = [block.matrix.sparse() for block in self.rows]
        return vstack([csr_array((0, self.width)), *blocks], format="csr")

    def row_bounds(self) -> tuple[Floats, Floats]:
        """All rows' lower and upper sides as floats."""
        return (
            np.concatenate([np.zeros(0), *(block.lower.floats for block in self.rows)]),
            np.concatenate([np.zeros(0), *(block.upper.floats for block in self.rows)]),
        )

    def needs(self) -> frozenset[Capability]:
        """The capabilities a backend must have to solve this."""
        needs = {cone.kind for cone in self.cones}
        if self.objective.products:
            needs.add(Capability.QUADRATIC)
        if self.objective.logs:
            needs.add(Capability.LOG)
        if not self.objective.is_convex():
            needs.add(Capability.NONCONVEX)
        if self.integer.any():
            needs.add(Capability.NONLINEAR_INTEGER if needs else Capability.INTEGER)
        return frozenset({Capability.LINEAR, *needs})

    def validate(self) -> None:
        """Refuse what solvers would silently misread: NaN, infinite coefficients, wrong sizes."""
        sides = [("the variables", self.lower, self.upper, self.width)]
        sides += [(f"constraint {b.name!r}", b.lower, b.upper, len(b)) for b in self.rows]
        for name, lower, upper, count in sides:
            if lower.shape != (count,) or upper.shape != (count,):
                raise InputError(f"{name}: expected {count} lower and upper bounds")
            # Written so that NaN fails too.
            if count and not (lower.floats.max() < np.inf and upper.floats.min() > -np.inf):
                raise InputError(f"{name}: a bound is NaN, or infinite on the wrong side")
        affines = [(f"constraint {cone.name!r}", cone.entries) for cone in self.cones]
        parts = [self.objective.linear, *(self.objective.products or ())]
        parts += [self.objective.logs[1]] if self.objective.logs else []
        affines += [("the objective", part) for part in parts]
        for name, affine in affines:
            ExactArray.of(affine.constant, f"{name}: constant")
        matrices = [(f"constraint {block.name!r}", block.matrix) for block in self.rows]
        for name, matrix in matrices + [(name, affine.matrix) for name, affine in affines]:
            if matrix.width != self.width:
                raise InputError(f"{name} has {matrix.width} columns for {self.width} variables")
            for terms in matrix.terms:
                ExactArray.of(terms.values, f"{name}: coefficient")
