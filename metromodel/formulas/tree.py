"""A formula's tree, stored flat so that no walk over it needs recursion."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple


class Node(NamedTuple):
    """One operation. `operands` index earlier nodes; only numbers and names have a `leaf`."""

    operation: str
    operands: tuple[int, ...] = ()
    leaf: Fraction | str | None = None


@dataclass(frozen=True)
class Tree:
    """Nodes in an order that they can be worked out in; equal subtrees are stored once."""

    nodes: tuple[Node, ...]
    roots: tuple[int, ...]

    def walk(self, arithmetic: Mapping[str, Callable[..., Any]], values: Mapping[str, Any]) -> list:
        """The value of every node, given a function for each operation and for "number"."""
        results: list[Any] = []
        for operation, operands, leaf in self.nodes:
            if operation == "name":
                results.append(values[str(leaf)])
            elif operation == "number":
                results.append(arithmetic["number"](leaf))
            else:
                results.append(arithmetic[operation](*[results[i] for i in operands]))
        return results


class Builder:
    """Grows a tree, handing back the index of each node."""

    def __init__(self, nodes: Iterable[Node] = ()) -> None:
        self.nodes = list(nodes)
        self._indices = {node: index for index, node in enumerate(self.nodes)}

    def add(self, node: Node) -> int:
        index = self._indices.setdefault(node, len(self.nodes))
        if index == len(self.nodes):
            self.nodes.append(node)
        return index

    def number(self, value: Fraction | int) -> int:
        return self.add(Node("number", leaf=Fraction(value)))

    def constant(self, index: int) -> Fraction | None:
        """The node's value if it is a plain number."""
        leaf = self.nodes[index].leaf
        return leaf if isinstance(leaf, Fraction) else None

    def needed(self, roots: Sequence[int]) -> list[int]:
        """The indices of the nodes under `roots`, rising."""
        found, waiting = set(roots), list(roots)
        while waiting:
            fresh = set(self.nodes[waiting.pop()].operands) - found
            found |= fresh
            waiting.extend(fresh)
        return sorted(found)

    def tree(self, roots: Sequence[int]) -> Tree:
        """The nodes under `roots`, and no others."""
        moved = {old: new for new, old in enumerate(self.needed(roots))}
        nodes = tuple(
            Node(operation, tuple(moved[i] for i in operands), leaf)
            for operation, operands, leaf in (self.nodes[old] for old in moved)
        )
        return Tree(nodes, tuple(moved[root] for root in roots))
