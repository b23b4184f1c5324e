"""The same programs on several solvers: what each claims, beside what was verified."""

from metromodel.comparison.results import Comparison, SolverRun, Standing
from metromodel.comparison.study import compare

__all__ = ["Comparison", "SolverRun", "Standing", "compare"]
