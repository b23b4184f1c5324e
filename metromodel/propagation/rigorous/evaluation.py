"""A tree worked out in intervals."""

from collections.abc import Mapping, Sequence

from flint import ctx

from metromodel.formulas.tree import Tree
from metromodel.propagation.rigorous import intervals
from metromodel.propagation.rigorous.functions import OPERATIONS, Operation, angle_may_jump
from metromodel.propagation.rigorous.intervals import PRECISION, Box, Interval
from metromodel_solvers.rationals import rational


class Evaluator:
    """Encloses a tree's nodes over boxes whose sides are in the order of `names`.

    A node's enclosure is None if it may be undefined somewhere in the box.
    """

    def __init__(
        self, tree: Tree, names: Sequence[str], operations: Mapping[str, Operation] = OPERATIONS
    ) -> None:
        self.tree = tree
        places = {name: place for place, name in enumerate(names)}
        self._numbers: list[Interval | None] = [None] * len(tree.nodes)
        self._inputs: list[tuple[int, int]] = []
        self._steps: list[tuple[int, Operation, tuple[int, ...]]] = []
        self._angles = [node.operands for node in tree.nodes if node.operation == "atan2"]
        for index, (operation, operands, leaf) in enumerate(tree.nodes):
            if operation == "name":
                self._inputs.append((index, places[str(leaf)]))
            elif operation == "number":
                self._numbers[index] = (rational(leaf), rational(leaf))
            elif operation == "*" and operands[0] == operands[1]:
                self._steps.append((index, intervals.square, operands[:1]))
            else:
                self._steps.append((index, operations[operation], operands))

    def nodes(self, box: Box, precision: int = PRECISION) -> list[Interval | None]:
        results = self._numbers.copy()
        for index, place in self._inputs:
            results[index] = box[place]
        with ctx.workprec(precision):
            for index, operation, operands in self._steps:
                arguments = [results[operand] for operand in operands]
                if all(arguments):
                    results[index] = operation(*arguments)
        return results

    def roots(self, box: Box) -> list[Interval | None]:
        results = self.nodes(box)
        return [results[root] for root in self.tree.roots]

    def continuous(self, results: Sequence[Interval | None]) -> bool:
        """Whether the tree is sure to be defined and continuous where `nodes` gave `results`."""
        angles = [(results[y], results[x]) for y, x in self._angles]
        return all(results) and not any(y and x and angle_may_jump(y, x) for y, x in angles)
