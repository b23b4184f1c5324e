"""Upper bounds on a function over a cell, from Taylor's theorem with an enclosed remainder."""

from collections.abc import Sequence

from flint import fmpq

from metromodel.propagation.rigorous.intervals import ZERO, Interval, magnitude


def first_order_rise(slopes: Sequence[Interval], sides: Sequence[Interval]) -> tuple[fmpq, list]:
    """The mean value form about its best centre: the most f can rise from there, and the centre.

    `slopes` enclose the gradient over the cell, and each has both signs.
    """
    rise, centre = ZERO, []
    for (falling, rising), (lower, upper) in zip(slopes, sides, strict=True):
        # Here the steepest climbs to the two ends are equal.
        place = snapped(rising / (rising - falling), (lower, upper))
        rise += max(rising * (upper - place), falling * (lower - place))
        centre.append(place)
    return rise, centre


def second_order_rise(
    slopes: Sequence[Interval],
    curvatures: Sequence[Sequence[Interval]],
    sides: Sequence[Interval],
    centre: Sequence[fmpq],
) -> tuple[fmpq, list]:
    """The most f can rise from `centre`, and the point where that bound is reached.

    `slopes` enclose the gradient at the centre, and `curvatures` the Hessian over the cell. With
    side lengths w, each cross term obeys 2 |d_i d_j| <= d_i^2 w_j / w_i + d_j^2 w_i / w_j, which
    leaves one parabola for each variable.
    """
    widths = [upper - lower for lower, upper in sides]
    rise, peak = ZERO, []
    for i, (side, place) in enumerate(zip(sides, centre, strict=True)):
        cross = sum(magnitude(h) * widths[j] for j, h in enumerate(curvatures[i]) if j != i)
        bend = curvatures[i][i][1] + cross / widths[i]
        back, forth = side[0] - place, side[1] - place
        steps = [back, forth]
        if bend < 0:
            steps += [min(max(-slope / bend, back), forth) for slope in slopes[i]]
        gain, step = max((s * d + bend * d * d / 2, d) for d in steps for s in slopes[i])
        rise += gain
        peak.append(snapped((step - back) / widths[i], side))
    return rise, peak


def snapped(part: fmpq, side: Interval) -> fmpq:
    """The point about `part` of the way along a side, on a grid that keeps its digits few."""
    return side[0] + fmpq((part * 2**24).round(), 2**24) * (side[1] - side[0])


def simplest(side: Interval) -> fmpq:
    """The fraction of least denominator in the interval: where a typed formula's zeros lie."""
    lower, upper = side
    if lower <= 0 <= upper:
        return ZERO
    if upper < 0:
        return -simplest((-upper, -lower))
    terms = []
    while lower.ceil() > upper:
        terms.append(lower.floor())
        lower, upper = 1 / (upper - terms[-1]), 1 / (lower - terms[-1])
    result = fmpq(lower.ceil())
    for term in reversed(terms):
        result = term + 1 / result
    return result
