"""The range of a quadratic function over a box."""

from metromodel.quadratic.problem import QuadraticRange
from metromodel.quadratic.results import QuadraticBounds, QuadraticExtreme

__all__ = ["QuadraticBounds", "QuadraticExtreme", "QuadraticRange"]
