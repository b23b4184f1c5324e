"""Guaranteed answers from measurements with bounded errors."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Names load on first use, so that importing the package, or asking for help, costs nothing.
_HOMES = {
    "ErrorBound": "metromodel.error_bounds",
    "Fit": "metromodel.fitting",
    "Indirect": "metromodel.propagation.indirect",
    "InputError": "metromodel_solvers.errors",
    "MetromodelError": "metromodel_solvers.errors",
    "Model": "metromodel.model",
    "Plan": "metromodel.planning",
    "Propagation": "metromodel.propagation",
    "QuadraticRange": "metromodel.quadratic",
    "Separation": "metromodel.separation",
    "Solver": "metromodel_solvers.registry",
    "SolverError": "metromodel_solvers.errors",
    "SolverUnavailableError": "metromodel_solvers.errors",
    "check_certificate": "metromodel_solvers.formats",
    "compare": "metromodel.comparison",
    "read_table": "metromodel.tables",
}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from metromodel.comparison import compare as compare
    from metromodel.error_bounds import ErrorBound as ErrorBound
    from metromodel.fitting import Fit as Fit
    from metromodel.model import Model as Model
    from metromodel.planning import Plan as Plan
    from metromodel.propagation import Propagation as Propagation
    from metromodel.propagation.indirect import Indirect as Indirect
    from metromodel.quadratic import QuadraticRange as QuadraticRange
    from metromodel.separation import Separation as Separation
    from metromodel.tables import read_table as read_table
    from metromodel_solvers.errors import InputError as InputError
    from metromodel_solvers.errors import MetromodelError as MetromodelError
    from metromodel_solvers.errors import SolverError as SolverError
    from metromodel_solvers.errors import SolverUnavailableError as SolverUnavailableError
    from metromodel_solvers.formats import check_certificate as check_certificate
    from metromodel_solvers.registry import Solver as Solver
else:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return import_module("importlib.metadata").version("metromodel")
        if name not in _HOMES:
            raise AttributeError(f"module 'metromodel' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return __all__
