"""Errors carried through formulas, black boxes and back-calculated quantities."""

from metromodel.propagation.direct.problem import Propagation
from metromodel.propagation.direct.results import PropagatedBounds, PropagatedSigma

__all__ = ["PropagatedBounds", "PropagatedSigma", "Propagation"]
