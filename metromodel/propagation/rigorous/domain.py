"""Whether a formula is defined on all of a box.

An operation whose plain enclosure fails is only a suspect. A search over its operand then either
finds a point that convicts it, or proves a limit that clears it. The limit is written into the
tree as a min or max, which changes no value but lets every later enclosure succeed.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Literal, NamedTuple

from flint import fmpq

from metromodel.formulas.tree import Builder, Node, Tree
from metromodel.propagation.rigorous.effort import Effort
from metromodel.propagation.rigorous.evaluation import Evaluator
from metromodel.propagation.rigorous.intervals import Box, Interval, Point, holds_zero, middle, thin
from metromodel.propagation.rigorous.search import Search
from metromodel.propagation.rigorous.taylor import simplest
from metromodel_solvers.rationals import fraction


class Fault(NamedTuple):
    """What is wrong with a node of the tree, and a point at or next to the place."""

    kind: Literal["pole", "domain", "undecided"]
    node: int
    point: Point


class Limit(NamedTuple):
    """An operand must stay on one `side` (+1 is above) of `edge`; an edge with a pole is out."""

    edge: int
    side: int
    pole: bool


_POSITIVE = (Limit(0, 1, True),)
_UP_TO_ONE = (Limit(-1, 1, False), Limit(1, -1, False))
_LIMITS = {
    "sqrt": (Limit(0, 1, False),),
    "log": _POSITIVE,
    "log2": _POSITIVE,
    "log10": _POSITIVE,
    "log1p": (Limit(-1, 1, True),),
    "asin": _UP_TO_ONE,
    "acos": _UP_TO_ONE,
    "acosh": (Limit(1, 1, False),),
    "atanh": (Limit(-1, 1, True), Limit(1, -1, True)),
}
_FINEST = fmpq(1, 2**120)


def make_safe(
    tree: Tree, names: Sequence[str], box: Box, effort: Effort
) -> tuple[Tree | None, Fault | None]:
    """A tree that has an enclosure over the box, and equals `tree` wherever that is defined.

    There is none after a pole or a domain error. After an undecided fault there may be.
    """
    inspection = _Inspection(tree, names, box, effort)
    return inspection.run(), inspection.fault


class _Inspection:
    def __init__(self, tree: Tree, names: Sequence[str], box: Box, effort: Effort) -> None:
        self.tree, self.names, self.box, self.effort = tree, names, box, effort
        self.centre = tuple(map(middle, box))
        self.builder = Builder()
        self.fault: Fault | None = None

    def run(self) -> Tree | None:
        plain = Evaluator(self.tree, self.names).nodes(self.box)
        copies: list[int] = []
        for index, (operation, operands, leaf) in enumerate(self.tree.nodes):
            node = Node(operation, tuple(copies[i] for i in operands), leaf)
            copy: int | None = self.builder.add(node)
            if plain[index] is None and self._over(self.builder.add(node), self.box) is None:
                copy = self._repaired(index, node)
            if copy is None:
                return None
            copies.append(copy)
        return self.builder.tree([copies[self.tree.roots[0]]])

    def _over(self, node: int, box: Box) -> Interval | None:
        return Evaluator(self.builder.tree([node]), self.names).roots(box)[0]

    def _add(self, operation: str, *operands: int) -> int:
        return self.builder.add(Node(operation, operands))

    def _repaired(self, index: int, node: Node) -> int | None:
        if node.operation == "tan":
            node = Node("/", (self._add("sin", *node.operands), self._add("cos", *node.operands)))
        operands = list(node.operands)
        position = int(node.operation == "/")
        for limit in self._limits(node):
            held = self._held(index, node, operands[position], limit)
            if held is None:
                return None
            operands[position] = held
        result = self._add(node.operation, *operands)
        if self._over(result, self.box) is None:
            self.fault = Fault("undecided", index, self.centre)
            return None
        return result

    def _limits(self, node: Node) -> Sequence[Limit]:
        if node.operation == "/":
            return [self._nonzero(node.operands[1])]
        if node.operation != "^":
            return _LIMITS.get(node.operation, ())
        exponent = self._over(node.operands[1], self.box)
        if exponent is None or not self._whole(exponent):
            return [Limit(0, 1, exponent is None or exponent[0] <= 0)]
        return [self._nonzero(node.operands[0])] if exponent[0] < 0 else []

    @staticmethod
    def _whole(interval: Interval) -> bool:
        return interval[0] == interval[1] and interval[0].q == 1

    def _nonzero(self, operand: int) -> Limit:
        """A continuous operand avoids zero only by keeping the sign it has at the centre."""
        value = self._over(operand, thin(self.centre))
        return Limit(0, -1 if value and value[1] < 0 else 1, True)

    def _held(self, index: int, node: Node, operand: int, limit: Limit) -> int | None:
        """The operand, held within its limit; None if the fault is one that ends the work."""
        search = self._trespass(operand, limit)
        if not _cleared(search, limit):
            found = self._conviction(index, node, operand, limit, search)
            self.fault = found or Fault("undecided", index, search.point)
            if found or limit.pole or self._may_take_negatives(node):
                return None
        margin = fraction(max(-search.bound, fmpq(0)))
        edge = self.builder.number(limit.edge + limit.side * margin)
        return self._add("max" if limit.side > 0 else "min", operand, edge)

    def _may_take_negatives(self, node: Node) -> bool:
        """A power whose exponent may be whole can have values that holding its base would hide."""
        if node.operation != "^":
            return False
        exponent = self._over(node.operands[1], self.box)
        return exponent is None or exponent[0].ceil() <= exponent[1]

    def _trespass(self, operand: int, limit: Limit) -> Search:
        """Maximise how far the operand goes past the edge, until the sign of that is known."""
        pair = (self.builder.number(limit.edge), operand)
        excess = self.builder.tree([self._add("-", *pair[:: limit.side])])
        effort = self.effort.share(0.25)
        search = Search(excess, self.names, self.box, effort)
        finest = search.gap * _FINEST
        while not (_cleared(search, limit) or _reached(search, limit) or effort.spent):
            cell = search.open_cell
            if cell is None or search.gap <= finest:
                break
            search.offer(tuple(map(simplest, cell)))
            if search.open_cell is not None:
                search.step()
        return search

    def _conviction(
        self, index: int, node: Node, operand: int, limit: Limit, search: Search
    ) -> Fault | None:
        exponent = self._over(node.operands[1], self.box) if node.operation == "^" else None
        divides = node.operation == "/" or (exponent is not None and self._whole(exponent))
        if not divides and search.attained > 0:
            point = self._fractional(node, search.point) if exponent else search.point
            return None if point is None else Fault("domain", index, point)
        if not limit.pole:
            return None
        for place in self._zeros(operand, limit, search):
            other = self._over(node.operands[0 if node.operation == "/" else -1], place)
            if node.operation == "^" and (other is None or other[1] >= 0):
                continue
            vanishes = node.operation == "/" and (other is None or holds_zero(other))
            return Fault("domain" if vanishes else "pole", index, tuple(map(simplest, place)))
        return None

    def _fractional(self, power: Node, point: Point) -> Point | None:
        """At or near `point`, a place where a negative base meets an exponent that is not whole."""
        for part in (0, fmpq(1, 1009), fmpq(1, 10**9 + 7)):
            for end in (0, 1):
                near = tuple(x + part * (s[end] - x) for x, s in zip(point, self.box, strict=True))
                base, exponent = (self._over(operand, thin(near)) for operand in power.operands)
                if base and exponent and base[1] < 0 and exponent[0].ceil() > exponent[1]:
                    return near
        return None

    def _zeros(self, operand: int, limit: Limit, search: Search) -> Iterator[Box]:
        """Tiny boxes in which the operand is sure to meet its edge."""
        if _reached(search, limit):
            yield from self._crossing(operand, limit, search.point)
        elif limit.edge == 0:
            # A square touches zero without crossing it, but its base crosses.
            for factor in self._factors(operand):
                nonzero = self._nonzero(factor)
                trespass = self._trespass(factor, nonzero)
                if _reached(trespass, nonzero):
                    yield from self._crossing(factor, nonzero, trespass.point)

    def _factors(self, product: int) -> list[int]:
        """The innermost nodes whose zeros are zeros of `product`."""
        factors, waiting, seen = [], [product], set()
        while waiting:
            index = waiting.pop()
            operation, operands, _ = self.builder.nodes[index]
            if index in seen:
                continue
            seen.add(index)
            if operation in ("*", "abs", "negate", "sqrt", "cbrt"):
                waiting.extend(operands)
            elif operation == "/" or (
                operation == "^" and (self.builder.constant(operands[1]) or Fraction(0)) > 0
            ):
                waiting.append(operands[0])
            elif index != product:
                factors.append(index)
        return factors

    def _crossing(self, operand: int, limit: Limit, outside: Point) -> Iterator[Box]:
        """Bisect from the centre to a point on or past the edge."""
        evaluator = Evaluator(self.builder.tree([operand]), self.names)

        def position(point: Point) -> int:
            """+1 if surely inside, -1 if surely on the edge or past it, else 0."""
            value = evaluator.roots(thin(point))[0]
            margins = [limit.side * (end - limit.edge) for end in value or ()]
            return (min(margins) > 0) - (max(margins) <= 0) if margins else 0

        if evaluator.roots(thin(outside))[0] == (limit.edge, limit.edge):
            yield thin(outside)
            return
        inside = self.centre
        for _ in range(80):
            halfway = tuple(map(middle, zip(inside, outside, strict=True)))
            found = position(halfway)
            if not found:
                break
            inside, outside = (halfway, outside) if found > 0 else (inside, halfway)
        place = tuple((min(pair), max(pair)) for pair in zip(inside, outside, strict=True))
        if position(inside) > 0 and evaluator.continuous(evaluator.nodes(place)):
            yield place


def _cleared(search: Search, limit: Limit) -> bool:
    return search.bound < 0 if limit.pole else search.bound <= 0


def _reached(search: Search, limit: Limit) -> bool:
    return search.attained >= 0 if limit.pole else search.attained > 0
