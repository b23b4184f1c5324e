"""Ranges of the elementary functions. Balls are only ever taken at points, where they are tight."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from flint import arb, fmpq

from metromodel.propagation.rigorous import intervals
from metromodel.propagation.rigorous.intervals import ONE, Interval, between

Operation: TypeAlias = Callable[..., Interval | None]


def _rising(function: Callable[[arb], arb], interval: Interval) -> Interval | None:
    """Outside the function's domain a ball is not finite, and so the result is None."""
    low = function(arb(interval[0]))
    return between(low, low if interval[0] == interval[1] else function(arb(interval[1])))


def _within_one(interval: Interval | None) -> Interval | None:
    return interval and (max(interval[0], -ONE), min(interval[1], ONE))


def _root(degree: int, interval: Interval) -> Interval | None:
    if interval[0] < 0 and degree % 2 == 0:
        return None
    low, high = _root_at(degree, interval[0]), _root_at(degree, interval[1])
    return low and high and (low[0], high[1])


def _root_at(degree: int, value: fmpq) -> Interval | None:
    size = abs(value)
    guess = fmpq(size.p.root(degree), size.q.root(degree))
    if guess**degree == size:
        result: Interval | None = (guess, guess)
    else:
        ball = arb(size).root(degree)
        result = between(ball, ball)
    return result and (intervals.negate(result) if value < 0 else result)


def _power(base: Interval, exponent: Interval) -> Interval | None:
    if exponent[0] == exponent[1] and exponent[0].q == 1 and exponent[0].height_bits() < 60:
        return intervals.whole_power(base, int(exponent[0].p))
    if base[0] < 0 or (base[0] == 0 and exponent[0] <= 0):
        return None
    if exponent[0] == exponent[1] and exponent[0].height_bits() < 5:
        root = _root(int(exponent[0].q), base)
        return root and intervals.whole_power(root, int(exponent[0].p))
    # The power is monotone in each operand, so its extremes are at corners.
    return _hull([arb(x) ** arb(y) if x else arb(0) for x in set(base) for y in set(exponent)])


def _hull(balls: list[arb]) -> Interval | None:
    ends = [between(ball, ball) for ball in balls]
    known = [end for end in ends if end]
    if len(known) < len(ends):
        return None
    return min(end[0] for end in known), max(end[1] for end in known)


def _may_reach(interval: Interval, first: float, period: int) -> bool:
    """Whether the interval may hold (first + k * period) * pi for a whole k."""
    low, high = ((arb(end) / arb.pi() - first) / period for end in interval)
    return bool(low.lower().ceil() <= high.upper()) or not abs(low) + abs(high) < 2.0**150


def _wave(function: Callable[[arb], arb], crest: float, interval: Interval) -> Interval | None:
    ends = _within_one(_hull([function(arb(end)) for end in set(interval)]))
    if ends is None or interval[0] == interval[1]:
        return ends
    return (
        -ONE if _may_reach(interval, crest + 1, 2) else ends[0],
        ONE if _may_reach(interval, crest, 2) else ends[1],
    )


def _tangent(interval: Interval) -> Interval | None:
    return None if _may_reach(interval, 0.5, 1) else _rising(arb.tan, interval)


def _arccosine(interval: Interval) -> Interval | None:
    return between(arb(interval[1]).acos(), arb(interval[0]).acos())


def _pi() -> Interval | None:
    return between(arb.pi(), arb.pi())


def angle_may_jump(y: Interval, x: Interval) -> bool:
    """Whether atan2 may meet the origin, or cross from pi to -pi."""
    return intervals.holds_zero(y) and (intervals.holds_zero(x) or (x[0] < 0 and y[0] < 0))


def _angle(y: Interval, x: Interval) -> Interval | None:
    """As in floats, atan2(0, 0) is 0."""
    if y[0] < 0 <= y[1] and x[0] < 0:
        return between(-arb.pi(), arb.pi())
    corners = [arb.atan2(arb(up), arb(along)) for up in set(y) for along in set(x)]
    origin = intervals.holds_zero(y) and intervals.holds_zero(x)
    return _hull([*corners, arb(0)] if origin else corners)


def _hypotenuse(left: Interval, right: Interval) -> Interval | None:
    first, second = intervals.square(left), intervals.square(right)
    total = first and second and intervals.add(first, second)
    return total and _root(2, total)


def _logarithm(base: int, interval: Interval) -> Interval | None:
    return _rising(lambda ball: ball.log_base(base), interval)


def _hyperbolic_cosine(interval: Interval) -> Interval | None:
    result = _rising(arb.cosh, intervals.absolute(interval))
    return result and (max(result[0], ONE), result[1])


_RISING = ("exp", "expm1", "log", "log1p", "asin", "atan", "sinh", "asinh", "acosh", "atanh")
OPERATIONS: dict[str, Operation] = {
    **{name: partial(_rising, getattr(arb, name)) for name in _RISING},
    "+": intervals.add,
    "-": intervals.subtract,
    "*": intervals.multiply,
    "/": intervals.divide,
    "^": _power,
    "negate": intervals.negate,
    "abs": intervals.absolute,
    "min": intervals.minimum,
    "max": intervals.maximum,
    "sign": intervals.sign,
    "corner": intervals.corner,
    "pi": _pi,
    "sqrt": partial(_root, 2),
    "cbrt": partial(_root, 3),
    "hypot": _hypotenuse,
    "log2": partial(_logarithm, 2),
    "log10": partial(_logarithm, 10),
    "sin": partial(_wave, arb.sin, 0.5),
    "cos": partial(_wave, arb.cos, 0.0),
    "tan": _tangent,
    "acos": _arccosine,
    "atan2": _angle,
    "cosh": _hyperbolic_cosine,
    "tanh": lambda interval: _within_one(_rising(arb.tanh, interval)),
    "erf": lambda interval: _within_one(_rising(arb.erf, interval)),
}
