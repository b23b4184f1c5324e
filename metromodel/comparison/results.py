"""The rows of a study, and what they add up to."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

import numpy as np

from metromodel.comparison.measuring import SOLVED, VERDICTS
from metromodel.comparison.workloads import KINDS
from metromodel.results import Result
from metromodel_solvers.exact_array import Floats

# Added to each time before the geometric mean, so that the tiniest problems do not decide it.
SHIFT_SECONDS = 0.01


@dataclass(frozen=True)
class SolverRun:
    """One solver with one setting on one problem.

    `stop`, `message` and `claimed` are the solver's own, unchecked. `verified` was proved apart
    from it, and `error` is their difference. Of several `objectives`, these are of the worst.
    `verdict` is "right", "wrong", "inaccurate", "unchecked", "no answer" or "unfit".
    """

    problem: str
    kind: str
    objectives: int
    solver: str
    scaling: bool
    row_generation: bool
    version: str
    verdict: str
    stop: str
    message: str = ""
    claimed: float | None = None
    verified: float | None = None
    error: float | None = None
    relative_error: float | None = None
    violation: float | None = None
    # Medians over the repeats: outside the backend, inside it, and of their sum.
    build_seconds: float | None = None
    solve_seconds: float | None = None
    seconds: float | None = None
    fastest_seconds: float | None = None
    slowest_seconds: float | None = None
    repeats: int = 0

    @property
    def solved(self) -> bool:
        return self.verdict in SOLVED


@dataclass(frozen=True)
class Standing:
    """One solver with one setting, over all problems.

    `mean_seconds` is the shifted geometric mean for each kind of problem of which it takes all.
    `ratios` is its time over the best time, on each problem of the performance profile.
    """

    solver: str
    scaling: bool
    row_generation: bool
    verdicts: Mapping[str, int]
    mean_seconds: Mapping[str, float]
    ratios: Floats = field(repr=False, compare=False)


@dataclass(frozen=True)
class Comparison(Result):
    """`runs` are in the order of the problems, then of the solvers, then of the settings."""

    topic = "comparison"

    runs: tuple[SolverRun, ...]
    time_limit: float
    tolerance: float

    def __repr__(self) -> str:
        counts = ", ".join(f"{count} {verdict}" for verdict, count in _counts(self.runs).items())
        return f"<Comparison of {len(self.runs)} runs: {counts}>"

    @property
    def profiled(self) -> tuple[str, ...]:
        """The problems of the performance profile: those that every solver takes, or else all."""
        names = tuple(dict.fromkeys(run.problem for run in self.runs))
        refused = {run.problem for run in self.runs if run.verdict == "unfit"}
        return tuple(name for name in names if name not in refused) or names

    @property
    def standings(self) -> tuple[Standing, ...]:
        best = dict.fromkeys(self.profiled, math.inf)
        entrants: dict[tuple[str, bool, bool], list[SolverRun]] = {}
        for run in self.runs:
            entrants.setdefault((run.solver, run.scaling, run.row_generation), []).append(run)
            if run.problem in best:
                best[run.problem] = min(best[run.problem], _seconds(run))
        return tuple(
            Standing(*entrant, _counts(runs), self._means(runs), _ratios(runs, best))
            for entrant, runs in entrants.items()
        )

    def to_csv(self) -> str:
        """One line a run, as the command's `--output` writes it."""
        from metromodel.reports.spreadsheet import to_csv

        return to_csv(map(asdict, self.runs))

    def _means(self, runs: list[SolverRun]) -> dict[str, float]:
        means = {}
        for kind in KINDS:
            chosen = [run for run in runs if run.kind == kind]
            if chosen and all(run.verdict != "unfit" for run in chosen):
                # A wrong answer is charged the whole time limit, so that it never counts as fast.
                times = [_seconds(run) if run.solved else self.time_limit for run in chosen]
                means[kind] = float(np.exp(np.log(np.add(times, SHIFT_SECONDS)).mean()))
                means[kind] -= SHIFT_SECONDS
        return means


def _seconds(run: SolverRun) -> float:
    return run.seconds if run.solved and run.seconds is not None else math.inf


def _ratios(runs: list[SolverRun], best: Mapping[str, float]) -> Floats:
    chosen = (run for run in runs if run.problem in best)
    return np.array([_seconds(r) / best[r.problem] if r.solved else math.inf for r in chosen])


def _counts(runs: tuple[SolverRun, ...] | list[SolverRun]) -> dict[str, int]:
    counts = Counter(run.verdict for run in runs)
    return {verdict: counts[verdict] for verdict in VERDICTS if counts[verdict]}
