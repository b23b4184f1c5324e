"""A metromodel backend on SciPy's `linprog`. Scaling and verification are not its business."""

import numpy as np
import scipy
from scipy.optimize import linprog
from scipy.sparse import vstack

from metromodel_solvers import Capability, Program, Solution, Stop

STOPS = {0: Stop.OPTIMAL, 1: Stop.TIME_LIMIT, 2: Stop.INFEASIBLE, 3: Stop.UNBOUNDED}


class LinprogBackend:
    name = "linprog"

    def version(self) -> str:
        return f"SciPy {scipy.__version__}"

    def capabilities(self) -> frozenset[Capability]:
        return frozenset({Capability.LINEAR, Capability.DUALS})

    def solve(self, program: Program, time_limit: float | None = None) -> Solution:
        _, cost, _ = program.objective.polynomial()
        sign = program.objective.sign
        matrix, (lower, upper) = program.matrix(), program.row_bounds()
        bounds = np.column_stack([program.lower.floats, program.upper.floats])

        # To fail is safe, since the exact backend takes over. To solve another program is not.
        sizes = np.abs(np.concatenate([matrix.data, cost, lower, upper, bounds.ravel()]))
        if np.any(np.abs(matrix.data) <= 1e-9) or np.any(sizes[sizes < np.inf] >= 1e15):
            return Solution(Stop.FAILED, message="linprog would misread numbers of this size")

        # linprog minimises, and takes upper sides only.
        above, below = np.flatnonzero(upper < np.inf), np.flatnonzero(lower > -np.inf)
        result = linprog(
            sign * cost,
            A_ub=vstack([matrix[above], -matrix[below]]),
            b_ub=np.concatenate([upper[above], -lower[below]]),
            bounds=bounds,
            options={"time_limit": time_limit},
        )
        stop = STOPS.get(result.status, Stop.FAILED)
        if stop is not Stop.OPTIMAL:
            return Solution(stop, message=result.message)

        # A dual is the derivative of the optimal value with respect to the row's active side.
        duals = np.zeros(program.height)
        duals[above] += sign * result.ineqlin.marginals[: len(above)]
        duals[below] -= sign * result.ineqlin.marginals[len(above) :]
        reduced_costs = sign * (result.lower.marginals + result.upper.marginals)
        return Solution(
            stop, message=result.message, point=result.x, duals=duals, reduced_costs=reduced_costs
        )
