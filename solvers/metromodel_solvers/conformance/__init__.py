"""The tests that every backend must pass, ours included. They need no test framework."""

from metromodel_solvers.conformance.running import Report, check_backend

__all__ = ["Report", "check_backend"]
