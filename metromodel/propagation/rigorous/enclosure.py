"""Both ends of the range of a formula over a box."""

from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq

from metromodel.formulas.tree import Builder, Node, Tree
from metromodel.propagation.rigorous.effort import Effort
from metromodel.propagation.rigorous.intervals import ZERO, Box, Point, middle
from metromodel.propagation.rigorous.search import Search

# The search ends when each bound is this close to an attained value, as a part of the width.
TOLERANCE = fmpq(1, 10**7)
# Closer than this part of a bound's size, no float could tell the difference.
_RESOLUTION = fmpq(1, 2**70)


class Enclosure(NamedTuple):
    """Bounds on all values, and the points with the least and the greatest value found."""

    lower: fmpq
    upper: fmpq
    lowest: Point
    highest: Point
    closed: bool


def enclose(tree: Tree, names: Sequence[str], box: Box, effort: Effort) -> Enclosure:
    """Enclose a tree that `make_safe` gave. Terms with no input in common are searched apart."""
    builder = Builder(tree.nodes)
    varying = {name for name, side in zip(names, box, strict=True) if side[0] < side[1]}
    parts = _independent_parts(builder, tree.roots[0], varying)
    negated = [builder.add(Node("negate", (part,))) for part in parts]
    down, up = (
        [Search(builder.tree([root]), names, box, effort) for root in roots]
        for roots in (negated, parts)
    )
    while (unfinished := _unfinished(down, up)) and not effort.spent:
        divisible = [search for search in unfinished if search.open_cell is not None]
        if not divisible:
            break
        max(divisible, key=lambda search: search.gap).step()
    return Enclosure(
        lower=-sum((search.bound for search in down), ZERO),
        upper=sum((search.bound for search in up), ZERO),
        lowest=_joined(down, box),
        highest=_joined(up, box),
        closed=not unfinished,
    )


def _unfinished(down: list[Search], up: list[Search]) -> list[Search]:
    width = sum(search.attained for search in down + up)
    unfinished = []
    for end in (down, up):
        allowed = max(TOLERANCE * width, _RESOLUTION * abs(sum(search.bound for search in end)))
        if sum(search.gap for search in end) > allowed:
            unfinished += end
    return unfinished


def _joined(searches: list[Search], box: Box) -> Point:
    chosen = {axis: search.point[axis] for search in searches for axis in search.axes}
    return tuple(chosen.get(axis, middle(side)) for axis, side in enumerate(box))


def _independent_parts(builder: Builder, root: int, varying: set[str]) -> list[int]:
    """Nodes that sum to the root, no two of which share a varying input."""
    groups: list[tuple[set, int]] = []
    for term in _terms(builder, root):
        inputs = {builder.nodes[index].leaf for index in builder.needed([term])} & varying
        for group in [group for group in groups if group[0] & inputs]:
            groups.remove(group)
            inputs, term = inputs | group[0], builder.add(Node("+", (group[1], term)))
        groups.append((inputs, term))
    return [term for _, term in groups]


def _terms(builder: Builder, root: int) -> list[int]:
    """Open up the outermost sums; a term that occurs several times is counted, not repeated."""
    counts = {root: 1}
    terms = []
    for index in reversed(builder.needed([root])):
        operation, operands, _ = builder.nodes[index]
        count = counts.get(index, 0)
        signs = {"+": (1, 1), "-": (1, -1), "negate": (-1,)}.get(operation)
        if count and signs:
            for operand, sign in zip(operands, signs, strict=True):
                counts[operand] = counts.get(operand, 0) + sign * count
        elif count:
            factor = builder.number(count)
            terms.append(index if count == 1 else builder.add(Node("*", (factor, index))))
    return terms or [builder.number(0)]
