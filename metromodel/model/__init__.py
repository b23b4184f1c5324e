"""Declarative optimization models: named variables and constraints, solved by any backend."""

from metromodel.model.answers import Bounds, Member, Optimum
from metromodel.model.constraints import Constraint, norm, semidefinite
from metromodel.model.expressions import Expression, Variables
from metromodel.model.model import Model
from metromodel.model.objectives import quadratic_form, sum_log, sum_squares

__all__ = [
    "Bounds",
    "Constraint",
    "Expression",
    "Member",
    "Model",
    "Optimum",
    "Variables",
    "norm",
    "quadratic_form",
    "semidefinite",
    "sum_log",
    "sum_squares",
]
