"""A model's parts, numbered: the bridge from names to a Program and back."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import accumulate

import numpy as np

from metromodel.model import terms as algebra
from metromodel.model.blocks import Block, Shape
from metromodel.model.constraints import Constraint
from metromodel.model.expressions import Expression, concatenated
from metromodel.model.objectives import Nonlinear
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import ExactArray, concatenate
from metromodel_solvers.matrix import Matrix, Terms
from metromodel_solvers.program import Affine, Cone, Objective, Program, Rows

# A sum built in a Python loop has a piece for every summand.
_MOST_PIECES = 8


class Layout:
    """A snapshot: later changes to the model leave it, and the answers that use it, alone."""

    def __init__(
        self, name: str, blocks: Iterable[Block], constraints: Mapping[str, Constraint]
    ) -> None:
        self.blocks, self.constraints = tuple(blocks), dict(constraints)
        starts = list(accumulate((block.size for block in self.blocks), initial=0))
        self.offsets, self.width = dict(zip(self.blocks, starts, strict=False)), starts[-1]
        if not self.width:
            raise InputError(f"the model {name!r} has no variables")
        rows, cones = [], []
        for title, each in constraints.items():
            if each.sides is None:
                cones.append(Cone(title, each.kind, self.affine(each.expression)))
            else:
                rows.append(Rows(title, self.matrix(each.expression), *each.sides))
        self.program = Program(
            concatenate([block.lower for block in self.blocks]),
            concatenate([block.upper for block in self.blocks]),
            np.repeat([block.integer for block in self.blocks], np.diff(starts)),
            tuple(rows),
            Objective.from_cost(np.zeros(self.width)),
            tuple(cones),
            tuple((block.name, block.shape) for block in self.blocks),
            name,
            {block.name: block.labels for block in self.blocks if block.labels},
        )
        # Each name's first constraint number and shape: variables' bounds first, then rows.
        self.spans: dict[str, tuple[int, Shape]] = {
            block.name: (start, block.shape) for block, start in self.offsets.items()
        }
        firsts = accumulate(map(len, rows), initial=self.width)
        for block, first in zip(rows, firsts, strict=False):
            self.spans[block.name] = first, constraints[block.name].shape

    def matrix(self, expression: Expression) -> Matrix:
        pieces = []
        for block, terms in expression._parts:
            if block not in self.offsets:
                raise InputError(f"the variables {block.name!r} are not part of this model")
            if terms.values.shape[1]:
                offset = self.offsets[block]
                pieces.append(Terms(terms.columns + offset, terms.values) if offset else terms)
        if len(pieces) > _MOST_PIECES:
            pieces = [algebra.joined(pieces)]
        return Matrix(expression.size, self.width, tuple(pieces))

    def affine(self, expression: Expression) -> Affine:
        constant = expression._constant
        if constant is None:
            constant = ExactArray(np.zeros(expression.size))
        return Affine(self.matrix(expression), constant)

    def objective(self, function: Nonlinear, maximize: bool) -> Objective:
        products = logs = None
        if function.products:
            left, right = (
                concatenated(list(side)) for side in zip(*function.products, strict=True)
            )
            products = self.affine(left), self.affine(right)
        if function.logs:
            weights, arguments = zip(*function.logs, strict=True)
            logs = np.concatenate(weights), self.affine(concatenated(list(arguments)))
        return Objective(self.affine(function.linear), maximize, products, logs)

    def locate(self, number: int) -> tuple[str, Shape, int]:
        """The name and shape of what holds a numbered constraint, and its flat place there."""
        name, (first, shape) = next(
            item for item in reversed(self.spans.items()) if item[1][0] <= number
        )
        return name, shape, number - first
