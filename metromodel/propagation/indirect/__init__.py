"""Errors of back-calculated quantities, for the price of one back-calculation."""

from metromodel.propagation.indirect.problem import Indirect
from metromodel.propagation.indirect.results import Estimate, IndirectBounds, IndirectSigma

__all__ = ["Estimate", "Indirect", "IndirectBounds", "IndirectSigma"]
