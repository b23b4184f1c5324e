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
    "read_table": "metromodel.tables",
}
__all__ = sorted(_HOMES)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return import_module("importlib.metadata").version("metromodel")
        if name not in _HOMES:
            raise AttributeError(f"module 'metromodel' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return __all__
