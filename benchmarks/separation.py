"""The hull method beside the published algorithm, and beside a sort.

    python benchmarks/separation.py

All tables are simulated, with x in random order. The time includes checking the input. The
published algorithm is vectorised in two ways: by NumPy's broadcasting, and by a matrix product.
"""

import os
import time
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # One core each; waiting threads would flatter the hull.

import numpy as np

from metromodel import Separation
from timing import best_time, report

SPAN = (0, 101)


def scattered(count):
    random = np.random.default_rng(count)
    x = random.uniform(1, 100, count)
    return x, (1 + 0.05 * x) * random.uniform(0.5, 1, count)


def all_on_hull(count):
    x = np.random.default_rng(count).permutation(np.linspace(1, 100, count))
    return x, 10 + 20 * np.sqrt(x) - x / 2


def arch(count):
    """Every point on the hull, and a local minimum on each side."""
    x = np.random.default_rng(count).permutation(np.linspace(1, 100, count))
    return x, np.sqrt(50.2**2 - (x - 50.4) ** 2)


def published(x, bounds, by_product):
    """Servin, Kosheleva and Kreinovich's O(n³) algorithm, vectorised over partners and rows."""
    order = np.argsort(x)
    places = np.concatenate([SPAN[:1], x[order], SPAN[1:]])
    heights = np.concatenate([[0], bounds[order], [0]])
    powers, floors = np.vstack([np.ones(len(places)), places]), heights - 1e-9
    best = np.inf, None
    for first in range(len(places) - 1):
        slopes = (heights[first + 1 :] - heights[first]) / (places[first + 1 :] - places[first])
        lines = np.column_stack([heights[first] - slopes * places[first], slopes])
        values = lines @ powers if by_product else lines[:, :1] + lines[:, 1:] * places
        for line in np.flatnonzero((values >= floors).all(axis=1)):
            entropy = np.log(values[line, 1:-1]).sum()
            best = (entropy, lines[line]) if entropy < best[0] else best
    return best[1]


def hull(x, bounds):
    return Separation(x, bounds, span=SPAN).solve("hull")


def beside_published(table):
    x, bounds = table(1000)
    expected = published(x, bounds, True)
    np.testing.assert_allclose(hull(x, bounds).coefficients, expected, 1e-6, 1e-9)
    for way, by_product in ("broadcast", False), ("matrix product", True):
        ours = best_time(lambda: hull(x, bounds), repeats=500)
        peer = best_time(partial(published, x, bounds, by_product), repeats=2)
        figure = f"{ours * 1e3:.2f} ms, {way} {peer:.2f} s: {peer / ours:,.0f}x"
        report(f"hull, 1,000 points, {name_of(table)}", figure, ">= 1,000x", peer >= 1000 * ours)


def beside_sort(table):
    x, bounds = table(10**6)
    ours, peer = best_time(lambda: hull(x, bounds)), best_time(lambda: np.argsort(x))
    figure = f"{ours * 1e3:.0f} ms, argsort {peer * 1e3:.0f} ms: {ours / peer:.1f}x"
    report(f"hull, a million points, {name_of(table)}", figure, "<= 5x", ours <= 5 * peer)
    if table is not scattered:
        tenth = table(10**5)
        power = np.log10(ours / best_time(lambda: hull(*tenth)))
        report("  growth from 100,000 points", f"as n^{power:.2f}", "< n^1.5", power < 1.5)


def convex():
    Separation(*scattered(10)).solve("convex")  # Loads the solvers.
    for count, degree in (30, 1), (10_000, 1), (30, 2), (30, 3):
        start = time.perf_counter()
        found = Separation(*scattered(count), span=SPAN, degree=degree).solve("convex")
        figure = f"{time.perf_counter() - start:.2f} s, {found.programs} programs"
        report(f"convex, {count:,} points, degree {degree}", figure, "gap closed", found.proven)


def name_of(table):
    return {scattered: "scattered", all_on_hull: "all on the hull", arch: "an arch"}[table]


if __name__ == "__main__":
    for comparison in beside_published, beside_sort:
        for table in scattered, all_on_hull, arch:
            comparison(table)
    convex()
