"""A million rows to exact columns, beside pandas.read_csv; and a small file from a cold start.

    python benchmarks/reading.py [--rows 1000000]

The data are simulated. Our times include finding the layout, hashing the file and checking every
column. pandas is told the layout. Recent releases of it parse on several cores, and our parser
uses one, so pandas is also timed on one thread.
"""

import argparse
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from metromodel import read_table
from timing import best_time, report

REPEATS = 5


def files(count):
    """Name, content, what pandas must be told, and whether the target applies."""
    random = np.random.default_rng(0)
    x = random.uniform(0, 1000, count)
    pairs = list(
        zip(x.tolist(), (2 * x - 500 + random.uniform(-1, 1, count)).tolist(), strict=True)
    )

    def text(header, pattern):
        return header + "".join([pattern % pair for pair in pairs])

    clean = text("x,y\n", "%.3f,%.6f\n")
    yield "clean CSV", clean, {}, True
    yield "clean CSV, CRLF", clean.replace("\n", "\r\n"), {}, True
    yield "clean CSV, 17 digits", text("x,y\n", "%r,%r\n"), {}, True
    yield "clean CSV, small whole numbers", text("x,y\n", "%d,%d\n"), {}, True
    yield "clean TSV, exponents", text("x\ty\n", "%.9e\t%.9e\n"), {"sep": "\t"}, True
    commas = clean.replace(",", ";").replace(".", ",")
    yield "semicolons and decimal commas", commas, {"sep": ";", "decimal": ","}, False
    yield "aligned by spaces", text("x y\n", "%10.3f %14.6f\n"), {"sep": r"\s+"}, False
    yield "a gap in every 1000 rows", clean.replace(".000,", ".000,\n1,"), {}, False


def tall(path, count):
    for name, content, options, clean in files(count):
        path.write_bytes(content.encode())

        def ours():
            return read_table(path).select(["x", "y"])

        def peer(options=options):
            return pd.read_csv(path, **options)

        read = np.column_stack(ours().columns)
        assert np.allclose(read, peer().dropna().to_numpy(), rtol=1e-12, atol=1e-12)
        # In turns, so that a busy spell hits both alike.
        works = (ours, peer, partial(on_one_thread, peer))
        times = np.min([[best_time(work, 1) for work in works] for _ in range(REPEATS)], axis=0)
        show(f"{count:,} rows: {name}", times[0], times[1], clean)
        if clean:
            show("  beside pandas on one thread", times[0], times[2], clean)


def on_one_thread(work):
    if not hasattr(pd.options.mode, "max_threads"):
        return work()
    with pd.option_context("mode.max_threads", 1):
        return work()


def small(path):
    path.write_text("x,y\n" + "".join(f"{row},{row}.5\n" for row in range(20)))

    def cold(code):
        return best_time(lambda: subprocess.run([sys.executable, "-c", code, path], check=True))

    ours = cold("import sys, metromodel; metromodel.read_table(sys.argv[1]).select(['x', 'y'])")
    peer = cold("import sys, pandas; pandas.read_csv(sys.argv[1])")
    show("20 rows, with Python's start and the imports", ours, peer, False)


def show(what, ours, peer, targeted):
    figure = f"{ours * 1e3:.0f} ms, pandas {peer * 1e3:.0f} ms: {ours / peer:.2f}x"
    report(what, figure, *(("at most 2x", ours <= 2 * peer) if targeted else ()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    rows = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as folder:
        tall(Path(folder) / "tall.csv", rows)
        small(Path(folder) / "small.csv")
