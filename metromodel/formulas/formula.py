"""A formula typed as text: its names, values and derivatives."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from metromodel.formulas.derivatives import differentiate
from metromodel.formulas.floats import FLOATS
from metromodel.formulas.parser import Parser
from metromodel.formulas.tree import Builder, Tree
from metromodel_solvers.errors import InputError
from metromodel_solvers.exact_array import Floats


class Formula:
    """A parsed formula. `names` are its variables, in order of first appearance.

    Values are given as a mapping from names to numbers or arrays, which broadcast together.
    Outside the formula's domain a result is NaN or infinite, with no warning.
    """

    def __init__(self, text: str) -> None:
        parser = Parser(text)
        root = parser.sum()
        parser.finish()
        self.text = text
        self.tree = parser.builder.tree([root])
        self.names = tuple(node.leaf for node in self.tree.nodes if isinstance(node.leaf, str))
        self._spans = [parser.spans[index] for index in parser.builder.needed([root])]
        self._derivatives: dict[tuple[tuple[str, ...], int], Tree] = {}

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"

    def source(self, node: int) -> str:
        """The text that a node of the tree was typed as."""
        start, end = self._spans[node]
        return self.text[start:end]

    def names_under(self, node: int) -> tuple[str, ...]:
        """The names that a node of the tree depends on."""
        leaves = (self.tree.nodes[index].leaf for index in Builder(self.tree.nodes).needed([node]))
        return tuple(leaf for leaf in leaves if isinstance(leaf, str))

    def derivatives(self, names: Sequence[str], order: int = 1) -> Tree:
        """The tree of all derivatives of one order, the last name running fastest."""
        if order == 0:
            return self.tree
        key = (tuple(names), order)
        if key not in self._derivatives:
            self._derivatives[key] = differentiate(self.derivatives(names, order - 1), names)
        return self._derivatives[key]

    def evaluate(self, values: Mapping[str, Any]) -> Floats:
        """The value, in the shape that all of `values` broadcast to."""
        return self._floats(values, (), 0)

    def gradient(self, values: Mapping[str, Any], names: Sequence[str] | None = None) -> Floats:
        """First derivatives with respect to `names` (by default all), along a last axis."""
        return self._floats(values, self.names if names is None else names, 1)

    def hessian(self, values: Mapping[str, Any], names: Sequence[str] | None = None) -> Floats:
        """Second derivatives with respect to `names` (by default all), along two last axes."""
        return self._floats(values, self.names if names is None else names, 2)

    def _floats(self, values: Mapping[str, Any], names: Sequence[str], order: int) -> Floats:
        missing = [name for name in self.names if name not in values]
        if missing:
            raise InputError(f"the formula needs a value for {', '.join(missing)}")
        try:
            arrays = {name: np.asarray(value, dtype=np.float64) for name, value in values.items()}
            shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"the values must be numbers of matching shapes: {error}") from None
        tree = self.derivatives(names, order)
        with np.errstate(all="ignore"):
            results = tree.walk(FLOATS, arrays)
        stacked = np.empty((*shape, len(tree.roots)))
        for column, root in enumerate(tree.roots):
            stacked[..., column] = results[root]
        return stacked.reshape(shape + (len(names),) * order)
