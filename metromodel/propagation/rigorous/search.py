"""The maximum of a formula over a box, by monotonicity and subdivision. It can stop at any step."""

import heapq
import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from flint import fmpq

from metromodel.formulas.derivatives import differentiate
from metromodel.formulas.tree import Tree
from metromodel.propagation.rigorous.effort import Effort
from metromodel.propagation.rigorous.evaluation import Evaluator
from metromodel.propagation.rigorous.intervals import Box, Interval, Point, magnitude, middle, thin
from metromodel.propagation.rigorous.taylor import first_order_rise, second_order_rise

# With more variables than this, a Hessian for each cell costs more than it saves.
_MOST_FOR_HESSIAN = 24
_WORK_PER_CELL = 60


class Cell(NamedTuple):
    """A part of the box, ordered so that the highest bound leaves the heap first."""

    negated_bound: fmpq
    serial: int
    box: Box
    axis: int
    convex: bool


class Search:
    """`attained` <= the maximum <= `bound` at all times; the value at `point` is >= `attained`.

    The tree must have an enclosure over the whole box.
    """

    def __init__(self, tree: Tree, names: Sequence[str], box: Box, effort: Effort) -> None:
        self._names, self._box, self._effort = names, box, effort
        used = {node.leaf for node in tree.nodes}
        self.axes = [i for i, side in enumerate(box) if side[0] < side[1] and names[i] in used]
        self._value = Evaluator(tree, names)
        self._cells: list[Cell] = []
        self._serials = itertools.count()
        whole = self._value.roots(box)[0]
        assert whole is not None
        self.attained: fmpq = whole[0]
        self.point: Point = tuple(map(middle, box))
        self.offer(self.point)
        self._examine(box, whole[1])

    @property
    def bound(self) -> fmpq:
        return max(self.attained, -self._cells[0].negated_bound) if self._cells else self.attained

    @property
    def gap(self) -> fmpq:
        return self.bound - self.attained

    @property
    def open_cell(self) -> Box | None:
        """The cell that `step` would divide; None if dividing can gain nothing more."""
        return self._cells[0].box if self.gap > 0 and self._cells[0].axis >= 0 else None

    def step(self) -> None:
        """Divide the cell with the highest bound."""
        negated_bound, _, box, axis, convex = heapq.heappop(self._cells)
        lower, upper = box[axis]
        half = middle(box[axis])
        # Along an axis where it is convex, the function is greatest at one of the ends.
        for side in ((lower, lower), (upper, upper)) if convex else ((lower, half), (half, upper)):
            self._examine((*box[:axis], side, *box[axis + 1 :]), -negated_bound)

    def offer(self, point: Point) -> Interval | None:
        """The value at a point, which becomes `point` if it is the best so far."""
        value = self._evaluate(self._value, thin(point))[0]
        if value is not None and value[0] >= self.attained:
            self.attained, self.point = value[0], point
        return value

    @cached_property
    def _gradient(self) -> Evaluator:
        return self._derivative(self._value)

    @cached_property
    def _hessian(self) -> Evaluator:
        return self._derivative(self._gradient)

    def _derivative(self, of: Evaluator) -> Evaluator:
        return Evaluator(differentiate(of.tree, [self._names[i] for i in self.axes]), self._names)

    def _evaluate(self, evaluator: Evaluator, box: Box) -> list[Interval | None]:
        self._effort.charge(len(evaluator.tree.nodes))
        return evaluator.roots(box)

    def _examine(self, box: Box, bound: fmpq) -> None:
        self._effort.charge(_WORK_PER_CELL)
        box, bound, slopes = self._reduce(box, bound)
        if bound < self.attained:
            return
        self.offer(tuple(map(middle, box)))
        known = {axis: slope for axis, slope in slopes.items() if slope is not None}
        convex: list[int] = []
        if slopes and len(known) == len(slopes):
            bound = self._first_order(box, known, bound)
            if bound > self.attained and len(self.axes) <= _MOST_FOR_HESSIAN:
                bound, convex = self._second_order(box, list(known), bound)
            axis = max(known, key=lambda i: magnitude(known[i]) * (box[i][1] - box[i][0]))
        else:
            self.offer(tuple(side[0] for side in box))
            self.offer(tuple(side[1] for side in box))
            axis = max(slopes, key=lambda i: self._part(box, i), default=-1)
        if bound > self.attained:
            # Among equal bounds the newest cell goes first, which dives to a good point.
            heapq.heappush(
                self._cells, Cell(-bound, -next(self._serials), box, axis, axis in convex)
            )

    def _part(self, box: Box, axis: int) -> fmpq:
        return (box[axis][1] - box[axis][0]) / (self._box[axis][1] - self._box[axis][0])

    def _reduce(self, box: Box, bound: fmpq) -> tuple[Box, fmpq, dict[int, Interval | None]]:
        """Fix each monotone variable at its better end; give the slopes of those left."""
        while True:
            self._effort.charge(len(self._value.tree.nodes))
            nodes = self._value.nodes(box)
            value = nodes[self._value.tree.roots[0]]
            bound = bound if value is None else min(bound, value[1])
            free = [axis for axis in self.axes if box[axis][0] < box[axis][1]]
            if not free or bound < self.attained or not self._value.continuous(nodes):
                return box, bound, dict.fromkeys(free)
            gradient = dict(zip(self.axes, self._evaluate(self._gradient, box), strict=True))
            sides = list(box)
            for axis in free:
                slope = gradient[axis]
                if slope is not None and (slope[0] >= 0 or slope[1] <= 0):
                    sides[axis] = (box[axis][slope[0] >= 0],) * 2
            if tuple(sides) == box:
                return box, bound, {axis: gradient[axis] for axis in free}
            box = tuple(sides)

    def _first_order(self, box: Box, slopes: dict[int, Interval], bound: fmpq) -> fmpq:
        rise, centre = first_order_rise(list(slopes.values()), [box[axis] for axis in slopes])
        value = self.offer(_placed(box, list(slopes), centre))
        return bound if value is None else min(bound, value[1] + rise)

    def _second_order(self, box: Box, free: list[int], bound: fmpq) -> tuple[fmpq, list[int]]:
        """A bound about the cell's point nearest the best one, and the axes of convexity."""
        places = [self.axes.index(axis) for axis in free]
        hessian = self._evaluate(self._hessian, box)
        curvatures = [_known([hessian[i * len(self.axes) + j] for j in places]) for i in places]
        nearest = [min(max(self.point[axis], box[axis][0]), box[axis][1]) for axis in free]
        centre = _placed(box, free, nearest)
        gradient = self._evaluate(self._gradient, thin(centre))
        value, slopes = self.offer(centre), _known([gradient[i] for i in places])
        if value is None or not slopes or not all(curvatures):
            return bound, []
        rise, peak = second_order_rise(slopes, curvatures, [box[axis] for axis in free], nearest)
        self.offer(_placed(box, free, peak))
        convex = [axis for i, axis in enumerate(free) if curvatures[i][i][0] >= 0]
        return min(bound, value[1] + rise), convex


def _placed(box: Box, axes: Sequence[int], values: Sequence[fmpq]) -> Point:
    chosen = dict(zip(axes, values, strict=True))
    return tuple(chosen.get(axis, middle(side)) for axis, side in enumerate(box))


def _known(enclosures: list[Interval | None]) -> list[Interval]:
    """All of them, or none if one is missing."""
    return [enclosure for enclosure in enclosures if enclosure] if all(enclosures) else []
