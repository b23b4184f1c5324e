"""Absolute and relative parts of an error bound, by maximum entropy or maximum likelihood."""

from metromodel.separation.problem import Separation
from metromodel.separation.results import Candidate, SigmaLine, Specification, SubRange

__all__ = ["Candidate", "Separation", "SigmaLine", "Specification", "SubRange"]
