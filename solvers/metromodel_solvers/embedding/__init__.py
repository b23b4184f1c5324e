"""A Program as native pieces of somebody else's cvxpy or Pyomo model.

The host's solver sees centred and scaled variables; the user's are affine expressions in them.
Each host is imported only when it is asked for.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from metromodel_solvers.embedding.counterpart import robust_counterpart
from metromodel_solvers.embedding.parts import CvxpyPart

if TYPE_CHECKING:
    from metromodel_solvers.embedding.units import Units
    from metromodel_solvers.program import Program

__all__ = ["CvxpyPart", "robust_counterpart", "to_cvxpy", "to_pyomo"]


def to_cvxpy(program: Program, units: Units = None) -> CvxpyPart:
    from metromodel_solvers.embedding import cvxpy_host

    return cvxpy_host.embedded(program, units)


def to_pyomo(program: Program, units: Units = None) -> Any:
    from metromodel_solvers.embedding import pyomo_host

    return pyomo_host.embedded(program, units)
