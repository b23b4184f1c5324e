"""Verified coefficient bounds, model building included, beside cvxpy and least squares.

All data are simulated. Pass --huge to go on to ten million rows, which takes about 4 GB.
"""

import subprocess
import sys
import tracemalloc

import cvxpy as cp
import numpy as np

import metromodel as mm
from timing import best_time, report

ERROR = 0.1


def simulated(rows, coefficients):
    chance = np.random.default_rng(0)
    x = chance.uniform(-1, 1, (rows, coefficients - 1))
    return x, 1 + x @ chance.normal(size=coefficients - 1) + chance.uniform(-ERROR, ERROR, rows)


def ours(x, y):
    bounds = mm.Fit(x, y, ERROR).bounds()
    assert bounds.verified and bounds.consistent
    return bounds


def by_hand(x, y):
    design = np.column_stack([np.ones(len(y)), x])
    values, cost = cp.Variable(design.shape[1]), cp.Parameter(design.shape[1])
    rows = [design @ values <= y + ERROR, design @ values >= y - ERROR]
    problem, ends = cp.Problem(cp.Minimize(cost @ values), rows), []
    for sign in (1, -1):
        for cost.value in sign * np.eye(design.shape[1]):
            ends.append(sign * problem.solve())
    return ends


def beside_cvxpy():
    x, y = simulated(20_000, 10)
    found, ends = ours(x, y), []
    slow = best_time(lambda: ends.extend(by_hand(x, y)), 1)
    assert np.allclose(ends, [*found.lower, *found.upper], atol=1e-6)
    quick = best_time(lambda: ours(x, y), 9)
    figure = f"{quick * 1e3:.0f} ms against {slow:.1f} s: {slow / quick:.0f} times"
    report("20 bounds, 20,000 rows, beside cvxpy", figure, "100 times", slow / quick >= 100)


def beside_least_squares():
    x, y = simulated(10**6, 10)
    design = np.column_stack([np.ones(len(y)), x])
    peer, own = best_time(lambda: np.linalg.lstsq(design, y)), best_time(lambda: ours(x, y))
    figure = f"{own:.2f} s against {peer:.2f} s: {own / peer:.1f} times"
    report("20 bounds, 1,000,000 rows, beside lstsq", figure, "4 times", own <= 4 * peer)
    tracemalloc.start()
    ours(x, y)
    peak = tracemalloc.get_traced_memory()[1] / design.nbytes
    tracemalloc.stop()
    report("  peak allocation over the design matrix", f"{peak:.1f} times", "5 times", peak <= 5)
    return own


def growth(at_a_million):
    x, y = simulated(10**7, 10)
    ratio = best_time(lambda: ours(x, y), 2) / at_a_million
    figure = f"{ratio * at_a_million:.1f} s: {ratio:.1f} times"
    report("10,000,000 rows beside 1,000,000", figure, "about 10 times", ratio <= 13)


def small():
    x, y = simulated(30, 2)
    seconds = best_time(lambda: ours(x[:, 0], y), 200)
    report("a line of 30 rows", f"{seconds * 1e3:.1f} ms", "5 ms", seconds < 0.005)
    command = [sys.executable, "-m", "metromodel", "--help"]
    seconds = best_time(lambda: subprocess.run(command, capture_output=True, check=True))
    report("metromodel --help", f"{seconds:.2f} s")


if __name__ == "__main__":
    small()
    beside_cvxpy()
    seconds = beside_least_squares()
    if "--huge" in sys.argv:
        growth(seconds)
