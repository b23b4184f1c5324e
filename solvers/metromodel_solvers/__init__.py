"""Programs, solver backends and the certificates that check their answers.

The names here are all that the author of a backend needs; `conformance` tests the result.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = [
    "Backend",
    "Capability",
    "Program",
    "Quality",
    "Solution",
    "SolverUnavailableError",
    "Stop",
]

if TYPE_CHECKING:
    from metromodel_solvers.backends.protocol import Backend
    from metromodel_solvers.errors import SolverUnavailableError
    from metromodel_solvers.program import Capability, Program
    from metromodel_solvers.solution import Quality, Solution, Stop
else:
    # Names load on first use: `metromodel --help` imports this package, and must not load NumPy.
    _HOMES = {
        "Backend": "backends.protocol",
        "Capability": "program",
        "Program": "program",
        "Quality": "solution",
        "Solution": "solution",
        "SolverUnavailableError": "errors",
        "Stop": "solution",
    }

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
