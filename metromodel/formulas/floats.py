"""The operations of a formula on NumPy arrays."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from metromodel_solvers.rationals import nearest, rational


def _number(value: Fraction) -> np.float64:
    return np.float64(nearest(rational(value)))


def _erf(values: Any) -> Any:
    from scipy.special import erf  # Slow to import, and seldom needed.

    return erf(values)


_NUMPY_NAMES = (
    *("sqrt", "cbrt", "exp", "expm1", "log", "log1p", "log2", "log10", "abs", "sign", "hypot"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)
FLOATS: dict[str, Callable[..., Any]] = {name: getattr(np, name) for name in _NUMPY_NAMES} | {
    "number": _number,
    "pi": lambda: np.float64(np.pi),
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negate": np.negative,
    "min": np.minimum,
    "max": np.maximum,
    "erf": _erf,
    "corner": lambda gap: np.where(gap == 0, np.nan, 0.0),
}
