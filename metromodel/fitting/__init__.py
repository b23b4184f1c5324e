"""Constants and dependences from readings with bounded errors."""

from metromodel.fitting.problem import Fit

__all__ = ["Fit"]
