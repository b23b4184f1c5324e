"""Timing and printing shared by the benchmarks."""

import time
from collections.abc import Callable


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest wall time of several runs, in seconds: the one least disturbed."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def report(what: str, figure: str, target: str = "", met: bool | None = None) -> None:
    """Print one row: what was measured, its figure, and whether it meets its target."""
    verdict = "" if met is None else "met" if met else "MISSED"
    print(f"{what:<58} {figure:<44} {target:<16} {verdict}".rstrip(), flush=True)
