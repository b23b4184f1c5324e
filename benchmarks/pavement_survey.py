"""A whole survey on two workers beside one, and whether every basin gets a result or a reason.

    python benchmarks/pavement_survey.py [SURVEY.csv]

The file may be the 563 field basins of RIOHTrack, riohtrack_fwd.csv. Without one, the simulated
example is repeated. Each time is that of the whole command, starting the workers included.
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from metromodel import read_table
from timing import report

EXAMPLE = Path(__file__).parent.parent / "examples" / "simulated_survey.csv"


def repeated_example(folder):
    _, header, *rows = EXAMPLE.read_text().splitlines()
    (folder / "survey.csv").write_text("\n".join([header, *rows * 60]))
    return folder / "survey.csv"


def run(survey, jobs, output):
    command = [sys.executable, "-m", "metromodel", "pavement", survey, "--output", output]
    # One worker must mean one core.
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
    start, cpu_start = time.perf_counter(), os.times().children_user
    done = subprocess.run(
        [*command, "--jobs", str(jobs)], capture_output=True, text=True, env=os.environ | threads
    )
    seconds, cpu = time.perf_counter() - start, os.times().children_user - cpu_start
    if done.returncode not in (0, 3):
        sys.exit(done.stderr)
    with output.open(encoding="utf-8-sig", newline="") as file:
        return seconds, cpu, list(csv.DictReader(file))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("survey", nargs="?", type=Path)
    given = parser.parse_args().survey
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        survey = given or repeated_example(folder)
        count = len(read_table(survey))
        one, cpu_of_one, rows = run(survey, 1, folder / "one.csv")
        two, cpu_of_two, again = run(survey, 2, folder / "two.csv")

    answered = sum(bool(row["reason"] or (row["life_lower"] and row["life_upper"])) for row in rows)
    statuses = Counter(row["status"] for row in rows)
    report("basins with a result or a reason", str(answered), f"all {count}", answered == count)
    report("by status", ", ".join(f"{number} {status}" for status, number in statuses.items()))
    off = sum("life are off" in row["warnings"] for row in rows)
    report("basins warned that the life's bounds need refining", str(off))
    report("two workers give the rows of one", "yes" if rows == again else "no", "", rows == again)
    figure = f"{one / two:.2f}x ({one:.1f} s, {two:.1f} s)"
    report("two workers' speed over one's", figure, "at least 1.6x", one >= 1.6 * two)
    # Far more wall time than CPU time means that the machine was busy with something else.
    report("CPU time of one worker, and of two", f"{cpu_of_one:.1f} s, {cpu_of_two:.1f} s")


if __name__ == "__main__":
    main()
