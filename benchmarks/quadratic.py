"""The fit of the weights beside cvxpy, and hard box-constrained quadratics beside SCIP.

    python benchmarks/quadratic.py [BOXQP_FOLDER] [--all | --only TEXT...] [--seconds 8]

The folder holds Burer's BoxQP instances (*.in) and optimal_values.csv. Without it, instances of
the same kind are generated, and there are no published optima to check. An instance takes up to
twice --seconds. Five are run, or with --all every one; --only spar030 runs just those whose names
hold that text, and leaves out the fit of the weights.
"""

import argparse
import csv
import statistics
import time
from pathlib import Path

import numpy as np

from metromodel import QuadraticRange
from timing import best_time, report

SHORT_LIST = ["spar030-060-1", "spar040-100-1", "spar050-050-1", "spar070-075-1", "spar100-050-1"]


def almost_linear(count):
    random = np.random.default_rng(count)
    matrix = random.normal(size=(count, count)) / count
    return random.uniform(0.2, 1, count), (matrix + matrix.T) / 2, [(-1, 1)] * count


def fit_by_hand(linear, matrix):
    import cvxpy

    weights = cvxpy.Variable(len(linear))
    covered = (cvxpy.outer(linear, weights) + cvxpy.outer(weights, linear)) / 2
    cvxpy.Problem(cvxpy.Minimize(cvxpy.sum(cvxpy.abs(matrix - covered)))).solve()


def weights():
    problem = almost_linear(200)
    ours = best_time(lambda: QuadraticRange(*problem).maximum("major-combinations"))
    peer = best_time(lambda: fit_by_hand(*problem[:2]), repeats=3)
    figure = f"{ours:.3f} s, cvxpy's fit alone {peer:.2f} s: {peer / ours:.1f}x"
    report("major-combinations, n = 200, fit included", figure, ">= 5x", peer >= 5 * ours)
    problem = almost_linear(1000)
    for method in ("major-combinations", "best"):
        start = time.perf_counter()
        found = QuadraticRange(*problem).maximum(method)
        spent = time.perf_counter() - start
        figure = f"{spent:.1f} s, bound / attained {found.bound / found.attained:.3f}"
        report(f"{method}, n = 1,000", figure, "< 30 s", spent < 30)


def instances(folder, wanted):
    """Name, linear terms, matrix and published maximum (or None), for x in [0, 1]ⁿ."""
    if folder is None:
        for name in filter(wanted, SHORT_LIST):
            count, density = int(name[4:7]), int(name[8:11]) / 100
            random = np.random.default_rng(count)
            half = random.integers(-50, 51, (count, count)) * (
                random.random((count, count)) < density
            )
            matrix = np.triu(half) + np.triu(half, 1).T
            yield f"simulated, n = {count}", random.integers(-100, 101, count), matrix / 2, None
        return
    with open(folder / "optimal_values.csv") as file:
        optima = {row["instance"]: float(row["published_max"]) for row in csv.DictReader(file)}
    for path in sorted(folder.glob("*.in")):
        if wanted(path.stem):
            numbers = np.array(path.read_text().split(), dtype=float)
            count = int(numbers[0])
            matrix = numbers[count + 1 :].reshape(count, count) / 2
            yield path.stem, numbers[1 : count + 1], matrix, optima[path.stem]


def scip_bound(linear, matrix, seconds):
    from pyscipopt import Model, quicksum

    model = Model()
    model.hideOutput()
    x, value = [model.addVar(lb=0, ub=1) for _ in linear], model.addVar(lb=None)
    terms = [matrix[i, j] * x[i] * x[j] for i, j in zip(*np.nonzero(matrix), strict=True)]
    model.addCons(
        value <= quicksum(terms) + quicksum(float(c) * v for c, v in zip(linear, x, strict=True))
    )
    model.setObjective(value, "maximize")
    model.setParam("limits/time", seconds)
    model.optimize()
    return model.getDualbound(), model.getStatus() == "optimal"


def box_qp(folder, wanted, seconds):
    rows = []
    for name, linear, matrix, optimum in instances(folder, wanted):
        start = time.perf_counter()
        problem = QuadraticRange(linear, matrix, [(0, 1)] * len(linear))
        found = problem.maximum("exact", time_limit=seconds)
        spent = time.perf_counter() - start
        peer, peer_proven = scip_bound(linear, matrix, seconds)
        # Before its first relaxation SCIP has no bound, which would swamp its mean gap.
        peer = min(peer, problem.maximum("straightforward").bound)
        reference = optimum or found.attained
        # The published optima have nine digits.
        right = found.bound >= reference * (1 - 1e-8) and abs(found.attained / reference - 1) < 1e-8
        gap, peer_gap = found.gap / reference, max(peer / reference - 1, 0)
        rows.append((len(linear), right, found.proven, gap, peer_proven, peer_gap))
        state = "proven" if found.proven else f"gap {gap:.2%}"
        report(name, f"{state} in {spent:.1f} s; SCIP's gap {peer_gap:.1%}")
    if not rows:
        raise SystemExit("no instance has such a name")
    sizes, right, proven, gaps, peer_proven, peer_gaps = map(np.array, zip(*rows, strict=True))
    if folder:
        report(
            "published optima enclosed and attained",
            f"{right.sum()} of {len(rows)}",
            "all",
            right.all(),
        )
    if len(small := proven[sizes <= 30]):
        report("proven, up to 30 variables", f"{small.sum()} of {len(small)}", "all", small.all())
    report("proven, all sizes", f"{proven.sum()} of {len(rows)}; SCIP {peer_proven.sum()}")
    if (sizes <= 50).any():
        largest = gaps[sizes <= 50].max()
        report("largest gap, up to 50 variables", f"{largest:.1e}", "< 10%", largest < 0.1)
    mean, peer_mean = statistics.mean(gaps), statistics.mean(peer_gaps)
    report("mean gap", f"{mean:.3%}; SCIP {peer_mean:.1%}", "below SCIP's", mean < peer_mean)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--all", action="store_true", help="every instance in the folder, not five")
    parser.add_argument("--only", nargs="+", metavar="TEXT", help="instances with it in their name")
    parser.add_argument("--seconds", type=float, default=8, help="for each instance and solver")
    options = parser.parse_args()
    if not options.only:
        weights()
    texts = options.only or ([""] if options.all else SHORT_LIST)
    box_qp(options.folder, lambda name: any(text in name for text in texts), options.seconds)
