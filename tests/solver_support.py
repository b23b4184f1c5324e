"""What the tests of backends and of comparisons share. Spawned workers import it too."""

import os
import time
from dataclasses import replace

import numpy as np
import pytest

from metromodel import Model
from metromodel_solvers import Solution, SolverUnavailableError, Stop
from metromodel_solvers.backends.highs import HighsBackend
from metromodel_solvers.registry import find_backend

SOLVERS = ["highs", "exact", "cvxpy:CLARABEL", "cvxpy:SCS", "pyomo:scip", "pyomo:glpk", "pyomo:cbc"]
OTHER_ROUTES = ["cvxpy", "cvxpy:HIGHS", "cvxpy:SCIP", "pyomo"]


def installed(name):
    """The backend of this name; skips the test without it."""
    try:
        return find_backend(name)
    except SolverUnavailableError as error:
        pytest.skip(str(error))


def workshop(unit=1.0):
    """The maximum is 36 units, at (2, 6)."""
    model = Model("workshop")
    made = model.add_variables("made", 2, lower=0)
    model.add(np.array([[1, 0], [0, 2], [3, 2]]) @ made <= np.array([4, 12, 18]) * unit, "plants")
    model.maximize([3, 5] @ made)
    return model


class Faulty(HighsBackend):
    """HiGHS with one fault, which is also its name."""

    def __init__(self, fault):
        super().__init__()
        self.name = fault

    def solve(self, program, time_limit=None):
        right = HighsBackend().solve(program, time_limit)
        match self.name:
            case "raises":
                raise RuntimeError("no licence")
            case "crashes":
                os._exit(70)
            case "hangs":
                time.sleep(600)
            case "returns nothing":
                return None
            case "fails":
                return Solution(Stop.FAILED, message="numerical trouble")
            case "says infeasible" | "says unbounded":
                return Solution(Stop(self.name.removeprefix("says ")))
            case "gives no point":
                return replace(right, point=None)
            case "gives NaN":
                return replace(right, point=np.full(program.width, np.nan))
            case "gives a short point":
                return replace(right, point=np.zeros(program.width - 1))
            case "turns the objective round":
                turned = replace(program.objective, maximize=not program.objective.maximize)
                return HighsBackend().solve(replace(program, objective=turned))
            case "ignores integers":
                return HighsBackend().solve(replace(program, integer=program.integer & False))
            case "flips duals":
                return replace(right, duals=None if right.duals is None else -right.duals)
            case "says verified":
                return replace(right, quality="verified")
            case "prints":
                print("iteration 1")
            case "changes the program":
                program.lower.floats[:] -= 1
        return right
